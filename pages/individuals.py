"""The answer, then everyone's interval, and one person's beside the densities that produced it."""

import streamlit as st

from cdite_app import controls
from cdite_app.display import plain, show_figure, show_note
from cdite_app.menu import link_to, open_page
from cdite_app.views.browse import Browser
from cdite_app.views.group_parts import lines_in_focus
from cdite_app.views.guard import require_analysis
from cdite_app.views.naming import offer_names
from cdite_app.views.observed_person_card import show_observed_person
from cdite_app.views.open_points import (
    offer_leaning,
    offer_undo,
    show_notes,
    show_open_points,
    show_sensitivity,
    stop_without_answer,
)
from cdite_core.conformal.stage_two.registry import RISKS

EVERYONE_HEIGHT, LINE_HEIGHT = 235, 25  # so that the card fits a laptop's screen

open_page("individuals")
space = require_analysis(
    "This page gives each person an interval for their effect.", beside=offer_names
)
controls.choose_observed_query(space)
result = space.result()
stop_without_answer(space, result)
analysis, people = result.analysis, result.individuals
study = analysis.study
leading = (
    (RISKS, "Individual chances") if people.gives_risks else ("observed", "Individual intervals")
)


def in_bold_first(sentences: list[str]) -> str:
    return f"**{plain(sentences[0])}** {plain(' '.join(sentences[1:]))}"


# One container, so that a warning coming or going does not redraw the plots below. The answer
# and the checks that follow α are filled in last, so that the intervals never wait for them.
with st.container(gap="xsmall"):
    if arms := result.groups.arms_picture():
        told, drawn = st.columns([3, 2], gap="medium", vertical_alignment="center")
        with drawn:
            show_figure(arms.figure, "", "arms")
    headline = (told if arms else st).empty()
    under = (told if arms else st).container()
    row = st.container(horizontal=True, vertical_alignment="center", gap="xsmall")
    known = result.if_ready(lambda ready: ready.answer)
    headline.markdown(in_bold_first(known) if known else ":shimmer[Working out the answer…]")
    with st.spinner("Checking what the answer leans on"):
        early = people.early_verdict
    with under:
        show_sensitivity(result)
    with row:
        badge = st.empty()
        with badge:
            controls.show_standing(*leading, verdict=early)
        if result.checks.vouched or not early.of_kind("question"):
            offer_leaning(result.checks)
            offer_undo(space, result.checks)
    show_open_points(space, result.checks, early)
    with st.container():
        browser = Browser(space, "observed", people, lines_in_focus(space, result))
    counted = st.container()

with st.container(gap=None):
    everyone = st.container()
    show_observed_person(browser, early)

counts = people.overview(browser.plotted)[0]
onward = " [See the trends over time](#over-time)." if study.design.periods else ""
counted.markdown(f":small[{plain(counts)}{onward}]", help=people.reading(browser.plotted))
with everyone:
    browser.show_plot(EVERYONE_HEIGHT - LINE_HEIGHT if result.sensitivity else EVERYONE_HEIGHT)

limits, shown = st.container(), browser.lines
with st.container():
    notes = [*people.overview(shown)[1:], *people.outcome_notes]
    if len(study.left_out):
        notes.append(f"Rows left out of the fit: {len(study.left_out):,}. The table says why.")
    st.caption(plain(" ".join(notes)))
if curves := people.over_time():
    st.subheader("The arms over time", anchor=False)
    show_figure(*curves, "kaplan-meier")
if trends := people.trends():
    drift, *pictures = trends
    st.subheader("The arms, and the effect, over time", anchor="over-time")
    st.markdown(plain(drift))
    for picture, place, key in zip(pictures, st.columns(2), ("courses", "events"), strict=True):
        with place:
            show_figure(*picture, key)
browser.show_table(result.files.name("intervals.csv"))
link_to("tables", "The table of results, and who was studied")
link_to("groups", "For whom does it work?")
link_to("whom_to_treat", "Whom should you treat?")
link_to("diagnostics", "Can these intervals be trusted, and why are they this wide?")

headline.markdown(in_bold_first(result.answer))
if result.verdict.name != early.name:
    st.rerun()  # so that the card says it too
with badge:
    controls.show_standing(*leading, verdict=result.verdict)
with limits:
    show_notes(space, result.verdict)
    for caution in people.cautions(shown):
        show_note(caution)
