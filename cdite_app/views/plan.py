"""The parts of the Whom to treat page."""

from dataclasses import replace
from functools import partial

import pandas as pd
import streamlit as st

from cdite_app.controls import bound, set_direction
from cdite_app.display import offer_csv, plain, show_warning, stopping_on_bad_input
from cdite_app.state.workspace import Workspace
from cdite_app.views.new_people_input import upload_people
from cdite_core.analysis import Analysis
from cdite_core.analysis.identity import id_column
from cdite_core.result.result import Result
from cdite_core.takeaway.archive import file_name
from cdite_core.wording import counted

WHO = ("The people in the file", "New people")
MOST_SHOWN = 1000


def settle_on_a_plan(space: Workspace) -> bool:
    """Whether there is one to show. The query then asks for it, so that every page follows it."""
    query = space.query
    if query.has_direction or query.cost or any(query.costs.values()) or query.budget is not None:
        space.ask(cost=query.cost if query.wants_plan else 0.0)
    else:
        space.ask(cost=None, costs={})
    return space.query.wants_plan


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


def choose_cost(space: Workspace, analysis: Analysis) -> None:
    words = analysis.words
    unit = f"in{words.unit or f' units of {words.outcome}'}"
    unit = "as a chance: 0.04 is 4 points" if words.points else unit
    about = (
        "The least benefit that makes treating one person worthwhile. If a treatment costs 2 and "
        "a unit of the outcome is worth 50, give 0.04. Changing it needs no new run."
    )
    several, arms = analysis.study.several, analysis.study.arms

    def set_cost(arm: str, cost: float | None) -> None:
        others = {name: each for name, each in space.query.costs.items() if name != arm}
        if several:
            space.ask(costs=others | {arm: cost or 0.0})
        else:
            space.ask(cost=cost, costs=others)

    def ask(arm: str, label: str, about: str | None) -> None:
        now = space.query.costs.get(arm, space.query.cost)
        tied = bound(space.key(f"cost-{arm}"), now, partial(set_cost, arm))
        st.number_input(plain(label), value=None, format="%g", help=about, placeholder="0", **tied)

    if not several:
        ask(arms[1], f"Cost a person, {unit}", about)
        return
    st.markdown(f":small[{plain(f'Cost a person, {unit}')}]", help=about)
    with st.container(horizontal=True):
        for at, arm in enumerate(arms[1:], 1):
            with st.container(width=150):
                ask(arm, words.called(at), None)


def choose_budget(space: Workspace) -> None:
    now = 100.0 * (1 if space.query.budget is None else space.query.budget)

    def set_budget(chosen: float) -> None:
        space.ask(budget=None if chosen == 100 else round(chosen / 100, 10))

    label, tied = (
        "Budget: the most people you can treat",
        bound(space.key("budget"), now, set_budget),
    )
    st.slider(label, 0.0, 100.0, step=1.0, format="%g%%", **tied)


def show_confirmed(rows: pd.DataFrame) -> None:
    named = rows.loc[
        rows["confirmed"] != "", [*filter(None, ("row", id_column(rows), "confirmed"))]
    ]
    if len(named):
        st.dataframe(named.head(MOST_SHOWN), hide_index=True, height=180)
    if len(named) > MOST_SHOWN:
        st.caption(f"These are the first {MOST_SHOWN:,}. The download has them all.")


def show_download(space: Workspace, result: Result) -> None:
    now = WHO.index(space.choices.get("plan for", WHO[0]))
    who = st.radio("Take the plan for", WHO, now, horizontal=True, key=space.key("plan for"))
    space.choices["plan for"] = who
    name, study = "plan.csv", result.analysis.study
    if who == WHO[1]:
        if (people := upload_people(space, study)) is None:
            return
        name, result = "plan_new_people.csv", replace(result, people=people)
    with stopping_on_bad_input():
        rows = result.policy.rows
        for doubt in result.individuals.unlike if result.people else ():
            show_warning(f"{doubt.sentence} Nor need the plan's gain be.")
    treated, planned = int(rows["treat"].sum()), counted(int(rows["treat"].count()), "row")
    offer_csv(
        f"Download the plan: treat {treated:,} of {planned}",
        lambda: rows,
        file_name(result, name),
        help="`treat` is 1 or 0, or blank with a note. Where the plan chooses people, `priority` "
        "is 1 for whoever is expected to gain most."
        + " `give` names each person's arm."
        * study.several,
    )
