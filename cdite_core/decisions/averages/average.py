"""The average effect (ATE or ATT) by AIPW: of one contrast, or of every arm at once."""

from dataclasses import astuple, dataclass, replace

import numpy as np
import pandas as pd

from cdite_core.conformal.estimator import ConformalITE, arms_of, fit_of
from cdite_core.conformal.stage_one.training import Training
from cdite_core.conformal.stage_two.fitted import Fitted
from cdite_core.decisions.averages.estimate import Estimate, Mean, mean_of
from cdite_core.decisions.averages.lee_bounds import LeeBounds, trimming_bounds
from cdite_core.models.inputs.among import EVERYONE, check_among
from cdite_core.models.inputs.horizon import KaplanMeier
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
    trimmed: LeeBounds | None = None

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
    mean, training = mean_of(fitted, fitted.aipw_scores(among), among=among), fitted.training
    ends = np.clip(astuple(mean.interval), -fitted.reach, fitted.reach)
    estimate, lower, upper = map(float, ends)
    control, treated = (plain_mean(training, arm) for arm in (0, 1))
    gap, aside = float(treated - control), fitted.population(among).members_aside
    trimmed = trimming_bounds(fitted, among)
    return AverageEffect(estimate, lower, upper, mean.error, gap, aside, trimmed)


def effect_by_arm(model: ConformalITE, among: str = EVERYONE) -> pd.DataFrame:
    """A line for each arm but the control: `arm`, its `rows`, `estimate`, `lower` and `upper`.

    With 95% confidence, all the intervals hold at once.
    """
    fitted, (_, *labels) = arms_of(model), model.arms_
    sizes, lines = np.bincount(fitted.training.treatment), []
    for arm, label in enumerate(labels, 1):
        effect = one_of_several(fitted.contrast(0, arm), len(labels), among)
        lines.append((label, sizes[arm], *astuple(effect)))
    return pd.DataFrame(lines, columns=["arm", "rows", "estimate", "lower", "upper"])


def effect_mean(contrast: Fitted, among: str) -> Mean:
    return contrast.remember(
        ("mean", among), lambda: mean_of(contrast, contrast.aipw_scores(among), among=among)
    )


def one_of_several(contrast: Fitted, count: int, among: str) -> Estimate:
    """Its average effect, with Bonferroni's allowance for `count` comparisons."""
    ends = astuple(effect_mean(contrast, among).one_of(count))
    return Estimate(*np.clip(ends, -contrast.reach, contrast.reach).tolist())


def comparisons(contrast: Fitted) -> int:
    """How many its interval allows for.

    Two treated arms are picked after seeing the rest, so theirs allows for every pair.
    """
    arms = len(contrast.training.all_arms)
    return arms * (arms - 1) // 2 if contrast.training.arms[0] else arms - 1


def contrast_average(model: ConformalITE, among: str = EVERYONE) -> AverageEffect:
    """The average as it is stated everywhere. Of several arms, it allows for the others."""
    fitted, average = fit_of(model), average_effect(model, among)
    if (count := comparisons(fitted)) == 1:
        return average
    wide = one_of_several(fitted, count, among)
    return replace(average, lower=wide.lower, upper=wide.upper)
