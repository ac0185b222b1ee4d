"""Many people's outcome distributions in one arm: point masses, a density, or both."""

from dataclasses import dataclass, replace
from typing import Protocol, Self

import numpy as np

from cdite_core.models.density.curves import Curves, End, Index
from cdite_core.models.density.pieces import Pieces, runs


class Regressed(Protocol):
    """The same people's quantiles from a quantile regression, independent of the density."""

    def __getitem__(self, rows: Index) -> Self: ...

    def between(self, tail: float) -> np.ndarray:
        """The quantiles at `tail`, then those at 1 − `tail`."""


@dataclass(frozen=True)
class Distributions:
    """A point mass's height is its probability over `atom_width`, to compare with a density."""

    mean: np.ndarray
    atoms: np.ndarray
    masses: np.ndarray  # rows × atoms
    atom_width: float
    curves: Curves | None
    regressed: Regressed | None = None

    def __len__(self) -> int:
        return len(self.mean)

    def __getitem__(self, rows: Index) -> "Distributions":
        curves = None if self.curves is None else self.curves[rows]
        regressed = None if self.regressed is None else self.regressed[rows]
        return replace(
            self, mean=self.mean[rows], masses=self.masses[rows], curves=curves, regressed=regressed
        )

    @property
    def smooth_share(self) -> np.ndarray:
        return np.maximum(1 - self.masses.sum(axis=1), 1e-12)

    @property
    def _atom_heights(self) -> np.ndarray:
        return np.log(self.masses / self.atom_width)

    def spread(self) -> np.ndarray:
        """Roughly the mean distance from the mean."""
        spread = (np.abs(self.atoms - self.mean[:, None]) * self.masses).sum(axis=1)
        if self.curves is None:
            return spread
        shift = self.curves.location - self.mean if len(self.atoms) else 0
        return spread + self.smooth_share * np.hypot(self.curves.scale, shift)

    def log_height(self, y: np.ndarray, end: End = None) -> np.ndarray:
        """At y; or with `end`, the highest between y and that end of the line."""
        reaches = {None: np.equal, "lower": np.less_equal, "upper": np.greater_equal}[end]
        found = reaches(self.atoms, y[:, None])
        height = np.max(self._atom_heights, axis=1, where=found, initial=-np.inf)
        if self.curves is None:
            return height
        return np.maximum(height, self.curves.log_density(y, end) + np.log(self.smooth_share))

    def hull(self, level: np.ndarray) -> np.ndarray:
        """The first and last y with log height at `level` or more: (inf, -inf) if none."""
        lower, upper = self.atom_hull(self._atom_heights >= level[:, None])
        if self.curves is not None:
            smooth = self.curves.hull(level - np.log(self.smooth_share))
            lower, upper = np.minimum(lower, smooth[0]), np.maximum(upper, smooth[1])
        return np.array([lower, upper])

    def pieces(self, level: np.ndarray) -> Pieces:
        """All y with log height at `level` or more. Neighbouring point masses make one piece."""
        rows, first, last = runs(self._atom_heights >= level[:, None])
        found = [(rows, self.atoms[first], self.atoms[last])]
        if self.curves is not None:
            found.append(self.curves.stretches(level - np.log(self.smooth_share)))
        return Pieces.of(*map(np.concatenate, zip(*found, strict=True)))

    def atom_hull(self, included: np.ndarray) -> np.ndarray:
        atoms = np.broadcast_to(self.atoms, included.shape)
        lower = atoms.min(axis=1, where=included, initial=np.inf)
        return np.array([lower, atoms.max(axis=1, where=included, initial=-np.inf)])

    def mode(self) -> np.ndarray:
        if not len(self.atoms) and self.curves is not None:
            return self.curves.mode()
        likeliest = self.atoms[self.masses.argmax(axis=1)]
        if self.curves is None:
            return likeliest
        peak = self.curves.mode()
        return np.where(self.log_height(peak) > self.log_height(likeliest), peak, likeliest)

    def height_profile(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Rising log heights, the probability at or below each, and each row's shift in height."""
        heights, masses, shift = self._atom_heights, self.masses, np.zeros(len(self))
        if self.curves is not None:
            share = self.smooth_share[:, None]
            offset = np.log(share / self.curves.scale[:, None])
            if len(self.atoms):
                heights = np.hstack([heights, self.curves.shape + offset])
                masses = np.hstack([masses, self.curves.masses * share])
            else:
                heights, masses, shift = self.curves.shape, self.curves.masses, offset[:, 0]
        order = np.argsort(heights, axis=-1)
        below = np.cumsum(np.take_along_axis(masses, order, -1), axis=-1)
        return np.take_along_axis(heights, order, -1), below, shift

    def mass_above(self, level: np.ndarray) -> np.ndarray:
        """The probability at log heights of `level` or more."""
        mass = (self.masses * (self._atom_heights >= level[:, None])).sum(axis=1)
        if self.curves is None:
            return mass
        share = self.smooth_share
        return mass + share * self.curves.mass_above(level - np.log(share))

    def level_holding(self, mass: np.ndarray) -> np.ndarray:
        """For each row, the highest log height with that much probability at or above it."""
        heights, below, shift = self.height_profile()
        if below.ndim == 1:
            return heights[np.searchsorted(below[:-1], 1 - mass, "right")] + shift
        at = (below[:, :-1] <= 1 - mass[:, None]).sum(axis=1)
        return heights[np.arange(len(self)), at] + shift

    def rank(self, y: np.ndarray, tie_break: np.ndarray) -> np.ndarray:
        """P(Y < y) + tie_break × P(Y = y): uniform for a uniform tie_break, if the model holds."""
        counted = (self.atoms < y[:, None]) + (self.atoms == y[:, None]) * tie_break[:, None]
        rank = (self.masses * counted).sum(axis=1)
        return rank if self.curves is None else rank + self.smooth_share * self.curves.cdf(y)

    def quantiles(self, levels: np.ndarray) -> np.ndarray:
        """Rows × levels, from levels that are shared or given for each row."""
        if self.curves is None:
            passed = np.zeros((len(self), levels.shape[-1]), dtype=np.intp)
            for cumulative in np.cumsum(self.masses, axis=1).T[:-1]:
                passed += cumulative[:, None] < levels
            return self.atoms[passed]
        if not len(self.atoms):
            return self.curves.quantiles(levels)
        (heap,), share = self.atoms, self.smooth_share[:, None]
        before = share * self.curves.cdf(np.full(len(self), heap))[:, None]
        after = levels > before + self.masses
        smooth = self.curves.quantiles((levels - after * self.masses) / share)
        return np.where(after | (levels < before), smooth, heap)
