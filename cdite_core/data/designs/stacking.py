"""A panel's outcomes over time, with the controls stacked beside each cohort of the treated."""

from dataclasses import dataclass, field

import numpy as np

from cdite_core.data.designs.adoption import Adoption
from cdite_core.errors import InputError

STACKED_ROWS = 30_000  # of controls, beyond which each serves only some of the cohorts
GAPPIER = 0.02  # the share of periods by which the treated's gaps may exceed the controls'


@dataclass(frozen=True, eq=False)
class Stack:
    """The study's table has a row for each of the `people`, and then further rows of controls.

    Those give each cohort controls over its own window. `outcomes` are people × periods, and
    `levels` the controls' usual course. By row: the `person`, the `start` of their window, the
    periods `seen` in it, and the stacking's `weights`.
    """

    periods: tuple[str, ...]
    outcomes: np.ndarray = field(repr=False)
    levels: np.ndarray = field(repr=False)
    person: np.ndarray = field(repr=False)
    start: np.ndarray = field(repr=False)
    seen: np.ndarray = field(repr=False)
    weights: np.ndarray = field(repr=False)

    @property
    def people(self) -> int:
        return len(self.outcomes)

    @property
    def is_stacked(self) -> bool:
        return len(self.person) > self.people or bool(np.ptp(self.weights))

    def sides(self, rows: np.ndarray | slice = slice(None)) -> tuple[np.ndarray, np.ndarray]:
        """Each row's mean before and after. A gap is filled by the controls' usual course."""
        after = np.arange(len(self.periods)) >= self.start[rows, None]
        beyond = self.outcomes[self.person[rows]] - self.levels
        usual = np.broadcast_to(self.levels, after.shape)
        before, since = (
            mean_where(beyond, side & self.seen[rows]) + mean_where(usual, side & ~np.isnan(usual))
            for side in (~after, after)
        )
        return before, since


def mean_where(values: np.ndarray, where: np.ndarray) -> np.ndarray:
    """Along each row, and NaN if it has none."""
    count = where.sum(axis=1)
    return np.where(where, values, 0).sum(axis=1) / np.where(count, count, np.nan)


def course(outcomes: np.ndarray, weights: np.ndarray | None = None) -> np.ndarray:
    """Each period's mean, had nobody a gap: the period effects of a two-way fit."""
    seen = ~np.isnan(outcomes)
    own = seen.any(axis=1)
    seen, outcomes = seen[own], outcomes[own]
    weights = np.ones(len(seen)) if weights is None else weights[own]
    means = mean_where(outcomes, seen)
    shared = (seen.T * (weights / seen.sum(axis=1))) @ seen
    spread = weights @ np.where(seen, outcomes - means[:, None], 0)
    effects = np.linalg.lstsq(np.diag(weights @ seen) - shared, spread, 1e-10)[0]
    level = np.average(means - seen @ effects / seen.sum(axis=1), weights=weights)
    return np.where(seen.any(axis=0), effects + level, np.nan)


def stacked(grid: Adoption, weight: np.ndarray) -> Stack:
    """Each control is set beside each cohort, with a weight in proportion to that cohort."""
    rng, count = np.random.default_rng(0), grid.outcomes.shape[1]
    if np.isnan(grid.outcomes[grid.controls]).all():
        raise InputError("No control has an outcome, which leaves one arm only. Choose another.")
    levels = course(grid.outcomes[grid.controls])
    outcomes = np.where(np.isnan(levels), np.nan, grid.outcomes)
    known, controls = ~np.isnan(outcomes), rng.permutation(np.flatnonzero(grid.controls))
    treated = np.flatnonzero(grid.starters)
    gappier = known[treated].mean() < known[controls].mean() - GAPPIER
    parts, served = [], 0
    for start in np.unique(grid.start[treated]):
        cohort = treated[grid.start[treated] == start]
        size = np.ceil(max(len(controls), STACKED_ROWS) * len(cohort) / len(treated))
        own = controls[(served + np.arange(int(min(size, len(controls))))) % len(controls)]
        served, seen = served + len(own), known[own]
        if gappier:  # a mean over fewer periods is noisier, and the controls' must be so too
            fewer = seen & known[rng.choice(cohort, len(own))]
            seen = np.where(spans_start(fewer, start)[:, None], fewer, seen)
        spans = spans_start(seen, start)
        share = weight[cohort].sum() / (weight[own] @ spans or np.inf) or 1e-9
        parts.append((own, np.full(len(own), start), seen, np.full(len(own), share), spans))
    person, starts, seen, weights, spans = map(np.concatenate, zip(*parts, strict=True))
    # A control's own row is that of one cohort, drawn by its weight. It must have an outcome.
    order = np.lexsort((rng.exponential(size=len(person)) / weights, ~spans, person))
    leads = np.append(True, np.diff(person[order]) > 0)
    own, further = order[leads], order[~leads & spans[order]]
    weights = weights / weights[np.append(own, further)].mean()

    def by_row(of_people: np.ndarray, of_controls: np.ndarray) -> np.ndarray:
        of_people = of_people.copy()
        of_people[person[own]] = of_controls[own]
        return np.concatenate([of_people, of_controls[further]])

    return Stack(
        grid.periods.labels[:count],
        outcomes,
        levels,
        by_row(np.arange(len(outcomes)), person),
        by_row(grid.start.clip(0, count - 1), starts),
        by_row(known & (grid.left_out == "")[:, None], seen),
        by_row(np.ones(len(outcomes)), weights if parts[1:] else np.ones(len(weights))),
    )


def spans_start(seen: np.ndarray, start: int) -> np.ndarray:
    return np.logical_and(seen[:, :start].any(axis=1), seen[:, start:].any(axis=1))
