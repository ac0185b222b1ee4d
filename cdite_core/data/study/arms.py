"""Which labels mean treated and control, and which counts as 1 in an outcome of two values."""

import pandas as pd

from cdite_core.data.cells.labels import decoded, distinct_labels, find_label, levels, plain_treated
from cdite_core.data.study.codes import missing_codes
from cdite_core.data.study.concern import COMMAND_LINE, Remedy
from cdite_core.data.study.roles import Roles
from cdite_core.data.table import Table, as_text
from cdite_core.errors import InputError
from cdite_core.wording import counted, listed, quoted

_PLAIN_CHANCES = (1 / 2, 1 / 3, 2 / 3, 1 / 4, 3 / 4, 1 / 5, 4 / 5, 1 / 10, 9 / 10)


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


def arm_label(table: Table, roles: Roles, wanted: str) -> str:
    column = roles.treatment
    return str(chosen_label(decoded(table, column, wanted), levels(table, column), column))


def choose_arms(table: Table, roles: Roles) -> tuple[str, str]:
    labels, column = levels(table, roles.treatment), quoted(roles.treatment)
    if len(labels) < 2:
        held = f"one arm only, {listed(labels)}" if labels else "no values"
        raise InputError(
            f"The treatment {column} has {held}. Choose a column that marks both treated and "
            "control people; a blank counts as neither."
        )
    treated = chosen_label(decoded(table, roles.treatment, roles.treated), labels, roles.treatment)
    control = chosen_label(decoded(table, roles.treatment, roles.control), labels, roles.treatment)
    if treated is not None and control is not None:
        if treated == control:
            raise InputError(f"{quoted(treated)} cannot be both treated and control. Change one.")
        return treated, control
    if len(labels) > 2:
        raise InputError(
            f"The treatment {column} has {len(labels):,} values: {listed(labels)}. Choose the two "
            f"to compare, one as treated and one as control.{COMMAND_LINE}--treated VALUE "
            f"--control VALUE{_or_missing(table, roles.treatment)}"
        )
    if control is not None:
        return labels[1 - labels.index(control)], control
    treated = treated or plain_treated(labels)
    if treated is None:
        raise InputError(
            f"It is not plain which value of {column} means treated: {quoted(labels[0])} or "
            f"{quoted(labels[1])}. Choose the treated value.{COMMAND_LINE}--treated VALUE"
        )
    return treated, labels[1 - labels.index(treated)]


def likely_chance(table: Table, roles: Roles) -> float | None:
    """The share treated, as the plain ratio that a trial would use if one is near enough."""
    try:
        arms = choose_arms(table, roles)
    except InputError:
        return None
    treated, control = (has_label(table.frame[roles.treatment], arm).sum() for arm in arms)
    count, share = treated + control, treated / (treated + control)
    plain = min(_PLAIN_CHANCES, key=lambda chance: abs(chance - share))
    near = abs(plain - share) < 2.5 * (plain * (1 - plain) / count) ** 0.5
    return float(f"{plain if near else share:.4g}")


def numeric_outcome(
    table: Table, roles: Roles, compared: pd.Series
) -> tuple[pd.Series, str | None]:
    values, kind = table.frame[roles.outcome], table.types[roles.outcome]
    column = quoted(roles.outcome)
    if kind == "number" and roles.event is None:
        return values, None
    if kind == "date":
        raise InputError(f"The outcome {column} holds dates. Give a number, such as days elapsed.")
    labels = distinct_labels(values[compared])
    if len(labels) != 2:
        remedy = "Give a column of numbers, or one with two values such as yes and no."
        raise InputError(
            f"The outcome {column} has {counted(len(labels), 'distinct value')}: "
            f"{listed(labels, 5) or 'all are missing'}. "
            + (remedy if kind == "category" else "An event needs exactly two, so leave it unset.")
            + _or_missing(table, roles.outcome, f"{COMMAND_LINE}for a code that means no answer,")
        )
    event = chosen_label(decoded(table, roles.outcome, roles.event), labels, roles.outcome)
    event = event or plain_treated(labels)
    if event is None:
        raise InputError(
            f"It is not plain which value of the outcome {column} counts as 1: "
            f"{quoted(labels[0])} or {quoted(labels[1])}. Choose it as the event."
            f"{COMMAND_LINE}--event VALUE"
        )
    return as_flag(values, event), event


def _or_missing(
    table: Table, column: str, lead: str = ", or for a code that means no answer,"
) -> str:
    codes = missing_codes(table.frame[column].to_numpy()) if table.types[column] == "number" else ()
    return f"{lead} {Remedy('', missing={column: codes}).flags(Roles('', ''))}" if codes else ""
