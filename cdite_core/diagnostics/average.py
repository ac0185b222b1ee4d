"""The average effect over everyone: doubly robust, from the cross-fitted models."""

from dataclasses import dataclass

import numpy as np
from scipy.special import stdtrit

from cdite_core.effects.fitted import Fitted
from cdite_core.estimator import ConformalITE, fit_of
from cdite_core.metalearner import pseudo_outcome

CONFIDENCE = 0.95


@dataclass(frozen=True)
class AverageEffect:
    """A 95% confidence interval for the mean. `unadjusted` is the plain gap between the arms."""

    estimate: float
    lower: float
    upper: float
    standard_error: float
    unadjusted: float


def pseudo_outcomes(fitted: Fitted) -> np.ndarray:
    return fitted.each_row(lambda fold: pseudo_outcome(*fold.held_out))


def average_effect(model: ConformalITE) -> AverageEffect:
    fitted = fit_of(model)
    each, training = pseudo_outcomes(fitted), fitted.training
    mean, error = training.design.mean(each)
    # The smaller arm holds most of the noise, so it sets the degrees of freedom.
    margin = stdtrit(training.smaller_arm - 1, (1 + CONFIDENCE) / 2) * error
    ends = np.clip(mean + np.array([0, -margin, margin]), -fitted.reach, fitted.reach)
    control, treated = (
        training.design[own].mean(training.outcome[own])[0]
        for own in (training.treatment == 0, training.treatment == 1)
    )
    estimate, lower, upper = map(float, ends)
    return AverageEffect(estimate, lower, upper, error, float(treated - control))
