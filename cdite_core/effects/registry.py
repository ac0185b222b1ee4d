"""The methods for new people. Each one's standing is declared here, and nowhere else."""

from collections.abc import Callable
from dataclasses import dataclass

from cdite_core.conformal.propensity import People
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
    "cm-dr": ASSUMES_ORDERING,
}
