"""Whether the study still holds, on outcomes that came after it."""

import streamlit as st

from cdite_app import controls
from cdite_app.display import offer_csv, plain, show_figure, stopping_on_bad_input
from cdite_app.menu import link_to, open_page
from cdite_app.views.guard import require_analysis, say_for_everyone, stop_unless_offered
from cdite_app.views.later_input import checked_or_dropped, choose_propensities, upload_later
from cdite_app.views.open_points import show_verdict_briefly
from cdite_core.analysis.offered import A_CHECK
from cdite_core.takeaway import table_html

open_page("later_outcomes")
space = require_analysis("This page checks a study on outcomes that came after it.")
stop_unless_offered(space, A_CHECK)
controls.fill_sidebar(space, controls.choose_alpha, more=[controls.choose_whom])
analysis = space.result().analysis
with stopping_on_bad_input():
    space.result().checks.require_answer()

lead = st.container()
left, right = st.columns([3, 2], gap="large") if "later" in space.choices else (st, st)
with right.container():
    later = upload_later(space, analysis.study)
    if later is not None:
        choose_propensities(space, analysis, later)
if later is None:
    st.caption(
        "You will see whether the sets still cover, whether the average holds, and what any plan "
        "really gained."
    )
    st.stop()

result = space.result()
with lead, stopping_on_bad_input(), st.spinner("Checking the study"):
    checked = checked_or_dropped(space, result)
words = checked.words
with lead:
    answer, evidence = words.judgement
    st.subheader(plain(f"{answer}."), anchor=False)
    st.markdown(plain(" ".join([f"{evidence[0].upper()}{evidence[1:]}", *words.caveats])))
    say_for_everyone(result, "The check is")
    show_verdict_briefly(result.policy.result.verdict, "what it promised")
with left.container():
    show_figure(*checked.picture(), "later")
with right.container():
    st.caption(plain(" ".join(words.basis)))
    offer_csv("Download the check", lambda: checked.table, result.files.name("later.csv"))
    if not checked.holds:
        link_to("data", "Fit a new study on recent data")
    elif not result.query.wants_plan:
        link_to("whom_to_treat", "Make a plan, to see what it would have gained")
with st.expander("The figures"):
    st.html(table_html(words.printed()))
