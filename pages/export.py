"""One download with everything needed to share and to repeat the analysis."""

import streamlit as st

from cdite_app import controls
from cdite_app.menu import open_page
from cdite_app.state import require_analysis
from cdite_core.takeaway import bundle

open_page("export")
space, analysis = require_analysis("This page packs up your results, report and settings.")
with st.sidebar:
    controls.choose_observed_query(space)
query = space.query

st.markdown(
    f"""
One zip file holds the analysis at α = {query.alpha:g}, under the choices in the sidebar.

| File | What it is |
|---|---|
| `intervals.csv`, `intervals.xlsx` | A line for every row of your file, with its interval. |
| `report.html` | Results, plots, diagnostics and assumptions. It opens offline in any browser. |
| `settings.json` | Load it on the Data page with the same data, and the analysis is back exactly. |
| `reproduce.py` | A short Python script that recomputes the intervals and compares them. |
"""
)
with st.container(horizontal=True):
    st.download_button(
        "Download everything",
        lambda: bundle(analysis, query),
        "cdite_analysis.zip",
        "application/zip",
        on_click="ignore",
        type="primary",
        icon=":material/download:",
    )
    st.download_button(
        "Settings only",
        analysis.settings(query).to_json(),
        "settings.json",
        "application/json",
        on_click="ignore",
    )
st.caption(
    "The zip is built when you click, which takes a while for a large file. It does not hold your "
    "data file, so keep that too. It does hold each person's id and results."
)
