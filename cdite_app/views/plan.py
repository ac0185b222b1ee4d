"""The parts of the Whom to treat page."""

import pandas as pd
import streamlit as st

from cdite_app.controls import optional_number, set_direction
from cdite_app.display import plain, stopping_on_bad_input
from cdite_app.state.workspace import Workspace
from cdite_app.views.new_people_input import upload_people
from cdite_core.analysis import Analysis, Query
from cdite_core.analysis.plan import plan_rows
from cdite_core.data import to_csv
from cdite_core.wording import counted

WHO = ("The people in the file", "New people")
MOST_SHOWN = 1000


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
    query, (control, *arms) = space.query, analysis.study.arms
    costs = {control: query.costs[control]} if control in query.costs else {}
    if not analysis.study.several:
        now = query.costs.get(arms[0], query.cost)
        cost = optional_number(plain(f"Cost a person, {unit}"), now, space.key("cost"), about)
        space.ask(cost=cost, costs=costs)
        return
    st.markdown(f":small[{plain(f'Cost a person, {unit}')}]", help=about)
    with st.container(horizontal=True):
        for at, arm in enumerate(arms, 1):
            with st.container(width=150):
                now, key = query.costs.get(arm, query.cost), space.key(f"cost-{arm}")
                if (cost := optional_number(plain(words.called(at)), now, key, "")) is not None:
                    costs[arm] = cost
    space.ask(cost=None, costs=costs)


def choose_budget(space: Workspace) -> None:
    now = 100.0 * (1 if space.query.budget is None else space.query.budget)
    chosen = st.slider(
        "Budget: the most people you can treat",
        0.0,
        100.0,
        now,
        1.0,
        "%g%%",
        key=space.key("budget"),
    )
    if chosen != now:
        space.ask(budget=None if chosen == 100 else round(chosen / 100, 10))


def plan_inputs(query: Query) -> tuple:
    return query.cost, query.costs, query.budget, query.lower_is_better


def show_confirmed(rows: pd.DataFrame) -> None:
    named = rows.loc[rows["confirmed"] != "", [*rows.loc[:, :"treat"].columns[:-1], "confirmed"]]
    if len(named):
        st.dataframe(named.head(MOST_SHOWN), hide_index=True, height=180)
    if len(named) > MOST_SHOWN:
        st.caption(f"These are the first {MOST_SHOWN:,}. The download has them all.")


def show_download(space: Workspace, analysis: Analysis, own_rows: pd.DataFrame) -> None:
    now = WHO.index(space.choices.get("plan for", WHO[0]))
    who = st.radio("Take the plan for", WHO, now, horizontal=True, key=space.key("plan for"))
    space.choices["plan for"] = who
    rows, name, query = own_rows, "plan.csv", space.query
    if who == WHO[1]:
        if (people := upload_people(space, analysis.study)) is None:
            return
        asked = (people.digest, people.options, *plan_inputs(query))
        with stopping_on_bad_input():
            rows = space.remember("new plan", asked, lambda: plan_rows(analysis, query, people))
        name = "plan_new_people.csv"
    treated, planned = int(rows["treat"].sum()), counted(int(rows["treat"].count()), "row")
    st.download_button(
        f"Download the plan: treat {treated:,} of {planned}",
        lambda: to_csv(rows, for_excel=True),
        name,
        "text/csv",
        on_click="ignore",
        icon=":material/download:",
        help="`treat` is 1 or 0. Where the plan chooses people, `priority` is 1 for whoever is "
        "expected to gain most." + " `give` names each person's arm." * analysis.study.several,
    )
