"""Asking about outcomes that were not fully seen: censored times, and drop-outs."""

from dataclasses import replace

import streamlit as st
from streamlit.delta_generator import DeltaGenerator

from cdite_app.controls import choose, optional_number
from cdite_app.display import plain
from cdite_app.state.workspace import Workspace
from cdite_app.views.data_page.ask_design import Places
from cdite_app.views.data_page.ask_roles import option_key
from cdite_core.analysis.draft import Draft
from cdite_core.data.columns import (
    MOST_STATUSES,
    decoded,
    find_label,
    levels,
    plain_event,
    spellings,
    time_unit,
)
from cdite_core.data.roles import UNKNOWN
from cdite_core.wording import people_count

LEAVE, KEEP = "Leave them out", "Keep them (suggested)"


def choose_follow_up(space: Workspace, draft: Draft, row: Places) -> DeltaGenerator:
    """Returns the place for the suggested horizon, which needs the study."""
    roles, seen, hint = draft.roles, draft.profile, st.empty()
    if not (outcome := roles.outcome):
        return hint
    flags = seen.index[seen["distinct"].between(2, MOST_STATUSES)]
    flags = flags.drop([outcome, roles.treatment], errors="ignore")
    types, blank = draft.table.types, seen.loc[outcome, "gaps"] > 0
    timed = types[outcome] != "category" and seen.loc[outcome, "distinct"] > 2
    if roles.start or any(
        types.get(c or "") == "date" for c in (outcome, roles.wait, roles.last_seen)
    ):
        with next(row):
            _choose_start(space, draft)
    if roles.status or (timed and len(flags) and not roles.period):
        with next(row):
            _choose_status(space, draft, list(flags))
    if (status := draft.roles.status) is not None:
        with next(row):
            _choose_event(space, draft, status)
    if roles.last_seen or (blank and (status or types[outcome] == "date")):
        with next(row):
            _choose_last_seen(space, draft)
    if status or draft.roles.last_seen:
        with next(row):
            _choose_horizon(space, draft)
            hint = st.empty()
    else:
        draft.roles = replace(draft.roles, horizon=None)
    if (count := _without_outcome(draft)) or roles.period:
        with next(row):
            _choose_drop_outs(space, draft, count)
    return hint


def _choose_start(space: Workspace, draft: Draft) -> None:
    roles = draft.roles
    dates = [c for c, kind in draft.table.types.items() if kind == "date" and c != roles.outcome]
    about = (
        "The date on which each person's follow-up began. Other dates are counted in days from it."
    )
    key = option_key(space, draft, roles, "start")
    draft.roles = replace(
        roles, start=choose("Counted from which date?", dates, roles.start, key, about)
    )


def _choose_last_seen(space: Workspace, draft: Draft) -> None:
    roles = draft.roles
    times = [
        c for c, kind in draft.table.types.items() if kind != "category" and c != roles.outcome
    ]
    last_seen = choose(
        "If it is blank, when last seen?",
        times,
        roles.last_seen,
        option_key(space, draft, roles, "last_seen"),
        "Some files give a time only to those who had the event. Choose the column that says how "
        "long the others were followed.",
        "Not known",
    )
    draft.roles = replace(roles, last_seen=last_seen)


def _choose_status(space: Workspace, draft: Draft, flags: list[str]) -> None:
    roles = draft.roles
    status = choose(
        "Is it a time to an event?",
        list(dict.fromkeys(filter(None, [*flags, roles.status]))),
        roles.status,
        option_key(space, draft, roles, "status"),
        "Such as days until relapse. Choose its status: the column that says whether the event "
        "happened then, or follow-up ended first.",
        "No, or choose its status",
    )
    draft.give("status", status)


def _choose_event(space: Workspace, draft: Draft, status: str) -> None:
    labels = draft.of_table(levels, status)
    now = decoded(draft.table, status, draft.roles.event) or plain_event(status, labels)
    key = space.key(f"ended-{status}-{hash(tuple(labels))}")
    about = "The other value means censored: the event had not come when they were last seen."
    event = choose("Value that means it happened", labels, now, key, about)
    censored: list[str] = []
    if draft.roles.censored or (len(labels) > 2 and not spellings(labels)):
        named = (
            find_label(str(decoded(draft.table, status, c)), labels) for c in draft.roles.censored
        )
        about = "Each must only say why follow-up ended. A competing event is no censoring."
        censored = st.multiselect(
            "Values that mean censored", labels, [*filter(None, named)], key=f"0{key}", help=about
        )
    draft.roles = replace(draft.roles, event=event, censored=tuple(censored))


def _choose_horizon(space: Workspace, draft: Draft) -> None:
    unit = time_unit(draft.table, draft.roles) or f"the unit of {draft.roles.outcome}"
    horizon = optional_number(
        plain(f"Horizon, in {unit}"),
        draft.roles.horizon,
        option_key(space, draft, draft.roles, "horizon"),
        "The effect is the time gained free of the event, up to here. Left empty, it is a time to "
        "which every arm was followed well. Choose it before you see the results.",
        "As suggested",
    )
    draft.roles = replace(draft.roles, horizon=horizon)


def _without_outcome(draft: Draft) -> int:
    roles, frame = draft.roles, draft.table.frame
    if roles.blank_outcome not in (None, UNKNOWN):
        return 0
    blank = frame[[name for name in (roles.outcome, roles.last_seen) if name]].isna().all(axis=1)
    return int((blank | frame[roles.status].isna() if roles.status else blank).sum())


def _choose_drop_outs(space: Workspace, draft: Draft, count: int) -> None:
    roles = draft.roles
    answer = st.radio(
        "People not seen both before and after"
        if roles.period
        else f"No outcome for {people_count(count)}",
        [KEEP, LEAVE],
        int(not roles.keep_drop_outs),
        key=space.key("drop-outs"),
        help="Kept as drop-outs, they get an interval too, and the answer is about everyone: it "
        "allows for who left, as far as the covariates can. Left out, it is only about the rest.",
    )
    draft.roles = replace(roles, keep_drop_outs=answer == KEEP)
