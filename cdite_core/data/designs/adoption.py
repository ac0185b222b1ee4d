"""A file with a row for each person and period, as a grid: who was seen when, and who started."""

from dataclasses import dataclass, field
from typing import Self

import numpy as np
import pandas as pd

from cdite_core.data.columns import name_hints as hints
from cdite_core.data.columns.design_roles import cluster_labels
from cdite_core.data.concern import Refusal, Remedy
from cdite_core.data.designs.periods import MOST_PERIODS, Periods
from cdite_core.data.reading.table import Table
from cdite_core.data.roles import Roles, with_a_role
from cdite_core.errors import InputError
from cdite_core.models.inputs.arrays import FEWEST_PER_ARM
from cdite_core.wording import counted, listed, people_count, quoted, with_private

FROM_THE_START = "treated from their first period"
NO_START = "no first treated period"
_MOST_CELLS = 30_000_000
_ENOUGH_CONTROLS, _SAMPLED = 40, 20_000


@dataclass
class Adoption:
    """Arrays are by person, in the file's order, or else people × periods.

    `who` and `periods.codes` place each row of the file. `rows` give the one that holds each cell,
    or -1. `outcomes` are NaN where none is used. `start` is the first treated period, and is past
    the last for a control. `left_out` gives a reason, or "". `stopped` marks the periods
    after a treatment has ended.
    """

    who: np.ndarray
    periods: Periods
    rows: np.ndarray
    outcomes: np.ndarray
    start: np.ndarray
    treated: np.ndarray
    left_out: np.ndarray
    stopped: np.ndarray
    notes: list[str] = field(default_factory=list)

    @classmethod
    def of(cls, table: Table, roles: Roles, arm: pd.Series, outcome: pd.Series) -> Self:
        """`arm` is 1, 0, -1 for another arm, or NaN."""
        who, periods, notes = _placed(table, roles)
        rows = _cells(table, roles, who, periods, pd.concat([arm, outcome], axis=1), notes)
        arms, outcomes = (np.append(each.to_numpy(float), np.nan)[rows] for each in (arm, outcome))
        outcomes[np.isinf(outcomes)] = np.nan
        on, off, count = arms == 1, arms == 0, len(periods)
        treated, changes = on.any(axis=1), on.any(axis=1) & off.any(axis=1)
        reasons = [(arms == -1).any(axis=1), ~(on | off).any(axis=1)]
        left_out = np.select(reasons, ["another arm", "no treatment"], "").astype(object)
        start = np.where(treated, on.argmax(axis=1), count)
        self = cls(who, periods, rows, outcomes, start, treated, left_out, np.zeros_like(on), notes)
        if roles.first_treated is not None:
            self._start_as_given(table, roles, arms if changes.any() else None)
        elif changes.any():
            self._until_it_stops(arms)
        else:
            raise Refusal(
                f"The treatment {quoted(roles.treatment)} never changes within one "
                f"{quoted(roles.id)}, so it only marks the group. Choose the first treated period. "
                "If they were treated from the first, name no period, and group the rows instead.",
                start_remedies(table, roles, who, periods, arm.to_numpy() == 1),
                "--first-treated PERIOD",
            )
        earlier = (rows >= 0) & (np.arange(count) < self.start[:, None])
        self._leave_out(self.treated & ~earlier.any(axis=1), FROM_THE_START)
        self._keep_some_untreated()
        self._check_the_treated(roles)
        return self

    @property
    def controls(self) -> np.ndarray:
        return (self.start >= self.outcomes.shape[1]) & (self.left_out == "")

    @property
    def starters(self) -> np.ndarray:
        return (self.start < self.outcomes.shape[1]) & (self.left_out == "")

    def _leave_out(self, people: np.ndarray, why: str) -> None:
        self.left_out[people & (self.left_out == "")] = why

    def _start_as_given(self, table: Table, roles: Roles, arms: np.ndarray | None) -> None:
        """`arms` are there if the treatment itself turns on, and so has to agree."""
        text, labels = str(roles.first_treated), self.periods.labels
        if text in table.types:
            firsts = table.frame[text][self.who >= 0].groupby(self.who[self.who >= 0]).first()
            given = self.periods.first_from(firsts)
            if (given[self.treated] < 0).all():
                raise InputError(
                    f"For the treated, {quoted(text)} holds no period of {quoted(roles.period)}, "
                    f"such as {quoted(labels[-1])}. Give it the same type, or choose another."
                )
        elif not 0 < (given := np.array(self.periods.place(text))) < len(labels):
            raise InputError(
                f"The first treated period must be a column, or a value of {quoted(roles.period)} "
                f"that has another before it, and {quoted(text)} is not. Choose from "
                f"{listed(labels[1:])}."
            )
        self._leave_out(self.treated & (given < 0), NO_START)
        self.start = np.where(self.treated, given, len(labels))
        if later := int((self.treated & self.controls).sum()):
            self.notes.append(f"The {later:,} who start after the last period count as controls.")
        if arms is None:
            return
        due = np.arange(len(labels)) >= self.start[:, None]
        if (differ := (arms == 1 - due).any(axis=1) & (self.left_out == "")).any():
            raise Refusal(
                f"The treatment {quoted(roles.treatment)} changes over time, and for "
                f"{people_count(int(differ.sum()))} it disagrees with the first treated period. "
                "Go by the treatment, or choose one that only marks the group.",
                [Remedy("Go by the treatment", roles={"first_treated": None})],
            )

    def _until_it_stops(self, arms: np.ndarray) -> None:
        """What a stopped treatment leaves behind is unknown, so later periods serve neither arm."""
        since = np.arange(arms.shape[1]) >= self.start[:, None]
        self.stopped = stopped = np.logical_or.accumulate(since & (arms == 0), axis=1)
        self.outcomes[stopped | np.isnan(arms)] = np.nan
        began = stopped[:, -1] & ((arms == 0) & ~since).any(axis=1)
        if count := int(began.sum()):
            self.notes.append(
                f"The treatment stops for {people_count(count)}. Only their periods until then "
                "are used, so their effect is that while it lasted."
            )

    def _keep_some_untreated(self) -> None:
        """If nearly all start in the end, the last to do so are the controls until then."""
        if self.controls.sum() >= FEWEST_PER_ARM:
            return
        starts, labels = self.start[self.left_out == ""], self.periods.labels
        for fewest in (_ENOUGH_CONTROLS, FEWEST_PER_ARM):
            ends = [
                end
                for end in np.unique(starts[starts < len(labels)])
                if (starts >= end).sum() >= fewest and (starts < end).sum() >= FEWEST_PER_ARM
            ]
            if ends:
                never, end = int(self.controls.sum()), ends[-1]
                self.outcomes = self.outcomes[:, :end]
                self.treated &= ~self.controls
                self.notes.append(
                    f"{f'Only {never} stayed' if never else 'Nobody stayed'} untreated throughout. "
                    f"So the periods from {labels[end]} on are not used, and the "
                    f"{self.controls.sum():,} who were untreated until then are the controls."
                )
                return
        if self.starters.sum() >= FEWEST_PER_ARM:
            raise InputError(
                f"Fewer than {FEWEST_PER_ARM} people were still untreated once the treatment had "
                "begun, so nothing shows what would have happened without it. Add people who "
                "stayed untreated over the same periods, or use an interrupted time series."
            )

    def _check_the_treated(self, roles: Roles) -> None:
        if (count := int(self.starters.sum())) >= FEWEST_PER_ARM:
            return
        early = int((self.left_out == FROM_THE_START).sum())
        step = (
            f"The other {early:,} were treated from their first period. If the treatment only "
            f"marks the group, make it the same in all of a person's rows, and choose the first "
            "treated period."
            if early > count
            else "For one treated unit or a few, use a synthetic control, as in the Synth package."
        )
        raise InputError(
            f"The treatment starts within the file for {count or 'no'} {quoted(roles.id)}, and at "
            f"least {FEWEST_PER_ARM} are needed. {step}",
            "--first-treated PERIOD" if early > count else "",
        )


def _placed(table: Table, roles: Roles) -> tuple[np.ndarray, Periods, list[str]]:
    """Each row's person, or -1 if it lacks an id or a period."""
    unit, period = str(roles.id), str(roles.period)
    labels = cluster_labels(table, unit).where(table.frame[period].notna())
    who, ids = pd.factorize(labels)
    periods = Periods.of(table.frame[period].where(who >= 0), who)
    if not periods.is_known:
        raise InputError(
            f"The order of the periods in {quoted(period)} is not plain: {listed(periods.labels)}. "
            f"{periods.doubt} Number them in the file, as in 1, 2 and 3, or give their dates."
        )
    if len(periods) < 2 or len(ids) == (who >= 0).sum():
        raise InputError(
            f"No {quoted(unit)} is seen in more than one {quoted(period)}. Choose the column that "
            "names the same person over time. If other people were seen before and after, name no "
            f"period, and choose the group that was reached.",
            "--reached COL=VALUE",
        )
    shared = (who >= 0).sum() / len(periods) >= FEWEST_PER_ARM / 2
    if len(periods) > MOST_PERIODS or len(ids) * len(periods) > _MOST_CELLS or not shared:
        raise InputError(
            f"Column {quoted(period)} has {len(periods):,} periods, for "
            f"{people_count(len(ids))}. They must share their periods, so round these to a week "
            "or a month, with one row for each."
        )
    order = [*periods.labels]
    span = f"from {order[0]} to {order[-1]}"
    if table.types[period] == "category":
        shown = order if len(order) <= 12 else [*order[:3], "…", order[-1]]
        span = f"in this order: {', '.join(shown)}"
    notes = [f"The file follows each {quoted(unit)} over {len(periods):,} periods, {span}."]
    if lost := int((who < 0).sum()):
        unused = f"Not used: {counted(lost, 'row')} with no {quoted(unit)} or no {quoted(period)}"
        notes.append(with_private(unused, f", first in data row {(who < 0).argmax() + 1:,}"))
    return who, periods, notes


def _cells(
    table: Table,
    roles: Roles,
    who: np.ndarray,
    periods: Periods,
    values: pd.DataFrame,
    notes: list[str],
) -> np.ndarray:
    """A second row for a cell may repeat the `values` of the first, and must not differ."""
    at = np.flatnonzero(who >= 0)
    cells = who[at] * len(periods) + periods.codes[at]
    if (again := pd.Index(cells).duplicated()).any():
        lines = pd.DataFrame(values.to_numpy(float)[at]).assign(cell=cells)
        if len(differ := at[again & ~lines.duplicated().to_numpy()]):
            unit, period = (table.text(str(c)).iloc[differ[0]] for c in (roles.id, roles.period))
            raise InputError(
                f"There are different rows for one {quoted(roles.id)} in one "
                f"{quoted(roles.period)}: {counted(len(differ), 'row')} too many, first for "
                f"{quoted(unit)} in {quoted(period)} (data row {differ[0] + 1:,}). Keep one row "
                "for each, such as their mean."
            )
        notes.append(f"Counted once: {counted(int(again.sum()), 'row')} that repeat another.")
    rows = np.full((who.max() + 1, len(periods)), -1)
    rows.flat[cells[~again]] = at[~again]
    return rows


def start_remedies(
    table: Table, roles: Roles, who: np.ndarray, periods: Periods, treated: np.ndarray
) -> list[Remedy]:
    """Where the file says when the treatment began, by row: in a column, or by a mark of after."""
    found, rows = [], np.flatnonzero(who >= 0)
    rows = np.random.default_rng(0).permutation(rows)[:_SAMPLED]  # a stride could hit one period
    is_calendar = periods.values.dtype.kind != "f" or periods.values[0] > 1000  # no dose is like it
    for name in (c for c in table.types if c not in with_a_role(roles)):
        values = table.frame[name].iloc[rows]
        if start := first_marked(values, periods.codes[rows]):
            label = periods.labels[start]
            found.append(Remedy(f"It began in {label}", roles={"first_treated": label}))
        elif is_calendar or hints.mentions(name, hints.ADOPTED):
            places = periods.first_from(values)
            within = (places > 0) & (places < len(periods))
            if within[treated[rows]].mean() > 0.5 > within[~treated[rows]].mean():
                found.insert(
                    0, Remedy(f"It began at {quoted(name)}", roles={"first_treated": name})
                )
    return [*{each.label: each for each in found}.values()][:3]


def first_marked(values: pd.Series, when: np.ndarray) -> int:
    """The period at which a yes or no changes, once and for everyone together; or else 0."""
    codes = pd.factorize(values)[0]
    if codes.min() != 0 or codes.max() != 1:
        return 0
    first, second = sorted((when[codes == side] for side in (0, 1)), key=np.min)
    return int(second.min()) if first.max() < second.min() else 0
