"""The answer, then everyone's interval, and one person's beside the densities that produced it."""

from dataclasses import replace
from functools import partial

import pandas as pd
import streamlit as st

from cdite_app import controls
from cdite_app.display import plain, show_figure, show_note
from cdite_app.menu import link_to, open_page
from cdite_app.views.browse import Browser
from cdite_app.views.groups import rows_in_focus
from cdite_app.views.guard import require_analysis
from cdite_app.views.naming import offer_names
from cdite_app.views.observed_person_card import show_observed_person
from cdite_app.views.verdict import offer_leaning, show_notes, show_open_points
from cdite_core.effects.registry import CHANCES
from cdite_core.plots.arms import arms_figure
from cdite_core.plots.everyone import everyone_reading
from cdite_core.plots.survival import SURVIVAL_READING, survival_figure
from cdite_core.sentences.answer import answer
from cdite_core.sentences.arms import arm_effects
from cdite_core.sentences.intervals import cautions, has_chances, outcome_notes, overview
from cdite_core.study.arm_curves import arm_curves

EVERYONE_HEIGHT = 235

open_page("individuals")
space, analysis = require_analysis(
    "This page gives each person an interval for their effect.", beside=offer_names
)
controls.choose_observed_query(space)
query, study, choices = space.query, analysis.study, space.choices


def current_rows() -> pd.DataFrame:
    compute = partial(analysis.rows, query, plan=False, all_arms=False)
    return space.remember("rows", replace(query, by=None), compute)


# Any α's rows tell who is there, so one person's card need not wait for everyone's new intervals.
rows = space.latest("rows", current_rows)
review = analysis.review_among(query.among)
leading = (
    (CHANCES, "Individual chances") if has_chances(rows) else ("observed", "Individual intervals")
)

# One container, so that a warning coming or going does not redraw the plots below. The answer
# and the checks that follow α are filled in last, so that the intervals never wait for them.
with st.container(gap="xsmall"):
    if study.several:
        told, drawn = st.columns([3, 2], gap="medium", vertical_alignment="center")
        with drawn:
            effects = space.remember(
                "arm effects", query.among, lambda: arm_effects(analysis, query.among)
            )
            show_figure(arms_figure(effects, analysis.words), "", "arms")
    headline = (told if study.several else st).empty()
    row = st.container(horizontal=True, vertical_alignment="center")
    headline.markdown(choices.get("answer", ":shimmer[Working out the answer…]"))
    with st.spinner("Checking what the answer leans on"):
        verdict = review.verdict()
    with row:
        badge = st.empty()
        with badge:
            controls.show_standing(*leading, verdict=choices.get("verdict", verdict))
        if not verdict.of_kind("question"):
            offer_leaning(review)
    show_open_points(space, analysis, verdict)
    with st.container():
        shown = rows_in_focus(space, analysis, rows)
    counted = st.container()

browser = Browser(space, "observed", rows, analysis.words, shown)
with st.container(gap=None):
    everyone = st.container()
    show_observed_person(browser, analysis, query)

rows = current_rows()
shown = rows if len(shown) == len(rows) else rows.loc[shown.index]
browser = replace(browser, rows=rows, shown=shown)
counts, *remarks = overview(shown, analysis, query)
counted.markdown(f":small[{plain(counts)}]", help=everyone_reading(shown))
with everyone:
    browser.show_plot(EVERYONE_HEIGHT)

limits = st.container()
with st.container():
    notes = [*remarks, *outcome_notes(analysis)]
    if len(study.left_out):
        notes.append(f"Rows left out of the fit: {len(study.left_out):,}. The table says why.")
    st.caption(plain(" ".join(notes)))
if curves := space.remember("arm curves", None, lambda: arm_curves(study)):
    st.subheader("The arms over time", anchor=False)
    show_figure(survival_figure(curves, analysis.words), SURVIVAL_READING, "kaplan-meier")
browser.show_table(
    "intervals.csv", partial(analysis.rows, query, plan=False) if study.several else None
)
link_to("groups", "For whom does it work?")
link_to("whom_to_treat", "Whom should you treat?")
link_to("diagnostics", "Can these intervals be trusted, and why are they this wide?")

# The answer does not follow α, and wording its groups takes a pass over every row.
sentences = space.remember("answer", replace(query, alpha=0.0), lambda: answer(analysis, query))
choices["answer"] = f"**{plain(sentences[0])}** {plain(' '.join(sentences[1:]))}"
headline.markdown(choices["answer"])
asked = (query.alpha, query.score, query.within, query.among)
choices["verdict"] = space.remember("verdict", asked, lambda: analysis.verdict(query))
with badge:
    controls.show_standing(*leading, verdict=choices["verdict"])
with limits:
    show_notes(space, choices["verdict"])
    for caution in cautions(shown):
        show_note(caution)
