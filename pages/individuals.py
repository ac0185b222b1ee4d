"""The intervals of the people in the file, each beside the densities that produced it."""

import streamlit as st

from cdite_app import controls
from cdite_app.display import plain, show_warning
from cdite_app.menu import link_to, open_page
from cdite_app.state import require_analysis
from cdite_app.views.browse import Browser
from cdite_app.views.observed_person import show_observed_person
from cdite_core.analysis.summary import cautions, outcome_notes, overview

open_page("individuals")
space, analysis = require_analysis("This page gives each person an interval for their effect.")
with st.sidebar:
    controls.choose_observed_query(space)
query, study = space.query, analysis.study
outcome = study.roles.outcome
rows = space.remember("rows", query, lambda: analysis.rows(query))

# One container, so that a warning coming or going does not redraw the plots below.
with st.container():
    st.markdown(plain(" ".join(overview(rows, analysis, query))))
    controls.show_standing("observed", "These intervals")
    for warning in (*study.warnings, *cautions(rows, analysis)):
        show_warning(warning)
    notes = outcome_notes(analysis)
    if len(study.left_out):
        notes.append(f"Rows left out of the fit: {len(study.left_out):,}. The table says why.")
    if query.gamma > 1:
        notes.append(f"The intervals allow for hidden confounding of up to Γ = {query.gamma:g}.")
    if notes:
        st.caption(plain(" ".join(notes)))

browser = Browser(space, "observed", rows, outcome)
browser.show_plot()

with st.container(border=True):
    line = rows.iloc[[browser.show_heading()]]
    if line.index[0] in study.left_out.index:
        st.info(plain(f"This row has no interval. It was {line['note'].iloc[0]}."))
    else:
        show_observed_person(analysis, line, query)

browser.show_table("intervals.csv")
link_to("diagnostics", "Can these intervals be trusted, and why are they this wide?")
