import pytest
from streamlit.testing.v1 import AppTest

from cdite_app.site_files import SITE
from cdite_app.state import Workspace
from cdite_core.analysis import Analysis
from cdite_core.data import build_study, read_table
from cdite_core.data.samples import SAMPLES


@pytest.fixture(scope="session")
def analysis_of():
    """A sample's name -> its analysis, fitted once."""
    fitted = {}

    def fit(name):
        if name not in fitted:
            sample = SAMPLES[name]
            table = read_table(sample.read_bytes(), sample.file_name, sample.options)
            fitted[name] = Analysis.fit(build_study(table, sample.roles))
        return fitted[name]

    return fit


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
