"""Which of a file's rows are used, and how a person's several rows become one. Any design can."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from cdite_core.data.columns.covariates import unusable
from cdite_core.data.columns.design_roles import cluster_labels, one_row_each
from cdite_core.data.columns.outcome_coding import chosen_label, has_label, numbers_of
from cdite_core.data.columns.recorded import marks
from cdite_core.data.reading.cells.labels import as_number, decoded, find_label, levels
from cdite_core.data.reading.table import Table, taking, with_column
from cdite_core.data.roles import EVERY_ROW, ONE_ROW, UNKNOWN, Roles, single_roles
from cdite_core.errors import InputError
from cdite_core.wording import counted, joined, listed, quoted


class Selection(NamedTuple):
    """The file had `rows`, of which `unmatched` are not `where` the analyst asked."""

    rows: int = 0
    unmatched: int = 0
    where: str = ""


def rows_as_meant(table: Table, roles: Roles) -> tuple[Table, Selection, list[str]]:
    """With notes on what was done. The selection is empty if every row stands as it was."""
    if roles.count is not None:
        numbers_of(table, roles.count, "count")
        table = one_row_each(table, roles.count)
    selection, notes = Selection(), []
    if roles.where:
        table, selection = _matching(table, roles)
        notes.append(
            f"Only the rows where {selection.where} are used: {len(table.frame):,} of "
            f"{selection.rows:,}."
        )
    if roles.blank_outcome not in (None, UNKNOWN):
        table, note = _with_blanks_filled(table, roles)
        notes.append(note)
    if roles.one_row not in (None, EVERY_ROW):
        selection = selection._replace(rows=selection.rows or len(table.frame))
        table, note = (_one_for_each_id if roles.id else _without_copies)(table, roles)
        notes.append(note)
    return table, selection, notes


def _matching(table: Table, roles: Roles) -> tuple[Table, Selection]:
    later = (*single_roles(roles, follows_treatment=True).values(), *roles.also)
    kept, conditions = np.ones(len(table.frame), dtype=bool), []
    for column, wanted in roles.where.items():
        if column in later:
            raise InputError(
                f"Rows cannot be picked by {quoted(column)}, which is the treatment or follows "
                "from it. Pick them by a visit, or by something measured before."
            )
        label = str(chosen_label(decoded(table, column, wanted), levels(table, column), column))
        kept &= has_label(table.frame[column], label).to_numpy()
        conditions.append(f"{quoted(column)} is {quoted(label)}")
    if not kept.any():
        raise InputError(f"There is no row where {joined(conditions)}. Drop a condition.")
    selection = Selection(len(kept), int((~kept).sum()), joined(conditions))
    return taking(table, np.flatnonzero(kept)), selection


def _with_blanks_filled(table: Table, roles: Roles) -> tuple[Table, str]:
    name, given, values = roles.outcome, str(roles.blank_outcome), table.frame[roles.outcome]
    if roles.status or roles.last_seen or table.types[name] == "date":
        raise InputError(
            "A blank time cannot stand for one value. Say when those people were last seen.",
            "--last-seen COL",
        )
    filler: str | float | None = find_label(given, levels(table, name)) or given
    if table.types[name] == "number":
        filler = as_number(given)
        if filler is None or not np.isfinite(filler):
            raise InputError(
                f"A blank in {quoted(name)} can stand for a number, or be {quoted(UNKNOWN)}. It "
                f"cannot be {quoted(given)}."
            )
    note = f"A blank in {quoted(name)} counts as {given}, in {counted(values.isna().sum(), 'row')}."
    return with_column(table, name, values.fillna(filler)), note


def _without_copies(table: Table, roles: Roles) -> tuple[Table, str]:
    if roles.one_row != "first" or roles.count:
        raise InputError(
            "To make one row for each person, choose the id that names them.",
            "--id COL, or --one-row first to drop identical rows",
        )
    columns = [name for name in table.types if unusable(table, name) != "a row index"]
    copies = table.frame.duplicated(columns).to_numpy()
    note = f"Left out {counted(int(copies.sum()), 'row')} identical to an earlier one."
    return taking(table, np.flatnonzero(~copies)), note


def _one_for_each_id(table: Table, roles: Roles) -> tuple[Table, str]:
    """Covariates come from each one's first row, which is the least likely to follow treatment."""
    who, how = _people(table, roles), str(roles.one_row)
    outcomes = [*filter(None, (roles.outcome, roles.per, roles.true_effect)), *roles.also]
    timed = [*filter(None, (roles.status, roles.last_seen))]
    position, seen = pd.Series(np.arange(len(who))), table.frame[roles.outcome].notna()
    first = position.groupby(who).first().to_numpy()
    answered = position.where(seen).groupby(who).agg("last" if how == "last" else "first")
    own = answered.fillna(pd.Series(first)).to_numpy(int)
    people = taking(table, first, dict.fromkeys((*outcomes, *timed), own))
    for name in outcomes if how in ("mean", "sum") else ():
        values = table.frame[name].where(seen) if name == roles.per else table.frame[name]
        if values.groupby(who).nunique().max() <= 1 and how == "mean":
            continue  # copies, whose labels stay as they are
        numbers = values if table.types[name] == "number" else marks(values)
        if numbers is None or timed:
            raise InputError(
                f"There is no {how} of {quoted(name)}, which is neither an amount nor a yes or no. "
                "Take each one's first or last row."
            )
        by_person = numbers.groupby(who)
        people = with_column(people, name, by_person.agg(how).where(by_person.count() > 0))
    return people, (
        f"The {len(who):,} rows became one for each {quoted(roles.id)}, {len(first):,} in all. The "
        f"outcome is {ONE_ROW[how].lower()}, and the covariates are those of their first row."
    )


def _people(table: Table, roles: Roles) -> np.ndarray:
    """Each row's person, numbered in the order of their first rows."""
    name = quoted(roles.id)
    if roles.count or roles.period:
        other = "--count" if roles.count else "--period"
        raise InputError(
            "One row for each person cannot go with counts or with periods. Keep one of the two.",
            f"drop --one-row, or {other}",
        )
    who = pd.factorize(cluster_labels(table, str(roles.id)))[0]
    if (who < 0).any():
        raise InputError(
            f"The id {name} is blank in {counted(int((who < 0).sum()), 'row')}. Give every row "
            "its person."
        )
    arms = table.frame[[*dict.fromkeys((roles.treatment, *roles.arm_columns))]]
    mixed = arms.groupby(who).nunique() > 1
    if mixed.any(axis=None):
        raise InputError(
            f"{listed(mixed.columns[mixed.any()])} changes within {mixed.any(axis=1).sum():,} "
            f"values of {name}, so their rows cannot become one. Group the rows by it instead.",
            "drop --one-row, and add --cluster COL",
        )
    return who
