"""Step 1: a confidence interval for the average effect, against the individual effects."""

from dataclasses import dataclass

from scipy.stats import ttest_ind

from cdite_core.experiments.simulations import Population, simulate
from cdite_core.lesson.trial import ALPHA, coverage

SIZES = (50, 200, 800, 3200, 12_800)


@dataclass(frozen=True)
class AverageEffect:
    people: Population
    lower: float
    upper: float

    @property
    def share_inside(self) -> float:
        return coverage(self.lower, self.upper, self.people.effect)


def average_effect(size: int) -> AverageEffect:
    """A randomised trial. A larger one holds the smaller ones' people."""
    people = simulate(max(SIZES), confounding=0, dimensions=2)[:size]
    treated, control = (people.outcome[people.treatment == arm] for arm in (1, 0))
    interval = ttest_ind(treated, control, equal_var=False).confidence_interval(1 - ALPHA)
    return AverageEffect(people, float(interval.low), float(interval.high))
