"""The effect among compliers: what an offer did to the outcome, over what it did to take-up."""

from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from cdite_core.conformal.stage_two.fitted import Fitted
from cdite_core.decisions.averages.average import effect_mean
from cdite_core.decisions.averages.estimate import Estimate, Mean, mean_of
from cdite_core.decisions.averages.heavy_tails import NO_STRETCH
from cdite_core.decisions.averages.ratios import ArmMeans
from cdite_core.decisions.estimand import Estimand
from cdite_core.decisions.roots import root
from cdite_core.models.inputs.arms import in_own_arm
from cdite_core.models.learners.probability import ProbabilityModel
from cdite_core.parallel import run_tasks

PARTS = 3
WEAK_F, WEAK_SHARE = 10.0, 0.1  # Staiger and Stock's rule; and a share that magnifies any bias
_DOUBLINGS = 40


@dataclass(frozen=True)
class Compliers:
    """`take_up` is the offer's effect on it, which is the compliers' share.

    The `effect` is unbounded, but for the outcome's range, where that may be zero.
    """

    effect: Estimate
    standard_error: float
    take_up: Mean

    @property
    def is_weak(self) -> bool:
        moved = abs(self.take_up.value)
        return moved < WEAK_SHARE or moved**2 < WEAK_F * self.take_up.error**2


def complier_effect(estimand: Estimand, took: np.ndarray) -> Compliers:
    """`took` is 1, 0 or NaN for each fitted row. The interval is Fieller's."""
    fitted = estimand.fitted
    expected = fitted.remember(("take-up", took.tobytes()), lambda: _expected(fitted, took))
    arm, known = fitted.training.arm, ~np.isnan(took)
    own = in_own_arm(expected, fitted.training.treatment)
    answered = (np.bincount(arm, known) / np.bincount(arm))[arm]
    values = own + np.divide(took - own, answered, np.zeros(len(own)), where=known)
    uptake = ArmMeans(estimand, values, expected, (0, 1))
    offer, moved, count = effect_mean(estimand), uptake.difference, estimand.comparisons
    of_outcome, of_take_up = estimand.aipw_scores, uptake.terms[1] - uptake.terms[0]

    def remainder(effect: float) -> Mean:
        """The offer's effect on Y − effect × take-up, which is zero at the true effect."""
        return mean_of(estimand, of_outcome - effect * of_take_up)

    def beyond(effect: float) -> float:
        ends = remainder(effect).one_of(count)
        return max(ends.lower, -ends.upper)

    ends, middle, error = [-np.inf, np.inf], np.nan, np.nan
    clear = replace(moved, drift=0.0, stretch=NO_STRETCH).one_of(count)
    if clear.lower * clear.upper > 0:
        middle = offer.value / moved.value
        error = remainder(middle).error / abs(moved.value)
        for at, sign in enumerate((-1, 1)):
            tried = (middle + sign * (error or 1e-9) * 2.0**k for k in range(2, _DOUBLINGS))
            if (far := next((each for each in tried if beyond(each) > 0), None)) is not None:
                ends[at] = root(beyond, middle, far, xtol=1e-9 * (error or 1))
    effect = np.clip([middle, *ends], -fitted.reach, fitted.reach)
    return Compliers(Estimate(*effect.tolist()), error, moved)


def _expected(fitted: Fitted, took: np.ndarray) -> np.ndarray:
    """Rows × arms: the chance of take-up, from rows in other parts."""
    training, features = fitted.training, fitted.training.people.features
    parts, known = training.dealt(PARTS), ~np.isnan(took)
    found = np.zeros((len(took), 2))

    def fill(arm: int, part: int) -> None:
        learns = known & (training.treatment == arm) & (parts != part)
        rows = training.order[learns[training.order]]
        if len(np.unique(took[rows])) < 2:  # as when no control could take it
            found[parts == part, arm] = took[rows].max(initial=0)
            return
        rng = training.rng(f"take-up {training.arms[arm]} {part}")
        given = (features[rows], took[rows], rng, None, training.design[rows], training.small)
        found[parts == part, arm] = ProbabilityModel(*given).predict(features[parts == part])

    run_tasks([partial(fill, a, part) for a in (0, 1) for part in range(PARTS)], training.n_jobs)
    return found
