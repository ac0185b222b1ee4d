"""Inexact: the 40% conditional quantile of the observed lower ends, and the 60% of the upper."""

import numpy as np

from cdite_core.conformal.propensity import People
from cdite_core.effects.fitted import Fitted
from cdite_core.effects.intervals import Intervals, Question


def inexact(fitted: Fitted, people: People, question: Question) -> Intervals:
    split = fitted.nested
    new, first = split.describe(people), split.stage_one(question)
    unbounded = split.unsupported(new, question)
    seen_noise, new_noise = (each.spreads[:, :2].sum(axis=1) for each in (split.people, new))
    lower, upper = np.zeros((2, len(people)))
    for end, seen, level in ((lower, first.lower, 0.4), (upper, first.upper, 0.6)):
        model = split.end_model(seen)
        if model is None:
            unbounded[:] = True
            continue
        # A location-scale quantile regression: the mean, plus a quantile of scaled residuals.
        residuals = (seen - model.predict(split.people)) / seen_noise
        end[:] = model.predict(new) + new_noise * np.quantile(residuals, level, method="nearest")
    unbounded |= np.isinf(lower) | np.isinf(upper)
    expected, extrapolated = new.forecast.expected_effect, split.fold.extrapolated(new.forecast)
    return Intervals.around(expected, lower, upper, unbounded, fitted.reach, extrapolated)
