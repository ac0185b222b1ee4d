"""The column that says whether a time ended in the event, and which of its labels does."""

import pandas as pd

from cdite_core.errors import InputError
from cdite_core.inputs.seen import COMPETING
from cdite_core.study import name_hints as hints
from cdite_core.study.concern import COMMAND_LINE
from cdite_core.study.outcome import as_flag, chosen_label
from cdite_core.study.roles import Roles
from cdite_core.tables.cells.labels import (
    NO,
    YES,
    decoded,
    distinct_labels,
    label_key,
    plain_treated,
)
from cdite_core.tables.table import Table
from cdite_core.wording import listed, quoted


def plain_event(column: str, labels: list[str]) -> str | None:
    """The label that plainly marks the event. In a column called "cens", 1 is used both ways.

    >>> plain_event("status", ["0", "1"]), plain_event("cens", ["0", "1"])
    ('1', None)
    >>> plain_event("state", ["Alive", "Dead"]), plain_event("end", ["censored", "sold"])
    ('Dead', 'sold')
    """
    spared = f"{hints.CENSORED}|{hints.SPARED}|no_.*"
    others = [label for label in labels if not hints.named(label, spared)]
    if len(labels) == 2 and len(others) == 1:
        return others[0]
    if hints.named(column, spared):
        return None
    return labels[0] if len(labels) == 1 and label_key(labels[0]) in YES else plain_treated(labels)


def choose_event(table: Table, roles: Roles, compared: pd.Series) -> str:
    assert roles.status is not None
    column, labels = roles.status, distinct_labels(table.frame[roles.status][compared])
    if len(labels) > 2:
        raise InputError(
            f"The status {quoted(column)} has {len(labels):,} values: {listed(labels, 5)}. It "
            f"needs two, the event and censored. {COMPETING}"
        )
    wanted = decoded(table, column, roles.event)
    if not labels or (wanted is None and len(labels) == 1 and label_key(labels[0]) in NO):
        raise InputError(
            f"The status {quoted(column)} shows no events. Choose the column that marks them."
        )
    if event := chosen_label(wanted, labels, column) or plain_event(column, labels):
        return event
    raise InputError(
        f"It is not plain which value of the status {quoted(column)} means that the event "
        f"happened: {' or '.join(map(quoted, labels))}. Choose it.{COMMAND_LINE}--event VALUE"
    )


def events(table: Table, roles: Roles) -> pd.Series:
    """1 for an event, 0 for a censored time, and NaN for a gap."""
    return as_flag(table.frame[roles.status], str(roles.event))
