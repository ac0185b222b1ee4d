"""Asking about outcomes that were not fully seen: censored times, and drop-outs."""

from dataclasses import replace

import streamlit as st
from streamlit.delta_generator import DeltaGenerator

from cdite_app.controls import choose, optional_number
from cdite_app.state.draft import Draft
from cdite_app.state.workspace import Workspace
from cdite_app.views.data_page.roles import glance
from cdite_core.data import Study, levels
from cdite_core.study.roles import with_role
from cdite_core.study.status import plain_event
from cdite_core.tables.cells.labels import decoded
from cdite_core.wording import people_count

MOST_STATUSES = 4  # more than two are on offer so that the refusal can say why
LEAVE, KEEP = "Leave them out", "Keep them (suggested)"


def choose_follow_up(space: Workspace, draft: Draft) -> DeltaGenerator:
    """Returns the place for `show_horizon`, which needs the study."""
    outcome, seen = draft.roles.outcome, glance(draft)
    status, event, horizon, lost = st.columns(4)
    if not outcome:
        return horizon
    flags = seen.index[seen["distinct"].between(2, MOST_STATUSES)]
    flags = flags.drop([outcome, draft.roles.treatment], errors="ignore")
    timed = draft.table.types[outcome] == "number" and seen.loc[outcome, "distinct"] > 2
    if draft.roles.status or (timed and len(flags)):
        with status:
            _choose_status(space, draft, list(flags))
    else:
        event = status
    if draft.roles.status is None:
        lost, draft.roles = event, replace(draft.roles, horizon=None)
    else:
        with event:
            _choose_event(space, draft, draft.roles.status)
        with horizon:
            _choose_horizon(space, draft)
    with lost:
        _choose_drop_outs(space, draft)
    return horizon


def show_horizon(draft: Draft, study: Study) -> None:
    if draft.roles.horizon is None and study.roles.horizon is not None:
        st.caption(f"Suggested by the follow-up: {study.roles.horizon:,.10g}.")


def _choose_status(space: Workspace, draft: Draft, flags: list[str]) -> None:
    roles = draft.roles
    status = choose(
        "Is it a time to an event?",
        list(dict.fromkeys(filter(None, [*flags, roles.status]))),
        roles.status,
        space.key(f"status-{roles.outcome}"),
        "Such as days until relapse. Choose its status: the column that says whether the event "
        "happened then, or follow-up ended first.",
        "No, or choose its status",
    )
    draft.roles = with_role(roles, "status", status)


def _choose_event(space: Workspace, draft: Draft, status: str) -> None:
    labels = draft.of_table(levels, status)
    now = decoded(draft.table, status, draft.roles.event) or plain_event(status, labels)
    key = space.key(f"ended-{status}-{hash(tuple(labels))}")
    about = "The other value means censored: the event had not come when they were last seen."
    event = choose("Value that means it happened", labels, now, key, about)
    draft.roles = replace(draft.roles, event=event)


def _choose_horizon(space: Workspace, draft: Draft) -> None:
    horizon = optional_number(
        "Horizon: count the time up to",
        draft.roles.horizon,
        space.key(f"horizon-{draft.roles.outcome}"),
        "The effect is the time gained free of the event, up to here. Left empty, it is a time to "
        "which every arm was followed well. Choose it before you see the results.",
        "As suggested",
    )
    draft.roles = replace(draft.roles, horizon=horizon)


def _choose_drop_outs(space: Workspace, draft: Draft) -> None:
    roles = draft.roles
    columns = [name for name in (roles.outcome, roles.status) if name]
    if not (count := int(draft.table.frame[columns].isna().any(axis=1).sum())):
        return
    answer = st.radio(
        f"No outcome for {people_count(count)}",
        [KEEP, LEAVE],
        int(not roles.keep_drop_outs),
        key=space.key("drop-outs"),
        help="Kept as drop-outs, they get an interval too, and the answer is about everyone: it "
        "allows for who left, as far as the covariates can. Left out, it is only about the rest.",
    )
    draft.roles = replace(roles, keep_drop_outs=answer == KEEP)
