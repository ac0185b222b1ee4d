"""Lee's bounds on the average effect, for loss that depends on the unseen outcome.

They are for people who would have stayed in either arm, and assume monotone selection. The arm that
kept more is trimmed of its highest outcomes, or its lowest. The same prediction is first subtracted
from both arms' outcomes, which leaves the effect as it is and narrows the bounds.
"""

from dataclasses import dataclass

import numpy as np
from scipy.special import ndtri

from cdite_core.decisions.averages.estimate import CONFIDENCE, mean_of
from cdite_core.decisions.estimand import Estimand
from cdite_core.models.inputs.arms import in_own_arm
from cdite_core.models.inputs.design import Design


@dataclass(frozen=True)
class LeeBounds:
    """`lower` and `upper` are 95% limits. The next two are the shares of each arm that left.

    `p` tests whether the treatment changes that share.
    """

    lower: float
    upper: float
    control_lost: float
    treated_lost: float
    p: float


def trimming_bounds(estimand: Estimand) -> LeeBounds | None:
    """None unless the treatment clearly changes how many drop out."""
    fitted, people = estimand.fitted, estimand.population
    stayed, retention = ~fitted.training.seen.left, fitted.retention
    if retention is None or stayed[fitted.training.compared].all():
        return None
    staying = people.aipw_scores(retention.staying.T, stayed)
    skew = np.full(len(stayed), 1 - 2 * stayed.mean())
    mean = mean_of(estimand, staying, skew=skew)
    gap = mean.interval
    if gap.lower <= 0 <= gap.upper:
        return None
    arm, fuller = people.treatment, int(gap.estimate > 0)
    masses = [
        people.design.weights * np.abs(people.residual_weight) * (arm == a)
        for a in (1 - fuller, fuller)
    ]
    # Censoring is still handled by inverse probability weights.
    weight = fitted.censoring_weights.weight * in_own_arm(retention.staying, arm)
    values = np.nan_to_num(fitted.training.seen.value - fitted.means.mean(axis=1))
    least, most = (
        sign * _lower_limit(sign * values, weight, masses, people.design) for sign in (1, -1)
    )
    ends = np.clip((least, most) if fuller else (-most, -least), -fitted.reach, fitted.reach)
    lost = (np.average(~stayed, weights=people.design.weights * (arm == a)) for a in (0, 1))
    return LeeBounds(*map(float, (*ends, *lost, mean.p_value())))


def _lower_limit(
    values: np.ndarray, weight: np.ndarray, masses: list[np.ndarray], design: Design
) -> float:
    """The lower limit for the fuller arm's mean, trimmed of its highest values, less the other's.

    In this form, the bound is insensitive to a small error in the trimming quantile.
    """
    thinner, fuller = (mass / mass.sum() for mass in masses)
    retained, order = thinner @ weight, np.argsort(values)
    cumulative = np.cumsum((fuller * weight)[order])
    cut = values[order[np.searchsorted(cumulative, min(retained, cumulative[-1]))]]
    whole, below = weight * (cut - values), weight * np.maximum(cut - values, 0)
    bound = (thinner @ whole - fuller @ below) / retained
    rest = whole - bound * weight
    influences = design.totals(
        thinner * (rest - thinner @ rest) - fuller * (below - fuller @ below)
    )
    return float(bound - ndtri((1 + CONFIDENCE) / 2) * np.linalg.norm(influences) / retained)
