"""Fitting the draft, and waiting for a fit that is under way."""

from collections.abc import Callable, Iterator
from concurrent.futures import Future
from contextlib import contextmanager, nullcontext
from typing import TYPE_CHECKING, TypeVar

import streamlit as st

from cdite_app.display import stopping_on_bad_input
from cdite_app.menu import go_to
from cdite_app.state.job import Job
from cdite_app.state.workspace import Fitting, Workspace
from cdite_core import InputError
from cdite_core.analysis.draft import Draft
from cdite_core.data.concern import Refusal

if TYPE_CHECKING:
    pass

PATIENCE = 0.1  # seconds between looks at a job
T = TypeVar("T")


def wait_for(job: Job[T], label: str) -> Future[T]:
    bar, shown = st.empty(), None
    while not job.ends_within(PATIENCE):
        if job.share != shown:
            bar.progress(shown := job.share, label)
        st.session_state.get("workspace")  # a look at the state lets Streamlit interrupt the page
    bar.empty()
    return job.future


def fit(space: Workspace, draft: Draft, mended: bool = False) -> None:
    """The last analysis is replaced only once the new one has succeeded."""
    if space.analysis is not None and space.analysed == draft.signature:
        space.adopt(space.analysis)
        return
    if same := space.analysis and space.analysis.reused_for(draft.study(), draft.fit):
        space.adopt(same)
        return
    if not is_fitting(space):
        space.fitting = Fitting(Job(draft.fitting()), draft.signature, mended)
    finish_fit(space)


def is_fitting(space: Workspace) -> bool:
    """Whether a fit is under way, as after a reload. One that the draft has left is dropped."""
    if space.fitting and not (space.draft and space.draft.signature == space.fitting.signature):
        space.fitting = None
    return space.fitting is not None


def finish_fit(space: Workspace) -> None:
    fitting, draft = space.fitting, space.draft
    assert fitting and draft
    done = wait_for(fitting.job, "Fitting the densities and the chance of treatment")
    if space.fitting is not fitting or not is_fitting(space):  # discarded or edited meanwhile
        st.rerun()
    space.fitting = None
    with _undoing(draft, len(draft.remedied) - 1) if fitting.mended else nullcontext():
        space.adopt(done.result())


@contextmanager
def _undoing(draft: Draft, steps: int) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        if len(draft.remedied) > steps:
            draft.undo()
        raise InputError(f"{error} Nothing was changed.") from None


def mend_and_fit(space: Workspace, draft: Draft, mend: Callable[[], None]) -> None:
    """If the mended draft cannot be fitted, the mending is undone."""
    steps = len(draft.remedied)
    with _undoing(draft, steps):
        mend()
        try:
            is_open = bool(draft.study().questions)
        except Refusal:
            if not (is_open := bool(draft.roles.period and not draft.roles.first_treated)):
                raise
    if is_open:  # that page asks
        space.generation += 1
        go_to("data")
    fit(space, draft, mended=len(draft.remedied) > steps)


def run(space: Workspace, draft: Draft) -> None:
    with stopping_on_bad_input():
        fit(space, draft)
    go_to("individuals")
