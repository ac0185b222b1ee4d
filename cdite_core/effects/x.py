"""X: regress the observed intervals' ends in each arm, and mix the two by the propensity."""

import numpy as np

from cdite_core.conformal.propensity import People
from cdite_core.effects.fitted import Fitted
from cdite_core.effects.intervals import Intervals, Question


def x(fitted: Fitted, people: People, question: Question) -> Intervals:
    split = fitted.nested
    new = split.describe(people)
    ends, shifts = split.ends(new, question), [each.predict(new) for each in split.arm_shifts]
    lower, upper = new.mixed(ends.by_arm + np.array(shifts)[:, None])
    expected, extrapolated = new.forecast.expected_effect, split.fold.extrapolated(new.forecast)
    return Intervals.around(expected, lower, upper, ends.unbounded, fitted.reach, extrapolated)
