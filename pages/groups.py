"""For whom it works: the average effect in the groups of any column."""

import streamlit as st

from cdite_app import controls
from cdite_app.display import plain, show_figure, show_warning
from cdite_app.menu import open_page
from cdite_app.views.group_parts import (
    choose_column,
    choose_prespecified,
    show_forest,
    show_prespecified,
    show_tables,
)
from cdite_app.views.guard import require_analysis
from cdite_app.views.naming import offer_names
from cdite_app.views.open_points import show_verdict_briefly, stop_without_answer

open_page("groups")
space = require_analysis("This page says for whom the treatment works.", beside=offer_names)
choices = (controls.choose_contrast, controls.choose_among, choose_prespecified)
controls.fill_sidebar(space, *choices, more=[controls.choose_gamma])
result = space.result()
stop_without_answer(space, result)
averages = result.groups

with st.spinner("Testing each covariate"):
    lead = averages.lead
with st.container(gap="xsmall"):
    st.markdown(
        f"**{plain(lead)}** {plain(averages.overall)}",
        help="Each covariate is tested by itself, allowing for their number. Where none matters, "
        "one is named in at most 5% of studies. Covariates that go together are named together.",
    )
    show_verdict_briefly(result.verdict, "these groups")

with st.container():
    if averages.prespecified:
        show_prespecified(averages)

left, right = st.columns([1, 3], gap="medium", vertical_alignment="bottom")
with left:
    column = choose_column(space, averages)
groups, (forest, *curve) = averages.by(column), averages.pictures(column)
right.markdown(plain(groups.sentence))
with st.container():
    if groups.warning:
        show_warning(groups.warning)

places = st.columns([1, 1] if curve else [2, 1], gap="large")
with places[0]:
    show_forest(space, groups, forest)
for picture in curve:
    with places[1]:
        show_figure(*picture, "curve")
with st.container():
    if groups.caveats:
        st.markdown(f":small[{plain(' '.join(groups.caveats))}]")
show_tables(averages, groups)
