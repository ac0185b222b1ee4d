"""A panel's row for each person: their change, their first covariates, and notes on both."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from cdite_core.data.columns.covariates import unusable
from cdite_core.data.designs.adoption import Adoption
from cdite_core.data.designs.cross_section import Units
from cdite_core.data.designs.stacking import Stack, mean_where, stacked
from cdite_core.data.reading.table import Table, taking, with_column
from cdite_core.data.roles import Roles, always_covariates
from cdite_core.models.inputs.text_type import TEXT
from cdite_core.wording import counted, listed, people_count, quoted

MOVES_ALONG = 0.3  # a correlation with the outcome, within people
_SAMPLE = 5000  # people


class Reshaped(NamedTuple):
    """`cohort` is the covariate that names the start, if one is needed.

    The `early` covariates were taken at each person's first period, and the `unfit` are not used.
    """

    units: Units
    stack: Stack
    cohort: str
    early: tuple[str, ...]
    unfit: dict[str, str]


def one_row_for_each_person(units: Units) -> Reshaped:
    table, roles, covariates = units.table, units.roles, units.covariates
    arm = units.arm.mask(units.left_out["no treatment"])
    grid = Adoption.of(table, roles, arm, units.outcome)
    first = _first_rows(grid.rows >= 0, grid.rows)
    weight = np.ones(len(first)) if roles.weight is None else _weights(table, roles, first)
    stack = stacked(grid, weight)
    used = (*covariates, *filter(None, (roles.weight, roles.cluster)))
    sources = _sources(table, grid, first, used)
    varying = [name for name in used if name not in sources]
    on = np.append(arm.to_numpy() == 1, False)[grid.rows] & grid.treated[:, None]
    marked = np.where(on.any(axis=1), _first_rows(on, grid.rows), first)
    sources |= dict.fromkeys((roles.treatment, *roles.arm_columns), marked)

    person, before_after = stack.person, stack.sides()
    people = taking(table, first[person], {name: rows[person] for name, rows in sources.items()})
    unfit = _unfit(table, roles, grid, people, covariates, varying)
    covariates = [name for name in covariates if name not in unfit]
    people = with_column(people, roles.outcome, pd.Series(before_after[1] - before_after[0]))
    if roles.true_effect is not None and table.types[roles.true_effect] == "number":
        effects = np.append(table.frame[roles.true_effect], np.nan)[grid.rows[person]]
        since = stack.seen & (np.arange(len(stack.periods)) >= grid.start[person, None])
        truth = mean_where(effects[:, : len(stack.periods)], since)
        people = with_column(people, roles.true_effect, pd.Series(truth))
    cohort = ""
    if np.ptp(grid.start[grid.starters]) or not covariates:
        cohort = f"{roles.period} first treated"
        if cohort in table.types:
            cohort += " (cohort)"
        people = with_column(
            people, cohort, pd.Series(np.take(stack.periods, stack.start), dtype=TEXT)
        )
    early = tuple(name for name in dict.fromkeys(varying) if name not in unfit)
    arms = np.where(grid.left_out == "", grid.starters, np.where(grid.treated, 1, -1))
    why = grid.left_out[person]
    units = replace(
        units,
        table=people,
        arm=pd.Series(arms[person]),
        outcome=people.frame[roles.outcome],
        left_out={reason: pd.Series(why == reason) for reason in np.unique(why[why != ""])},
        covariates=covariates,
        unused=units.unused | unfit,
        notes=[*units.notes, *grid.notes, *_notes(roles, grid, stack, cohort, early)],
    )
    return Reshaped(units, stack, cohort, early, unfit)


def _first_rows(where: np.ndarray, rows: np.ndarray) -> np.ndarray:
    return rows[np.arange(len(rows)), where.argmax(axis=1)]


def _weights(table: Table, roles: Roles, first: np.ndarray) -> np.ndarray:
    """An unusable one is refused later, with its row."""
    weights = pd.to_numeric(table.frame[roles.weight].iloc[first], errors="coerce")
    weights = weights.where(weights.between(0, np.inf, "neither"), 1).to_numpy(float)
    return weights / weights.max()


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


def _notes(
    roles: Roles, grid: Adoption, stack: Stack, cohort: str, early: tuple[str, ...]
) -> list[str]:
    starts, sizes = np.unique(grid.start[grid.starters], return_counts=True)
    began = f"{stack.periods[starts[0]]} on"
    if len(starts) > 1:
        began = "their first treated period on"
    notes = [
        f"Each one's outcome is the change in {quoted(roles.outcome)}: its mean from {began}, less "
        "its mean before. The answer is about the treated."
    ]
    if len(starts) > 1:
        cohorts = [f"{stack.periods[s]} ({n:,})" for s, n in zip(starts, sizes, strict=True)]
        cohorts[5:-1] = ["…"] if len(cohorts) > 6 else []
        notes.append(
            f"They started in {', '.join(cohorts)}. Each cohort is set beside the controls over "
            f"its own periods, and {quoted(cohort)} is a covariate."
        )
    unshown = np.isnan(stack.levels)
    if bare := [label for label, lacks in zip(stack.periods, unshown, strict=True) if lacks]:
        notes.append(f"No control has an outcome in {listed(bare)}, so nobody's is used there.")
    gaps = np.isnan(stack.outcomes) & ~grid.stopped[:, : len(unshown)] & ~unshown
    gaps = gaps[grid.left_out == ""]
    if gaps.any():
        notes.append(
            f"There are gaps of {counted(int(gaps.sum()), 'period')} in all, for "
            f"{people_count(int(gaps.any(axis=1).sum()))}. They are filled by the controls' usual "
            "course. Someone who is not seen both before and after has no outcome."
        )
    if early:
        notes.append(f"Taken at each one's first period, since they change: {listed(early)}.")
    return notes
