"""What the checks read from a fit: its rows, each out of fold, in the order of the data."""

from typing import Any

import numpy as np
import pandas as pd
from sklearn.utils.validation import check_is_fitted

from cdite_core.data import arrays
from cdite_core.effects.fitted import Fitted
from cdite_core.effects.intervals import Question
from cdite_core.errors import InputError
from cdite_core.estimator import ConformalITE

ROWS_COMPARED = 500


def fit_of(model: ConformalITE) -> Fitted:
    if not isinstance(model, ConformalITE):
        raise InputError(f"Diagnostics need a fitted ConformalITE, not a {type(model).__name__}.")
    check_is_fitted(model)
    return model._fitted


def question_of(model: ConformalITE, alpha: float) -> Question:
    return model._question(alpha, "both")


def fitted_covariates(model: ConformalITE, X: Any) -> pd.DataFrame:
    """X, once its length and a spread of its rows match what the model was fitted on."""
    features, encoder = fit_of(model).training.people.features, model._encoder
    frame = arrays.as_frame(X, list(encoder.columns))
    remedy = "Give the covariates that the model was fitted on, in the same row order."
    if len(frame) != len(features):
        raise InputError(f"X has {len(frame):,} rows, and the fit {len(features):,}. {remedy}")
    some = slice(None, None, max(1, len(frame) // ROWS_COMPARED))
    if not np.allclose(encoder.encode(frame.iloc[some]), features[some], atol=1e-4):
        raise InputError(f"X holds other values than the fit saw. {remedy}")
    return frame[list(encoder.columns)]


def typical(fitted: Fitted, values: np.ndarray) -> float:
    """The median; or the mean for a few-valued outcome, whose median jumps between whole steps."""
    return float((np.mean if fitted.training.space.kind == "discrete" else np.median)(values))


def effective_rows(weight: np.ndarray) -> float:
    """Kish's size: so many equally weighted rows are as informative as these."""
    return float(weight.sum() ** 2 / (weight**2).sum())
