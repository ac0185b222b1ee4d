"""The plan at a cost and a budget: its gain, a subgroup in words, and the confirmed list."""

from dataclasses import replace

import streamlit as st

from cdite_app import controls
from cdite_app.display import plain, show_figure, show_warning, stopping_on_bad_input
from cdite_app.menu import open_page
from cdite_app.views.guard import require_analysis, say_for_everyone, stop_unless_offered
from cdite_app.views.open_points import show_verdict_briefly, stop_at_open_points
from cdite_app.views.plan_parts import (
    ask_for_goal,
    choose_budget,
    choose_cost,
    choose_value,
    offer_to_keep,
    show_confirmed,
    show_download,
    show_refused_cost,
)
from cdite_core.analysis.offered import PLAN

open_page("whom_to_treat")
space = require_analysis("This page says whom to treat, at a cost and a budget.")
stop_unless_offered(space, PLAN)
controls.fill_sidebar(space, controls.choose_contrast)
analysis = space.result().analysis
if reason := space.result().policy.why_not:
    st.subheader(plain(f"There is no plan ({reason})."), anchor=False)
    stop_at_open_points(space, space.result())
if not space.result().query.has_direction:
    ask_for_goal(space, analysis)
    st.stop()

if space.query.higher_is_better:
    for note in space.choices.get("saved notes", ()):
        show_warning(note)
widths = [5, 3, 6, 4] if analysis.study.several else [5, 3, 5, 4]
direction, value, cost, budget = st.columns(widths, gap="medium")
with direction:
    controls.choose_direction(space)
with value:
    choose_value(space, analysis)
with cost:
    choose_cost(space, analysis)
with budget:
    choose_budget(space)
result = space.result()
in_use = result.query.wants_plan
with st.container():
    show_refused_cost(space)
    if not in_use:
        offer_to_keep(space)
        result = replace(result, query=replace(result.query, cost=0.0))
policy = result.policy

with stopping_on_bad_input(), st.spinner("Learning who gains most"):
    advice, gain, subgroup, named = policy.sentences
    confirmed = policy.confirmed

with st.container():
    st.subheader(plain(advice), anchor=False)
    st.markdown(plain(gain))
    say_for_everyone(result, "The plan is")
    show_verdict_briefly(policy.result.verdict, "this plan", result.query != policy.query)
    for concern in policy.doubts_of_other_arms:
        show_warning(f"{concern.sentence} The same goes for this plan.")
    with stopping_on_bad_input():
        if (checked := result.checked) and not checked.holds:
            show_warning(checked.sentence)

left, right = st.columns([3, 2], gap="large")
with left:
    show_figure(*policy.gain_picture(), "gain")
with right:
    if analysis.study.several:
        st.markdown("**Who gets which arm**")
        show_figure(policy.shares_picture().figure, "", "shares")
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
    show_confirmed(confirmed)

show_download(space, result)
basis = f"All of this holds if {policy.result.verdict.basis.assumption}."
if in_use:
    basis += (
        " The other pages and the export follow this plan, and show the expected effects that it "
        "goes by."
    )
st.caption(basis)
