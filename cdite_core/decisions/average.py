"""The average effect: doubly robust, from the cross-fitted models."""

from dataclasses import astuple, dataclass

import numpy as np

from cdite_core.conformal.training import Training
from cdite_core.decisions.estimate import mean_of
from cdite_core.decisions.trimming import Trimmed, trimming_bounds
from cdite_core.effects.among import EVERYONE, check_among
from cdite_core.effects.fitted import Fitted
from cdite_core.estimator import ConformalITE, fit_of
from cdite_core.inputs.horizon import KaplanMeier
from cdite_core.wording import with_ends


@dataclass(frozen=True)
class AverageEffect:
    """A 95% confidence interval for the mean. `unadjusted` is the plain gap between the arms.

    The mean leaves out the rows in pockets where one arm is absent. `set_aside` counts them.
    `trimmed` is there if the arms lost drop-outs unequally.
    """

    estimate: float
    lower: float
    upper: float
    standard_error: float
    unadjusted: float
    set_aside: int = 0
    trimmed: Trimmed | None = None

    def __repr__(self) -> str:
        return with_ends(self.estimate, self.lower, self.upper)


def average_effect(model: ConformalITE, among: str = EVERYONE) -> AverageEffect:
    """`among` is "everyone", "treated" or "control"."""
    return average_of(fit_of(model), among)


def average_of(fitted: Fitted, among: str = EVERYONE) -> AverageEffect:
    check_among(among)
    return fitted.remember(("average", among), lambda: _average(fitted, among))


def plain_mean(training: Training, arm: int) -> float:
    """Over the arm's rows that did not drop out: Kaplan-Meier's, if some are censored."""
    own = (training.treatment == arm) & ~training.seen.left
    seen, design = training.seen[own], training.design[own]
    if seen.horizon is None or seen.known.all():
        return design.mean(seen.value)[0]
    return KaplanMeier.of(seen.value, seen.ended, design.weights).mean_up_to(seen.horizon)


def _average(fitted: Fitted, among: str) -> AverageEffect:
    mean, training = mean_of(fitted, fitted.stand_ins(among), among=among), fitted.training
    ends = np.clip(astuple(mean.interval), -fitted.reach, fitted.reach)
    estimate, lower, upper = map(float, ends)
    control, treated = (plain_mean(training, arm) for arm in (0, 1))
    gap, aside = float(treated - control), fitted.population(among).members_aside
    trimmed = trimming_bounds(fitted, among)
    return AverageEffect(estimate, lower, upper, mean.error, gap, aside, trimmed)
