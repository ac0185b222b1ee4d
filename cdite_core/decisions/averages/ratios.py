"""Each arm's doubly robust mean, and the ratios of the two."""

from dataclasses import astuple, dataclass, replace
from typing import Self

import numpy as np

from cdite_core.conformal.person.risks import risks_of
from cdite_core.decisions.averages.estimate import NEAREST, Estimate, Mean, mean_of, skew_of
from cdite_core.decisions.averages.heavy_tails import heavy_tails
from cdite_core.decisions.estimand import Estimand
from cdite_core.lazy import cached_property
from cdite_core.models.inputs.arms import in_own_arm


@dataclass(frozen=True, eq=False)
class ArmMeans:
    """Of `values`, which are `expected` by rows × arms, and lie `between` two ends.

    Where some outcomes are not known, the values are their pseudo-outcomes.
    """

    estimand: Estimand
    values: np.ndarray
    expected: np.ndarray
    between: tuple[float, float]

    @classmethod
    def of_outcome(cls, estimand: Estimand) -> Self:
        fitted = estimand.fitted
        space, seen = fitted.training.space, fitted.training.seen
        low = max(space.low, 0) if np.nanmin(seen.value) >= 0 else space.low
        return cls(estimand, fitted.outcome, fitted.means, (low, space.high))

    @classmethod
    def of_event(cls, estimand: Estimand) -> Self:
        """Of the higher of two values that lie 1 apart, or of the event before the horizon."""
        fitted = estimand.fitted
        if fitted.training.seen.horizon is None:
            low = np.nanmin(fitted.training.seen.value)
            return cls(estimand, fitted.outcome - low, fitted.means - low, (0, 1))
        risks = risks_of(fitted)
        values = fitted.completed(1.0 * risks.event, risks.modelled, timed=1)
        return cls(estimand, values, risks.modelled, (0, 1))

    @cached_property
    def _residuals(self) -> np.ndarray:
        return self.values - in_own_arm(self.expected, self.estimand.fitted.training.treatment)

    @cached_property
    def terms(self) -> np.ndarray:
        """Arms × rows. Their gap is the pseudo-outcome for the effect."""
        people = self.estimand.population
        weights = np.array([people.arm_weights(arm) for arm in (0, 1)])
        return people.members * self.expected.T + weights * self._residuals

    @cached_property
    def _means(self) -> list[Mean]:
        treatment = self.estimand.fitted.training.treatment
        means = [self._mean(self.terms[a], (2 * a - 1) * (treatment == a)) for a in (0, 1)]
        if self.between == (0, 1):
            return means
        stretches = heavy_tails(self.estimand).arms
        return [replace(means[a], stretch=stretches[a]) for a in (0, 1)]

    def _mean(self, terms: np.ndarray, loading: np.ndarray | float) -> Mean:
        skew = np.full(len(terms), skew_of(self.estimand.fitted, self._residuals))
        mean = mean_of(self.estimand, terms, loading, skew=skew)
        return replace(mean, stretch=NEAREST) if self.between == (0, 1) else mean

    def arm(self, arm: int) -> tuple[Estimate, float]:
        """With its standard error."""
        mean = self._means[arm]
        return Estimate(*np.clip(astuple(mean.interval), *self.between).tolist()), mean.error

    @property
    def difference(self) -> Mean:
        return self._mean(self.terms[1] - self.terms[0], 1.0)

    def log_ratio(self, of_odds: bool = False) -> Mean | None:
        """By the delta method. None unless both means lie within their range."""
        means = np.array([each.value for each in self._means])
        if not ((means > 0) & (means < (1 if of_odds else np.inf))).all():
            return None
        rest = 1 - means if of_odds else 1
        logs, slopes = np.log(means / rest), np.array([-1, 1]) / (means * rest)
        members = self.estimand.population.members
        linear = slopes @ (self.terms - means[:, None] * members)
        found = mean_of(self.estimand, linear, skew=np.zeros(len(linear)))
        stretch = heavy_tails(self.estimand).log_ratio
        return replace(found, value=float(logs[1] - logs[0]), stretch=stretch)


def number_needed(difference: Estimate) -> Estimate:
    """For one event more or fewer. Where the difference may be zero, it has no upper end.

    >>> number_needed(Estimate(-0.1, -0.25, -0.05)), number_needed(Estimate(0.1, -0.05, 0.25)).upper
    (10 (95% interval: 4 to 20), inf)
    """
    sign = -1 if difference.estimate < 0 else 1
    middle, *ends = (sign * each for each in astuple(difference))
    return Estimate(*(1 / d if d > 0 else np.inf for d in (middle, max(ends), min(ends))))
