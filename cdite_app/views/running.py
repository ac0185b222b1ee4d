"""Fitting the draft."""

from collections.abc import Callable
from dataclasses import replace

import streamlit as st

import cdite_core.analysis
from cdite_app.display import stopping_on_bad_input
from cdite_app.menu import go_to
from cdite_app.state.draft import Draft
from cdite_app.state.workspace import Workspace
from cdite_core import InputError


def fit(space: Workspace, draft: Draft) -> None:
    """The last analysis is replaced only once the new one has succeeded."""
    if space.analysis is not None and space.analysed == draft.signature:
        return
    if same := space.analysis and space.analysis.answering(draft.study(), draft.fit):
        space.adopt(same, draft.signature)
        return
    label = "Fitting the densities and the chance of treatment"
    bar = st.progress(0.0, label)

    def advance(share: float) -> None:
        bar.progress(share, label)

    try:
        analysis = cdite_core.analysis.Analysis.fit(draft.study(), draft.fit, advance)
        analysis.check_enough_rows(replace(space.query, contrast=()))
    finally:
        bar.empty()
    space.adopt(analysis, draft.signature)


def mend_and_fit(space: Workspace, draft: Draft, mend: Callable[[], None]) -> None:
    """If the mended draft cannot be fitted, the mending is undone."""
    steps = len(draft.remedied)
    try:
        mend()
        fit(space, draft)
    except InputError as error:
        if len(draft.remedied) > steps:
            draft.undo()
        raise InputError(f"{error} Nothing was changed.") from None


def run(space: Workspace, draft: Draft, accept_suggestions: bool) -> None:
    with stopping_on_bad_input():
        if accept_suggestions:
            mend_and_fit(space, draft, draft.accept_suggestions)
        fit(space, draft)
    go_to("individuals")
