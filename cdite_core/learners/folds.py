"""Seeded partitions of rows that keep each group's share."""

from collections.abc import Sequence

import numpy as np


def stratified_parts(
    groups: np.ndarray, shares: Sequence[float], rng: np.random.Generator
) -> np.ndarray:
    """A part number for each row, with each group divided in the given proportions."""
    edges = np.cumsum(shares) / np.sum(shares)
    parts = np.empty(len(groups), dtype=np.int64)
    for group in np.unique(groups):
        rows = rng.permutation(np.flatnonzero(groups == group))
        parts[rows] = np.searchsorted(edges, (np.arange(len(rows)) + 0.5) / len(rows))
    return parts


def inner_folds(groups: np.ndarray, rng: np.random.Generator) -> list[np.ndarray]:
    """Held-out masks for cross-fitting inside a training set; more of them when rows are few."""
    count = 5 if len(groups) < 1000 else 4 if len(groups) < 5000 else 2
    count = min(count, max(2, int(np.unique(groups, return_counts=True)[1].min())))
    parts = stratified_parts(groups, [1] * count, rng)
    return [parts == part for part in range(count)]


def at_most(limit: int, groups: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """Rows of a random subsample with no more than `limit` from any group."""
    kept = [rng.permutation(np.flatnonzero(groups == g))[:limit] for g in np.unique(groups)]
    return rng.permutation(np.concatenate(kept))


def draw_seed(rng: np.random.Generator) -> int:
    return int(rng.integers(2**31 - 1))
