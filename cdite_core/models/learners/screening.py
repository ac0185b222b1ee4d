"""Searches of many columns, or of their products, for those that clearly predict a target."""

from math import comb

import numpy as np
from scipy.sparse.linalg import LinearOperator, cg
from scipy.special import ndtri

from cdite_core.models.inputs.arms import arm_flags
from cdite_core.models.learners.linear import Line, ridge

MOST_PRODUCTS = 12  # for each target
PRODUCT_CELLS, FEWEST_ROWS, MOST_ROWS = 300_000, 2000, 6000
FALSE_PRODUCT = 0.02  # the chance that noise alone gives a target one
FALSE_TRIPLE, TRIPLE_COLUMNS = 0.002, 16  # the same for products of three, among so many columns
FALSE_COLUMNS = 0.5  # the number that noise alone gives each search
INDEX_STEPS = 12
CUT_ROWS = 2000  # that place the cuts
STEP = 2.6  # a |z| that one irrelevant column in 20 reaches


def strength(columns: np.ndarray, squares: np.ndarray, residual: np.ndarray) -> np.ndarray:
    """Each centred column's |z| against the residual, with a robust standard error."""
    residual = (residual - residual.mean()).astype(np.float32)
    return np.abs(residual @ columns) / np.sqrt(residual**2 @ squares + 1e-12)


def product_strength(columns: np.ndarray, residual: np.ndarray) -> np.ndarray:
    """The same for each pair's product, in the upper triangle. Squares are on the diagonal."""
    residual, squares = (residual - residual.mean()).astype(np.float32), columns**2
    noise = np.sqrt((squares.T * residual**2) @ squares + 1e-12)
    return np.triu(np.abs((columns.T * residual) @ columns) / noise)


def screen_products(features: np.ndarray, targets: list[np.ndarray]) -> list[tuple[int, ...]]:
    """Columns whose product predicts a line's residuals. Rows come in random order."""
    count = np.clip(PRODUCT_CELLS // features.shape[1], FEWEST_ROWS, MOST_ROWS)
    columns = features[:count] - features[:count].mean(axis=0)
    found: list[tuple[int, ...]] = []
    for target in targets:
        line = ridge(columns, target[:count])
        residual = (target[:count] - line.predict(columns)).astype(np.float32)
        for _ in range(MOST_PRODUCTS):
            factors = _best_pair(columns, residual) or _best_triple(columns, residual)
            if not factors:
                break
            found.append(factors)
            product = columns[:, factors].prod(axis=1)
            product -= product.mean()
            residual -= product * (product @ residual) / (product @ product + 1e-12)
    return list(dict.fromkeys(found))


def _best_pair(columns: np.ndarray, residual: np.ndarray) -> tuple[int, ...]:
    width = columns.shape[1]
    needed = -ndtri(FALSE_PRODUCT / (width * (width + 1)))
    return strongest(product_strength(columns, residual), needed)


def _best_triple(columns: np.ndarray, residual: np.ndarray) -> tuple[int, ...]:
    """Only a few columns are tried: a product's factors show in the absolute residuals."""
    if columns.shape[1] < 3:
        return ()
    sizes = np.abs(columns) - np.abs(columns).mean(axis=0)
    likely = np.sort(np.argsort(-strength(sizes, sizes**2, np.abs(residual)))[:TRIPLE_COLUMNS])
    few, residual = columns[:, likely], residual - residual.mean()
    evidence = np.zeros((len(likely),) * 3)
    for first in range(len(likely) - 2):
        later = slice(first + 1, None)
        pairs = product_strength(few[:, later], residual * few[:, first])
        evidence[first, later, later] = np.triu(pairs, 1)
    best = strongest(evidence, -ndtri(FALSE_TRIPLE / 2 / comb(len(likely), 3)))
    return tuple(int(likely[position]) for position in best)


def strongest(evidence: np.ndarray, needed: float) -> tuple[int, ...]:
    """Where the largest |z| is, or nothing if it falls short."""
    if evidence.max() < needed:
        return ()
    return tuple(map(int, np.unravel_index(evidence.argmax(), evidence.shape)))


def screen_columns(
    features: np.ndarray, outcome: np.ndarray, arm: np.ndarray, most: int
) -> np.ndarray:
    """Columns that bear on the outcome, its spread, the effect or the treatment, strongest first.

    The bar is high: a column selected by chance would look real to the inner folds too.
    """
    columns = features - features.mean(axis=0)
    squares = columns**2
    bends = squares - squares.mean(axis=0)
    bases = ((columns, squares), (bends, bends**2))
    flags = arm_flags(arm, max(arm.max() + 1, 2))
    needed = -ndtri(FALSE_COLUMNS / 2 / columns.shape[1] / len(flags))
    selected, residual = np.empty(0, dtype=int), outcome
    arm_residuals = [flag - flag.mean() for flag in flags]
    for _ in range(3):  # a strong column hides the weaker ones until it is fitted
        products = [residual * each for each in arm_residuals]
        targets = (residual, np.abs(residual), *products, *arm_residuals)
        evidence = np.max([strength(*basis, t) for basis in bases for t in targets], axis=0)
        evidence[selected] = 0
        order = np.argsort(-evidence, kind="stable")
        new = order[evidence[order] > needed][: most - len(selected)]
        if not len(new):
            break
        selected = np.append(selected, new)
        residual, *arm_residuals = (
            target - ridge(columns[:, selected], target).predict(columns[:, selected])
            for target in (outcome, *flags)
        )
    return selected


def dense_index(
    features: np.ndarray, target: np.ndarray, folds: list[np.ndarray]
) -> tuple[Line, np.ndarray]:
    """A line through all the columns, and its out-of-fold values, scaled to a spread of 1.

    Partial least squares: conjugate gradients, stopped where the held-out rows agree best.
    """
    centre = features.mean(axis=0)
    columns, target = features - centre, (target - target.mean()).astype(np.float32)
    paths = [_path(columns[~held], target[~held]) for held in folds]
    values = np.empty((len(target), INDEX_STEPS), dtype=np.float32)
    for held, path in zip(folds, paths, strict=True):
        values[held] = columns[held] @ path.T
    spread = values.std(axis=0) + 1e-12
    best = np.argmax(target @ values / spread)
    slopes = np.mean(paths, axis=0)[best] / spread[best]
    return Line(slopes, float(-centre @ slopes)), values[:, best] / spread[best]


def _path(columns: np.ndarray, target: np.ndarray) -> np.ndarray:
    width = columns.shape[1]
    gram = LinearOperator((width, width), lambda v: (columns @ v) @ columns, dtype=np.float32)
    steps: list[np.ndarray] = []
    last = cg(
        gram, target @ columns, maxiter=INDEX_STEPS, callback=lambda v: steps.append(v.copy())
    )
    return np.array(steps + [last[0]] * (INDEX_STEPS - len(steps)), dtype=np.float32)


def stepping_columns(features: np.ndarray, target: np.ndarray) -> np.ndarray:
    """Columns with a step in the target at one of their octiles. The steepest is always kept."""
    centred = ((target - target.mean()) / (target.std() or 1)).astype(np.float32)
    steepest = np.zeros(features.shape[1])
    for cut in np.quantile(features[:CUT_ROWS], np.arange(1, 8) / 8, axis=0, method="lower"):
        above = (features > cut).astype(np.float32)
        count = np.ones_like(centred) @ above
        spread = np.sqrt(count * (1 - count / len(target)) + 1)
        steepest = np.maximum(steepest, np.abs(centred @ above) / spread)
    return np.flatnonzero(steepest >= min(STEP, steepest.max()))
