import json
from dataclasses import replace

import pytest

from cdite_app.site_files import SITE
from cdite_app.views.data_page import loading
from cdite_core import analyze
from cdite_core.takeaway import container, open_study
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


def test_an_earlier_plan_with_no_direction_says_which_it_took(visit):
    document = json.loads(SAVED.settings.to_json()) | {"version": 4}
    document["query"] |= {"budget": 0.3, "higher_is_better": False, "lower_is_better": False}
    parts = container.unpack(SAVED.to_bytes(), "a") | {
        "settings.json": json.dumps(document).encode()
    }
    app = upload(visit("data"), "A study", "a.cdite", container.pack(parts))
    rerun(app.switch_page("pages/whom_to_treat.py"))
    assert "no direction" in texts(app.warning) and app.session_state["workspace"].result().plan


def test_settings_that_do_not_fit_cost_one_reading_of_the_file(visit, monkeypatch):
    app = upload(visit("data"), "Upload a file", "other.csv", b"a,b\n1,2\n")
    upload(app, "The settings", "settings.json", SAVED.settings.to_json().encode())
    monkeypatch.setattr(loading, "read_table", lambda *given: pytest.fail("It was read again."))
    assert 'do not fit "other.csv"' in texts(rerun(app).error)


def test_a_failed_check_is_reopened_with_its_study_and_stops_new_people(
    visit, trial, later_trial, tmp_path
):
    shuffled = later_trial.assign(arm=later_trial["arm"][::-1].array)
    roles = {"treatment": "arm", "outcome": "weight_change"}
    analyze(trial, **roles, check=shuffled, check_propensity=0.5, save=tmp_path / "a.cdite")
    app = upload(visit("data"), "A study", "a.cdite", (tmp_path / "a.cdite").read_bytes())
    rerun(app.switch_page("pages/later_outcomes.py"))
    assert widget(app.number_input, "That chance").value == 0.5
    assert not app.session_state["workspace"].result().checked.holds
    rerun(app.switch_page("pages/new_individuals.py"))
    assert app.warning and not app.get("download_button") and not app.radio
