"""One person's distributions and sets, from the same functions that made their interval."""

from dataclasses import dataclass

import numpy as np

from cdite_core.conformal.fold import Fold, Forecast, SetRequest
from cdite_core.conformal.scores import DensityScore
from cdite_core.density import grid
from cdite_core.density.distributions import Distributions

SHOWN_TAIL = 0.002


@dataclass(frozen=True)
class ArmOutcome:
    """A density over `y`, point masses at `atoms`, and the conformal set if one was made.

    `pieces` are the set's (from, to) stretches, and a value on its own has from = to.
    `density_cut` and `mass_cut` are the threshold as a density and as a probability.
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
    hull = (float(sets.lower[0]), float(sets.upper[0]))
    unbounded, empty = bool(sets.unbounded[0]), bool(sets.empty[0])
    pieces, density_cut, mass_cut = [hull], None, None
    if isinstance(request.score, DensityScore) and not unbounded:
        level = float(request.score.level(own, sets.threshold)[0])
        density_cut = None if own.curves is None else float(np.exp(level))
        mass_cut = float(np.exp(level) * own.atom_width) if len(own.atoms) else None
        if not (empty or request.end):
            trimmed = np.clip(_level_set(own, level), space.low, space.high)
            pieces = sorted({(float(start), float(end)) for start, end in trimmed})
    curve = _curve(own, space.low, space.high, tuple(np.ravel(pieces)))
    return ArmOutcome(
        *curve, own.atoms, own.masses[0], tuple(pieces), density_cut, mass_cut, unbounded, empty
    )


def _level_set(person: Distributions, level: float) -> list[tuple[float, float]]:
    pieces = []
    if person.curves is not None:
        offset = np.log(person.smooth_share / person.curves.scale)
        excess = person.curves.shape.ravel() + offset - level
        at = np.flatnonzero(np.diff(excess >= 0))
        crossings = grid.NODES[at] + np.diff(grid.NODES)[at] * excess[at] / -np.diff(excess)[at]
        edges = [-np.inf] * int(excess[0] >= 0) + [*crossings] + [np.inf] * int(excess[-1] >= 0)
        pieces = [(a, b) for a, b in person.curves.outcome(np.array(edges)).reshape(-1, 2)]
    kept = person.atoms[np.log(person.masses[0] / person.atom_width) >= level]
    return pieces + [(v, v) for v in kept if not any(a <= v <= b for a, b in pieces)]


def _curve(
    person: Distributions, low: float, high: float, marks: tuple[float, ...]
) -> tuple[np.ndarray, np.ndarray]:
    """The density over its bulk and at each of `marks`, within the outcome's bounds."""
    if person.curves is None:
        return np.empty(0), np.empty(0)
    bulk = person.curves.quantiles(np.array([SHOWN_TAIL, 1 - SHOWN_TAIL]))[0]
    shown = np.clip([*bulk, *(mark for mark in marks if np.isfinite(mark))], low, high)
    nodes = person.curves.outcome(grid.NODES)
    nodes = nodes[(nodes > shown.min()) & (nodes < shown.max())]
    y = np.unique([*np.linspace(shown.min(), shown.max(), 150), *nodes, *shown])
    repeated = person.curves[np.zeros(len(y), dtype=int)]
    return y, np.exp(repeated.log_density(y)) * person.smooth_share
