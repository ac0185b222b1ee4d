"""Every arm's average effect against the control, with intervals that hold together."""

from dataclasses import astuple, replace

import numpy as np
import pandas as pd

from cdite_core.decisions.average import AverageEffect, average_effect
from cdite_core.decisions.estimate import Estimate, mean_of
from cdite_core.effects.among import EVERYONE
from cdite_core.effects.fitted import Fitted
from cdite_core.estimator import ConformalITE, arms_of, every_arm, fit_of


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


def one_of_several(contrast: Fitted, count: int, among: str) -> Estimate:
    """Its average effect, with Bonferroni's allowance for `count` comparisons."""
    mean = contrast.remember(
        ("mean", among), lambda: mean_of(contrast, contrast.stand_ins(among), among=among)
    )
    ends = astuple(mean.one_of(count))
    return Estimate(*np.clip(ends, -contrast.reach, contrast.reach).tolist())


def contrast_average(model: ConformalITE, among: str = EVERYONE) -> AverageEffect:
    """The average as it is stated everywhere. Of several arms, its interval allows for the others.

    Two treated arms are picked after seeing the rest, so theirs allows for every pair.
    """
    fitted, average = fit_of(model), average_effect(model, among)
    if (arms := len(every_arm(model).arms_)) == 2:
        return average
    count = arms * (arms - 1) // 2 if fitted.training.arms[0] else arms - 1
    wide = one_of_several(fitted, count, among)
    return replace(average, lower=wide.lower, upper=wide.upper)
