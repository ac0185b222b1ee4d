"""Checks on the frames, arrays and numbers that programs pass to the estimators."""

from collections.abc import Collection
from numbers import Integral, Real
from typing import Any

import narwhals.stable.v2 as nw
import numpy as np
import pandas as pd

from cdite_core.errors import InputError
from cdite_core.wording import counted, listed, quoted

FEWEST_PER_ARM = 10  # for a part of a study, or for later outcomes
FEWEST_FITTED = 3  # rows or clusters in each arm: enough for an average, if not for intervals


def _shape(values: Any) -> tuple[int, ...]:
    try:
        return np.shape(values)
    except ValueError:  # rows of different lengths
        return (len(values),)


def in_pandas(values: Any) -> Any:
    """Frames such as Polars' and Arrow's keep their names and types. The rest is left as it is."""
    if isinstance(values, pd.DataFrame | pd.Series | np.ndarray):
        return values
    wrapped = nw.from_native(values, pass_through=True, allow_series=True)
    if isinstance(wrapped, nw.LazyFrame):
        wrapped = wrapped.collect()
    return wrapped.to_pandas() if isinstance(wrapped, nw.DataFrame | nw.Series) else values


def is_array(values: Any) -> bool:
    return isinstance(in_pandas(values), list | np.ndarray | pd.Series) and len(_shape(values)) > 0


def as_frame(covariates: Any, fitted_columns: list | None = None) -> pd.DataFrame:
    """A DataFrame's columns match the fitted ones by name, and an array's by position."""
    covariates = in_pandas(covariates)
    if isinstance(covariates, pd.DataFrame):
        frame = covariates
    elif len(_shape(covariates)) == 2:
        frame = pd.DataFrame(covariates.toarray() if hasattr(covariates, "toarray") else covariates)
        if fitted_columns is not None:
            if frame.shape[1] != len(fitted_columns):
                raise InputError(
                    f"X has {counted(frame.shape[1], 'column')}, but the model was fitted on "
                    f"{len(fitted_columns):,}. Give the same covariates, in the same order."
                )
            frame.columns = pd.Index(fitted_columns)
    else:
        raise InputError("X must be a DataFrame or a 2-D array, with one row for each person.")
    if not frame.shape[1]:
        raise InputError("X has no columns. Give at least one covariate.")
    if frame.columns.has_duplicates:
        repeated = frame.columns[frame.columns.duplicated()].unique()
        raise InputError(f"X has more than one column named {listed(repeated)}. Rename them.")
    return frame


def as_column(values: Any, role: str, frame: pd.DataFrame) -> pd.Series:
    if (converted := in_pandas(values)) is not values:
        values = converted.to_numpy()  # it has no index of its own to compare
    if _shape(values)[1:] == (1,):
        values = pd.DataFrame(values).iloc[:, 0]
    if _shape(values) != (len(frame),):
        raise InputError(
            f"The {role} must have one value for each of the {len(frame):,} rows of X, but its "
            f"shape is {_shape(values)}."
        )
    labelled = isinstance(values, pd.Series) and not values.index.equals(frame.index)
    if labelled and values.index.isin(frame.index).all() and frame.index.isin(values.index).all():
        raise InputError(
            f"The {role} has the same index as X in another order. Rows are matched by position, "
            "so reorder it, or pass an array."
        )
    return pd.Series(values)


def as_numbers(
    values: Any, role: str, frame: pd.DataFrame, remedy: str, gaps: bool = False
) -> np.ndarray:
    series = as_column(values, role, frame)
    numbers = pd.to_numeric(
        series.astype(object) if series.dtype.kind in "OmM" else series, "coerce"
    )
    result = numbers.to_numpy(dtype=float, na_value=np.nan)
    text = series[np.isnan(result) & series.notna().to_numpy()]
    if len(text):
        raise InputError(f"The {role} holds text, such as {quoted(text.iloc[0])}. {remedy}")
    if unusable := int((np.isinf(result) if gaps else ~np.isfinite(result)).sum()):
        fault = "infinite" if gaps else "missing or infinite"
        raise InputError(
            f"The {role} is {fault} in {counted(unusable, 'row')}. "
            "Remove those rows, or fill them in."
        )
    return result


def as_labels(
    values: Any, role: str, frame: pd.DataFrame, remedy: str, sort: bool = False
) -> tuple[np.ndarray, pd.Index]:
    """Each row's code, and the labels. `remedy` is for gaps."""
    try:
        codes, labels = pd.factorize(as_column(values, role, frame), sort=sort)
    except TypeError:
        raise InputError(f"The {role} holds lists or records. Give one label a row.") from None
    if missing := int((codes < 0).sum()):
        raise InputError(f"The {role} is missing in {counted(missing, 'row')}. {remedy}")
    return codes, labels


def as_treatment(values: Any, frame: pd.DataFrame) -> np.ndarray:
    remedy = "Code treated as 1 and control as 0. For other labels, name the control."
    treatment = as_numbers(values, "treatment", frame, remedy)
    other = treatment[(treatment != 0) & (treatment != 1)]
    if len(other):
        raise InputError(f"The treatment holds the value {other[0]:g}. {remedy}")
    return treatment.astype(np.int64)


def as_outcome(values: Any, frame: pd.DataFrame) -> np.ndarray:
    """NaN is a drop-out."""
    remedy = "Give numbers, or 1 and 0 for yes and no."
    return as_numbers(values, "outcome", frame, remedy, gaps=True)


def as_probabilities(values: Any, frame: pd.DataFrame) -> np.ndarray:
    remedy = "Give every row a probability strictly between 0 and 1."
    propensity = as_numbers(values, "propensity", frame, remedy)
    outside = propensity[(propensity <= 0) | (propensity >= 1)]
    if len(outside):
        raise InputError(f"The propensity holds the value {outside[0]:g}. {remedy}")
    return propensity


def check_arms(treatment: np.ndarray) -> None:
    control, treated = np.bincount(treatment, minlength=2)
    found = f"{treated:,} treated and {control:,} control rows"
    if len(treatment) and not (treated and control):
        raise InputError(f"There is one arm only: {found}. Give people from both arms.")
    if min(treated, control) < FEWEST_FITTED:
        raise InputError(
            f"Too few rows: {found}. Each arm needs at least {FEWEST_FITTED}, and a few hundred "
            "for useful intervals."
        )


def check_number(name: str, value: Any, low: float, high: float, ends: bool = False) -> None:
    is_number = isinstance(value, Real) and not isinstance(value, bool)
    if not (is_number and (low < value < high or (ends and value in (low, high)))):
        span = "between" if ends else "strictly between"
        raise InputError(f"{name} must be a number {span} {low:g} and {high:g}, not {value!r}.")


def check_whole(name: str, value: Any, low: int, high: int) -> None:
    if not (isinstance(value, Integral) and low <= int(value) <= high):
        raise InputError(f"{name} must be a whole number from {low:,} to {high:,}, not {value!r}.")


def check_choice(name: str, value: Any, choices: Collection[str]) -> None:
    if not isinstance(value, str) or value not in choices:
        raise InputError(f"{name} cannot be {quoted(value)}. Choose from {listed(choices)}.")
