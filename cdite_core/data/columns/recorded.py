"""Each row's arm, as people record it: in one column, in a column for each arm, or as a dose."""

from itertools import pairwise

import numpy as np
import pandas as pd

from cdite_core.data.columns.outcome_coding import as_flag
from cdite_core.data.reading.cells.labels import NO, distinct_labels, label_key, plain_treated
from cdite_core.data.reading.table import Table, as_text
from cdite_core.data.roles import Roles
from cdite_core.errors import InputError
from cdite_core.models.inputs.text_type import TEXT
from cdite_core.wording import listed, quoted

NO_ARM = "none"
_RISING = "The cuts must be numbers in rising order, such as 0,10,20."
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


def _joined(table: Table, columns: list[str]) -> tuple[np.ndarray, list[str]]:
    """Someone marked in several columns is in an arm of that combination."""
    flags = []
    for column in columns:
        if (flag := marks(table.frame[column])) is None:
            raise InputError(
                f"The arm column {quoted(column)} must be a yes or no, but it holds "
                f"{listed(distinct_labels(table.frame[column]), 5) or 'nothing'}. Code it 1 and 0."
            )
        flags.append(flag.to_numpy())
    if len(columns) > 50:
        raise InputError(f"{len(columns):,} arm columns are too many. Choose those of the arms.")
    codes, sets = pd.factorize(2.0 ** np.arange(len(columns)) @ flags, sort=True)
    none = NO_ARM if NO_ARM not in columns else "no arm"
    members = ([c for at, c in enumerate(columns) if int(each) >> at & 1] for each in sets)
    return codes, [" and ".join(names) or none for names in members]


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
