"""The plan at a cost and a budget: its gain, a subgroup in words, and the confirmed list."""

import streamlit as st

from cdite_app import controls
from cdite_app.display import plain, show_figure, show_note, show_warning, stopping_on_bad_input
from cdite_app.menu import link_to, open_page
from cdite_app.state import require_analysis
from cdite_app.views.plan import choose_budget, choose_cost, show_confirmed, show_download
from cdite_core.analysis.answers import in_points, plan_of, plan_sentences
from cdite_core.analysis.plan_rows import plan_rows
from cdite_core.plots.decisions import GAIN_READING, gain_figure

open_page("whom_to_treat")
space, analysis = require_analysis("This page says whom to treat, at a cost and a budget.")
study = analysis.study

direction, cost, budget = st.columns(3, gap="large")
with direction:
    controls.choose_direction(space)
if not space.query.has_direction:
    st.info(
        plain(f"A plan needs a goal. Say whether higher or lower {study.roles.outcome} is good.")
    )
    st.stop()
with cost:
    choose_cost(space, analysis)
with budget:
    choose_budget(space)
query = space.query

with stopping_on_bad_input(), st.spinner("Learning who gains most"):
    plan = plan_of(analysis, query)
    advice, gain, subgroup, named = plan_sentences(analysis, query)
    asked = (query.cost, query.budget, query.lower_is_better)
    rows = space.remember("plan rows", asked, lambda: plan_rows(analysis, query))

with st.container():
    st.subheader(plain(advice), anchor=False)
    st.markdown(plain(gain))
    if (verdict := analysis.verdict()).name:
        show = show_warning if verdict.of_kind("doubt") else show_note
        show(f"{verdict.sentence} The same goes for this plan.")
        link_to("diagnostics", "Settle it on the Diagnostics page")

left, right = st.columns([3, 2], gap="large")
with left:
    show_figure(gain_figure(plan, study.roles.outcome, in_points(analysis)), GAIN_READING, "gain")
with right:
    st.markdown(
        "**Who gains most**",
        help="The rule was chosen on half of the people, and its effects, with their 95% "
        "intervals, were measured on the other half. It describes. The plan uses every covariate.",
    )
    st.markdown(plain(subgroup))
    st.markdown(
        "**Confirmed people**",
        help="Those whose own outcome lies so far beyond what similar people in the other arm had "
        "that the effect's sign holds at a false discovery rate of 5%.",
    )
    st.markdown(plain(named))
    show_confirmed(rows)

show_download(space, analysis, rows)
st.caption("All of this holds if the covariates include everything that drove who was treated.")
