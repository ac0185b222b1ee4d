"""Naive: a set in each arm at α/2, and every difference between the two."""

from cdite_core.conformal.fold import Fold
from cdite_core.conformal.forecast import Forecast
from cdite_core.conformal.propensity import Target
from cdite_core.effects.intervals import Intervals, Question


def naive(fold: Fold, people: Forecast, question: Question, target: Target) -> Intervals:
    control, treated = (
        fold.sets(people, arm, question.halved().for_arm(arm, target)) for arm in (0, 1)
    )
    return Intervals(
        people.expected_effect,
        treated.lower - control.upper,
        treated.upper - control.lower,
        people.expected_effect,
        control.unbounded | treated.unbounded,
        control.empty | treated.empty,
        fold.extrapolated(people),
    )
