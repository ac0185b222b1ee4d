"""What a fold is asked for, and the sets that it answers with."""

from dataclasses import dataclass, replace

import numpy as np

from cdite_core.conformal.propensity import Target
from cdite_core.conformal.scores import EVEN, Score
from cdite_core.conformal.strata import CovariateGroups
from cdite_core.density.curves import End


@dataclass(frozen=True)
class SetRequest:
    """With `fills`, a person whose set is empty gets that of the even score."""

    score: Score
    alpha: float
    target: Target
    end: End = None
    gamma: float = 1.0
    within: CovariateGroups | None = None
    fills: bool = False

    @property
    def even(self) -> "SetRequest":
        return replace(self, score=EVEN, fills=False)

    @property
    def tail(self) -> float:
        return self.alpha if self.end else self.alpha / 2


@dataclass(frozen=True)
class Sets:
    """Hulls of conformal sets. An unbounded set is the whole range; an empty one is the mode."""

    lower: np.ndarray
    upper: np.ndarray
    threshold: np.ndarray
    empty: np.ndarray

    def __getitem__(self, rows: np.ndarray) -> "Sets":
        return Sets(self.lower[rows], self.upper[rows], self.threshold[rows], self.empty[rows])

    @property
    def unbounded(self) -> np.ndarray:
        return np.isneginf(self.threshold)

    def filled(self, others: "Sets") -> "Sets":
        """With `others` in place of the empty ones, which stay marked."""
        found = np.array([self.lower, self.upper, self.threshold])
        found[:, self.empty] = others.lower, others.upper, others.threshold
        return Sets(found[0], found[1], found[2], self.empty)
