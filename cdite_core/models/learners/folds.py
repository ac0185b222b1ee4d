"""Seeded partitions of rows that keep each stratum's share, and each cluster whole."""

from collections.abc import Sequence

import numpy as np

FEWEST_UNITS = 3  # of a stratum, so that every inner fold leaves some of it to train on
FEWEST_BLENDED, FEWEST_IN_ARM = 60, 8  # rows; with fewer, one line beats a blend of models
WANTED_FOR_CALIBRATION = 30  # units of each arm
SMALLEST_TRAINING_SHARE = 0.25
COMMON_KIND = 12  # clusters


def _positions(
    strata: np.ndarray, rng: np.random.Generator, clusters: np.ndarray | None
) -> np.ndarray:
    """Places between 0 and 1, in random order and evenly spread within each stratum."""
    if clusters is not None:
        units = np.unique(clusters, return_inverse=True)[1]
        return _positions(_cluster_strata(strata, units), rng, None)[units]
    positions = np.empty(len(strata))
    for stratum in np.unique(strata):
        rows = rng.permutation(np.flatnonzero(strata == stratum))
        positions[rows] = (np.arange(len(rows)) + 0.5) / len(rows)
    return positions


def _cluster_strata(strata: np.ndarray, units: np.ndarray) -> np.ndarray:
    """A cluster's own stratum is the set of those that its rows belong to.

    Many arms make many rare sets, each of which would fall in the middle part. Those that share
    their scarcest stratum are pooled.
    """
    bits = 1 << np.unique(strata, return_inverse=True)[1]
    kinds = np.zeros(units.max() + 1, dtype=np.int64)
    np.bitwise_or.at(kinds, units, bits)
    sets, place, sizes = np.unique(kinds, return_inverse=True, return_counts=True)
    rare = (sizes < COMMON_KIND) & (sets & (sets - 1) > 0)
    for bit in sorted(np.unique(bits), key=lambda bit: np.count_nonzero(kinds & bit)):
        if (pooled := rare & (sets & bit > 0)).any():
            sets[pooled], rare[pooled] = sets[pooled].min(), False
    return sets[place]


def stratified_parts(
    strata: np.ndarray,
    shares: Sequence[float],
    rng: np.random.Generator,
    clusters: np.ndarray | None = None,
) -> np.ndarray:
    """A part number for each row, with each stratum's units divided in the given proportions."""
    return np.searchsorted(np.cumsum(shares) / np.sum(shares), _positions(strata, rng, clusters))


def training_share(units: int) -> float:
    """The share of an arm that trains each of two folds. A small arm mostly calibrates."""
    return float(np.clip(1 - WANTED_FOR_CALIBRATION / units, SMALLEST_TRAINING_SHARE, 0.5))


def halves_with_spare(
    arm: np.ndarray,
    training_shares: np.ndarray,
    rng: np.random.Generator,
    clusters: np.ndarray | None,
) -> tuple[np.ndarray, np.ndarray]:
    """Each row's half, and whether it is spare: beyond its arm's share, so it only calibrates."""
    positions, share = _positions(arm, rng, clusters), training_shares[arm]
    if clusters is not None:
        smallest = np.ones(clusters.max() + 1)
        np.minimum.at(smallest, clusters, share)
        share = smallest[clusters]
    return (positions > 0.5).astype(int), (positions > share) & (positions < 1 - share)


def fewest_units(strata: np.ndarray, clusters: np.ndarray | None) -> int:
    """The rows, or the clusters, of the stratum that has fewest."""
    if clusters is None:
        return int(np.unique(strata, return_counts=True)[1].min())
    return min(len(np.unique(clusters[strata == stratum])) for stratum in np.unique(strata))


def can_blend(arm: np.ndarray, arms: int, clusters: np.ndarray | None, own_learner: bool) -> bool:
    """Whether there are rows enough to fit several models, and to weigh them out of fold."""
    if np.bincount(arm, minlength=arms).min() < FEWEST_IN_ARM:
        return False
    return fewest_units(arm, clusters) >= FEWEST_UNITS and (
        own_learner or len(arm) >= FEWEST_BLENDED
    )


def inner_folds(
    strata: np.ndarray, rng: np.random.Generator, clusters: np.ndarray | None = None
) -> list[np.ndarray]:
    """Held-out masks for cross-fitting inside a training set; more of them when rows are few."""
    count = 5 if len(strata) < 1000 else 4 if len(strata) < 5000 else 2
    count = min(count, max(2, fewest_units(strata, clusters)))
    parts = stratified_parts(strata, [1] * count, rng, clusters)
    return [parts == part for part in np.unique(parts)]


def at_most(limit: int, strata: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """Rows of a random subsample with no more than `limit` from any stratum."""
    samples = [rng.permutation(np.flatnonzero(strata == s))[:limit] for s in np.unique(strata)]
    return rng.permutation(np.concatenate(samples))


def draw_seed(rng: np.random.Generator) -> int:
    return int(rng.integers(2**31 - 1))
