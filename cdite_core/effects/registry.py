"""The methods for new people. Each one's standing is declared here, and nowhere else."""

from collections.abc import Callable
from dataclasses import dataclass

from cdite_core.conformal.propensity import People
from cdite_core.conformal.scores import SCORES
from cdite_core.effects.copula import copula
from cdite_core.effects.exact import exact
from cdite_core.effects.fitted import Fitted
from cdite_core.effects.inexact import inexact
from cdite_core.effects.intervals import Intervals, Question
from cdite_core.effects.naive import naive
from cdite_core.effects.standing import (
    ASSUMES_CORRELATION,
    ASSUMES_ORDERING,
    GUARANTEED,
    HEURISTIC,
    Standing,
)
from cdite_core.effects.x import x


@dataclass(frozen=True)
class Method:
    label: str
    standing: Standing
    intervals: Callable[[Fitted, People, Question], Intervals]
    one_sided: bool = False


META_LEARNER = "cm-dr"
METHODS = {
    "naive": Method("Naive", GUARANTEED, naive, one_sided=True),
    "exact": Method("Exact", GUARANTEED, exact, one_sided=True),
    "copula": Method("Copula", ASSUMES_CORRELATION, copula),
    "inexact": Method("Inexact", HEURISTIC, inexact),
    "x": Method("X", HEURISTIC, x),
}
STANDINGS = {
    "observed": GUARANTEED,
    **{name: method.standing for name, method in METHODS.items()},
    META_LEARNER: ASSUMES_ORDERING,
}
LABELS = {
    "observed": "Observed",
    **{name: method.label for name, method in METHODS.items()},
    META_LEARNER: "CM-DR",
}

_METHODS_OF = {
    "cd": ("observed", *METHODS),
    "cd-local": ("observed", "naive", "exact"),
    "wcp-qr": ("observed", "naive", "exact", "inexact"),
    "wcp": ("observed", "naive", "exact", "inexact"),
}
# The name in results, such as "CD-Naive" -> score and method.
CONTENDERS = {
    f"{SCORES[score].label}-{LABELS[method]}": (score, method)
    for score, methods in _METHODS_OF.items()
    for method in methods
} | {LABELS[META_LEARNER]: ("wcp", META_LEARNER)}


def standing_of(contender: str) -> Standing:
    return STANDINGS[CONTENDERS[contender][1]]


def title_of(contender: str) -> str:
    """For pages, where the two kinds of WCP are told apart in words.

    >>> [title_of(name) for name in ("CD-Naive", "WCP-QR-Naive", "WCP-Naive", "CM-DR")]
    ['CD-Naive', 'WCP-Naive (published)', "WCP-Naive (CD's density)", 'CM-DR']
    """
    score, method = CONTENDERS[contender]
    family, space, kind = SCORES[score].title.partition(" ")
    return contender if method == META_LEARNER else f"{family}-{LABELS[method]}{space}{kind}"
