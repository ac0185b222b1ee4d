"""X: regress the observed intervals' ends in each arm, and mix the two by the propensity."""

import numpy as np

from cdite_core.conformal.propensity import People
from cdite_core.effects.fitted import Fitted
from cdite_core.effects.intervals import Intervals, Question


def x(fitted: Fitted, people: People, question: Question) -> Intervals:
    split = fitted.nested
    new, first = split.describe(people), split.stage_one(question)
    unbounded, chance = split.unsupported(new, question), new.forecast.propensity
    lower, upper = np.zeros((2, len(people)))
    for arm, share in ((0, 1 - chance), (1, chance)):
        for end, seen in ((lower, first.lower), (upper, first.upper)):
            model = split.end_model(seen, split.treatment == arm)
            if model is None:
                unbounded[:] = True
            else:
                end += share * model.predict(new)
    expected, extrapolated = new.forecast.expected_effect, split.fold.extrapolated(new.forecast)
    return Intervals.around(expected, lower, upper, unbounded, fitted.reach, extrapolated)
