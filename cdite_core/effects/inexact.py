"""Inexact: the 40% conditional quantile of the observed lower ends, and the 60% of the upper."""

import numpy as np

from cdite_core.conformal.propensity import People
from cdite_core.conformal.threshold import WeightedScores
from cdite_core.effects.fitted import Fitted
from cdite_core.effects.intervals import Intervals, Question


def inexact(fitted: Fitted, people: People, question: Question) -> Intervals:
    split = fitted.nested
    new, (_, residuals, bounded) = split.describe(people), split.residuals(question)
    ends, weight = split.ends(new, question), split.weights[bounded]
    lower, upper = split.expected(new, ends)
    for end, seen, level in zip((lower, upper), residuals, (0.4, 0.6), strict=True):
        # A location-scale quantile regression: the mean, plus a quantile of scaled residuals.
        scaled = WeightedScores((seen / split.people.noise)[bounded], weight)
        end += new.noise * scaled.threshold(np.zeros(1), level)
    expected, extrapolated = new.forecast.expected_effect, split.fold.extrapolated(new.forecast)
    unbounded = ends.unbounded | ~bounded.any()
    return Intervals.around(expected, lower, upper, unbounded, fitted.reach, extrapolated)
