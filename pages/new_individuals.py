"""Intervals for people who have only covariates."""

from dataclasses import replace
from functools import partial

import streamlit as st

from cdite_app import controls
from cdite_app.display import offer_csv, plain, show_note, show_warning, stopping_on_bad_input
from cdite_app.menu import link_to, open_page
from cdite_app.views.browse import Browser
from cdite_app.views.guard import require_analysis, say_for_everyone, stop_unless_offered
from cdite_app.views.new_people_input import type_person, upload_people
from cdite_app.views.new_person_card import show_new_person
from cdite_app.views.open_points import stop_without_answer
from cdite_core.analysis.offered import NEW_INTERVALS
from cdite_core.conformal.stage_two.registry import (
    FOR_NEW_PEOPLE,
    LABELS,
    METHODS,
    RISKS,
    STANDINGS,
)
from cdite_core.conformal.stage_two.standing import GUARANTEED

SOURCES = ("Type one in", "Upload a file")
# Whether a guarantee holds depends on the study and the people, so the badge says that.
_PROMISES = {GUARANTEED: "assumes least"}

open_page("new_individuals")
space = require_analysis("This page predicts the effect for people not yet treated.")
stop_unless_offered(space, NEW_INTERVALS)
if space.result().average is None:
    controls.fill_sidebar(space, controls.choose_contrast, controls.choose_among)
    stop_without_answer(space, space.result())
with stopping_on_bad_input():
    checked = space.result().checked
if checked and not checked.holds:
    show_warning(checked.refusal)
    link_to("later_outcomes", "See the check on later outcomes")
    st.stop()

left, right = st.columns(2)
now = SOURCES.index(space.choices.get("source", SOURCES[0]))
source = left.radio("Who is new?", SOURCES, now, horizontal=True, key=space.key("source"))
space.choices["source"] = source
method = right.selectbox(
    "Method",
    FOR_NEW_PEOPLE,
    FOR_NEW_PEOPLE.index(space.query.method),
    format_func=lambda name: (
        f"{LABELS[name]} ({_PROMISES.get(STANDINGS[name], STANDINGS[name].name)})"
    ),
    key=space.key("method"),
    help="Naive joins a set for each arm. Exact, Inexact and X learn from the intervals of the "
    "people in your file. Copula assumes how the two outcomes pair up. CM-DR is the doubly robust "
    "conformal meta-learner.",
)
if method != space.query.method:
    space.ask(method=method)
badge = st.container()
one_sided = method in METHODS and METHODS[method].one_sided
of_sets = method in METHODS and METHODS[method].of_sets
more: list[controls.Choice] = [
    partial(controls.choose_whom, groups=of_sets),
    controls.choose_above,
    controls.choose_score,
    *([controls.choose_side] if one_sided else []),
]
controls.fill_sidebar(
    space, controls.choose_alpha, controls.choose_contrast, controls.choose_rho, more=more
)
result = space.result()
analysis, query = result.analysis, result.query
query = query if one_sided else replace(query, side="both")
query = query if of_sets else replace(query, within=None)
study, verdict = analysis.study, result.policy.result.verdict

with stopping_on_bad_input():
    table = type_person(space, study) if source == SOURCES[0] else upload_people(space, study)
    scored = replace(result, query=query, people=table)
    people = scored.individuals
    if table is not None:
        with st.spinner("Computing the intervals"):
            rows, verdict = people.rows, scored.verdict
    if table is not None and source == SOURCES[0]:
        with st.container(border=True):
            show_new_person(space, people, rows.index[0])
        clashing = {name: f"{name} (covariate)" for name in rows}
        typed = rows.join(table.frame.rename(columns=clashing))
        offer_csv("Download as CSV", lambda: typed, scored.files.name("new_person.csv"))
    elif table is not None:
        with st.container():
            first, *rest = scored.answer
            st.markdown(f"**{plain(first)}** {plain(' '.join(rest))}")
            for doubt in people.unlike:
                show_warning(doubt.sentence)
            st.markdown(plain(" ".join(people.overview(rows))), help=people.reading(rows))
            for caution in people.cautions(rows):
                show_note(caution)
        browser = Browser(space, "new", people, rows.index)
        browser.show_plot()
        with st.container(border=True):
            show_new_person(space, people, browser.show_heading())
        browser.show_table(scored.files.name(f"new_intervals_{method}.csv"))
with badge:
    if risks_lead := result.individuals.gives_risks:
        controls.show_standing(RISKS, "Chances", verdict=verdict)
    if not risks_lead or source != SOURCES[0]:
        controls.show_standing(
            method, LABELS[method] + (" intervals" if risks_lead else ""), verdict=verdict
        )
    say_for_everyone(result, "New people may go to either arm, so their intervals are checked")
    if result.policy.result.verdict.name:
        link_to("diagnostics", "Settle it on the Diagnostics page")
