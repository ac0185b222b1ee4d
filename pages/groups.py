"""For whom it works: the average effect in the groups of any column."""

import streamlit as st

from cdite_app import controls
from cdite_app.display import plain, show_figure, show_warning
from cdite_app.menu import open_page
from cdite_app.views.groups import choose_column, groups_by, show_forest, show_tables
from cdite_app.views.guard import require_analysis
from cdite_app.views.naming import offer_names
from cdite_app.views.verdict import show_verdict_briefly
from cdite_core.plots.groups import CURVE_READING, curve_figure
from cdite_core.sentences.answer import answer_on_average
from cdite_core.sentences.groups import what_stands_out

open_page("groups")
space, analysis = require_analysis(
    "This page says for whom the treatment works.", beside=offer_names
)
controls.fill_sidebar(space, controls.choose_contrast, controls.choose_among)
query = space.query

with st.spinner("Testing each covariate"):
    lead = what_stands_out(analysis, query)
with st.container(gap="xsmall"):
    st.markdown(
        f"**{plain(lead)}** {plain(answer_on_average(analysis, query.among))}",
        help="Each covariate is tested by itself, allowing for their number. Where none matters, "
        "one is named in at most 5% of studies. Covariates that go together are named together.",
    )
    show_verdict_briefly(analysis, query.among, "these groups")

left, right = st.columns([1, 3], gap="medium", vertical_alignment="bottom")
with left:
    column = choose_column(space, analysis)
groups = groups_by(space, analysis, column)
right.markdown(plain(groups.sentence))
with st.container():
    if groups.warning:
        show_warning(groups.warning)

places = st.columns([1, 1] if groups.curve is not None else [2, 1], gap="large")
with places[0]:
    show_forest(space, groups)
if groups.curve is not None:
    with places[1]:
        show_figure(curve_figure(groups), CURVE_READING, "curve")
with st.container():
    if groups.caveats:
        st.markdown(f":small[{plain(' '.join(groups.caveats))}]")
show_tables(analysis, groups)
