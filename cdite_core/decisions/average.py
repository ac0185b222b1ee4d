"""The average effect: doubly robust, from the cross-fitted models."""

from dataclasses import astuple, dataclass

import numpy as np

from cdite_core.decisions.estimate import mean_of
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


def average_effect(model: ConformalITE) -> AverageEffect:
    return average_of(fit_of(model))


def average_of(fitted: Fitted) -> AverageEffect:
    return fitted.remember("average", lambda: _average(fitted))


def _average(fitted: Fitted) -> AverageEffect:
    mean, training = mean_of(fitted, fitted.pseudo_outcomes), fitted.training
    ends = np.clip(astuple(mean.interval), -fitted.reach, fitted.reach)
    estimate, lower, upper = map(float, ends)
    control, treated = (
        training.design[own].mean(training.outcome[own])[0]
        for own in (training.treatment == 0, training.treatment == 1)
    )
    gap, aside = float(treated - control), int(fitted.set_aside.sum())
    return AverageEffect(estimate, lower, upper, mean.error, gap, aside)
