"""Whether enough rows, once weighted, stand behind each threshold."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from cdite_core.conformal.stage_one.threshold import rounded_up
from cdite_core.conformal.stage_two.intervals import Intervals, Question
from cdite_core.conformal.stage_two.within import small_groups
from cdite_core.decisions.estimand import Estimand
from cdite_core.diagnostics.finding import Finding, roughly
from cdite_core.models.inputs.design import effective_rows
from cdite_core.wording import first_few

FEWEST_BEYOND = 3  # effective rows beyond the threshold; with fewer, one odd row decides it
TOLERATED_UNBOUNDED = 0.01  # of the intervals; so few are only marked in their rows
MOST_NAMED = 5


@dataclass(frozen=True, eq=False)
class CalibrationSize:
    """From `smallest_alpha` up, no fitted row's interval is unbounded.

    Where there are clusters, the table counts those in place of rows.
    """

    table: pd.DataFrame  # by arm: a fold's mean rows and effective_rows, and smallest_alpha
    smallest_alpha: float
    unbounded: float
    finding: Finding


def check_calibration_size(
    estimand: Estimand, question: Question, intervals: Intervals
) -> CalibrationSize:
    """`intervals` are the fitted rows' own, for that question."""
    fitted, lines, needed, alpha = estimand.fitted, [], [], question.alpha
    for arm in estimand.needed_arms:
        name = ("control", "treated")[arm]
        for fold in fitted.folds:
            own = fold.calibrators(arm, "other arm")
            needed.append(question.gamma * fold.least_alphas(arm, question.within)[1])
            totals = own.design.totals(own.weight)
            lines.append((name, len(totals), effective_rows(totals), needed[-1].max()))
    summary = {"rows": "mean", "effective_rows": "mean", "smallest_alpha": "max"}
    table = pd.DataFrame(lines, columns=["arm", *summary]).groupby("arm").agg(summary)
    smallest = float(table["smallest_alpha"].max())
    least = np.concatenate(needed)
    unbounded = float(intervals.unbounded[estimand.rows_with_intervals].mean())

    weakest = table["effective_rows"].idxmin()
    rows, effective = table.loc[weakest, ["rows", "effective_rows"]]
    design, noise = fitted.training.design, np.sign(fitted.residuals)
    units = design.noun
    # A cluster's rows differ, so it fixes a threshold better than one row would.
    worth = effective * max(len(design) / design.unit_count / design.inflation(noise), 1)
    kind = f"held-out {units}" if fitted.is_split else units
    message = (
        f"The {weakest} arm has {rows:,.0f} {kind} to set an interval's width, worth "
        f"{effective:,.0f} after weighting."
    )
    if smallest <= 0.5:
        message += f" Every interval is bounded from α = {rounded_up(smallest):g} up."
    level = f"α = {alpha:g}"
    if question.gamma > 1:
        level += f" and Γ = {question.gamma:g}"
    if unbounded:
        message += f" At {level}, {roughly(unbounded)} of intervals are unbounded."
    ok = bool(unbounded <= TOLERATED_UNBOUNDED and alpha * worth >= FEWEST_BEYOND)
    if not ok and not unbounded:
        message += f" At α = {alpha:g}, one or two unusual {units} decide the width."
    nearly_all = np.quantile(least, 1 - TOLERATED_UNBOUNDED, method="higher")
    enough = rounded_up(max(nearly_all, FEWEST_BEYOND / worth))
    advice = f"Add {weakest} {units} that resemble the other arm"
    if enough <= (0.25 if 0 < unbounded < 0.25 else 0.5):  # most should not pay much for a few
        advice += f", or raise α to {enough:g}."
    elif unbounded > 0.5:
        advice += ": no useful α is supported."
    elif unbounded:
        advice += f". No useful α bounds them all, but the other {roughly(1 - unbounded)} stand."
    else:
        advice += "."
    if small := first_few([*small_groups(fitted, question).values()], MOST_NAMED):
        ok, advice = False, "Raise α, or choose a covariate with larger groups."
        message = (
            f"At {level}, {roughly(unbounded)} of intervals are unbounded, in groups that "
            f"are too small: {'; '.join(small)}."
        )
    finding = Finding("calibration size", "Calibration size", ok, message, "" if ok else advice)
    return CalibrationSize(table, smallest, unbounded, finding)
