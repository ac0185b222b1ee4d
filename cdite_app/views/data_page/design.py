"""Asking how the study was run: whether it was randomised, grouped, weighted or counted."""

from dataclasses import replace

import streamlit as st
from streamlit.delta_generator import DeltaGenerator

from cdite_app.controls import optional_number
from cdite_app.display import plain, show_warning
from cdite_app.draft import Draft
from cdite_app.state import Workspace
from cdite_app.views.data_page.roles import choose
from cdite_core.data import Study
from cdite_core.data.study.arms import likely_chance
from cdite_core.data.study.profile import unbalanced
from cdite_core.wording import listed


def choose_design(space: Workspace, draft: Draft) -> DeltaGenerator:
    """Returns the place for `show_balance`, which needs the covariates that are chosen later."""
    columns = list(draft.table.types)
    numbers = [name for name, kind in draft.table.types.items() if kind == "number"]
    left, middle, right, last = st.columns(4)
    with left:
        _choose_chance(space, draft, numbers)
        hint = st.container()
    roles = draft.roles
    with middle:
        cluster = choose(
            "Are rows grouped?",
            columns,
            roles.cluster,
            space.key("cluster"),
            "Pupils in a school, or one person's visits, are not independent. Choose the column "
            "that names the group, above all if whole groups were given the treatment.",
            "No, each row stands alone",
        )
    with right:
        weight = choose(
            "Are rows weighted?",
            numbers,
            roles.weight,
            space.key("weight"),
            "A survey's weights say how many people each row stands for. With them, the results "
            "describe the population and not just the sample.",
            "No, each row counts once",
        )
    with last:
        count = choose(
            "Is a row several people?",
            numbers,
            roles.count,
            space.key("count"),
            "A table of counts has a row for each kind of person. Choose the column that says how "
            "many people the row stands for.",
            "No, each row is one person",
        )
    if cluster != roles.cluster and roles.covariates is not None:
        roles = replace(roles, covariates=tuple(c for c in roles.covariates if c != cluster))
    draft.roles = replace(roles, cluster=cluster, weight=weight, count=count)
    return hint


def show_balance(space: Workspace, draft: Draft, study: Study) -> None:
    """What the file says of randomisation. It can refute a yes, and never prove one."""
    grouped = any("cluster" in c.remedy.roles for c in study.concerns if c.remedy)
    if grouped or study.roles.cluster or study.roles.propensity:
        return  # the test takes rows as independent, each with the same chance
    unlike = space.remember(
        "unlike", draft.study_inputs, lambda: unbalanced(study.covariates, study.treatment)
    )
    differ = f"The arms differ in {listed(unlike, 3)} by more than chance."
    if draft.fit.propensity is None:
        st.caption(plain(differ) if unlike else "No covariate plainly differs between the arms.")
    elif unlike:
        show_warning(f"{differ} Either those were measured later, or the answer is no.")


def _choose_chance(space: Workspace, draft: Draft, numbers: list[str]) -> None:
    roles, chance, column = draft.roles, None, None
    known = draft.fit.propensity is not None or roles.propensity is not None
    answer = st.radio(
        "Was it randomised?",
        ["No, or not sure", "Yes"],
        int(known),
        key=space.key(f"randomised-{roles.treatment}"),
        horizontal=True,
        help="Say yes only if chance decided who was treated, and you know that chance. The "
        "guarantee is then exact. Otherwise the chance is estimated from the covariates.",
    )
    if answer == "Yes":
        arms = (roles.treatment, roles.treated, roles.control)
        about = "For a trial in which the chance differed between people, as between strata."
        slot, key = st.container(), space.key("propensity")
        column = choose("Or a column of chances", numbers, roles.propensity, key, about, "None")
        if column is None:
            # A chance given for other arms does not carry over.
            same = st.session_state.get(space.key("chance-for"), arms) == arms
            st.session_state[space.key("chance-for")] = arms
            now = draft.fit.propensity if same else None
            key = space.key(f"chance-{arms}")
            if now is None and key not in st.session_state:
                now = likely_chance(draft.table, roles)
            with slot:
                about = "Among the two arms compared. It starts from the share who were treated."
                chance = optional_number("Known chance of treatment", now, key, about)
    draft.fit, draft.roles = (
        replace(draft.fit, propensity=chance),
        replace(roles, propensity=column),
    )
