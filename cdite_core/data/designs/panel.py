"""Before and after: a row for each person, whose outcome is their change."""

from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from cdite_core.data.columns import name_hints as hints
from cdite_core.data.columns.covariates import unusable
from cdite_core.data.concern import COMMAND_LINE, Refusal, Remedy
from cdite_core.data.designs.adoption import Adoption
from cdite_core.data.reading.table import Table, taking, with_column
from cdite_core.data.roles import Roles, always_covariates, single_roles
from cdite_core.errors import InputError
from cdite_core.models.inputs.text_type import TEXT
from cdite_core.wording import counted, listed, people_count, quoted

STACKED = (
    "In these checks a control counts once for each cohort, so chances of treatment are lower than "
    "in the file."
)
STACKED_ROWS = 30_000  # of controls, beyond which each serves only some of the cohorts
GAPPIER = 0.02  # the share of periods by which the treated's gaps may exceed the controls'
MOVES_ALONG = 0.3  # a correlation with the outcome, within people
_SAMPLE = 5000  # people
_REFUSED = {
    "status": "a time to an event",
    "last_seen": "a time to an event",
    "start": "a time to an event",
    "wait": "a wait",
    "count": "rows that stand for several people",
    "received": "take-up",
    "reached": "other people before and after",
}


@dataclass(frozen=True, eq=False)
class Panel:
    """The study's table has a row for each of the `people`, and then further rows of controls.

    Those are stacked, so that each cohort has controls over its own window. `outcomes` are people
    × periods, and `levels` the controls' usual course. By row: the `person`, the `start` of their
    window, the periods `seen` in it, and the stacking's `weights`. `cohort` is the covariate that
    names the start, and the `early` ones were taken at each person's first period.
    """

    periods: tuple[str, ...]
    outcomes: np.ndarray = field(repr=False)
    levels: np.ndarray = field(repr=False)
    person: np.ndarray = field(repr=False)
    start: np.ndarray = field(repr=False)
    seen: np.ndarray = field(repr=False)
    weights: np.ndarray = field(repr=False)
    cohort: str = ""
    early: tuple[str, ...] = ()
    unused: dict[str, str] = field(default_factory=dict)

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


class Reshaped(NamedTuple):
    """`arm` is -1, and `left_out` gives the reason, for someone in neither arm."""

    table: Table
    panel: Panel
    arm: pd.Series
    left_out: np.ndarray
    covariates: list[str]
    notes: list[str]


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


def check_panel_roles(table: Table, roles: Roles) -> None:
    if roles.period is None:
        if roles.first_treated is not None:
            raise InputError(f"A first treated period needs the periods.{COMMAND_LINE}--period COL")
        return
    for role, what in _REFUSED.items():
        if getattr(roles, role):
            flag = role.replace("_", "-")
            raise InputError(
                f"A study of before and after cannot yet allow for {what}. Keep one of the two."
                f"{COMMAND_LINE}drop --{flag}, or --period"
            )
    if roles.id is None:
        named = (c for c in table.types if hints.named(c, f"{hints.ID}|{hints.GROUP}"))
        raise Refusal(
            "To follow people over the periods, choose the id that names each one.",
            [
                Remedy(f"Follow each {quoted(name)}", roles={"id": name})
                for name in dict.fromkeys(filter(None, (roles.cluster, *named)))
            ][:3],
            ", or --id COL",
        )


def reshaped(
    table: Table, roles: Roles, arm: pd.Series, outcome: pd.Series, covariates: list[str]
) -> Reshaped:
    """`arm` is by row of the file: 1, 0, -1 for another arm, or NaN."""
    grid = Adoption.of(table, roles, arm, outcome)
    first = _first_rows(grid.rows >= 0, grid.rows)
    weight = np.ones(len(first)) if roles.weight is None else _weights(table, roles, first)
    panel = _stacked(grid, weight)
    used = (*covariates, *filter(None, (roles.weight, roles.cluster)))
    sources = _sources(table, grid, first, used)
    varying = [name for name in used if name not in sources]
    on = np.append(arm.to_numpy() == 1, False)[grid.rows] & grid.treated[:, None]
    marked = np.where(on.any(axis=1), _first_rows(on, grid.rows), first)
    sources |= dict.fromkeys((roles.treatment, *roles.arm_columns), marked)

    person, before_after = panel.person, panel.sides()
    people = taking(table, first[person], {name: rows[person] for name, rows in sources.items()})
    unused = _unfit(table, roles, grid, people, covariates, varying)
    covariates = [name for name in covariates if name not in unused]
    people = with_column(people, roles.outcome, pd.Series(before_after[1] - before_after[0]))
    if roles.true_effect is not None and table.types[roles.true_effect] == "number":
        effects = np.append(table.frame[roles.true_effect], np.nan)[grid.rows[person]]
        since = panel.seen & (np.arange(len(panel.periods)) >= grid.start[person, None])
        truth = mean_where(effects[:, : len(panel.periods)], since)
        people = with_column(people, roles.true_effect, pd.Series(truth))
    cohort = ""
    if np.ptp(grid.start[grid.starters]) or not covariates:
        cohort = f"{roles.period} first treated"
        cohort += " (cohort)" * (cohort in table.types)
        people = with_column(
            people, cohort, pd.Series(np.take(panel.periods, panel.start), dtype=TEXT)
        )
    early = tuple(name for name in dict.fromkeys(varying) if name not in unused)
    panel = replace(panel, cohort=cohort, early=early, unused=unused)
    arms = np.where(grid.left_out == "", grid.starters, np.where(grid.treated, 1, -1))
    notes = [*grid.notes, *_notes(roles, grid, panel)]
    return Reshaped(
        people, panel, pd.Series(arms[person]), grid.left_out[person], covariates, notes
    )


def _first_rows(where: np.ndarray, rows: np.ndarray) -> np.ndarray:
    return rows[np.arange(len(rows)), where.argmax(axis=1)]


def _weights(table: Table, roles: Roles, first: np.ndarray) -> np.ndarray:
    """An unusable one is refused later, with its row."""
    weights = pd.to_numeric(table.frame[roles.weight].iloc[first], errors="coerce")
    weights = weights.where(weights.between(0, np.inf, "neither"), 1).to_numpy(float)
    return weights / weights.max()


def _stacked(grid: Adoption, weight: np.ndarray) -> Panel:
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

    return Panel(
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


def _sources(
    table: Table, grid: Adoption, first: np.ndarray, names: tuple[str, ...]
) -> dict[str, np.ndarray]:
    """For each column that does not change, the row of each person that holds it."""
    found, placed = {}, grid.who >= 0
    for name in names:
        codes = np.append(pd.factorize(table.frame[name])[0], -1)
        rows = np.where(
            (held := codes[grid.rows] >= 0).any(axis=1), _first_rows(held, grid.rows), first
        )
        same = (codes[:-1] == codes[rows][grid.who]) | (codes[:-1] < 0)
        # A blank that is filled in later may be the treatment's doing.
        late = grid.starters & (grid.periods.codes[rows] >= grid.start)
        if same[placed].all() and late.sum() <= grid.starters.sum() / 10:
            found[name] = rows
    return found


def _unfit(
    table: Table,
    roles: Roles,
    grid: Adoption,
    people: Table,
    covariates: list[str],
    varying: list[str],
) -> dict[str, str]:
    """Why some columns cannot be covariates here."""
    found, kept = {}, grid.left_out == ""
    own = taking(people, np.flatnonzero(kept))
    starts = np.minimum(grid.start, grid.outcomes.shape[1])[kept]
    for name in (c for c in covariates if c not in always_covariates(roles)):
        codes = pd.factorize(own.frame[name], use_na_sentinel=False)[0]
        sizes, treated = np.bincount(codes), np.bincount(codes, grid.starters[kept])
        why = unusable(own, name)
        if name in varying and _follows_period(table.frame[name], grid):
            found[name] = "the same for everyone in a period"
        elif name == roles.first_treated or (
            len(sizes) <= len(np.unique(grid.start[kept])) + 1
            and not (treated * (sizes - treated)).any()
        ):
            found[name] = "says who was treated, or when"
        elif why and (roles.covariates is None or why in ("constant", "empty")):
            found[name] = f"{why} in the first period" if name in varying else why
        elif name in varying and _moves_along(table.frame[name], grid, starts, kept):
            found[name] = "moves with the outcome"
    return found


def _follows_period(values: pd.Series, grid: Adoption) -> bool:
    return bool(
        values[grid.who >= 0].groupby(grid.periods.codes[grid.who >= 0]).nunique().max() < 2
    )


def _moves_along(values: pd.Series, grid: Adoption, starts: np.ndarray, kept: np.ndarray) -> bool:
    """Its first value would then hold that period's luck, and so bring regression to the mean."""
    if values.dtype.kind != "f":
        return False
    some, count = slice(None, None, 1 + len(starts) // _SAMPLE), grid.outcomes.shape[1]
    own = np.append(values, np.nan)[grid.rows[kept][some, :count]]
    untreated = np.arange(1, count) < starts[some, None]
    with np.errstate(over="ignore", invalid="ignore"):
        steps = [np.diff(each) for each in (own, grid.outcomes[kept][some])]
    known = untreated & np.isfinite(steps).all(axis=0)
    ranks = [pd.DataFrame(np.where(known, each, np.nan)).rank(pct=True) for each in steps]
    first, second = ((each - each.mean()).to_numpy()[known] for each in ranks)
    correlation = abs(first @ second) / (np.linalg.norm(first) * np.linalg.norm(second) or 1)
    return bool(correlation > max(MOVES_ALONG, 4 / np.sqrt(len(first) or 1)))


def _notes(roles: Roles, grid: Adoption, panel: Panel) -> list[str]:
    starts, sizes = np.unique(grid.start[grid.starters], return_counts=True)
    began = f"{panel.periods[starts[0]]} on"
    if len(starts) > 1:
        began = "their first treated period on"
    notes = [
        f"Each one's outcome is the change in {quoted(roles.outcome)}: its mean from {began}, less "
        "its mean before. The answer is about the treated."
    ]
    if len(starts) > 1:
        cohorts = [f"{panel.periods[s]} ({n:,})" for s, n in zip(starts, sizes, strict=True)]
        cohorts[5:-1] = ["…"] * (len(cohorts) > 6)
        notes.append(
            f"They started in {', '.join(cohorts)}. Each cohort is set beside the controls over "
            f"its own periods, and {quoted(panel.cohort)} is a covariate."
        )
    unshown = np.isnan(panel.levels)
    if bare := [label for label, lacks in zip(panel.periods, unshown, strict=True) if lacks]:
        notes.append(f"No control has an outcome in {listed(bare)}, so nobody's is used there.")
    gaps = np.isnan(panel.outcomes) & ~grid.stopped[:, : len(unshown)] & ~unshown
    gaps = gaps[grid.left_out == ""]
    if gaps.any():
        notes.append(
            f"There are gaps of {counted(int(gaps.sum()), 'period')} in all, for "
            f"{people_count(int(gaps.any(axis=1).sum()))}. They are filled by the controls' usual "
            "course. Someone who is not seen both before and after has no outcome."
        )
    if panel.early:
        notes.append(f"Taken at each one's first period, since they change: {listed(panel.early)}.")
    return notes


def as_checked(table: Table, roles: Roles, panel: Panel) -> tuple[Table, Roles]:
    """For the checks of a file, without what only the periods gave meaning to."""
    gone = {roles.period, roles.first_treated, panel.cohort, *roles.also}
    gone |= {name for name, why in panel.unused.items() if why not in ("an id", "free text")}
    gone -= {*single_roles(roles).values()} - {roles.period}
    types = {name: kind for name, kind in table.types.items() if name not in gone}
    settled = (*roles.settled, *panel.early)
    return replace(table, types=types), replace(roles, settled=settled, also=())
