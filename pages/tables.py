"""The table of results, and who was studied."""

import streamlit as st

from cdite_app import controls
from cdite_app.display import offer_csv, plain, show_figure
from cdite_app.menu import link_to, open_page
from cdite_app.views.group_parts import choose_prespecified
from cdite_app.views.guard import require_analysis
from cdite_app.views.naming import offer_names
from cdite_app.views.open_points import show_verdict_briefly, stop_without_answer
from cdite_core.takeaway import table_html

open_page("tables")
space = require_analysis("This page has the tables for a paper or a memo.", beside=offer_names)
controls.fill_sidebar(
    space,
    controls.choose_contrast,
    controls.choose_among,
    choose_prespecified,
    controls.choose_gamma,
)
result = space.result()
stop_without_answer(space, result)
tables = result.tables

with st.container(gap="xsmall"):
    st.markdown(f"**{plain(result.groups.overall)}**")
    show_verdict_briefly(result.verdict, "these tables")

results, studied = st.tabs(["Results", "Who was studied"])
with results, st.container(width=860, key="results"):
    with st.spinner("Working out each outcome"):
        printed = tables.printed_results()
    st.html(table_html(printed))
    offer_csv("Download the results", lambda: tables.results, result.files.name("effects.csv"))
    if result.sensitivity or result.query.gamma > 1:
        st.subheader("Hidden confounding", anchor=False)
        st.markdown(plain(result.sensitivity))
        show_figure(*tables.sensitivity_picture(), "sensitivity")
with studied, st.container(width=860):
    st.html(table_html(tables.printed_flow()))
    st.html(table_html(tables.printed_baseline()))
    name = result.files.name("baseline.csv")
    offer_csv("Download the covariates by arm", lambda: tables.baseline, name)
link_to("export", "The report has these tables, in Word too")
