from dataclasses import replace

import pytest

from cdite_app.site_files import SITE
from cdite_app.views.data_page import loading
from cdite_core.takeaway import open_study
from tests.app.elements import rerun, texts, widget

SAVED = open_study(SITE / "tests/core/takeaway/study_v1.cdite")


def upload(app, label, name, content):
    widget(app.file_uploader, label).set_value((name, content, "application/octet-stream"))
    return rerun(app)


def test_a_study_that_differs_or_fails_keeps_its_stored_results_and_the_users_work(visit):
    earlier = replace(SAVED, intervals=b"row,lower\n1,0\n", summary=("It *was* so.",))
    app = upload(visit("data"), "A study", "mine.cdite", earlier.to_bytes())
    space = app.session_state["workspace"]
    assert app.title[0].value == "Individuals" and "refit differs" in texts(app.warning)
    assert space.query == SAVED.settings.query and space.analysed_data == SAVED.data
    rerun(app.switch_page("pages/export.py"))
    assert "against 1 stored" in texts(app.warning) and "It *was* so." in texts(app.markdown)
    assert "contains your whole data file" in texts(app.markdown)
    assert "24 h" in texts(app.caption) and "2,000 MB" in texts(app.caption)

    analysis = space.analysis
    upload(rerun(app.switch_page("pages/data.py")), "Upload a file", "cut.cdite", b"PK")
    assert '"cut.cdite" is cut short' in texts(app.error)
    upload(app, "Upload a file", "renamed", replace(earlier, data=b"").to_bytes())
    assert '"renamed" cannot be refitted' in texts(app.warning)
    assert widget(app.get("download_button"), "Download the stored results")
    rerun(app.switch_page("pages/export.py"))
    assert space.analysis is analysis and "against 1 stored" in texts(app.warning)

    widget(app.button, "Discard now").click()
    assert not rerun(app).session_state["workspace"].has_data and space.analysed_data is None


def test_settings_that_do_not_fit_cost_one_reading_of_the_file(visit, monkeypatch):
    app = upload(visit("data"), "Upload a file", "other.csv", b"a,b\n1,2\n")
    upload(app, "The settings", "settings.json", SAVED.settings.to_json().encode())
    monkeypatch.setattr(loading, "read_table", lambda *given: pytest.fail("It was read again."))
    assert 'do not fit "other.csv"' in texts(rerun(app).error)
