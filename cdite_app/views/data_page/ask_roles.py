"""Asking what the treatment and the outcome are."""

from dataclasses import replace
from typing import Any

import streamlit as st

from cdite_app.controls import choose, choose_direction
from cdite_app.state.workspace import NextRun, Workspace
from cdite_app.views.data_page.ask_arms import choose_arms
from cdite_core.analysis.draft import Draft
from cdite_core.data import Roles
from cdite_core.data.columns import (
    MAX_CATEGORIES,
    decoded,
    find_label,
    guess_roles,
    levels,
    plain_treated,
    possible_treatments,
)
from cdite_core.models.inputs.option import options_of


def option_key(space: Workspace, draft: Draft, settings: Any, name: str) -> str:
    """It changes with the roles that reset the option, so that the widget lets go of its value."""
    causes = options_of(settings)[name].resets_with
    return space.key(f"{name}-{[getattr(draft.roles, cause, None) for cause in causes]}")


def choose_roles(space: Workspace, draft: Draft) -> None:
    columns, seen = list(draft.table.types), draft.profile
    if draft.guessed is None:
        guessed: dict = guess_roles(draft.table, seen) if draft.roles == Roles("", "") else {}
        draft.guessed, draft.roles = guessed, replace(draft.roles, **guessed)

    def ask(role: str, label: str, options: list[str], about: str, empty: str) -> str | None:
        name = choose(label, options, getattr(draft.roles, role), space.key(role), about, empty)
        if name and name == (draft.guessed or {}).get(role):
            st.caption("Suggested by its name.")
        return name

    left, middle, right = st.columns(3)
    with left:
        about = "The column that says who got the treatment. Those with few values come first."
        options = list(dict.fromkeys([*possible_treatments(seen), *columns]))
        name = ask("treatment", "Treatment: what was given to some?", options, about, "Choose")
        draft.give("treatment", name or "")
        if name:
            choose_arms(space, draft, list(seen.index[seen["distinct"].between(1, 2)]))
    with middle:
        about = "A number, a time, a rating, or two labels such as yes and no."
        name = ask("outcome", "Outcome: what might it change?", columns, about, "Choose")
        draft.give("outcome", name or "")
        if name and draft.roles.status is None:
            _choose_event(space, draft)
        if name:
            choose_direction(NextRun(space, draft))
    with right:
        about = "Names each person in the results. It is never used to predict."
        name = ask("id", "Id: what names each person?", columns, about, "Their row number")
        draft.roles = replace(draft.roles, id=name)
        _choose_further(space, draft)
    _forget_stray_names(draft)


def _choose_further(space: Workspace, draft: Draft) -> None:
    roles, key = draft.roles, space.key("also")
    options = [name for name in draft.table.types if name not in (roles.treatment, roles.outcome)]
    st.session_state[key] = [
        name for name in st.session_state.get(key, roles.also) if name in options
    ]
    about = "Each gets its own lines in the table of results, and is no covariate."
    names = st.multiselect(
        "Further outcomes", options, key=key, help=about, placeholder="None", select_all=False
    )
    draft.roles = replace(roles, also=tuple(names))


def _forget_stray_names(draft: Draft) -> None:
    """Read another way, the file may lack a column or an arm that was given a name."""
    roles, table = draft.roles, draft.table
    labels = draft.arm_labels if roles.arm_names else []
    arms = {
        arm: name
        for arm, name in roles.arm_names.items()
        if find_label(str(decoded(table, roles.treatment, arm)), labels) is not None
    }
    names = {column: name for column, name in roles.names.items() if column in table.types}
    draft.roles = replace(roles, names=names, arm_names=arms)


def _choose_event(space: Workspace, draft: Draft) -> None:
    roles, event = draft.roles, None
    is_category = draft.table.types[roles.outcome] == "category"
    if is_category or roles.event or draft.profile.loc[roles.outcome, "distinct"] == 2:
        labels = draft.of_table(levels, roles.outcome)
        two = len(labels) == 2 or roles.control if is_category else labels == ["1", "2"]
        if len(labels) <= MAX_CATEGORIES and (two or roles.event):
            about = "Effects are changes in whether this happens."
            now = decoded(draft.table, roles.outcome, roles.event) or plain_treated(labels)
            key = space.key(f"event-{roles.outcome}-{hash(tuple(labels))}")
            event = choose("Value that counts as 1", labels, now, key, about)
    draft.roles = replace(roles, event=event)
