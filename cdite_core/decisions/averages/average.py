"""The average effect (ATE or ATT) by AIPW: of one contrast, or of every arm at once."""

from dataclasses import astuple, dataclass

import numpy as np
import pandas as pd

from cdite_core.conformal.estimator import ConformalITE, arms_of
from cdite_core.conformal.stage_one.training import Training
from cdite_core.decisions.averages.estimate import Mean, mean_of
from cdite_core.decisions.averages.lee_bounds import LeeBounds, trimming_bounds
from cdite_core.decisions.estimand import Estimand
from cdite_core.models.inputs.among import EVERYONE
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
    """Estimate the average effect from the doubly robust (AIPW) scores.

    Parameters
    ----------
    model : ConformalITE
        A fit of two arms, or a contrast.
    among : {"everyone", "treated", "control"}, default "everyone"
        Whom the answer is about. The first gives the ATE, and the second the ATT.

    Returns
    -------
    AverageEffect
        Its `estimate`, `standard_error` and 95% limits `lower` and `upper`. For a contrast among
        several arms, the limits have Bonferroni's correction, as those of `Result.average` do.

    Examples
    --------
    >>> effect = average_effect(model)  # with the `model` of `ConformalITE`
    >>> effect.lower < 4 < effect.upper
    True
    """
    return average_of(Estimand.of(model, among))


def average_of(estimand: Estimand) -> AverageEffect:
    """The average as it is stated everywhere. Of several arms, it allows for the others."""
    return estimand.remember("average", lambda: _average(estimand))


def effect_mean(estimand: Estimand) -> Mean:
    return estimand.remember("mean", lambda: mean_of(estimand, estimand.aipw_scores))


def plain_mean(training: Training, arm: int) -> float:
    """Over the arm's rows that did not drop out: Kaplan-Meier's, if some are censored."""
    own = (training.treatment == arm) & ~training.seen.left
    seen, design = training.seen[own], training.design[own]
    if seen.horizon is None or seen.known.all():
        return design.mean(seen.value)[0]
    return KaplanMeier.of(seen.value, seen.ended, design.weights).mean_up_to(seen.horizon)


def _average(estimand: Estimand) -> AverageEffect:
    fitted, mean = estimand.fitted, effect_mean(estimand)
    ends = np.clip(astuple(mean.one_of(estimand.comparisons)), -fitted.reach, fitted.reach)
    estimate, lower, upper = map(float, ends)
    control, treated = (plain_mean(fitted.training, arm) for arm in (0, 1))
    gap, aside = float(treated - control), estimand.population.members_aside
    return AverageEffect(estimate, lower, upper, mean.error, gap, aside, trimming_bounds(estimand))


def effect_by_arm(model: ConformalITE, among: str = EVERYONE) -> pd.DataFrame:
    """Set every arm against the control, with 95% intervals that hold together.

    Parameters
    ----------
    model, among
        As in `average_effect`, but the fit may have any number of arms.

    Returns
    -------
    DataFrame
        For each `arm` but the control: its `rows`, `estimate`, `lower` and `upper`.

    Examples
    --------
    >>> arms = ["placebo", "low", "high"] * 60  # with the data of `ConformalITE`
    >>> sorted(effect_by_arm(ConformalITE().fit(X, arms, outcome, control="placebo"))["arm"])
    ['high', 'low']
    """
    sizes, lines = np.bincount(arms_of(model).training.treatment), []
    control, *labels = model.arms_
    for arm, label in enumerate(labels, 1):
        effect = average_effect(model.contrast(label, control), among)
        lines.append((label, sizes[arm], effect.estimate, effect.lower, effect.upper))
    return pd.DataFrame(lines, columns=["arm", "rows", "estimate", "lower", "upper"])
