"""Reference densities of the standardised residual, as log heights on the grid."""

import numpy as np
from scipy.special import gammaln

from cdite_core.density import grid
from cdite_core.density.logspline import reshaped

GAUSSIAN_WIDENING = 1.2  # the paper's reference is a little wider than the outcome
TAIL_SHARE = 1e-3  # a heavy-tailed floor, so that far outcomes still rank by their distance
DEGREES_OF_FREEDOM = (200, 10, 5, 3, 1.5)


def _student(degrees: float, centre: float, scale: float) -> np.ndarray:
    squared = ((grid.RESIDUALS - centre) / scale) ** 2
    constant = gammaln((degrees + 1) / 2) - gammaln(degrees / 2) - np.log(degrees * np.pi) / 2
    return np.exp(constant - (degrees + 1) / 2 * np.log1p(squared / degrees)) / scale


def _with_floor(density: np.ndarray) -> np.ndarray:
    density = density + TAIL_SHARE * _student(2, 0, 2)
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
    floor = TAIL_SHARE * _student(2, 0, 2)
    bells = [_fitted_student(degrees, counts) for degrees in DEGREES_OF_FREEDOM]
    bell = max(bells, key=lambda density: counts @ np.log(density + floor))
    shape = reshaped(bell + floor, counts)
    return _with_floor(bell if shape is None else shape)
