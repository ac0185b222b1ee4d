"""Noise distributions with mean 0 and variance 1, and the copula that joins two arms' noises."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal

import numpy as np
from scipy import stats
from scipy.special import ndtr, ndtri

from cdite_core.errors import InputError

NoiseName = Literal["normal", "skewed", "two-peaked", "heavy-tailed"]


@dataclass(frozen=True)
class Noise:
    """`from_normal` is the increasing map that turns a standard normal draw into this noise."""

    density: Callable[[np.ndarray], np.ndarray]
    from_normal: Callable[[np.ndarray], np.ndarray]


def _from_scipy(distribution: stats.rv_continuous) -> Noise:
    return Noise(distribution.pdf, lambda z: distribution.ppf(ndtr(z)))


def _two_peaked(width: float) -> Noise:
    peak = np.sqrt(1 - width**2)
    left, right = stats.norm(-peak, width), stats.norm(peak, width)
    # A mixture has no closed-form quantile, so its CDF is inverted on a grid.
    grid = np.linspace(-peak - 7 * width, peak + 7 * width, 8001)
    scores = ndtri((left.cdf(grid) + right.cdf(grid)) / 2)
    return Noise(lambda y: (left.pdf(y) + right.pdf(y)) / 2, lambda z: np.interp(z, scores, grid))


NOISES: dict[NoiseName, Noise] = {
    "normal": Noise(stats.norm.pdf, lambda z: z),
    "skewed": _from_scipy(stats.gamma(2, loc=-np.sqrt(2), scale=1 / np.sqrt(2))),
    "two-peaked": _two_peaked(width=0.3),
    "heavy-tailed": _from_scipy(stats.t(3, scale=1 / np.sqrt(3))),
}


def draw_noises(
    treatment: np.ndarray, noise: NoiseName, rho: float, rng: np.random.Generator
) -> tuple[np.ndarray, np.ndarray]:
    """The control and the treated noise of each person, joined by a Gaussian copula at `rho`.

    Only the unseen arm's noise depends on `rho`, so the observed data are the same at every `rho`.
    """
    if noise not in NOISES:
        raise InputError(f"There is no noise called {noise!r}. Choose from {', '.join(NOISES)}.")
    if not -1 <= rho <= 1:
        raise InputError(f"The correlation must be between -1 and 1, not {rho}.")
    z0, z1 = rng.standard_normal((2, len(treatment)))
    rest = np.sqrt(1 - rho**2)
    control = np.where(treatment == 1, rho * z1 + rest * z0, z0)
    treated = np.where(treatment == 1, z1, rho * z0 + rest * z1)
    return NOISES[noise].from_normal(control), NOISES[noise].from_normal(treated)
