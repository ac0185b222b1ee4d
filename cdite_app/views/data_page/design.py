"""Asking how the study was run: whether it was randomised, grouped, weighted or counted."""

from dataclasses import replace

import streamlit as st
from streamlit.delta_generator import DeltaGenerator

from cdite_app.controls import choose, optional_number
from cdite_app.display import plain, show_warning
from cdite_app.state.draft import Draft
from cdite_app.state.workspace import Workspace
from cdite_core.data import Study
from cdite_core.inputs.option import without
from cdite_core.study.arms import likely_chances
from cdite_core.study.checks.kept_rows import beside_control
from cdite_core.study.profile import unbalanced
from cdite_core.study.roles import LISTS, known_chances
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


def show_balance(draft: Draft, study: Study) -> None:
    """What the file says of randomisation. It can refute a yes, and never prove one."""
    grouped = any("cluster" in c.remedy.roles for c in study.concerns if c.remedy)
    if grouped or study.roles.cluster or known_chances(study.roles):
        return  # the test takes rows as independent, each with the same chance
    unlike = draft.of_study(_unlike, study)
    differ = f"The arms differ in {listed(unlike, 3)} by more than chance."
    if draft.fit.propensity is None and not draft.fit.chances:
        st.caption(plain(differ) if unlike else "No covariate plainly differs between the arms.")
    elif unlike:
        show_warning(f"{differ} Either those were measured later, or the answer is no.")


def _unlike(study: Study) -> list[str]:
    pairs = beside_control(study.treatment)
    found = (unbalanced(study.covariates.loc[arm.index], arm, 0.01 / len(pairs)) for arm in pairs)
    return list(dict.fromkeys(name for each in found for name in each))


def _choose_chance(space: Workspace, draft: Draft, numbers: list[str]) -> None:
    roles, fit = draft.roles, draft.fit
    known = fit.propensity is not None or bool(fit.chances or known_chances(roles))
    answer = st.radio(
        "Was it randomised?",
        ["No, or not sure", "Yes"],
        int(known),
        key=space.key(f"randomised-{roles.treatment}"),
        horizontal=True,
        help="Say yes only if chance decided who was treated, and you know that chance. The "
        "guarantee is then exact. Otherwise the chance is estimated from the covariates.",
    )
    given: dict[str, tuple[float | None, str | None]] = {}
    if answer == "Yes":
        arms: tuple = (roles.treatment, roles.treated, roles.control, roles.arm_columns, roles.cut)
        arms += (*roles.merge_arms.items(), *roles.drop_arms)
        likely = draft.of_table(likely_chances, without(roles, "covariates", *LISTS))
        # A chance given for other arms does not carry over.
        if st.session_state.get(space.key("chance-for"), arms) != arms:
            fit = replace(fit, propensity=None, chances={})
        st.session_state[space.key("chance-for")] = arms
        several = len(likely) > 1
        with st.popover("The known chance of each arm") if several else st.container():
            for arm, usual in (
                likely.items() if several else [("", next(iter(likely.values()), None))]
            ):
                label = arm or next(iter(likely), "")
                now = (
                    fit.chances.get(label, fit.propensity),
                    roles.chance_columns.get(label, roles.propensity),
                )
                given[arm] = _ask_chance(space, f"{arms}-{arm}", arm, *now, usual, numbers)
        if several:
            st.caption(
                plain(", ".join(f"{a}: {c or f'{p or 0:g}'}" for a, (p, c) in given.items()))
            )
    chance, column = given.pop("", (None, None))
    chances = {arm: p for arm, (p, _) in given.items() if p is not None}
    columns = {arm: c for arm, (_, c) in given.items() if c is not None}
    draft.fit = replace(fit, propensity=chance, chances=chances)
    draft.roles = replace(roles, propensity=column, chance_columns=columns)


def _ask_chance(
    space: Workspace,
    key: str,
    arm: str,
    chance: float | None,
    column: str | None,
    usual: float | None,
    numbers: list[str],
) -> tuple[float | None, str | None]:
    """A number or a column, for one of several arms; or for the treated, if `arm` is ""."""
    about = "For a trial in which the chance differed between people, as between strata."
    slot = st.container()
    label = plain(f"Or a column of chances{f' of {arm}' * bool(arm)}")
    if column := choose(label, numbers, column, space.key(f"propensity{arm}"), about, "None"):
        return None, column
    about = "Among the arms compared. It starts from their shares, and the control has the rest."
    label, key = plain(f"Known chance of {arm or 'treatment'}"), space.key(f"chance-{key}")
    with slot:
        return optional_number(label, usual if chance is None else chance, key, about), None
