"""Checking the draft, and fitting it."""

import streamlit as st

from cdite_app.display import plain, show_warning, stopping_on_bad_input
from cdite_app.menu import go_to
from cdite_app.state import Draft, Workspace
from cdite_core.analysis import Analysis
from cdite_core.data import Study, build_study


def checked_study(draft: Draft) -> Study:
    if draft.checked is None or draft.checked[0] != draft.study_inputs:
        with stopping_on_bad_input(), st.spinner("Checking the columns"):
            draft.checked = (draft.study_inputs, build_study(draft.table, draft.roles))
    study = draft.checked[1]
    st.markdown("\n".join(f"- {plain(note)}" for note in study.notes))
    for warning in study.warnings:
        show_warning(warning)
    return study


def run(space: Workspace, draft: Draft, study: Study) -> None:
    """The last analysis is replaced only once the new one has succeeded."""
    if space.analysis is None or space.analysed != draft.signature:
        label = "Fitting the densities and the chance of treatment"
        bar = st.progress(0.0, label)

        def advance(share: float) -> None:
            bar.progress(share, label)

        with stopping_on_bad_input():
            try:
                analysis = Analysis.fit(study, draft.fit, advance)
                analysis.check_enough_rows(space.query)
            finally:
                bar.empty()
        space.adopt(analysis, draft.signature)
    go_to("individuals")
