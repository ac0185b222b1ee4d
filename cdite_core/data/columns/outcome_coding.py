"""The outcome as numbers, and which label counts as 1 where it has two values."""

import pandas as pd

from cdite_core.data.columns.missing_codes import missing_codes
from cdite_core.data.concern import Refusal, Remedy
from cdite_core.data.reading.cells.labels import decoded, distinct_labels, find_label, plain_treated
from cdite_core.data.reading.table import Table, as_text
from cdite_core.data.roles import Roles
from cdite_core.errors import InputError
from cdite_core.wording import counted, listed, quoted


def has_label(values: pd.Series, label: str) -> pd.Series:
    distinct = values.dropna().drop_duplicates()
    return values.isin(distinct[as_text(distinct) == label])


def as_flag(values: pd.Series, label: str) -> pd.Series:
    """1 for the label, 0 for any other, and NaN for a gap."""
    return has_label(values, label).astype(float).where(values.notna())


def chosen_label(wanted: str | None, labels: list[str], column: str) -> str | None:
    if wanted is None:
        return None
    if (label := find_label(wanted, labels)) is None:
        raise InputError(
            f"Column {quoted(column)} has no value {quoted(wanted)}. Choose from {listed(labels)}."
        )
    return label


def numbers_of(table: Table, column: str, role: str) -> pd.Series:
    if table.types[column] != "number":
        raise InputError(
            f"The {role} {quoted(column)} must hold numbers, but its type is "
            f"{table.types[column]}. Choose another column, or set its type to number."
        )
    return table.frame[column]


def numeric_outcome(
    table: Table, roles: Roles, compared: pd.Series
) -> tuple[pd.Series, str | None]:
    values, kind = table.frame[roles.outcome], table.types[roles.outcome]
    column = quoted(roles.outcome)
    if kind == "number" and roles.event is None:
        return values, None
    labels = distinct_labels(values[compared])
    if len(labels) == 1 and values[compared].hasnans:
        no = "0" if kind == "number" else "no"
        raise Refusal(
            f"The outcome {column} is {quoted(labels[0])} or blank. Does a blank mean no?",
            [Remedy("A blank means no", roles={"blank_outcome": no})],
        )
    if len(labels) != 2:
        remedy = "Give a column of numbers, or one with two values such as yes and no."
        raise InputError(
            f"The outcome {column} has {counted(len(labels), 'distinct value')}: "
            f"{listed(labels, 5) or 'all are missing'}. "
            + (remedy if kind == "category" else "An event needs exactly two, so leave it unset."),
            missing_flags(table, roles.outcome),
        )
    event = chosen_label(decoded(table, roles.outcome, roles.event), labels, roles.outcome)
    event = event or plain_treated(labels)
    if event is None:
        raise InputError(
            f"It is not plain which value of the outcome {column} counts as 1: "
            f"{quoted(labels[0])} or {quoted(labels[1])}. Choose it as the event.",
            "--event VALUE",
        )
    return as_flag(values, event), event


def missing_flags(table: Table, column: str) -> str:
    """How to read its likely codes for no answer as missing, or "" if it has none."""
    codes = missing_codes(table.frame[column].to_numpy()) if table.types[column] == "number" else ()
    flags = Remedy("", missing={column: codes}).flags(Roles("", ""))
    return f"for a code that means no answer, {flags}" if codes else ""
