"""The roles that describe a design: what their columns must hold, and what is made of them."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from cdite_core.data.columns.compared_arms import spellings_of
from cdite_core.data.columns.outcome_coding import numbers_of
from cdite_core.data.columns.recorded import marks
from cdite_core.data.columns.times import with_duration
from cdite_core.data.reading import limits
from cdite_core.data.reading.cells.labels import find_label, levels
from cdite_core.data.reading.table import Table, with_column
from cdite_core.data.roles import Roles, known_propensities
from cdite_core.errors import InputError
from cdite_core.wording import counted, listed, quoted


def with_derived_columns(table: Table, roles: Roles) -> tuple[Table, Roles, list[str]]:
    """The columns as their roles need them, and notes on how they were made."""
    table, roles, notes = with_duration(table, roles)
    flag = roles.status or roles.outcome
    if table.types[flag] == "category" and not roles.censored:
        event = roles.event and find_label(roles.event, levels(table, flag))
        if into := spellings_of(table.frame[flag], event):
            table = with_column(table, flag, table.frame[flag].replace(into))
            alike = ", ".join(f"{quoted(one)} as {quoted(other)}" for one, other in into.items())
            notes.append(f"In {quoted(flag)}, spellings of yes and no are merged: {alike}.")
    if roles.strata is not None and table.types[roles.strata] != "category":
        table = with_column(table, roles.strata, cluster_labels(table, roles.strata))
    return table, roles, notes


def one_row_each(table: Table, column: str) -> Table:
    counts = table.frame[column]
    if len(bad := np.flatnonzero(~(counts.between(0, np.inf, "left") & (counts % 1 == 0)))):
        raise InputError(
            f"The count {quoted(column)} is {table.text(column).iloc[bad[0]] or 'missing'} in data "
            f"row {bad[0] + 1:,}. Give every row a whole number of people, 0 or more. Survey "
            "weights are another role."
        )
    most = min(limits.MAX_ROWS, limits.MAX_CELLS // len(table.types))
    if (people := counts.clip(lower=1).sum()) > most:
        raise InputError(
            f"The count {quoted(column)} adds up to {people:,.0f} people, over the limit of "
            f"{most:,} rows for this table. Keep only the cells that you need."
        )
    # A cell that holds nobody keeps one row, which says that it was left out.
    return table.repeated(counts.clip(lower=1).to_numpy(int))


def _design_columns(table: Table, roles: Roles) -> Iterator[tuple[str, str, pd.Series, str]]:
    """Each one's role and name, the rows whose value is usable, and the remedy for the rest."""
    for column in known_propensities(roles):
        valid = numbers_of(table, column, "propensity").between(0, 1, "neither")
        remedy = "Give every row a probability strictly between 0 and 1, or let it be estimated."
        yield "propensity", column, valid, remedy
    if roles.weight is not None:
        valid = numbers_of(table, roles.weight, "weight").between(0, np.inf, "neither")
        remedy = "Give every row a weight above 0, or remove from the file the rows that have none."
        yield "weight", roles.weight, valid, remedy
    if roles.status is not None:
        remedy = "A time cannot be negative. Correct it, or mark a code for a gap as missing."
        yield "time", roles.outcome, ~(table.frame[roles.outcome] < 0), remedy
    if roles.cluster is not None:
        remedy = "Give every row its group. A row that stands alone needs a label of its own."
        yield "cluster", roles.cluster, cluster_labels(table, roles.cluster).notna(), remedy


def drop_outs_left_out(table: Table, roles: Roles, outcome: pd.Series) -> pd.Series:
    """Even if the rest are kept, one with no weight, cluster or chance stands for nobody."""
    kept = outcome.isna() & roles.keep_drop_outs
    if kept.any():
        for _, _, valid, _ in _design_columns(table, roles):
            kept &= valid
    return outcome.isna() & ~kept


def check_design(table: Table, roles: Roles, kept: np.ndarray) -> None:
    """Refuse rather than drop a row that has no chance of treatment, weight or cluster."""
    in_file = np.arange(len(kept)) if table.file_rows is None else table.file_rows
    for role, column, valid, remedy in _design_columns(table, roles):
        if not len(rows := np.flatnonzero(kept & ~valid.to_numpy())):
            continue
        values = table.text(column).iloc[rows[:3]]
        shown = ", ".join(
            f"{value or 'missing'} in data row {at + 1:,}"
            for at, value in zip(in_file[rows], values, strict=False)
        )
        more = f", and unusable in {counted(len(rows) - 3, 'more row')}" if len(rows) > 3 else ""
        raise InputError(f"The {role} {quoted(column)} is {shown}{more}. {remedy}")


def take_up_note(table: Table, roles: Roles, treatment: pd.Series) -> str:
    column = str(roles.received)
    if (took := marks(table.frame[column])) is None:
        raise InputError(
            f"The take-up {quoted(column)} must be a yes or no, but it holds "
            f"{listed(levels(table, column), 5) or 'nothing'}. Code it 1 and 0."
        )
    control, treated = took.loc[treatment.index].groupby(treatment > 0).mean().fillna(0)
    return (
        f"By {quoted(column)}, {treated:.0%} of those offered took it up, and {control:.0%} of the "
        "controls. The answer and the intervals are about the offer."
    )


def cluster_labels(table: Table, column: str) -> pd.Series:
    """Labels with their spellings merged. Numbers go by their text, which keeps every digit."""
    values = table.frame[column]
    if table.types[column] == "category":
        return values
    text = table.text(column)
    return text.mask(text == "")
