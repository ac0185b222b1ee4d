"""A fit goes on without its page, and the next page finds it."""

import threading
from concurrent.futures import CancelledError
from dataclasses import replace

import pytest
from streamlit.testing.v1 import AppTest

from cdite_app.site_files import SITE
from cdite_app.state.job import Job
from cdite_app.state.workspace import Fitting, Workspace
from cdite_core import InputError
from cdite_core.analysis.draft.draft import Draft
from cdite_core.data.concern import leave_out
from cdite_core.data.samples import SAMPLES
from tests.app.elements import rerun, texts


def test_a_job_stops_once_nobody_holds_it():
    go = threading.Event()

    def work(advance):
        go.wait(60)
        advance(0.5)
        return "done"

    held, dropped = Job(work), Job(work).future
    go.set()
    assert held.future.result(60) == "done" and held.share == 0.5
    assert isinstance(dropped.exception(60), CancelledError)


@pytest.fixture
def space(analysis_of):
    sample = SAMPLES["ihdp"]
    return Workspace(Draft(sample.read_bytes(), analysis_of("ihdp").study.table, sample.roles))


def reloaded(space, work, mended=False):
    space.fitting = space.fitting or Fitting(Job(work), space.draft.signature, mended)
    app = AppTest.from_file(str(SITE / "app.py"), default_timeout=180)
    app.session_state["workspace"] = space.copy()
    return rerun(app.switch_page("pages/export.py")), app.session_state["workspace"]


def test_a_page_of_results_takes_up_the_fit(space, analysis_of):
    app, found = reloaded(space, lambda _: analysis_of("ihdp"))
    assert found.analysis is analysis_of("ihdp") and found.fitting is None and not app.warning


def test_a_fit_that_the_draft_has_left_is_dropped(space, analysis_of):
    space.fitting = Fitting(Job(lambda _: analysis_of("ihdp")), space.draft.signature, False)
    space.draft.fit = replace(space.draft.fit, seed=1)
    app, found = reloaded(space, None)
    assert found.analysis is found.fitting is None and "needs an analysis" in texts(app.info)


def test_a_failed_fit_takes_back_the_remedy_that_began_it(space):
    def fail(_):
        raise InputError("Too few rows.")

    space.draft.take(leave_out(["bw"]), "a test")
    app, found = reloaded(space, fail, mended=True)
    assert texts(app.error) == "Too few rows. Nothing was changed."
    assert found.draft.roles.exclude == ()
