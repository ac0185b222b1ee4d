"""Many people's densities: a location, a scale and a shape on the grid."""

from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from cdite_core.lazy import cached_property
from cdite_core.models.density import grid
from cdite_core.models.density.pieces import runs

# Which end of a set is wanted. None is both; "lower" leaves the set open above.
End = Literal["lower", "upper"] | None
Index = np.ndarray | slice


@dataclass(frozen=True)
class Curves:
    """The log density of z is `reference + log_odds @ smoother`, renormalised.

    Without `log_odds`, everyone shares one shape, and arrays over the grid have no row axis.
    With it they are rows × grid, so callers work on a chunk of rows at a time.
    """

    location: np.ndarray
    scale: np.ndarray
    reference: np.ndarray
    log_odds: np.ndarray | None = None
    smoother: np.ndarray | None = None

    def __len__(self) -> int:
        return len(self.location)

    def __getitem__(self, rows: Index) -> "Curves":
        log_odds = None if self.log_odds is None else self.log_odds[rows]
        return replace(
            self, location=self.location[rows], scale=self.scale[rows], log_odds=log_odds
        )

    @cached_property
    def shape(self) -> np.ndarray:
        if self.log_odds is None or self.smoother is None:
            return self.reference
        shape = self.log_odds @ self.smoother
        shape += self.reference.astype(np.float32)
        shape -= np.log(np.exp(np.maximum(shape, -80)) @ _WIDTHS)[:, None]
        return shape

    @property
    def masses(self) -> np.ndarray:
        return np.exp(self.shape, dtype=float) * grid.WIDTHS

    def outcome(self, u: np.ndarray) -> np.ndarray:
        return self.location + self.scale * grid.to_residual(u)

    def _position(self, y: np.ndarray) -> np.ndarray:
        return grid.to_grid((y - self.location) / self.scale)

    def _running_maximum(self, end: End) -> np.ndarray:
        """Of the log density, from that end inwards."""
        return np.maximum.accumulate(self.shape[..., :: 1 if end == "lower" else -1], axis=-1)

    def log_density(self, y: np.ndarray, end: End = None) -> np.ndarray:
        """At y; or with `end`, the highest between y and that end of the line."""
        u = self._position(y)
        height = grid.read_off(u, grid.NODES, self.shape)
        if end:
            # The grid is symmetric, so -u is the position counted from the upper end.
            passed = np.searchsorted(grid.NODES, u if end == "lower" else -u) - 1
            last_node = grid.NODES[np.maximum(passed, 0)]
            height = np.maximum(
                height, grid.read_off(last_node, grid.NODES, self._running_maximum(end))
            )
        return height - np.log(self.scale)

    def hull(self, level: np.ndarray) -> np.ndarray:
        """The first and last y with log density at `level` or more: (inf, -inf) if none."""
        level, ends = level + np.log(self.scale), []
        is_high_enough = self.shape.max(axis=-1) >= level
        for outward in (-1, 1):
            shape = self.shape[..., ::-outward]
            if shape.ndim == 1:
                first = np.searchsorted(np.maximum.accumulate(shape), level) % len(shape)
            else:
                first = (shape >= level[:, None]).argmax(axis=1)
            node = first if outward < 0 else len(grid.NODES) - 1 - first
            end = self._crossing(np.arange(len(self)), node, outward, level)
            ends.append(np.where(is_high_enough, end, -outward * np.inf))
        return np.array(ends)

    def stretches(self, level: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The row, start and end of every stretch with log density at `level` or more."""
        level = level + np.log(self.scale)
        rows, first, last = runs(self.shape >= level[:, None])
        return rows, self._crossing(rows, first, -1, level), self._crossing(rows, last, 1, level)

    def _crossing(
        self, rows: np.ndarray, node: np.ndarray, outward: int, level: np.ndarray
    ) -> np.ndarray:
        """The y at which each row's shape falls to its level, one step outward from `node`."""
        shape = np.broadcast_to(self.shape, (len(self), len(grid.NODES)))
        beyond = np.clip(node + outward, 0, len(grid.NODES) - 1)
        inside, drop = shape[rows, node], shape[rows, node] - shape[rows, beyond]
        share = np.divide(inside - level[rows], drop, np.zeros(len(rows)), where=drop > 0)
        u = grid.NODES[node] + share * (grid.NODES[beyond] - grid.NODES[node])
        u[beyond == node] = outward * np.inf
        return self.location[rows] + self.scale[rows] * grid.to_residual(u)

    def mass_above(self, level: np.ndarray) -> np.ndarray:
        level = level + np.log(self.scale)
        if self.shape.ndim > 1:
            return (np.exp(self.shape) * (self.shape >= level[:, None])) @ _WIDTHS
        order = np.argsort(self.shape)
        above = np.append(np.cumsum(self.masses[order][::-1])[::-1], 0)
        return above[np.searchsorted(self.shape[order], level)]

    def mode(self) -> np.ndarray:
        return self.outcome(grid.NODES[self.shape.argmax(axis=-1)])

    def mean(self) -> np.ndarray:
        return self.location + self.scale * (self.masses @ grid.RESIDUALS)

    def cdf(self, y: np.ndarray) -> np.ndarray:
        return grid.read_off(self._position(y), grid.NODES, grid.cumulative(self.masses))

    def quantiles(self, levels: np.ndarray) -> np.ndarray:
        """Rows × levels, from levels that are shared or given for each row."""
        cdf = grid.cumulative(self.masses)
        if cdf.ndim == 1:
            u = np.interp(levels, cdf, grid.NODES)
        else:
            levels = np.broadcast_to(levels, (len(self), levels.shape[-1]))
            u = np.empty(levels.shape)
            if levels.shape[1] < 10:
                for column, level in enumerate(levels.T):
                    u[:, column] = grid.read_off(level, cdf, grid.NODES)
            else:
                for row, own in enumerate(levels):
                    u[row] = np.interp(own, cdf[row], grid.NODES)
        return self.location[:, None] + self.scale[:, None] * grid.to_residual(u)


_WIDTHS = grid.WIDTHS.astype(np.float32)
