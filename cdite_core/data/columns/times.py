"""Times as people keep them, made into one duration."""

from dataclasses import replace

import pandas as pd

from cdite_core.data.columns import name_hints as hints
from cdite_core.data.columns.outcome_coding import numbers_of
from cdite_core.data.concern import Refusal, give_role
from cdite_core.data.reading.table import Table, with_column
from cdite_core.data.roles import Roles, single_roles
from cdite_core.errors import InputError
from cdite_core.wording import quoted

NEARLY_ALL = 0.98
_UNITS = ("days", "weeks", "months", "years", "hours", "minutes", "seconds")


def durations(table: Table, column: str, start: str | None) -> pd.Series:
    """A column of numbers as it is, or one of dates as the days since `start`."""
    if table.types[column] != "date":
        return numbers_of(table, column, "time")
    if start is not None:
        return (table.frame[column] - table.frame[start]) / pd.Timedelta(days=1)
    sentence = f"Column {quoted(column)} holds dates, where a time is needed."
    if starts := starts_before(table, column):
        raise Refusal(
            f"{sentence} Choose the date on which follow-up began.",
            [give_role("start", name, f"Count the days from {quoted(name)}") for name in starts],
        )
    raise InputError(f"{sentence} Add the date on which follow-up began, or give a duration.")


def starts_before(table: Table, column: str) -> list[str]:
    """The dates that nearly always come before that one, the earliest first, short of birth."""
    ends = table.frame[column].dropna()
    dates = (name for name, kind in table.types.items() if kind == "date" and name != column)
    dates = (name for name in dates if not hints.mentions(name, hints.BIRTH))
    gaps = {name: ends - table.frame[name].loc[ends.index] for name in dates}
    before = {n: g.mean() for n, g in gaps.items() if (g >= pd.Timedelta(0)).mean() >= NEARLY_ALL}
    return sorted(before, key=before.__getitem__, reverse=True)[:3]


def as_asked(table: Table, roles: Roles) -> Roles:
    """Without a status that was derived, and so is not in the file."""
    derived = roles.status == _derived_status(roles) and roles.status not in table.types
    return replace(roles, status=None, event=None) if derived else roles


def _derived_status(roles: Roles) -> str:
    return f"{roles.outcome} is recorded"


def with_duration(table: Table, roles: Roles) -> tuple[Table, Roles, list[str]]:
    """The outcome as one column of numbers, with a note on how. Labels are left as they are."""
    outcome, start, last = roles.outcome, roles.start, roles.last_seen
    if start is not None and table.types[start] != "date":
        raise InputError(f"The start {quoted(start)} must hold dates. Set its type to date.")
    timed = single_roles(roles).items()
    dated = [
        c for r, c in timed if r in ("outcome", "last seen", "wait") and table.types[c] == "date"
    ]
    if start is not None and not dated:
        raise InputError(
            f"Nothing is counted from {quoted(start)}, since the outcome holds no dates. Choose "
            f"the last date as the outcome, or name no start.",
            "drop --start",
        )
    if not (dated or last or roles.status):
        return table, roles, []
    time, notes = durations(table, outcome, start), []
    if dated:
        roles = replace(roles, unit=roles.unit or "days")
        notes.append(f"Dates are counted in days from {quoted(start)}.")
    if last is not None:
        if roles.status is None:
            roles = replace(roles, status=_derived_status(roles), event="1")
            table = with_column(table, _derived_status(roles), time.notna() * 1.0)
        filled = time.fillna(durations(table, last, start))
        notes.append(
            f"Where {quoted(outcome)} is blank, the time is {quoted(last)}, as it is for "
            f"{filled.count() - time.count():,} people."
        )
        time = filled
    return with_column(table, outcome, time) if notes else table, roles, notes


def time_unit(table: Table, roles: Roles) -> str:
    """As the analyst or the outcome's name gives it; or else ""."""
    by_name = (unit for unit in _UNITS if hints.mentions(roles.outcome, f"{unit}?"))
    return roles.unit or ("days" if table.types[roles.outcome] == "date" else next(by_name, ""))
