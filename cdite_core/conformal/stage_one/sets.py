"""A request for conformal sets, and the sets that a fold returns."""

from dataclasses import dataclass, replace

import numpy as np

from cdite_core.conformal.stage_one.scores import EVEN, SLACK, DensityScore, QuantileScore, Score
from cdite_core.conformal.stage_one.strata import CovariateGroups
from cdite_core.models.density.curves import End
from cdite_core.models.density.distributions import Distributions
from cdite_core.models.propensity import Target

# What stands in for an empty set. The core gives CD its floor, and is kept in every density's set.
MODE, EVEN_SET, CORE = FILLS = ("mode", "even", "core")
ALPHA_STEPS = (0.005, 0.01, 0.025, 0.05, 0.1, 0.2)  # at which nested sets may change their bands


def core_mass(alpha: float) -> float:
    """The least probability that a person's set holds, by their own density.

    The calibrated floor is usually higher. This one is for where that cannot act: among tied point
    masses, and in a small study. It falls as α rises, which keeps a person's sets nested.
    """
    return (1 - alpha) ** 3


@dataclass(frozen=True)
class SetRequest:
    """With `one_piece`, only the set's hull will be handed out, and so the hull is calibrated."""

    score: Score
    alpha: float
    target: Target
    end: End = None
    gamma: float = 1.0
    within: CovariateGroups | None = None
    fill: str = MODE
    one_piece: bool = False

    @property
    def even(self) -> "SetRequest":
        return replace(self, score=EVEN, fill=MODE)

    @property
    def tail(self) -> float:
        return self.alpha if self.end else self.alpha / 2

    @property
    def bands_alpha(self) -> float:
        """The α for which the score's bands are chosen, or 0 if there are none."""
        if self.score.bands == 1 or self.within:
            return 0.0
        if self.fill != CORE:
            return self.alpha
        return max((step for step in ALPHA_STEPS if step <= self.alpha), default=0.0)

    @property
    def with_larger_alphas(self) -> list["SetRequest"]:
        """Finer bands at a larger α can lower a threshold, and a nested set must hold those too."""
        if self.fill != CORE or self.score.bands == 1 or self.within:
            return [self]
        return [self, *(replace(self, alpha=a) for a in ALPHA_STEPS if a > self.alpha)]

    def conformity(self, people: Distributions, y: np.ndarray) -> np.ndarray:
        """A value is in the hull when the set reaches both it or lower, and it or higher."""
        if self.one_piece and not self.end and isinstance(self.score, DensityScore):
            height = np.minimum(people.log_height(y, "lower"), people.log_height(y, "upper"))
            return self.score.of_height(people, height)
        return self.score.conformity(people, y, self.tail, self.end)

    def cut(self, people: Distributions, threshold: np.ndarray) -> np.ndarray:
        """Rows: each set's lower end, its upper end, and the log height at its cut.

        Only a cut density has a height. An empty set's lower end is above its upper.
        """
        if isinstance(self.score, DensityScore):
            level = self.score.level(people, threshold)
            if self.fill == CORE:
                least = np.maximum(self.score.least_mass(threshold), core_mass(self.alpha))
                short = people.mass_above(level) < least
                lowered = people[short].level_holding(least[short]) - SLACK
                level[short] = np.minimum(level[short], lowered)
            return np.vstack([people.hull(level), level])
        assert isinstance(self.score, QuantileScore)
        ends = self.score.hull(people, threshold, self.tail, self.end)
        level, filled = np.full(len(people), np.nan), (ends[0] > ends[1]) & (self.fill == CORE)
        level[filled] = self.core_level(people[filled])
        ends[:, filled] = people[filled].hull(level[filled])
        return np.vstack([ends, level])

    def core_level(self, people: Distributions) -> np.ndarray:
        return people.level_holding(np.full(len(people), core_mass(self.alpha))) - SLACK


@dataclass(frozen=True)
class Sets:
    """Hulls of conformal sets. An unbounded set is the whole range, and an `empty` one is filled.

    `level` is the log height at which a density was cut, or NaN.
    """

    lower: np.ndarray
    upper: np.ndarray
    level: np.ndarray
    unbounded: np.ndarray
    empty: np.ndarray

    def __getitem__(self, rows: np.ndarray) -> "Sets":
        return Sets(*(each[rows] for each in vars(self).values()))

    def holding(self, values: np.ndarray) -> "Sets":
        """Widened to hold these values, except NaN. A widened set is then one piece."""
        stretched = (values < self.lower) | (values > self.upper)
        lower, upper = np.fmin(self.lower, values), np.fmax(self.upper, values)
        level = np.where(stretched, np.nan, self.level)
        return replace(self, lower=lower, upper=upper, level=level)

    def filled(self, others: "Sets") -> "Sets":
        """With `others` in place of the empty ones, which stay marked."""
        found = self[np.arange(len(self.empty))]
        for name in ("lower", "upper", "level", "unbounded"):
            getattr(found, name)[self.empty] = getattr(others, name)
        return found
