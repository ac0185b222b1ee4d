"""Reference densities of the standardised residual, as log heights on the grid."""

import numpy as np
from scipy.interpolate import BSpline
from scipy.special import gammaln

from cdite_core.models.density import grid

COEFFICIENTS = 40
REACH = 20  # in standardised residuals; further out, the correction is constant
SMOOTHING_PENALTIES = np.geomspace(1000, 0.1, 7)
PENALTY_PER_DEGREE = 2.0  # in log-likelihood: twice Akaike's
MAX_STEPS, TOLERANCE = 12, 0.15
GAUSSIAN_WIDENING = 1.2  # the paper's reference is a little wider than the outcome
TAIL_SHARE = 1e-3  # a heavy-tailed floor, so that far outcomes still rank by their distance
DEGREES_OF_FREEDOM = (200, 10, 5, 3, 1.5)


def _basis() -> np.ndarray:
    """Cubic B-splines at the grid's nodes, closest together at the centre."""
    position = np.arcsinh(np.clip(grid.RESIDUALS, -REACH, REACH))
    knots = np.arange(COEFFICIENTS + 4) - (COEFFICIENTS + 3) / 2
    return BSpline.design_matrix(position, 1.001 * position[-1] * knots / knots[-4], 3).toarray()


_BASIS = _basis()
_SECOND_DIFFERENCES = np.diff(np.eye(COEFFICIENTS), 2, axis=0)
_RIDGE = 0.002 * np.eye(COEFFICIENTS)  # holds the curve where there are no rows


def reshaped(density: np.ndarray, counts: np.ndarray) -> np.ndarray | None:
    """`density` adjusted to the `counts` at the grid's nodes; None if that gains too little.

    A penalised spline is added to its logarithm. The penalty grows only in proportion to a large
    bend, so a real peak or edge stays sharp. A kernel estimate has one bandwidth, and is jagged.
    """
    density = density / (density @ grid.WIDTHS)
    expected = counts.sum() * density * grid.WIDTHS
    best, best_fit, spline = None, counts @ np.log(density), np.zeros(COEFFICIENTS)
    for smoothing in SMOOTHING_PENALTIES:
        spline, degrees = _fitted(spline, smoothing, expected, counts)
        shape = density * np.exp(_BASIS @ spline)
        shape /= shape @ grid.WIDTHS
        # One degree of freedom only restores the total.
        if (fit := counts @ np.log(shape) - PENALTY_PER_DEGREE * (degrees - 1)) > best_fit:
            best, best_fit = shape, fit
    return best


def _fitted(
    spline: np.ndarray, smoothing: float, expected: np.ndarray, counts: np.ndarray
) -> tuple[np.ndarray, float]:
    """Poisson regression by Newton's method from `spline`, and its degrees of freedom."""
    for _ in range(MAX_STEPS):
        mean = expected * np.exp(_BASIS @ spline)
        information = (_BASIS.T * mean) @ _BASIS
        weight = smoothing / np.sqrt(1 + 4 * smoothing * (_SECOND_DIFFERENCES @ spline) ** 2)
        penalty = (_SECOND_DIFFERENCES.T * weight) @ _SECOND_DIFFERENCES + _RIDGE
        slope = _BASIS.T @ (counts - mean) - penalty @ spline
        step = np.linalg.solve(information + penalty, slope)
        spline = spline + step / max(1, (_BASIS @ step).max() / 2)  # a long step up overshoots
        if step @ slope < TOLERANCE:
            break
    return spline, float(np.trace(np.linalg.solve(information + penalty, information)))


def _student(degrees: float, centre: float, scale: float) -> np.ndarray:
    squared = ((grid.RESIDUALS - centre) / scale) ** 2
    constant = gammaln((degrees + 1) / 2) - gammaln(degrees / 2) - np.log(degrees * np.pi) / 2
    return np.exp(constant - (degrees + 1) / 2 * np.log1p(squared / degrees)) / scale


_FLOOR = TAIL_SHARE * _student(2, 0, 2)


def _with_floor(density: np.ndarray) -> np.ndarray:
    density = density + _FLOOR
    return np.log(density / (density @ grid.WIDTHS))


def gaussian_reference(spread: float) -> np.ndarray:
    scale = GAUSSIAN_WIDENING * spread
    return _with_floor(np.exp(-((grid.RESIDUALS / scale) ** 2) / 2) / (2.5066 * scale))


def student_reference(degrees: float) -> np.ndarray:
    return _with_floor(_student(degrees, 0, 1))


def _fitted_student(degrees: float, counts: np.ndarray) -> np.ndarray:
    """Maximum likelihood by iterated reweighting, with one pseudo-row to keep the scale off 0."""
    centre, variance = 0.0, 1.0
    for _ in range(12):
        squared = (grid.RESIDUALS - centre) ** 2
        weight = counts * (degrees + 1) / (degrees + squared / variance)
        centre = weight @ grid.RESIDUALS / weight.sum()
        variance = max((weight @ squared + 1) / (counts.sum() + 1), 0.1**2)
    return _student(degrees, centre, np.sqrt(variance))


def pooled_reference(residuals: np.ndarray) -> np.ndarray:
    """The likeliest Student's t, reshaped as far as the residuals clearly call for."""
    edges = (grid.NODES[1:] + grid.NODES[:-1]) / 2
    nearest = np.searchsorted(edges, grid.to_grid(residuals))
    counts = np.bincount(nearest, minlength=len(grid.NODES))
    candidates = [_fitted_student(degrees, counts) for degrees in DEGREES_OF_FREEDOM]
    student = max(candidates, key=lambda density: counts @ np.log(density + _FLOOR))
    shape = reshaped(student + _FLOOR, counts)
    return _with_floor(student if shape is None else shape)
