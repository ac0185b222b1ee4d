"""A glance at each column, and what the file suggests of the roles and the design."""

from typing import get_args

import numpy as np
import pandas as pd

from cdite_core.data.columns import name_hints as hints
from cdite_core.data.columns.name_hints import named
from cdite_core.data.reading.cells.labels import NO, YES, label_key
from cdite_core.data.reading.read_options import ColumnType
from cdite_core.data.reading.table import Table, as_text
from cdite_core.models.inputs.arms import MOST_ARMS
from cdite_core.wording import counted, rounded

COLUMN_TYPES, YES_OR_NO = get_args(ColumnType), "yes or no"
_ROWS, _BARS = 2000, 12


def is_yes_or_no(values: pd.Series) -> bool:
    """Numbers that are all 0 or 1."""
    if values.dtype.kind != "f":
        return False
    numbers = values.to_numpy()
    gaps = np.isnan(numbers)
    return bool(((numbers == 0) | (numbers == 1) | gaps).all() and not gaps.all())


def profile_of(table: Table) -> pd.DataFrame:
    """A line for each column. `bars` and `distinct` come from a sample of the rows."""
    frame = table.frame
    sample = frame if len(frame) <= _ROWS else frame.sample(_ROWS, random_state=0)
    lines = [_line(frame[name], sample[name].dropna(), kind) for name, kind in table.types.items()]
    return pd.DataFrame(lines, list(table.types), ["type", "gaps", "distinct", "bars", "values"])


def _line(column: pd.Series, sample: pd.Series, kind: str) -> tuple:
    gaps, counts = float(column.isna().mean()), sample.value_counts()
    numbers = numbers_or_days(sample)
    if numbers is None:
        keys = {label_key(label) for label in counts.index[:3]}
        kind = YES_OR_NO if len(keys) == 2 and keys & YES and keys & NO else kind
        bars, words = counts.to_numpy()[:_BARS], ", ".join(as_text(counts.index[:3].to_series()))
        if len(counts) > 3:
            words = f"{counted(column.nunique(), 'label')}: {words}"
    elif is_yes_or_no(column):
        kind, bars = YES_OR_NO, np.bincount(numbers.astype(int), minlength=2)
        words = f"{column.mean():.0%} yes"
    elif sample.empty:
        bars, words = np.zeros(0), ""
    else:
        bars = counts.sort_index().to_numpy() if len(counts) <= _BARS else _histogram(numbers)
        ends = (column.min(), column.max())
        words = " to ".join(str(end.date()) if kind == "date" else rounded(end) for end in ends)
    return kind, gaps, len(counts), (bars / bars.max(initial=1)).round(3).tolist(), words[:80]


def _histogram(numbers: np.ndarray) -> np.ndarray:
    """The outer bars take the tails, so that one outlier does not flatten the rest."""
    numbers = numbers[np.isfinite(numbers)]
    low, high = np.quantile(numbers / 2, [0.01, 0.99])
    place = np.clip((numbers / 2 - low) / ((high - low) or 1), 0, 1)
    return np.histogram(place, _BARS, (0, 1))[0]


def possible_treatments(glance: pd.DataFrame) -> list[str]:
    return list(glance.index[glance["distinct"].between(2, MOST_ARMS)])


def guess_roles(table: Table, glance: pd.DataFrame) -> dict[str, str]:
    """Role -> column, where exactly one column's name and values fit."""
    usable = (glance["type"] == "number") | (glance["distinct"] == 2)
    fitting = {
        "treatment": [c for c in possible_treatments(glance) if named(c, hints.TREATMENT)],
        "outcome": [c for c in glance.index[usable] if named(c, hints.OUTCOME)],
        "id": [c for c in table.types if named(c, hints.PERSON) and table.frame[c].is_unique],
    }
    found = {role: columns[0] for role, columns in fitting.items() if len(columns) == 1}
    return found if len(set(found.values())) == len(found) else {}


def unbalanced(covariates: pd.DataFrame, treatment: pd.Series, level: float = 0.01) -> list[str]:
    """Covariates that differ between the arms, most first. `level` is a trial's chance of one."""
    from scipy.special import chdtrc  # slow to import

    rows = np.random.default_rng(0).permutation(len(treatment))[: 10 * _ROWS]
    arm = treatment.to_numpy(float)[rows]
    rarer, p_values = min(arm.mean(), 1 - arm.mean()), {}
    for name, column in covariates.items():
        values = column.iloc[rows]
        if (numbers := numbers_or_days(values)) is not None:
            known = numbers[np.isfinite(numbers)]
            cuts = np.quantile(known, [0.25, 0.5, 0.75], method="lower") if len(known) else known
            # A value that is a cut gets a bin of its own, as a common yes must.
            bins = np.searchsorted(cuts, numbers) + np.searchsorted(cuts, numbers, "right")
            values = np.where(np.isnan(numbers), -1, bins)
        codes = pd.factorize(values, use_na_sentinel=False)[0]
        sizes, treated = np.bincount(codes), np.bincount(codes, arm)
        large = sizes * rarer >= 5  # where the chi-squared law holds
        if large.sum() > 1:
            excess = (treated - sizes * arm.mean())[large] ** 2 / (sizes[large] * arm.var())
            p_values[str(name)] = chdtrc(large.sum() - large.all(), excess.sum())
    found = [name for name, p in p_values.items() if p < level / len(p_values)]
    return sorted(found, key=p_values.__getitem__)


def numbers_or_days(values: pd.Series) -> np.ndarray | None:
    """Numbers or dates as floats, with NaN for a gap or an infinity. None for labels."""
    if values.dtype.kind == "M":
        return (values.to_numpy() - np.datetime64(0, "s")) / np.timedelta64(1, "D")
    if values.dtype.kind != "f":
        return None
    return np.where(np.isfinite(numbers := values.to_numpy()), numbers, np.nan)
