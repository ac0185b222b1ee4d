import pytest
from streamlit.testing.v1 import AppTest

from cdite_app.site_files import SITE
from cdite_app.state.workspace import Workspace
from cdite_core.analysis.fitted_study import FittedStudy


@pytest.fixture(autouse=True)
def _no_search_for_components(monkeypatch):
    """Each AppTest would read every installed package's metadata, and we use no such package."""
    scan = "streamlit.components.v2.manifest_scanner.scan_component_manifests"
    monkeypatch.setattr(scan, lambda *_, **__: [])


@pytest.fixture
def visit():
    """Open a page of pages/, as a user who has run `analysis` or as a new one."""

    def run(page, analysis=None):
        app = AppTest.from_file(str(SITE / "app.py"), default_timeout=180)
        app.session_state["workspace"] = Workspace(analysis=analysis)
        app.run().switch_page(f"pages/{page}.py").run()
        assert not app.exception
        return app

    return run


@pytest.fixture
def shared_fits(fit_once, monkeypatch):
    monkeypatch.setattr(FittedStudy, "fit", fit_once)
