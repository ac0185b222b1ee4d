"""Covariates that all but determine the treatment or the outcome."""

import numpy as np
import pandas as pd

from cdite_core.data.wording import quoted

_ROWS = 4000
_CELLS = 200_000
_FEWEST_ROWS = 30
# Shares of variance explained. A baseline measurement seldom passes 0.9.
_TREATMENT = 0.9
_OUTCOME = 0.93
_PAIR = 0.995
_ONE_SIDED = 0.6  # share of an arm


def leak_warnings(covariates: pd.DataFrame, treatment: pd.Series, outcome: pd.Series) -> list[str]:
    if len(covariates) < _FEWEST_ROWS or covariates.columns.empty:
        return []
    rows = _subsample(treatment.to_numpy(), min(_ROWS, max(300, _CELLS // covariates.shape[1])))
    sample = covariates.iloc[rows]
    arm, y = treatment.to_numpy(float)[rows], outcome.to_numpy(float)[rows]
    # Whether someone spent anything at all is most of a zero-heavy outcome.
    values, counts = np.unique(y, return_counts=True)
    heaped = len(values) > 2 and counts.max() > len(y) / 2
    targets = [y, (y != values[counts.argmax()]).astype(float)] if heaped else [y]
    warnings, numeric = [], {}
    for name, column in sample.items():
        x, groups = _as_numbers(column), _groups(column)
        if _explained_by_groups(groups, arm) > _TREATMENT:
            warnings.append(
                f"{quoted(name)} all but determines the treatment, so treated and control people "
                "cannot be compared. If it records or follows the treatment, leave it out."
            )
        elif side := _one_sided(groups, arm):
            warnings.append(
                f"{quoted(name)} determines the treatment for most {side} people: no one in the "
                "other arm has their values. If it follows the treatment, leave it out."
            )
        by_groups = max(_explained_by_groups(groups, target) for target in targets)
        if max(by_groups, 0 if x is None else _linear(x, y)) > _OUTCOME:
            warnings.append(
                f"{quoted(name)} all but determines the outcome. If it was measured after the "
                "treatment, or is part of the outcome, leave it out."
            )
        elif x is not None and np.isfinite(x).mean() > 0.2:
            numeric[str(name)] = x
    warnings += [
        f"{quoted(first)} and {quoted(second)} together all but determine the outcome. Leave out "
        "whichever was measured after the treatment, or is part of the outcome."
        for first, second in (_gaps if len(values) == 2 else _pairs)(numeric, y)
    ]
    return warnings


def _as_numbers(column: pd.Series) -> np.ndarray | None:
    if column.dtype.kind == "M":
        return (column - column.min()).dt.total_seconds().to_numpy()
    return column.to_numpy() if column.dtype.kind == "f" else None


def _one_sided(groups: np.ndarray, arm: np.ndarray) -> str | None:
    """The arm most of whose people have values that the other arm never has."""
    sizes = np.bincount(groups)
    for side, member in (("treated", arm), ("control", 1 - arm)):
        pure = sizes[np.bincount(groups, member) == sizes]
        # Where one arm is rare, many groups lack it by chance.
        if pure[member.mean() ** pure < 1e-6].sum() > _ONE_SIDED * member.sum():
            return side
    return None


def _subsample(arm: np.ndarray, size: int) -> np.ndarray:
    """Rows at random, with enough of a rare arm to judge by."""
    if len(arm) <= size:
        return np.arange(len(arm))
    rng = np.random.default_rng(0)
    parts = []
    for rows in (np.flatnonzero(arm == 0), np.flatnonzero(arm == 1)):
        count = min(len(rows), max(50, size * len(rows) // len(arm)))
        parts.append(rng.choice(rows, count, replace=False))
    return np.concatenate(parts)


def _groups(column: pd.Series) -> np.ndarray:
    """Each row's category or quantile bin; missing is a group too."""
    values = column.to_numpy() if column.dtype.kind in "fM" else column
    codes, distinct = pd.factorize(values, sort=True)
    bins = min(40, len(column) // 4)
    if column.dtype.kind not in "fM" or len(distinct) <= bins:
        return codes + 1
    known = codes >= 0
    counts = np.bincount(codes[known])
    middle_rank = (np.cumsum(counts) - counts / 2) / known.sum()
    return np.where(known, (middle_rank * bins).astype(int)[codes] + 1, 0)


def _explained_by_groups(groups: np.ndarray, target: np.ndarray) -> float:
    """R² of the group means, each row left out of its own so that small groups earn nothing."""
    centred = _standardised(target)
    counts, sums = np.bincount(groups)[groups], np.bincount(groups, centred)[groups]
    residual = centred - (sums - centred) / np.maximum(counts - 1, 1)
    return float(1 - np.mean(residual**2)) if centred.any() else 0.0


def _standardised(values: np.ndarray) -> np.ndarray:
    """Mean 0 and variance 1, with missing values at the mean."""
    known = np.isfinite(values)
    if not known.any() or np.ptp(values[known]) == 0:
        return np.zeros(len(values))
    scaled = values / np.abs(values[known]).max()
    return np.where(known, (scaled - scaled[known].mean()) / scaled[known].std(), 0.0)


def _linear(x: np.ndarray, y: np.ndarray) -> float:
    known = np.isfinite(x)
    if known.sum() < _FEWEST_ROWS:
        return 0.0
    x, y = _standardised(x[known]), _standardised(y[known])
    share = float(np.mean(x * y) ** 2)
    if share <= _OUTCOME:
        return share
    # One person who is extreme in both must not make the correlation alone.
    rest = np.arange(len(x)) != np.abs(y).argmax()
    return float(np.mean(_standardised(x[rest]) * _standardised(y[rest])) ** 2)


def _pairs(numeric: dict[str, np.ndarray], y: np.ndarray) -> list[tuple[str, str]]:
    """Pairs of which the outcome is a linear function, as a change is of before and after."""
    if len(numeric) < 2:
        return []
    names = list(numeric)
    scores = np.column_stack([_standardised(x) for x in numeric.values()])
    with_y = scores.T @ _standardised(y) / len(y)
    leading = np.argsort(-np.abs(with_y))[:50]
    between = scores[:, leading].T @ scores / len(y)
    gain = (with_y - between * with_y[leading, None]) ** 2 / np.maximum(1 - between**2, 1e-6)
    rough = with_y[leading, None] ** 2 + gain  # too low where values are missing, so recheck
    found: list[tuple[str, str]] = []
    for flat in np.argsort(-rough, axis=None)[:20]:
        row, other = divmod(int(flat), len(names))
        pair = names[leading[row]], names[other]
        if pair[0] == pair[1] or pair[::-1] in found or len(found) == 3:
            continue
        known = np.isfinite(numeric[pair[0]]) & np.isfinite(numeric[pair[1]])
        known[np.abs(y).argmax()] = False
        target = _standardised(y[known])
        if known.sum() < _FEWEST_ROWS or not target.any():
            continue
        design = np.column_stack([_standardised(numeric[name][known]) for name in pair])
        residual = target - design @ np.linalg.lstsq(design, target)[0]
        if 1 - np.mean(residual**2) > _PAIR:
            found.append(pair)
    return found


def _gaps(numeric: dict[str, np.ndarray], y: np.ndarray) -> list[tuple[str, str]]:
    """Pairs whose difference settles a yes or no, as two dates do for death within 30 days."""
    if len(numeric) < 2:
        return []
    names = list(numeric)
    scores = np.column_stack([_standardised(x) for x in numeric.values()])
    # Columns worth subtracting are on one scale, and so tend to move together.
    closest = np.argsort(-np.triu(scores.T @ scores, 1), axis=None)[:30]
    pairs = [
        (names[a], names[b]) for a, b in (divmod(int(c), len(names)) for c in closest) if a < b
    ]
    with np.errstate(invalid="ignore", over="ignore"):
        gaps = {(a, b): pd.Series(numeric[a] - numeric[b]) for a, b in pairs}
    return [p for p in pairs if _explained_by_groups(_groups(gaps[p]), y) > _OUTCOME][:3]
