"""The methods for new people. Each one's standing is declared here, and nowhere else."""

from collections.abc import Callable
from dataclasses import dataclass

from cdite_core.conformal.stage_one.scores import SCORES
from cdite_core.conformal.stage_two.copula import copula
from cdite_core.conformal.stage_two.end_regression import exact, inexact, x
from cdite_core.conformal.stage_two.fitted import Fitted
from cdite_core.conformal.stage_two.intervals import Intervals, Question
from cdite_core.conformal.stage_two.observed import naive
from cdite_core.conformal.stage_two.standing import (
    ASSUMES_CORRELATION,
    ASSUMES_LUCK,
    ASSUMES_ORDERING,
    ESTIMATED,
    GUARANTEED,
    HEURISTIC,
    Standing,
)
from cdite_core.errors import InputError
from cdite_core.models.propensity import People


@dataclass(frozen=True)
class Method:
    """One `of_sets` is made of the person's own two sets, and so can hold within groups."""

    label: str
    standing: Standing
    intervals: Callable[[Fitted, People, Question], Intervals]
    one_sided: bool = False
    of_sets: bool = False


def _naive(fitted: Fitted, people: People, question: Question) -> Intervals:
    fold = fitted.for_new_people
    return naive(fold, fold.forecast(people), question, "everyone")


META_LEARNER, OWN_LUCK, RISKS = "cm-dr", "own luck", "chances"
METHODS = {
    "naive": Method("Naive", GUARANTEED, _naive, one_sided=True, of_sets=True),
    "exact": Method("Exact", GUARANTEED, exact, one_sided=True),
    "copula": Method("Copula", ASSUMES_CORRELATION, copula),
    "inexact": Method("Inexact", HEURISTIC, inexact),
    "x": Method("X", HEURISTIC, x),
}
FOR_NEW_PEOPLE = (*METHODS, META_LEARNER)
STANDINGS = {
    "observed": GUARANTEED,
    OWN_LUCK: ASSUMES_LUCK,
    RISKS: ESTIMATED,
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


def check_offered(method: str, side: str, within: bool) -> None:
    own = METHODS.get(method)
    if side != "both" and not (own and own.one_sided):
        raise InputError(f"The {method} method has no one-sided form. Use naive or exact.")
    if within and not (own and own.of_sets):
        raise InputError(f"The {method} method cannot hold within groups. Use naive.")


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
