"""Every arm's average effect against the control, with intervals that hold together."""

from dataclasses import astuple, replace

import numpy as np
import pandas as pd

from cdite_core.decisions.average import AverageEffect, average_effect
from cdite_core.decisions.estimate import Estimate, Mean, mean_of
from cdite_core.effects.among import EVERYONE
from cdite_core.effects.fitted import Fitted
from cdite_core.estimator import ConformalITE, arms_of, fit_of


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
        ("mean", among), lambda: mean_of(contrast, contrast.stand_ins(among), among=among)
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
