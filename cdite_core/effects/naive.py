"""Naive: a set in each arm at α/2, and every difference between the two."""

from cdite_core.conformal.propensity import People
from cdite_core.effects.fitted import Fitted
from cdite_core.effects.intervals import Intervals, Question


def naive(fitted: Fitted, people: People, question: Question) -> Intervals:
    fold = fitted.for_new_people
    forecast = fold.forecast(people)
    control, treated = (
        fold.sets(forecast, arm, question.halved().for_arm(arm, "everyone")) for arm in (0, 1)
    )
    return Intervals(
        forecast.expected_effect,
        treated.lower - control.upper,
        treated.upper - control.lower,
        forecast.expected_effect,
        control.unbounded | treated.unbounded,
        control.empty | treated.empty,
        fold.extrapolated(forecast),
    )
