import streamlit as st

from cdite_app.display import stopping_on_bad_input
from cdite_app.experiments.live import show_live_study
from cdite_app.experiments.showing import show_results
from cdite_app.menu import open_page
from cdite_app.state.workspace import workspace
from cdite_core.experiments import load_results

open_page("benchmarks")
st.markdown(
    "How every method does for new people, on data where each true effect is known.",
    help="CD keeps the outcomes of highest density, and WCP those between two quantiles: from "
    "a regression of its own, as published, or from CD's density. Naive, "
    "Exact, Inexact, X and Copula turn either into an interval for the effect. CM-DR is a "
    "conformal meta-learner, which models the effect directly. The Learn page explains CD, WCP "
    "and the five. The paper is Wang and Qiao's *Conformal Inference of Individual Treatment "
    "Effects Using Conditional Density Estimates*.",
)
STORED, LIVE = "Stored results", "Run a small study"
picks = workspace().picks
picks["benchmarks"] = st.radio(
    "Show",
    (STORED, LIVE),
    int(picks.get("benchmarks") == LIVE),
    key="benchmarks",
    horizontal=True,
    label_visibility="collapsed",
)
if picks["benchmarks"] == LIVE:
    show_live_study()
else:
    with stopping_on_bad_input():
        show_results(load_results(), "Stored results")
