"""The column that says whether a time ended in the event, and which of its labels does."""

from dataclasses import replace

import pandas as pd

from cdite_core.data.columns import name_hints as hints
from cdite_core.data.columns.outcome_coding import as_flag, chosen_label
from cdite_core.data.concern import Refusal, Remedy
from cdite_core.data.reading.cells.labels import (
    NO,
    YES,
    decoded,
    distinct_labels,
    label_key,
    levels,
    plain_treated,
)
from cdite_core.data.reading.table import Table
from cdite_core.data.roles import Roles
from cdite_core.errors import InputError
from cdite_core.models.inputs.observed_outcome import COMPETING
from cdite_core.wording import listed, quoted

MOST_STATUSES = 8


def plain_event(column: str, labels: list[str]) -> str | None:
    """The label that plainly marks the event. In a column called "cens", 1 is used both ways.

    >>> plain_event("status", ["0", "1"]), plain_event("cens", ["0", "1"])
    ('1', None)
    >>> plain_event("state", ["Alive", "Dead"]), plain_event("end", ["censored", "sold"])
    ('Dead', 'sold')
    >>> plain_event("CNSR", [*"012"]), plain_event("end", ["alive", "dead", "lost"])
    ('0', 'dead')
    """
    spared = f"{hints.CENSORED}|{hints.SPARED}|no_.*"
    others = [label for label in labels if not hints.named(label, spared)]
    if len(labels) > 1 and len(others) == 1:
        return others[0]
    if len(labels) > 2 and "0" in labels and hints.named(column, "cnsr"):
        return "0"  # CDISC numbers the reasons for censoring from 1
    if hints.named(column, spared):
        return None
    return labels[0] if len(labels) == 1 and label_key(labels[0]) in YES else plain_treated(labels)


def choose_status(table: Table, roles: Roles, compared: pd.Series) -> Roles:
    """With the label of the event, and any that were named as censored, as the file spells them."""
    assert roles.status is not None
    column, labels = roles.status, distinct_labels(table.frame[roles.status][compared])
    every = levels(table, column)
    censored = tuple(
        str(chosen_label(decoded(table, column, each), every, column)) for each in roles.censored
    )
    wanted = decoded(table, column, roles.event)
    others = [label for label in labels if label not in censored]
    if not others or (wanted is None and len(labels) == 1 and label_key(labels[0]) in NO):
        raise InputError(
            f"The status {quoted(column)} shows no events. Choose the column that marks them."
        )
    event = chosen_label(wanted, labels, column)
    if event in censored:
        raise InputError(f"{quoted(event)} cannot be both the event and censored. Change one.")
    if len(others) > (1 if censored else 2):
        _refuse_several(column, labels, event or plain_event(column, labels))
    if event := event or (others[0] if censored else plain_event(column, labels)):
        return replace(roles, event=event, censored=censored)
    raise InputError(
        f"It is not plain which value of the status {quoted(column)} means that the event "
        f"happened: {' or '.join(map(quoted, labels))}. Choose it.",
        "--event VALUE",
    )


def _refuse_several(column: str, labels: list[str], event: str | None) -> None:
    sentence = (
        f"The status {quoted(column)} has {len(labels):,} values: {listed(labels, 5)}. One is the "
        f"event. If the others all mean that follow-up ended, name them as censored. {COMPETING}"
    )
    if event is None or len(labels) > MOST_STATUSES:
        raise InputError(sentence, "--event VALUE --censored A,B")
    rest = tuple(label for label in labels if label != event)
    label = f"Count {quoted(event)} as the event, and {listed(rest, 3)} as censored"
    raise Refusal(sentence, [Remedy(label, roles={"event": event, "censored": rest})])


def events(table: Table, roles: Roles) -> pd.Series:
    """1 for an event, 0 for a censored time, and NaN for a gap."""
    return as_flag(table.frame[roles.status], str(roles.event))
