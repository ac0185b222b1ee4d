"""The people whose own benefit or harm holds at a false discovery rate."""

from functools import partial

import numpy as np
import pandas as pd
from scipy.stats import false_discovery_control

from cdite_core.conformal.estimator import ConformalITE, fit_of
from cdite_core.conformal.stage_one.fold import Fold
from cdite_core.conformal.stage_one.threshold import WeightedScores
from cdite_core.conformal.stage_two.fitted import Fitted
from cdite_core.conformal.stage_two.observed import needing
from cdite_core.models.inputs.arrays import check_number

EXPECTED_WAY = 0.9  # the share of a person's weight on the direction that their models predict
TIE = 1e-9


def confirmed(model: ConformalITE, fdr: float = 0.05) -> pd.Series:
    """Name the fitted people whose own benefit or harm holds at a false discovery rate.

    Parameters
    ----------
    model : ConformalITE
        A fit of two arms, or a contrast. Its `lower_is_better` says which sign is a benefit.
    fdr : float, default 0.05
        Of those named, about this share at most is expected to be wrong.

    Returns
    -------
    Series
        For each row of the two arms: +1 if helped, −1 if harmed, and 0 if neither is confirmed.

    Examples
    --------
    >>> helped = confirmed(model, fdr=0.1) == 1  # with the `model` and `X` of `ConformalITE`
    >>> bool(X.loc[helped, "smoker"].mean() > 0.8)
    True
    """
    fitted = fit_of(model)
    check_number("fdr", fdr, 0, 1)
    raised, lowered = fitted.remember("confirmed", partial(_adjusted, fitted)) <= fdr
    sign, index = raised.astype(int) - lowered, fitted.index[fitted.training.compared]
    return pd.Series(-sign if model.lower_is_better else sign, index, name="confirmed")


def _adjusted(fitted: Fitted) -> np.ndarray:
    """Weighted Benjamini–Hochberg over both directions at once."""
    rises = fitted.means[:, 1] >= fitted.means[:, 0]
    weights = 2 * np.where([rises, ~rises], EXPECTED_WAY, 1 - EXPECTED_WAY)
    weighted = np.minimum(p_values(fitted) / weights, 1)[:, fitted.training.compared]
    return false_discovery_control(weighted.ravel()).reshape(2, -1)


def p_values(fitted: Fitted) -> np.ndarray:
    """Conformal p-values against "this effect is at most zero", and against "at least zero".

    If a treated person gained nothing, their outcome under control is at least the one seen. So
    the p-value is the weighted share of controls who lie as far above their own forecast.
    The folds' scores are pooled, as one fold's are too few for a p-value this small.
    """
    treatment, seen = fitted.training.treatment, fitted.training.seen
    found = np.ones((2, len(treatment)))
    for arm in (0, 1):
        least, most = fitted.each_row(partial(_residuals, arm=arm)).T
        test_weight = fitted.in_row_order(
            [fold.test_weight(fold.held, arm, "other arm") for fold in fitted.folds]
        )
        weight = np.zeros(len(treatment))
        for fold in fitted.folds:
            own = fold.calibrators(arm, "other arm")
            reported = np.isin(own.rows, fold.rows)
            weight[own.rows[reported]] = own.weight[reported]
        others, own_arm = treatment == 1 - arm, (treatment == arm) & seen.known
        for direction, sign in enumerate((1, -1) if arm else (-1, 1)):
            scores = most if sign > 0 else -least  # a censored time takes its conservative end
            calibration = WeightedScores(scores[own_arm], weight[own_arm])
            found[direction, others] = calibration.p_value(
                scores[others] + TIE, test_weight[others]
            )
    # There are no calibration rows for people in a pocket, or of a kind that was seldom followed.
    lacking = fitted.lacking | fitted.seldom_followed
    return np.where(needing(lacking, treatment, seen) | seen.left, 1.0, found)


def _residuals(fold: Fold, arm: int) -> np.ndarray:
    """Standardised, at the outcome's least and greatest possible values, so as to be monotone."""
    people, ends = fold.held.arms[arm], np.array([fold.seen.value, fold.seen.latest])
    return ((ends - people.mean) / np.maximum(people.spread(), np.finfo(float).tiny ** 0.5)).T
