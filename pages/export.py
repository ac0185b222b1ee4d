"""The files to take away: a study to open again, and an export to share."""

from mimetypes import guess_type
from typing import Any

import streamlit as st

from cdite_app import controls
from cdite_app.menu import open_page
from cdite_app.views.guard import require_analysis
from cdite_app.views.saving import offer_discard, show_stored
from cdite_core.takeaway import SavedStudy

open_page("export")
space = require_analysis(
    "This page saves your study, and packs up its results and report.", point_to_stored=False
)
controls.choose_observed_query(space)
result = space.result()
query = result.query
if space.opened:
    show_stored(space.opened)


def offer(label: str, content: Any, ending: str, **look: Any) -> None:
    name = result.files.name(ending)
    kind = guess_type(name)[0] or "application/octet-stream"
    look |= {"on_click": "ignore", "icon": ":material/download:"}
    st.download_button(label, content, name, kind, **look)


if space.analysed_data is not None:
    data = space.analysed_data
    st.subheader("To come back to it", anchor=False)
    st.markdown(
        "A saved study holds the data, your choices and the results. Open it on the Data page to "
        "carry on, or to score new people. **It contains your whole data file**, and any file of "
        "later outcomes, so share it only with those who may see them."
    )
    offer(
        "Save the study",
        lambda: SavedStudy.of(result, data).to_bytes(),
        "study.cdite",
        type="primary",
    )

st.subheader("To hand it over", anchor=False)
st.markdown(
    "The report has the answer, the tables, what it all rests on, and a methods paragraph to "
    f"paste into a paper. It is at α = {query.alpha:g}, under the sidebar's choices. It holds no "
    "id, and no one person's record."
)
with st.container(horizontal=True):
    offer("The report, for Word", result.files.word_report, "report.docx")
    offer("The report, for a browser or a printer", result.files.html_report, "report.html")

st.subheader("To share the results", anchor=False)
st.markdown(
    "One zip file holds the analysis, without the data file. **Its `intervals.csv` and "
    "`intervals.xlsx` hold personal rows**: each person's id and results."
)
with st.container(horizontal=True):
    about = "The zip is built when you click, which takes a while for a large file."
    offer(
        "Download everything", result.files.everything, "analysis.zip", type="primary", help=about
    )
    offer("Settings only", result.analysis.settings(query).to_json(), "settings.json")
st.expander("What is in the zip file").markdown(
    """
| File | What it is |
|---|---|
| `report.docx`, `report.html` | The report. The second also has the charts of every check. |
| `intervals.csv` | **Personal rows.** Everyone in your file, with their id and interval. |
| `effects.csv`, `baseline.csv`, `flow.csv` | The table of results, and who was studied. |
| `about.csv` | The study, outcome, unit and α that they are of. |
| `intervals.xlsx` | **Personal rows.** Those five, as the sheets of a workbook. |
| `arms.csv`, `groups.csv`, `trends.csv` | The effect by arm, group and period, if any. |
| `later.csv` | The check on later outcomes, if you made one. |
| `summary.json` | The answer and the verdict, for a program. A warning may quote a cell. |
| `settings.json` | Load it on the Data page with the same data, and the analysis is back exactly. |
| `reproduce.py` | A short Python script that recomputes the intervals and compares them. |
"""
)
offer_discard(space)
