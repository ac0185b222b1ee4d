"""A smooth correction to a density: a penalised spline, added to its logarithm.

The penalty grows only in proportion to a large bend, so a real peak or edge stays sharp without
letting noise in elsewhere. A kernel estimate has one bandwidth for both, and comes out jagged.
"""

import numpy as np
from scipy.interpolate import BSpline

from cdite_core.density import grid

COEFFICIENTS = 40
REACH = 20  # in standardised residuals; further out, the correction is constant
STIFFNESSES = np.geomspace(1000, 0.1, 7)
PRICE = 2.0  # log-likelihood that each degree of freedom must gain: twice Akaike's
MAX_STEPS, TOLERANCE = 12, 0.15


def _basis() -> np.ndarray:
    """Cubic B-splines at the grid's nodes, closest together at the centre."""
    position = np.arcsinh(np.clip(grid.RESIDUALS, -REACH, REACH))
    knots = np.arange(COEFFICIENTS + 4) - (COEFFICIENTS + 3) / 2
    return BSpline.design_matrix(position, 1.001 * position[-1] * knots / knots[-4], 3).toarray()


_BASIS = _basis()
_BENDS = np.diff(np.eye(COEFFICIENTS), 2, axis=0)
_RIDGE = 0.002 * np.eye(COEFFICIENTS)  # holds the curve where there are no rows


def reshaped(density: np.ndarray, counts: np.ndarray) -> np.ndarray | None:
    """`density` bent towards the `counts` at the grid's nodes; None if no bend is worth it."""
    density = density / (density @ grid.WIDTHS)
    expected = counts.sum() * density * grid.WIDTHS
    best, best_fit, spline = None, counts @ np.log(density), np.zeros(COEFFICIENTS)
    for stiffness in STIFFNESSES:
        spline, freedom = _fitted(spline, stiffness, expected, counts)
        shape = density * np.exp(_BASIS @ spline)
        shape /= shape @ grid.WIDTHS
        # One degree of freedom only restores the total.
        if (fit := counts @ np.log(shape) - PRICE * (freedom - 1)) > best_fit:
            best, best_fit = shape, fit
    return best


def _fitted(
    spline: np.ndarray, stiffness: float, expected: np.ndarray, counts: np.ndarray
) -> tuple[np.ndarray, float]:
    """Poisson regression by Newton's method from `spline`, and its degrees of freedom."""
    for _ in range(MAX_STEPS):
        mean = expected * np.exp(_BASIS @ spline)
        information = (_BASIS.T * mean) @ _BASIS
        weight = stiffness / np.sqrt(1 + 4 * stiffness * (_BENDS @ spline) ** 2)
        penalty = (_BENDS.T * weight) @ _BENDS + _RIDGE
        slope = _BASIS.T @ (counts - mean) - penalty @ spline
        step = np.linalg.solve(information + penalty, slope)
        spline = spline + step / max(1, (_BASIS @ step).max() / 2)  # a long step up overshoots
        if step @ slope < TOLERANCE:
            break
    return spline, float(np.trace(np.linalg.solve(information + penalty, information)))
