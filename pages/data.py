"""Load a file, give its columns their roles, and run."""

import streamlit as st

from cdite_app.controls import choose_alpha
from cdite_app.menu import link_to, open_page
from cdite_app.state import workspace
from cdite_app.views.fit_options import choose_fit_options
from cdite_app.views.loading import RUN_NOW, choose_file
from cdite_app.views.reading import show_table, show_unread
from cdite_app.views.roles import choose_covariates, choose_roles
from cdite_app.views.running import checked_study, run

open_page("data")
space = workspace()
st.markdown(
    "Did the treatment help *this* person? cdite gives everyone in your data an interval for their "
    "own effect, and shows the reasoning behind it."
)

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

st.subheader("2. Say what the columns are", anchor=False)
choose_roles(space, draft)
covariates = st.container()
with st.expander("More options: outcome limits, randomised trials, the model"):
    choose_fit_options(space, draft)
if not (draft.roles.treatment and draft.roles.outcome):
    st.info("Choose a treatment and an outcome to go on.")
    st.stop()
with covariates:
    choose_covariates(space, draft)

st.subheader("3. Run", anchor=False)
study = checked_study(draft)
with st.columns(2)[0]:
    choose_alpha(space)
if st.button("Run the analysis", type="primary") or run_at_once:
    with top if run_at_once else st.container():
        run(space, draft, study)
