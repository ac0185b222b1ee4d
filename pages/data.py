"""Load a file, give its columns their roles, and run."""

import streamlit as st

from cdite_app.controls import choose_alpha
from cdite_app.display import plain, show_note
from cdite_app.menu import link_to, open_page
from cdite_app.state.workspace import NextRun, workspace
from cdite_app.views.data_page.ask_covariates import apply_edits, show_covariates
from cdite_app.views.data_page.ask_design import ask_assignment, choose_design, choose_rest, places
from cdite_app.views.data_page.ask_follow_up import choose_follow_up
from cdite_app.views.data_page.ask_roles import choose_roles
from cdite_app.views.data_page.fit_options import choose_fit_options
from cdite_app.views.data_page.loading import RUN_NOW, choose_file, show_purpose
from cdite_app.views.data_page.questions import checked_study, show_questions
from cdite_app.views.data_page.reading import show_table, show_unread
from cdite_app.views.naming import choose_names
from cdite_app.views.running import is_fitting, run

open_page("data")
space = workspace()
with st.container():
    if space.draft is None:
        show_purpose()

st.subheader("1. Load your data", anchor=False)
choose_file(space)
if space.unread:
    show_unread(space, space.unread)
if (draft := space.draft) is None:
    link_to("learn", "New to conformal intervals? Take the seven-step lesson")
    st.stop()
top = st.container()
# A sample's roles are preset, so it need not be scrolled through.
run_at_once = bool(draft.credit) and top.button("Run this sample", type="primary")
run_at_once |= st.session_state.pop(RUN_NOW, False)
show_table(space, draft)

st.subheader("2. Describe the study", anchor=False)
answer = ask_assignment(space, draft)
choose_roles(space, draft)
row = places()
hints = {
    "landmark": choose_design(space, draft, answer, row),
    "horizon": choose_follow_up(space, draft, row),
}
choose_rest(space, draft, answer)
if not (draft.roles.treatment and draft.roles.outcome):
    st.info("Choose a treatment and an outcome to go on.")
    st.stop()

st.subheader("3. Check the covariates", anchor=False)
findings, columns = st.container(), st.container()
with st.expander("More options: outcome limits, the model"):
    choose_fit_options(space, draft)
naming = st.container()
with findings:
    apply_edits(space, draft)
    study = checked_study(space, draft)
    if study:
        show_questions(space, draft, study)
with columns:
    show_covariates(space, draft, study)
if study is None:
    st.stop()
title = "Your own words: names for the arms and the columns, and a unit"
with (box := naming.expander(title, key=space.key("naming"), on_change="rerun")):
    if box.open and choose_names(space, draft, study):
        st.rerun()
for role, hint in hints.items():
    if getattr(draft.roles, role) is None and (time := getattr(study.roles, role)) is not None:
        hint.caption(f"Suggested by the follow-up: {time:,.10g}.")

st.subheader("4. Run", anchor=False)
st.markdown("\n".join(f"- {plain(note)}" for note in draft.notes))
with st.columns(2)[0]:
    choose_alpha(NextRun(space, draft))
if advice := draft.size_advice(space.next_query.alpha):
    show_note(advice)
if study.questions:
    st.button("Run the analysis", disabled=True)
    st.caption("Answer the questions in step 3 first. The result depends on them.")
    st.stop()
pressed = st.button("Run the analysis", type="primary")
run_at_once |= not pressed and is_fitting(space)
if pressed or run_at_once:
    with top if run_at_once else st.container():
        run(space, draft)
