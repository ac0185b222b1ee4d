"""Asking which rows are used, how a person's rows become one, and what a blank outcome means."""

from collections.abc import Iterator
from dataclasses import replace

import streamlit as st
from streamlit.delta_generator import DeltaGenerator

from cdite_app.controls import choose
from cdite_app.display import plain
from cdite_app.state.workspace import Workspace
from cdite_app.views.data_page.ask_roles import option_key
from cdite_core.analysis.draft import Draft
from cdite_core.data.columns import levels
from cdite_core.data.roles import ONE_ROW, UNKNOWN

OF_ROWS = ("one_row", "where", "blank_outcome", "complete")
_MOST_VALUES = 200


def choose_rows(space: Workspace, draft: Draft, row: Iterator[DeltaGenerator]) -> None:
    with next(row):
        _choose_one_row(space, draft)
    with next(row):
        _choose_where(space, draft)
    roles = draft.roles
    if roles.blank_outcome or (roles.outcome and draft.profile.loc[roles.outcome, "gaps"]):
        with next(row):
            _choose_blank(space, draft)
    if roles.complete:
        with next(row):
            key, names = option_key(space, draft, roles, "complete"), list(roles.complete)
            kept = st.multiselect("Set aside those with a gap in", names, names, key=key)
            draft.roles = replace(draft.roles, complete=tuple(kept))


def _choose_one_row(space: Workspace, draft: Draft) -> None:
    ways, now = list(ONE_ROW), draft.roles.one_row
    how = st.selectbox(
        "Has a person several rows?",
        ways,
        ways.index(now) if now else None,
        ONE_ROW.__getitem__,
        key=space.key("one row"),
        help="Their rows become one, by the id above. Choose what their outcome is then. The "
        "covariates are those of their first row.",
        placeholder="No, or choose their outcome",
    )
    draft.roles = replace(draft.roles, one_row=how)


def _choose_where(space: Workspace, draft: Draft) -> None:
    where = dict(draft.roles.where)
    now = next(iter(where), None)
    label = where.pop(now) if now else None
    seen = draft.profile
    columns = [c for c in seen.index if 1 < seen.loc[c, "distinct"] <= _MOST_VALUES or c == now]
    about = "For one visit of a long file, or one country. The flow counts the other rows."
    column = choose("Use only some rows?", columns, now, space.key("where"), about, "No, all rows")
    if column:
        labels, key = draft.of_table(levels, column), space.key(f"where-{column}")
        label = label if column == now else None
        label = choose(plain(f"Where {column} is"), labels, label, key, "The rows to keep.")
        where = ({column: label} if label else {}) | where
    draft.roles = replace(draft.roles, where=where)


def _choose_blank(space: Workspace, draft: Draft) -> None:
    roles = draft.roles
    is_number = draft.table.types[roles.outcome] == "number"
    values = ["0"] if is_number else draft.of_table(levels, roles.outcome)[:_MOST_VALUES]
    blank = choose(
        "What is a blank outcome?",
        list(dict.fromkeys(filter(None, (*values, UNKNOWN, roles.blank_outcome)))),
        roles.blank_outcome,
        option_key(space, draft, roles, "blank_outcome"),
        "Some files leave the outcome blank where nothing happened, as when nothing was bought.",
        "Not known",
    )
    draft.roles = replace(roles, blank_outcome=blank)
