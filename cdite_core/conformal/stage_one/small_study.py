"""Which studies are too small to split well, and an order of rows that no sorting changes."""

import numpy as np
from scipy.stats import rankdata

from cdite_core.models.inputs.observed_outcome import ObservedOutcome

MOST_ROWS = 300  # about where trees on half the rows do as well as a line on all of them
SMALL_ARM, MOST_BESIDE_SMALL_ARM = 30, 1000  # rows
MOST_CELLS = 1_000_000


def is_small(arm: np.ndarray, columns: int) -> bool:
    """`arm` is of the rows whose outcome was seen, if only in part."""
    most = MOST_BESIDE_SMALL_ARM if np.bincount(arm).min() < SMALL_ARM else MOST_ROWS
    return len(arm) <= most and len(arm) * columns <= MOST_CELLS


def needs_split(seen: ObservedOutcome, clustered: bool, kind: str) -> bool:
    """Whether one line with independent noise cannot describe the outcome, however few the rows."""
    return clustered or bool(seen.censored.any()) or kind == "heaped"


def row_keys(features: np.ndarray) -> np.ndarray:
    """Pseudo-random keys, which the order of the rows and columns does not change."""
    ranks = (2 * rankdata(features, axis=0)).astype(np.uint64)
    return _scrambled(_scrambled(ranks).sum(axis=1, dtype=np.uint64))


def _scrambled(keys: np.ndarray) -> np.ndarray:
    """The finaliser of SplitMix64."""
    for shift, factor in ((30, 0xBF58476D1CE4E5B9), (27, 0x94D049BB133111EB), (31, 1)):
        keys = (keys ^ keys >> np.uint64(shift)) * np.uint64(factor)
    return keys
