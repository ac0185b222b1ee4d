"""Choosing which column plays which part."""

from dataclasses import replace

import streamlit as st

from cdite_app.controls import choose_direction
from cdite_app.state import Draft, Workspace
from cdite_core.data import default_covariates, levels, plain_treated
from cdite_core.data.limits import MAX_CATEGORIES
from cdite_core.data.roles import single_roles


def choose(
    label: str, options: list[str], now: str | None, key: str, about: str, empty: str = "Choose"
) -> str | None:
    """A box that can be emptied, and starts at `now` if that is on offer."""
    if key not in st.session_state:
        st.session_state[key] = now if now in options else None
    return st.selectbox(label, options, None, key=key, help=about, placeholder=empty)


def choose_roles(space: Workspace, draft: Draft) -> None:
    columns = list(draft.table.types)
    left, middle, right = st.columns(3)
    with left:
        about = "The column that says who got the treatment."
        name = choose("Treatment", columns, draft.roles.treatment, space.key("treatment"), about)
        if (name or "") != draft.roles.treatment:
            draft.roles = replace(draft.roles, treatment=name or "", treated=None, control=None)
        if name:
            _choose_arms(space, draft)
    with middle:
        about = "What the treatment may change: a number, or two labels such as yes and no."
        name = choose("Outcome", columns, draft.roles.outcome, space.key("outcome"), about)
        if (name or "") != draft.roles.outcome:
            draft.roles = replace(draft.roles, outcome=name or "", event=None)
        if name:
            _choose_event(space, draft)
        choose_direction(space)
    with right:
        about = "Names each person in the results. It is never used to predict."
        name = choose("Id (optional)", columns, draft.roles.id, space.key("id"), about, "None")
        draft.roles = replace(draft.roles, id=name)


def _labels(space: Workspace, draft: Draft, role: str) -> list[str]:
    table, column = draft.table, getattr(draft.roles, role)
    inputs = (table.digest, table.options, column)
    return space.remember(f"{role} labels", inputs, lambda: levels(table, column))


def _choose_arms(space: Workspace, draft: Draft) -> None:
    roles, labels = draft.roles, _labels(space, draft, "treatment")
    if not 2 <= len(labels) <= MAX_CATEGORIES:
        return  # the check of the study names the fault
    now, key = roles.treated or plain_treated(labels), space.key(f"arm-{roles.treatment}")
    about = "Effects are the outcome with this value, minus the outcome with the control value."
    treated, control = choose("Value that means treated", labels, now, f"1{key}", about), None
    if len(labels) > 2:
        about = "Rows in any other arm are left out of the fit, and listed in the results."
        control = choose("Value that means control", labels, roles.control, f"0{key}", about)
    draft.roles = replace(roles, treated=treated, control=control)


def _choose_event(space: Workspace, draft: Draft) -> None:
    roles, event = draft.roles, None
    if draft.table.types[roles.outcome] == "category" or roles.event is not None:
        labels = _labels(space, draft, "outcome")
        if len(labels) <= MAX_CATEGORIES and (len(labels) == 2 or roles.event or roles.control):
            about = "Effects are changes in whether this happens."
            now, key = roles.event or plain_treated(labels), space.key(f"event-{roles.outcome}")
            event = choose("Value that counts as 1", labels, now, key, about)
    draft.roles = replace(roles, event=event)


def choose_covariates(space: Workspace, draft: Draft) -> None:
    table, roles = draft.table, draft.roles
    taken = sorted(c for role, c in single_roles(roles).items() if role != "propensity")
    offered = [column for column in table.types if column not in taken]
    usual = space.remember(
        "usual covariates",
        (table.digest, table.options, single_roles(roles)),
        lambda: default_covariates(table, replace(roles, exclude=()))[0],
    )
    start = usual if roles.covariates is None else roles.covariates
    chosen = st.multiselect(
        "Covariates",
        offered,
        [column for column in start if column in offered and column not in roles.exclude],
        key=space.key(f"covariates-{taken}"),
        help="What was known of each person before the treatment. Include everything that drives "
        "both who is treated and the outcome. Leave out anything that the treatment could change.",
    )
    draft.roles = replace(
        roles,
        # The usual ones stay unlisted, so that they follow a change of treatment or outcome.
        covariates=None if roles.covariates is None and chosen == usual else tuple(chosen),
        exclude=tuple(c for c in roles.exclude if c in offered and c not in chosen),
    )
