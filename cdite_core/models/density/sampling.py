"""Samples that favour some outcomes, as cases and controls do, and the way back to the population.

An outcome's probability in the population is that in the sample times its rows' mean weight (King
and Zeng's prior correction). Weights that depend only on the covariates need no correction.
"""

import numpy as np
from scipy.special import fdtrc

from cdite_core.models.inputs.arms import arm_flags

MOST_ROWS, MOST_COLUMNS = 20_000, 100
BINS, ROWS_IN_BIN = 10, 20
LEAST_RATIO = 1.5  # between two outcomes' mean weights
LEVEL = 1e-4  # of the F test that the weights depend on the outcome


def outcome_weights(
    features: np.ndarray,
    outcome: np.ndarray,
    arm: np.ndarray,
    weights: np.ndarray,
    atoms: np.ndarray,
) -> np.ndarray | None:
    """The part of each row's weight that its outcome explains; None if that is next to nothing."""
    if not np.ptp(weights):
        return None
    level = _levels(outcome, atoms)
    step = len(level) // MOST_ROWS + 1
    # Every row of a rare outcome is kept, since that is the one that was favoured.
    rows = (np.arange(len(level)) % step == 0) | (np.bincount(level) < MOST_ROWS / BINS)[level]
    width = min(MOST_COLUMNS, rows.sum() // 10)
    others = np.column_stack([features[rows, :width], *arm_flags(arm[rows], arm.max() + 1)])
    indicators, target = np.eye(level.max() + 1)[level[rows]], np.log(weights[rows])
    lines = [np.hstack([others, own]) for own in (np.ones((len(target), 1)), indicators)]
    slopes = [np.linalg.lstsq(line, target, rcond=1e-6)[0] for line in lines]
    before, after = (np.sum((target - a @ b) ** 2) for a, b in zip(lines, slopes, strict=True))
    added, degrees = indicators.shape[1] - 1, len(target) - lines[1].shape[1]
    if min(added, degrees) < 1:
        return None
    ratio = max(before - after, 0) / added / (after / degrees + 1e-12)
    own = np.exp(target - others @ slopes[1][: others.shape[1]])
    means = own @ indicators / indicators.sum(axis=0).clip(1)
    if fdtrc(added, degrees, ratio) > LEVEL or means.max() < LEAST_RATIO * means.min():
        return None
    return means[level] / means[level].mean()


def _levels(outcome: np.ndarray, atoms: np.ndarray) -> np.ndarray:
    """A level for each atom, and a few quantile bins for the other outcomes."""
    rest = ~np.isin(outcome, atoms)
    level, count = np.searchsorted(atoms, outcome), min(BINS, rest.sum() // ROWS_IN_BIN)
    cuts = np.quantile(outcome[rest], np.arange(1, count) / count) if count > 1 else []
    level[rest] = len(atoms) + np.searchsorted(cuts, outcome[rest])
    return np.unique(level, return_inverse=True)[1]


def mean_weights(weights: np.ndarray, outcome: np.ndarray, atoms: np.ndarray) -> np.ndarray:
    """The mean weight at each atom, and then that of all other outcomes."""
    kinds = (*(outcome == atom for atom in atoms), ~np.isin(outcome, atoms))
    return np.array([weights[rows].mean() if rows.any() else 1.0 for rows in kinds])


def in_population(masses: np.ndarray, weights: np.ndarray | None) -> np.ndarray:
    """The population's probabilities, from the sample's (rows × atoms) and `mean_weights`."""
    if weights is None:
        return masses
    rest = (1 - masses.sum(axis=1)).clip(0)
    return masses * weights[:-1] / (masses @ weights[:-1] + rest * weights[-1])[:, None]


def thinned(weights: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """Which rows to keep, so that they mirror the population. A quarter at least are kept."""
    return rng.random(len(weights)) * np.quantile(weights, 0.75) < weights
