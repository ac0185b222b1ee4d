"""The average effect: doubly robust, from the cross-fitted models."""

from dataclasses import astuple, dataclass

import numpy as np

from cdite_core.decisions.estimate import mean_of
from cdite_core.effects.among import EVERYONE, check_among
from cdite_core.effects.fitted import Fitted
from cdite_core.estimator import ConformalITE, fit_of


@dataclass(frozen=True)
class AverageEffect:
    """A 95% confidence interval for the mean. `unadjusted` is the plain gap between the arms.

    The mean leaves out the rows in pockets where one arm is absent. `set_aside` counts them.
    """

    estimate: float
    lower: float
    upper: float
    standard_error: float
    unadjusted: float
    set_aside: int = 0


def average_effect(model: ConformalITE, among: str = EVERYONE) -> AverageEffect:
    """`among` is "everyone", "treated" or "control"."""
    return average_of(fit_of(model), among)


def average_of(fitted: Fitted, among: str = EVERYONE) -> AverageEffect:
    check_among(among)
    return fitted.remember(("average", among), lambda: _average(fitted, among))


def _average(fitted: Fitted, among: str) -> AverageEffect:
    mean, training = mean_of(fitted, fitted.stand_ins(among), among=among), fitted.training
    ends = np.clip(astuple(mean.interval), -fitted.reach, fitted.reach)
    estimate, lower, upper = map(float, ends)
    control, treated = (
        training.design[own].mean(training.outcome[own])[0]
        for own in (training.treatment == 0, training.treatment == 1)
    )
    people = fitted.population(among)
    gap, aside = float(treated - control), int((people.set_aside & people.members).sum())
    return AverageEffect(estimate, lower, upper, mean.error, gap, aside)
