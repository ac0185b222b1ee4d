import pytest
from streamlit.runtime.scriptrunner.script_cache import ScriptCache
from streamlit.testing.v1 import AppTest, app_test, local_script_runner

from cdite_app.site_files import SITE
from cdite_app.state.workspace import Workspace
from cdite_core.analysis import Query
from cdite_core.analysis.analysis import Analysis

_SCRIPTS = ScriptCache()


@pytest.fixture(autouse=True)
def _quicker_app_tests(monkeypatch):
    """Each AppTest would read every package's metadata, compile the pages, and poll as they run."""
    scan = "streamlit.components.v2.manifest_scanner.scan_component_manifests"
    monkeypatch.setattr(scan, lambda *_, **__: [])
    for module in (app_test, local_script_runner):
        monkeypatch.setattr(module, "ScriptCache", lambda: _SCRIPTS)
    monkeypatch.setattr(local_script_runner, "require_widgets_deltas", lambda run, _: run.join())


@pytest.fixture
def visit():
    """Open a page of pages/, as a user who has run `analysis` or as a new one."""

    def run(page, analysis=None, query=None):
        app = AppTest.from_file(str(SITE / "app.py"), default_timeout=180)
        app.session_state["workspace"] = Workspace(analysis=analysis, query=query or Query())
        app.run().switch_page(f"pages/{page}.py").run()
        assert not app.exception
        return app

    return run


@pytest.fixture
def shared_fits(fit_once, monkeypatch):
    monkeypatch.setattr(Analysis, "fit", fit_once)
