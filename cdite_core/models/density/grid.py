"""The one grid of standardised residuals z, and piecewise-linear curves on it.

Nodes are evenly spaced in u = asinh(z / 2), so they are fine at the centre and coarse in the
tails. A few more reach out to |z| near 1e17, so that no outlier falls off the grid.
"""

from typing import Literal

import numpy as np

EVEN_NODES = np.linspace(-3.4, 3.4, 114)
_TAIL = EVEN_NODES[-1] + np.array([0.2, 0.5, 1, 2, 4, 12, 36])
NODES = np.concatenate([-_TAIL[::-1], EVEN_NODES, _TAIL])


def to_residual(u: np.ndarray) -> np.ndarray:
    return 2 * np.sinh(u)


def to_grid(z: np.ndarray) -> np.ndarray:
    return np.arcsinh(z / 2)


RESIDUALS = to_residual(NODES)
STRETCH = 2 * np.cosh(NODES)  # dz/du
WIDTHS = STRETCH * np.gradient(NODES)  # the length of z that each node stands for


def cumulative(masses: np.ndarray) -> np.ndarray:
    """The distribution function at the nodes: half of a node's mass lies below it."""
    total = np.cumsum(masses, axis=-1, dtype=float)
    total[..., 1:] = (total[..., 1:] + total[..., :-1]) / 2
    total[..., 0] /= 2
    return total


def read_off(
    x: np.ndarray, xs: np.ndarray, ys: np.ndarray, side: Literal["left", "right"] = "left"
) -> np.ndarray:
    """`np.interp` where `xs` and `ys` may each hold one curve for every value of `x`.

    Where `xs` is flat, `side` picks the first or the last of the tied points.
    """
    count, rows = xs.shape[-1], np.arange(len(x))

    def at(curves: np.ndarray, index: np.ndarray) -> np.ndarray:
        return (curves[index] if curves.ndim == 1 else curves[rows, index]).astype(float)

    if xs.ndim == 1:
        above = np.searchsorted(xs, x, side)
    else:
        before = np.less if side == "left" else np.less_equal
        above = np.zeros(len(x), dtype=np.intp)
        for power in reversed(range(count.bit_length())):
            step = np.minimum(above + 2**power, count)
            above = np.where(before(at(xs, step - 1), x), step, above)
    left, right = np.maximum(above - 1, 0), np.minimum(above, count - 1)
    start, end = at(xs, left), at(xs, right)
    share = np.divide(x - start, end - start, out=np.zeros(len(x)), where=end > start)
    return at(ys, left) + share * (at(ys, right) - at(ys, left))
