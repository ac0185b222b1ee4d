"""Whether enough people of every kind were followed, and what unequal loss could hide."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from cdite_core.decisions.averages.average import average_of
from cdite_core.decisions.estimand import Estimand
from cdite_core.diagnostics.finding import Finding, histogram_by_arm, roughly
from cdite_core.diagnostics.surrogate import covariate_shares, leading
from cdite_core.models.inputs.arms import in_own_arm
from cdite_core.models.propensity import probability_floor

BINS = 20
TOLERATED_SHARE = 0.05  # of people with a small chance of being followed
LARGE_GAP, BY_CHANCE = 0.05, 0.001  # between the shares that the arms lost


@dataclass(frozen=True, eq=False)
class FollowUp:
    """A chance below `small` is one that the rows cannot pin down."""

    histogram: pd.DataFrame  # low, high, and the rows of each arm: control, treated
    small: float
    finding: Finding


def check_follow_up(estimand: Estimand) -> FollowUp | None:
    """None if every outcome is known."""
    fitted = estimand.fitted
    if fitted.retention is None:
        return None
    seen, arm = fitted.training.seen, fitted.training.treatment
    probabilities = fitted.retention.followed
    own = in_own_arm(probabilities, arm)
    table = histogram_by_arm(own, arm, BINS)

    people, small = estimand.population, 2 * probability_floor(len(fitted.folds[0].trained_on))
    least = probabilities.min(axis=1)
    share, seldom = (
        np.average(marked, weights=people.design.weights * people.members)
        for marked in (least < small, fitted.seldom_followed.any(axis=0))
    )
    known = [roughly(seen.known[arm == a].mean()) for a in (1, 0)]
    low, high = map(roughly, np.quantile(own[fitted.training.compared], [0.05, 0.95]))
    span = low if low == high else f"from {low} to {high}"
    message = (
        f"The outcome is known for {known[0]} of the treated and {known[1]} of the controls. For "
        f"nine people in ten, the estimated chance of being followed to the end is {span}."
    )
    ok, grave, advice = bool(share <= TOLERATED_SHARE), bool(seldom > TOLERATED_SHARE), ""
    if not ok:
        message += f" For {roughly(share)} of people it is under {small:.1%} in one of the arms"
        varies = np.ptp(np.quantile(least, [0.05, 0.95])) > small
        cause = leading(covariate_shares(fitted, fitted.centred_by_fold(least))) if varies else ""
        message += f", going most by {cause}." if cause else "."
        advice = f"The answer for them is {'a guess' if grave else 'rough'}. "
        if seen.censored.any():
            advice += "Choose a shorter horizon."
        else:
            advice += "Recover their outcomes, or limit the file to the kinds of people who stayed."
    return FollowUp(table, small, Finding("follow-up", "Follow-up", ok, message, advice, grave))


def check_unequal_loss(estimand: Estimand) -> Finding | None:
    """It is grave where the gap is large, or could explain the average's sign."""
    average = average_of(estimand)
    if (trimmed := average.trimmed) is None:
        return None
    harm, grave = "the intervals can miss", False
    if (average.lower > 0 or average.upper < 0) and trimmed.lower <= 0 <= trimmed.upper:
        harm, grave = "that could explain the whole effect", True
    elif abs(trimmed.treated_lost - trimmed.control_lost) > LARGE_GAP and trimmed.p < BY_CHANCE:
        harm, grave = "the average is biased", True
    message = (
        "The treatment changed how many dropped out with no outcome. If they left because of how "
        f"they fared, {harm}."
    )
    advice = "Report the trimming bounds beside the average, or recover the missing outcomes."
    return Finding("unequal loss", "Unequal loss", False, message, advice, grave)
