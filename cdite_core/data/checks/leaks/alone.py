"""How much one column says of a target. Rows must come in a random order."""

import numpy as np
import pandas as pd

FEWEST_ROWS = 30
_ONE_SIDED = 0.6  # share of an arm
_BINS = 40


def groups_of(values: np.ndarray | pd.Series) -> np.ndarray:
    """Each row's label or quantile bin; missing is a group too."""
    numeric = values.dtype.kind == "f"
    codes, distinct = pd.factorize(values, sort=numeric)
    bins = min(_BINS, len(values) // 4)
    if not numeric or len(distinct) <= bins:
        return codes + 1
    known = codes >= 0
    counts = np.bincount(codes[known])
    middle_rank = (np.cumsum(counts) - counts / 2) / known.sum()
    return np.where(known, (middle_rank * bins).astype(int)[codes] + 1, 0)


def standardised(values: np.ndarray) -> np.ndarray:
    """Mean 0 and variance 1, with missing values at the mean."""
    known = np.isfinite(values)
    if not known.any() or values[known].min() == values[known].max():
        return np.zeros(len(values))
    scaled = values / np.abs(values[known]).max()
    return np.where(known, (scaled - scaled[known].mean()) / scaled[known].std(), 0.0)


def explained(groups: np.ndarray, scores: np.ndarray) -> float:
    """R² for standardised scores. Each row is left out of its group, so small ones earn nothing."""
    counts, sums = np.bincount(groups)[groups], np.bincount(groups, scores)[groups]
    residual = scores - (sums - scores) / np.maximum(counts - 1, 1)
    return float(1 - np.mean(residual**2)) if scores.any() else 0.0


def ranks(values: np.ndarray) -> np.ndarray:
    return pd.Series(values).rank().to_numpy()


def in_step(x: np.ndarray, y: np.ndarray) -> float:
    """The squared correlation of the ranks, which no outlier can make alone. 0 if it is low."""
    known = np.isfinite(x)
    if known.sum() < FEWEST_ROWS:
        return 0.0
    x, y = x[known], y[known]
    # A few rows spare most columns the sorting.
    one, other = (v[:100].argsort(kind="stable").argsort() for v in (x, y))
    if np.corrcoef(one, other)[0, 1] ** 2 < 0.3:
        return 0.0
    return float(np.mean(standardised(ranks(x)) * standardised(ranks(y))) ** 2)


def misses_the_effect(x: np.ndarray, y: np.ndarray, arm: np.ndarray) -> bool:
    """Whether the treatment plainly sets the outcome apart from `x`, as it does from a baseline.

    Beside a noisy copy of the outcome, the arm helps to predict at most one from the other.
    """
    known = np.isfinite(x)
    if known.sum() < FEWEST_ROWS:
        return False
    x, y, arm = (standardised(values[known]) for values in (x, y, arm))
    for one, other in ((x, y), (y, x)):
        gap, own = (v - other * np.mean(v * other) for v in (one, arm))
        if gap.std() < 1e-6 or abs(gap @ own) <= 4 * np.linalg.norm(gap * own):
            return False
    return True


def pure_rows(groups: np.ndarray, member: np.ndarray, chance: float) -> int:
    """The members in groups that hold nobody else, and are too large for that to be `chance`."""
    sizes = np.bincount(groups)
    pure = sizes[np.bincount(groups, member) == sizes]
    return int(pure[member.mean() ** pure < chance].sum())


def one_sided(groups: np.ndarray, arm: np.ndarray) -> str | None:
    """The arm most of whose people have values that the other arm never has."""
    for side, member in (("treated", arm), ("control", 1 - arm)):
        if pure_rows(groups, member, 1e-6) > _ONE_SIDED * member.sum():
            return side
    return None


def is_cut_from(groups: np.ndarray, order: np.ndarray) -> bool:
    """Whether the groups are bands of the outcome that `order` sorts, as "low" is of a weight."""
    along = groups[order]
    along = along[along > 0]
    sizes = np.bincount(along)
    kinds = np.count_nonzero(sizes)
    if not 2 <= kinds <= 12 or len(along) - sizes.max() < 8:
        return False
    by_chance = len(along) - (sizes**2).sum() / len(along)
    # "Out of range" takes two cuts, and rounding blurs each.
    return bool(np.count_nonzero(np.diff(along)) <= min(kinds + 0.05 * by_chance, by_chance / 5))


def often_equal(x: np.ndarray, y: np.ndarray) -> bool:
    """A total that contains the outcome equals it for those who have none of its other parts."""
    gaps = (x - y)[np.isfinite(x) & (y != 0)]
    equal = np.unique(y[(x == y) & (y != 0)])
    if len(equal) < FEWEST_ROWS / 2:
        return False
    return bool(np.unique(gaps[gaps != 0], return_counts=True)[1].max(initial=1) < len(equal) / 5)


def contains(x: np.ndarray, y: np.ndarray) -> bool:
    """Such a total is larger and more spread out, and rises at least one for one with it."""
    known = np.isfinite(x)
    if known.sum() < FEWEST_ROWS or np.mean(x[known] >= y[known]) < 0.9:
        return False
    (of_x, shared), (_, of_y) = np.cov(x[known], y[known])
    return bool(0.9 * of_y < shared < 1.7 * of_y and 1.3 * of_y < of_x < 2 * shared**2 / of_y)
