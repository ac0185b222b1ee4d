"""The plan at a cost and a budget: its gain, a subgroup in words, and the confirmed list."""

import streamlit as st

from cdite_app import controls
from cdite_app.display import plain, show_figure, show_warning, stopping_on_bad_input
from cdite_app.menu import open_page
from cdite_app.views.guard import require_analysis
from cdite_app.views.plan import (
    ask_for_goal,
    choose_budget,
    choose_cost,
    plan_inputs,
    show_confirmed,
    show_download,
)
from cdite_app.views.verdict import show_verdict_briefly
from cdite_core.analysis.plan import plan_of, plan_rows
from cdite_core.effects.among import EVERYONE
from cdite_core.plots.arms import shares_figure
from cdite_core.plots.decisions import GAIN_READING, gain_figure
from cdite_core.sentences.plan import plan_sentences

open_page("whom_to_treat")
space, analysis = require_analysis("This page says whom to treat, at a cost and a budget.")
controls.fill_sidebar(space, controls.choose_contrast)
if not space.query.has_direction:
    ask_for_goal(space, analysis)
    st.stop()

direction, cost, budget = st.columns([2, 3, 2] if analysis.study.several else 3, gap="large")
with direction:
    controls.choose_direction(space)
with cost:
    choose_cost(space, analysis)
with budget:
    choose_budget(space)
query, words = space.query, analysis.words

with stopping_on_bad_input(), st.spinner("Learning who gains most"):
    plan = plan_of(analysis, query)
    advice, gain, subgroup, named = plan_sentences(analysis, query)
    rows = space.remember("plan rows", plan_inputs(query), lambda: plan_rows(analysis, query))

with st.container():
    st.subheader(plain(advice), anchor=False)
    st.markdown(plain(gain))
    show_verdict_briefly(analysis, EVERYONE, "this plan")
    for concern in analysis.other_arms():
        show_warning(f"{concern.sentence} The same goes for this plan.")

left, right = st.columns([3, 2], gap="large")
with left:
    show_figure(gain_figure(plan, words.axis, words.points), GAIN_READING, "gain")
with right:
    if analysis.study.several:
        st.markdown("**Who gets which arm**")
        show_figure(shares_figure(plan, words), "", "shares")
    st.markdown(
        "**Who gains most**",
        help="The rule was chosen on half of the people, and had to hold on the other half. "
        "The intervals are at 95%. It describes. The plan uses every covariate.",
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
