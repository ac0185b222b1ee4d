"""One person's distributions and sets, from the same functions that made their interval."""

from dataclasses import dataclass

import numpy as np

from cdite_core.conformal.fold import Fold, Forecast, SetRequest
from cdite_core.conformal.scores import DensityScore, QuantileScore
from cdite_core.density import grid
from cdite_core.density.distributions import Distributions

SHOWN_TAIL = 0.002


@dataclass(frozen=True)
class ArmOutcome:
    """A density over `y`, point masses at `atoms`, and the conformal set if one was made.

    `pieces` are the set's (from, to) stretches, and a value on its own has from = to.
    `density_cut` and `mass_cut` are the threshold as a density and as a probability.
    `quantiles` are the two from which WCP starts, before calibration moves them.
    """

    y: np.ndarray
    density: np.ndarray
    atoms: np.ndarray
    masses: np.ndarray
    pieces: tuple[tuple[float, float], ...] = ()
    density_cut: float | None = None
    mass_cut: float | None = None
    unbounded: bool = False
    empty: bool = False
    quantiles: tuple[float, float] | None = None

    @property
    def size(self) -> float:
        return sum(end - start for start, end in self.pieces)

    @property
    def kept(self) -> list[bool]:
        """Which of `atoms` are in the set."""
        return [any(start <= atom <= end for start, end in self.pieces) for atom in self.atoms]

    @property
    def hull(self) -> tuple[float, float]:
        return min(p[0] for p in self.pieces), max(p[1] for p in self.pieces)


@dataclass(frozen=True)
class Person:
    """`treatment` and `outcome` are None for a new person."""

    control: ArmOutcome
    treated: ArmOutcome
    propensity: float
    treatment: int | None = None
    outcome: float | None = None


def arm_outcome(fold: Fold, person: Forecast, arm: int, request: SetRequest | None) -> ArmOutcome:
    own, space = person.arms[arm], fold.density.space
    if request is None:
        return ArmOutcome(*_curve(own, space.low, space.high, ()), own.atoms, own.masses[0])
    sets = fold.sets(person, arm, request)
    (pieces,) = fold.pieces(own, sets, request).lists()
    unbounded, empty = bool(sets.unbounded[0]), bool(sets.empty[0])
    density_cut = mass_cut = quantiles = None
    if isinstance(request.score, QuantileScore):
        low, high = np.clip(request.score.quantiles(own, request.tail)[:, 0], space.low, space.high)
        quantiles = (float(low), float(high))
    elif isinstance(request.score, DensityScore) and not unbounded:
        level = float(request.score.level(own, sets.threshold)[0])
        density_cut = None if own.curves is None else float(np.exp(level))
        mass_cut = float(np.exp(level) * own.atom_width) if len(own.atoms) else None
    curve = _curve(own, space.low, space.high, tuple(np.ravel(pieces)))
    cuts = (density_cut, mass_cut)
    return ArmOutcome(
        *curve, own.atoms, own.masses[0], tuple(pieces), *cuts, unbounded, empty, quantiles
    )


def _curve(
    person: Distributions, low: float, high: float, marks: tuple[float, ...]
) -> tuple[np.ndarray, np.ndarray]:
    """The density at the grid's nodes over its bulk and at `marks`, within the outcome's bounds."""
    if person.curves is None:
        return np.empty(0), np.empty(0)
    bulk = person.curves.quantiles(np.array([SHOWN_TAIL, 1 - SHOWN_TAIL]))[0]
    shown = np.clip([*bulk, *(mark for mark in marks if np.isfinite(mark))], low, high)
    nodes = person.curves.outcome(grid.NODES)
    nodes = nodes[(nodes > shown.min()) & (nodes < shown.max())]
    y = np.unique([*nodes, *shown])
    repeated = person.curves[np.zeros(len(y), dtype=int)]
    return y, np.exp(repeated.log_density(y)) * person.smooth_share
