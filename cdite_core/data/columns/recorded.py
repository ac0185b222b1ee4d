"""Each row's arm, as people record it: in one column, in a column for each arm, or as a dose."""

from itertools import pairwise

import numpy as np
import pandas as pd

from cdite_core.data.columns.outcome_coding import as_flag
from cdite_core.data.reading.cells.labels import (
    NO,
    distinct_labels,
    label_key,
    plain_control,
    plain_treated,
)
from cdite_core.data.reading.table import Table, as_text
from cdite_core.data.roles import Roles
from cdite_core.errors import InputError
from cdite_core.models.inputs.text_type import TEXT
from cdite_core.wording import listed, quoted

NO_ARM = "none"
_RISING = "The cuts must be numbers in rising order, such as 0,10,20."
_MOST_LEVELS, _MOST_JOINED = 4, 25  # so that each combination has a code of its own
HEAP = 0.1  # the share at the lowest dose from which it is a range of its own


def recorded_arms(table: Table, roles: Roles) -> pd.Series:
    """A categorical, in the labels' order, before any arm is merged or left out."""
    if roles.arm_columns and roles.cut:
        raise InputError("Arms are joined from columns, or cut from a dose. Choose one.")
    if roles.arm_columns:
        codes, labels = _joined(table, list(dict.fromkeys((roles.treatment, *roles.arm_columns))))
    elif roles.cut:
        codes, labels = _ranges(table, roles.treatment, roles.cut)
    else:
        codes, distinct = pd.factorize(table.frame[roles.treatment], sort=True)
        labels = as_text(distinct.to_series()).tolist()
    arms = pd.Categorical.from_codes(codes, pd.Index(labels, dtype=TEXT))
    return pd.Series(arms, table.frame.index).cat.remove_unused_categories()


def marks(values: pd.Series) -> pd.Series | None:
    """A yes or no as 1, 0 or NaN; else None. Beside a lone tick, a blank is a no."""
    if values.head(1000).nunique() > 2:
        return None
    if values.dtype.kind == "f" and {*np.unique(values.to_numpy()).tolist()} == {0, 1}:
        return values  # the usual case, which needs no labels
    labels = distinct_labels(values)
    if len(labels) == 1 and label_key(labels[0]) not in NO:
        return values.notna() * 1.0
    yes = plain_treated(labels)
    return None if yes is None else as_flag(values, yes)


def factor(table: Table, column: str) -> tuple[np.ndarray, list[str]] | None:
    """A treatment of its own: each row's level, with 0 for none, and the other levels' names."""
    values = table.frame[column]
    if (flag := marks(values)) is not None:
        return flag.to_numpy(), [column]
    if values.head(1000).nunique() > _MOST_LEVELS:
        return None
    labels = distinct_labels(values)
    none = plain_control(labels) or next((e for e in labels if label_key(e) in NO), None)
    if none is None or not 2 < len(labels) <= _MOST_LEVELS:
        return None
    others = [label for label in labels if label != none]
    places = as_text(values).map({label: at for at, label in enumerate([none, *others])})
    return places.to_numpy(float, na_value=np.nan), [f"{column} = {label}" for label in others]


def _joined(table: Table, columns: list[str]) -> tuple[np.ndarray, list[str]]:
    """Someone marked in several columns is in an arm of that combination."""
    if len(columns) > _MOST_JOINED:
        raise InputError(f"{len(columns):,} arm columns are too many. Choose those of the arms.")
    factors = []
    for column in columns:
        if (found := factor(table, column)) is None:
            raise InputError(
                f"The arm column {quoted(column)} must be a yes or no, or a few doses of which one "
                f"is none. It holds {listed(distinct_labels(table.frame[column]), 5) or 'nothing'}."
            )
        factors.append(found)
    places = [place for place, _ in factors]
    codes, _ = pd.factorize(float(_MOST_LEVELS) ** np.arange(len(columns)) @ places, sort=True)
    firsts = np.unique(codes, return_index=True)[1][int(codes.min() < 0) :]
    members = ([own[int(place[row]) - 1] for place, own in factors if place[row]] for row in firsts)
    none = NO_ARM if NO_ARM not in columns else "no arm"
    return codes, [" and ".join(each) or none for each in members]


def _ranges(table: Table, column: str, cuts: tuple[float, ...]) -> tuple[np.ndarray, list[str]]:
    if table.types[column] != "number":
        raise InputError(f"Only numbers can be cut into ranges, and {quoted(column)} holds none.")
    if not np.isfinite(cuts).all() or (np.diff(cuts) <= 0).any():
        raise InputError(_RISING)
    dose, texts = table.frame[column].to_numpy(), [f"{cut + 0.0:.15g}" for cut in cuts]
    inner = (f"over {low} up to {high}" for low, high in pairwise(texts))
    codes = np.where(np.isnan(dose), -1, np.searchsorted(cuts, dose))
    return codes, [f"up to {texts[0]}", *inner, f"over {texts[-1]}"]


def parsed_cuts(text: str) -> tuple[float, ...]:
    try:
        return tuple(float(each) for each in text.replace("−", "-").split(",") if each.strip())
    except ValueError:
        raise InputError(_RISING) from None


def suggested_cuts(dose: pd.Series) -> tuple[float, ...]:
    """Thirds, at round numbers; or a heap at the lowest dose, and the halves of the rest.

    >>> suggested_cuts(pd.Series([0] * 50 + [*range(1, 30)])), suggested_cuts(pd.Series(range(99)))
    ((0.0, 15.0), (32.0, 65.0))
    """
    values = dose[np.isfinite(dose)].to_numpy(float)
    lowest = values.min()
    heaped = np.mean(values == lowest) >= HEAP
    rest = values[values > lowest] if heaped else values
    points = np.quantile(rest, [0.5] if heaped else [1 / 3, 2 / 3], method="lower")
    spread = np.ptp(np.quantile(rest, [0.1, 0.9])) or np.ptp(values)
    decimals = 1 - int(np.floor(np.log10(spread)))
    return tuple(
        sorted(
            {*([float(lowest)] if heaped else []), *(round(p, decimals) for p in points.tolist())}
        )
    )
