"""The answer, then everyone's interval, and one person's beside the densities that produced it."""

import streamlit as st

from cdite_app import controls
from cdite_app.display import plain, show_warning
from cdite_app.menu import link_to, open_page
from cdite_app.state import require_analysis
from cdite_app.views.browse import Browser
from cdite_app.views.concerns import show_concerns
from cdite_app.views.observed_person import show_observed_person
from cdite_core.analysis.answers import answer
from cdite_core.analysis.summary import cautions, outcome_notes, overview
from cdite_core.plots.intervals import intervals_reading

EVERYONE_HEIGHT = 235

open_page("individuals")
space, analysis = require_analysis("This page gives each person an interval for their effect.")
with st.sidebar:
    controls.choose_observed_query(space)
query, study, choices = space.query, analysis.study, space.choices
rows = space.remember("rows", query, lambda: analysis.rows(query, plan=False))
counts, *remarks = overview(rows, analysis, query)

# One container, so that a warning coming or going does not redraw the plots below. The answer
# and the slower checks are filled in last, so that the intervals never wait for them.
with st.container(gap="xsmall"):
    headline, badge = st.empty(), st.empty()
    headline.markdown(choices.get("answer", ":shimmer[Working out the answer…]"))
    with badge:
        controls.show_standing(
            "observed", "Intervals", failed=choices.get("failed", analysis.failed)
        )
    show_concerns(space, analysis)
    st.markdown(f":small[{plain(counts)}]", help=intervals_reading(len(study.outcome)))

browser = Browser(space, "observed", rows, study.roles.outcome)
with st.container(gap=None):
    browser.show_plot(EVERYONE_HEIGHT)
    show_observed_person(browser, analysis, query)

with st.container():
    for caution in cautions(rows):
        show_warning(caution)
    notes = [*remarks, *outcome_notes(analysis)]
    if len(study.left_out):
        notes.append(f"Rows left out of the fit: {len(study.left_out):,}. The table says why.")
    st.caption(plain(" ".join(notes)))
browser.show_table("intervals.csv")
link_to("whom_to_treat", "Who gains most, and whom should you treat?")
link_to("diagnostics", "Can these intervals be trusted, and why are they this wide?")

sentences = space.remember("answer", query, lambda: answer(analysis, query))
choices["answer"] = f"**{plain(sentences[0])}** {plain(' '.join(sentences[1:]))}"
headline.markdown(choices["answer"])
asked = (query.alpha, query.score)
choices["failed"] = space.remember("failed", asked, lambda: analysis.failed_under(query))
with badge:
    controls.show_standing("observed", "Intervals", failed=choices["failed"])
