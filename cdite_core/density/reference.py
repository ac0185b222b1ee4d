"""Reference densities of the standardised residual, as log heights on the grid."""

import numpy as np
from scipy.special import gammaln

from cdite_core.density import grid

GAUSSIAN_WIDENING = 1.2  # the paper's reference is a little wider than the outcome
TAIL_SHARE = 1e-3  # a heavy-tailed floor, so that far outcomes still rank by their distance
DEGREES_OF_FREEDOM = (200, 10, 5, 3, 1.5)
BANDWIDTHS = np.geomspace(0.035, 0.45, 9)
KERNEL_SHARES = np.array([0, 0.25, 0.5, 0.75, 0.9, 0.98])
SIMPLICITY = 1.5  # log-likelihood that the kernel estimate must gain to replace a bell curve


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
    """A Student's t blended with a kernel estimate, as leave-one-out likelihood prefers."""
    edges = (grid.NODES[1:] + grid.NODES[:-1]) / 2
    nearest = np.searchsorted(edges, grid.to_grid(residuals))
    counts = np.bincount(nearest, minlength=len(grid.NODES))
    floor = TAIL_SHARE * _student(2, 0, 2)
    bells = [_fitted_student(degrees, counts) for degrees in DEGREES_OF_FREEDOM]
    bell = max(bells, key=lambda density: counts @ np.log(density + floor))

    best, best_fit = bell, -np.inf
    shares = KERNEL_SHARES[:, None]
    for bandwidth in BANDWIDTHS:
        kernel = np.exp(-(((grid.EVEN_NODES[:, None] - grid.EVEN_NODES) / bandwidth) ** 2) / 2)
        kernel /= 2.5066 * bandwidth * grid.STRETCH[grid.EVEN, None]
        total, own = np.zeros((2, len(grid.NODES)))
        total[grid.EVEN], own[grid.EVEN] = kernel @ counts[grid.EVEN], kernel.diagonal()
        others = np.maximum(total - own, 0) / max(len(residuals) - 1, 1)
        fits = np.log(shares * others + (1 - shares) * bell + floor) @ counts
        fits -= SIMPLICITY * (KERNEL_SHARES > 0)
        if fits.max() > best_fit:
            best_fit, share = fits.max(), KERNEL_SHARES[fits.argmax()]
            best = share * total / len(residuals) + (1 - share) * bell
    return _with_floor(best)
