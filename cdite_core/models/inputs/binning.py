"""A covariate of any type as a few named groups."""

import numpy as np
import pandas as pd

from cdite_core.wording import quoted, rounded

BINS = 5
MOST_LABELS = 8


def group_rows(
    values: pd.Series, most: int = MOST_LABELS, counted: np.ndarray | None = None
) -> tuple[np.ndarray, list[str]]:
    """Each row's group number, and the groups' names. No group is empty.

    A category keeps its `most` commonest labels apart. The `counted` rows alone decide which
    those are, and where a number is cut.

    >>> group_rows(pd.Series([*range(10), None]))[1]
    ['up to 1', '2 to 3', '4 to 5', '6 to 7', '8 and over', 'missing']
    """
    values = values.infer_objects()
    missing = values.isna().to_numpy()
    if values.dtype.kind == "f":
        missing = ~np.isfinite(values.to_numpy(dtype=float, na_value=np.nan))
    known = values[~missing]
    counts = None if counted is None or not counted[~missing].any() else counted[~missing]
    groups, names = _bins(known, counts) if is_ordered(values) else _commonest(known, most, counts)
    codes = np.full(len(values), len(names))
    codes[~missing] = groups
    if missing.any():
        names.append("missing")
    return codes, names


def is_ordered(values: pd.Series) -> bool:
    return values.infer_objects().dtype.kind in "iufmM"


def _bins(values: pd.Series, counts: np.ndarray | None) -> tuple[np.ndarray, list[str]]:
    ranks, distinct = pd.factorize(values, sort=True)
    lasts = np.arange(len(distinct))
    if len(distinct) > MOST_LABELS:
        cumulative = np.bincount(ranks, counts).cumsum()
        cuts = np.searchsorted(cumulative, cumulative[-1] * np.arange(1, BINS) / BINS)
        # A heap at the top would swallow every cut, so the last cut falls below it.
        lasts = np.append(np.unique(np.minimum(cuts, lasts[-2])), lasts[-1])
    firsts = np.append(0, lasts + 1)[:-1]
    for digits in range(3, 18):
        lows, highs = ([_shown(v, digits) for v in distinct[ends]] for ends in (firsts, lasts))
        if len(set(lows)) == len(lows):
            break
    names = [a if a == b else f"{a} to {b}" for a, b in zip(lows, highs, strict=True)]
    if len(distinct) > MOST_LABELS:  # the minimum or maximum would disclose one person's value
        if lows[0] != highs[0]:
            names[0] = f"up to {highs[0]}"
        if lows[-1] != highs[-1]:
            names[-1] = f"{lows[-1]} and over"
    return np.searchsorted(lasts, ranks), names


def _shown(value: float | pd.Timestamp | pd.Timedelta, digits: int) -> str:
    if isinstance(value, pd.Timestamp | pd.Timedelta):
        return str(value).removesuffix(" 00:00:00")
    return rounded(float(value), digits)


def _commonest(
    values: pd.Series, most: int, counts: np.ndarray | None
) -> tuple[np.ndarray, list[str]]:
    codes, labels = pd.factorize(values)
    order = np.argsort(-np.bincount(codes, counts), kind="stable")
    named = len(order) if len(order) <= most else most - 1
    names = [str(label) for label in labels[order[:named]]]
    names = [quoted(name) if name in ("other", "missing") else name for name in names]
    if named < len(order):
        names.append("other")
    return np.minimum(np.argsort(order), named)[codes], names
