"""The parts of the Whom to treat page."""

from dataclasses import replace
from functools import partial

import pandas as pd
import streamlit as st

from cdite_app.controls import bound, set_direction
from cdite_app.display import offer_csv, plain, show_error, show_warning, stopping_on_bad_input
from cdite_app.state.workspace import Workspace
from cdite_app.views.new_people_input import upload_people
from cdite_core import InputError
from cdite_core.analysis import Analysis, Query
from cdite_core.analysis.offered import impossible_cost
from cdite_core.analysis.options import valued
from cdite_core.result import Result
from cdite_core.wording import counted

WHO = ("The people in the file", "New people")
MOST_SHOWN = 1000
_RULES = {"share": "A share of each file", "threshold": "The study's threshold"}


def ask_for_goal(space: Workspace, analysis: Analysis) -> None:
    words = analysis.words
    with st.columns([1, 3, 1])[1].container(border=True, horizontal_alignment="center", key="goal"):
        question = plain(f"Do you want to raise {words.outcome}, or to lower it?")
        st.subheader(question, anchor=False, text_alignment="center")
        st.markdown(
            "A plan needs a goal. You will then see whom to treat and what that gains, and can add "
            "a cost and a budget.",
            text_alignment="center",
        )
        with st.container(horizontal=True, horizontal_alignment="center"):
            for way, icon in (("Higher", "upward"), ("Lower", "downward")):
                st.button(
                    f"{way} is better",
                    icon=f":material/arrow_{icon}:",
                    on_click=set_direction,
                    args=(space, way),
                    width=200,
                )


def _cost_of(query: Query, arm: str) -> float | None:
    return query.costs.get(arm, query.cost)


def choose_cost(space: Workspace, analysis: Analysis) -> None:
    words = analysis.words
    unit = f"in{words.unit or f' units of {words.outcome}'}"
    unit = "as a chance: 0.04 is 4 points" if words.points else unit
    unit = unit if space.query.value is None else "in money"
    about = (
        "The least benefit that makes treating one person worthwhile. To give it in money, first "
        "say what the outcome is worth. Changing it needs no new run."
    )
    several, arms = analysis.study.several, analysis.study.arms

    def set_cost(arm: str, cost: float | None) -> None:
        typed = Query(cost=cost, value=space.query.value)
        if why := impossible_cost(analysis.study, analysis.fit_settings, typed):
            space.choices["refused cost"] = why
        elif several:
            costs = {each: _cost_of(space.query, each) for each in arms[1:]} | {arm: cost}
            space.ask(cost=None, costs={name: c for name, c in costs.items() if c is not None})
        else:
            space.ask(cost=cost, costs={})

    def ask(arm: str, label: str, about: str | None) -> None:
        now = _cost_of(space.query, arm)
        tied = bound(space.key(f"cost-{arm}"), now, partial(set_cost, arm))
        st.number_input(plain(label), value=None, format="%g", help=about, placeholder="0", **tied)

    if not several:
        ask(arms[1], f"Cost a person, {unit}", about)
        return
    st.markdown(f":small[{plain(f'Cost a person, {unit}')}]", help=about)
    with st.container(horizontal=True):
        for at, arm in enumerate(arms[1:], 1):
            with st.container(width=140):
                ask(arm, words.arm_name(at), None)


def _set_value(space: Workspace, value: float | None) -> None:
    """Emptying the box and typing another value leaves the costs in money as they were."""
    before, in_money = space.query, space.in_money
    now = valued(before, value or None)
    cost, costs = now.cost, dict(now.costs)
    if value and in_money and before.value is None:
        converted = valued(in_money, None)
        if before.cost == converted.cost:
            cost = in_money.cost
        for arm in costs:
            if before.costs[arm] == _cost_of(converted, arm):
                costs[arm] = in_money.costs.get(arm, in_money.cost or 0.0)
    if value or before.value:
        space.in_money = None if value else before
    space.ask(value=now.value, cost=cost, costs=costs)


def choose_value(space: Workspace, analysis: Analysis) -> None:
    words = analysis.words
    st.number_input(
        plain(f"What {'a yes' if words.points else 'a unit'} is worth"),
        0.0,
        value=None,
        format="%g",
        placeholder="In money",
        help=plain(f"The money that {words.one_unit} brings, or saves where lower is better. ")
        + "Costs and gains are then in money, and a cost in the outcome's units is converted.",
        **bound(space.key("value"), space.query.value, partial(_set_value, space)),
    )


def offer_to_keep(space: Workspace) -> None:
    """Under a plan that nobody has asked for, which is only shown."""
    with st.container(horizontal=True, vertical_alignment="center"):
        st.caption(
            "This is the plan if treating costs nothing. The other pages and the report have no "
            "plan until you use this one, or give a value, a cost or a budget.",
            width="stretch",
        )
        st.button("Use this plan", on_click=partial(space.ask, cost=0.0))


def show_refused_cost(space: Workspace) -> None:
    if why := space.choices.pop("refused cost", ""):
        show_error(InputError(f"{why} The cost stays as it was."))


def _choose_rule(space: Workspace) -> None:
    if space.query.budget is not None or space.query.rule != "share":
        st.radio(
            "The budget sets",
            _RULES,
            format_func=_RULES.__getitem__,
            horizontal=True,
            help="A share caps every file, so a decision depends on who else is in it. With the "
            "threshold that spends the budget in the study, each person always gets the same one.",
            **bound(space.key("rule"), space.query.rule, lambda rule: space.ask(rule=rule)),
        )


def choose_budget(space: Workspace) -> None:
    now = 100.0 * (1 if space.query.budget is None else space.query.budget)

    def set_budget(chosen: float) -> None:
        space.ask(budget=None if chosen == 100 else round(chosen / 100, 10))

    about = "The largest share of people whom you can treat."
    tied = bound(space.key("budget"), now, set_budget)
    st.slider("Budget", 0.0, 100.0, step=1.0, format="%g%%", help=about, **tied)


def show_confirmed(named: pd.DataFrame) -> None:
    if len(named):
        st.dataframe(named.head(MOST_SHOWN), hide_index=True, height=180)
    if len(named) > MOST_SHOWN:
        st.caption(f"These are the first {MOST_SHOWN:,}. The download has them all.")


def show_download(space: Workspace, result: Result) -> None:
    now = WHO.index(space.choices.get("plan for", WHO[0]))
    with st.container(horizontal=True, gap="large"):
        who = st.radio("Take the plan for", WHO, now, horizontal=True, key=space.key("plan for"))
        _choose_rule(space)
    space.choices["plan for"] = who
    name, study = "plan.csv", result.analysis.study
    if who == WHO[1]:
        if (people := upload_people(space, study)) is None:
            return
        name, result = "plan_new_people.csv", replace(result, people=people)
    with stopping_on_bad_input():
        rows = result.policy.rows
        for doubt in result.individuals.unlike if result.people else ():
            if doubt.columns:  # a failed check on later outcomes is already at the top
                show_warning(f"{doubt.sentence} The plan's gain need not hold for them.")
    treated, planned = int(rows["treat"].sum()), counted(int(rows["treat"].count()), "row")
    offer_csv(
        f"Download the plan: treat {treated:,} of {planned}",
        lambda: rows,
        result.files.name(name),
        help="`treat` is 1 or 0, or blank with a note. Where the plan chooses people, `priority` "
        "is 1 for whoever is expected to gain most."
        + (" `give` names each person's arm." if study.several else ""),
    )
