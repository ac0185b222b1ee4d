"""The files to take away: a study to open again, and an export to share."""

import streamlit as st

from cdite_app import controls
from cdite_app.menu import open_page
from cdite_app.views.guard import require_analysis
from cdite_app.views.saving import offer_discard, show_stored
from cdite_core.takeaway.archive import export
from cdite_core.takeaway.saved import SavedStudy

open_page("export")
space = require_analysis(
    "This page saves your study, and packs up its results and report.", point_to_stored=False
)
controls.choose_observed_query(space)
result = space.result()
query = result.query
if space.opened and space.opened.refitted:
    show_stored(space.opened)

if space.analysed_data is not None:
    data = space.analysed_data
    st.subheader("To come back to it", anchor=False)
    st.markdown(
        "`study.cdite` holds the data, your choices and the results. Open it on the Data page to "
        "carry on, or to score new people. **It contains your whole data file**, so share it only "
        "with those who may see that."
    )
    st.download_button(
        "Save the study",
        lambda: SavedStudy.of(result, data).to_bytes(),
        "study.cdite",
        "application/octet-stream",
        on_click="ignore",
        type="primary",
        icon=":material/save:",
    )

st.subheader("To share the results", anchor=False)
st.markdown(
    f"""
One zip file holds the analysis at α = {query.alpha:g}, under the choices in the sidebar. It has
each person's id and results, but not the data file.

| File | What it is |
|---|---|
| `intervals.csv`, `intervals.xlsx` | A line for every row of your file, with its interval. |
| `arms.csv` | With several arms, each one's average effect against the control. |
| `groups.csv` | The Groups page's figures, if you chose a column there or one stands out. |
| `report.html` | Results, plots, diagnostics and assumptions. It opens offline in any browser. |
| `summary.json` | The answer, the verdict and the advice, for a program to read. |
| `settings.json` | Load it on the Data page with the same data, and the analysis is back exactly. |
| `reproduce.py` | A short Python script that recomputes the intervals and compares them. |
"""
)
with st.container(horizontal=True):
    st.download_button(
        "Download everything",
        lambda: export(result),
        "cdite_analysis.zip",
        "application/zip",
        on_click="ignore",
        type="primary",
        icon=":material/download:",
        help="The zip is built when you click, which takes a while for a large file.",
    )
    st.download_button(
        "Settings only",
        result.analysis.settings(query).to_json(),
        "settings.json",
        "application/json",
        on_click="ignore",
    )
offer_discard(space)
