import pandas as pd
import pytest

from cdite_core.analysis import FitSettings, Query
from cdite_core.data.samples import SAMPLES
from tests.app.elements import rerun, texts, widget


def upload(app, content, name="trial.csv", label="Upload a file"):
    widget(app.file_uploader, label).set_value((name, content, "application/octet-stream"))
    return rerun(app)


def choose(app, **columns):
    for label, column in columns.items():
        widget(app.selectbox, label.replace("_", " ")).set_value(column)
        rerun(app)
    return app


def press(app, label):
    widget(app.button, label).click()
    return rerun(app)


def back_to_data(app):
    return rerun(app.switch_page("pages/data.py"))


def space(app):
    return app.session_state["workspace"]


@pytest.fixture
def loaded(visit, trial_file):
    app = upload(visit("data"), trial_file.read_bytes())
    return choose(app, Treatment="arm", Outcome="weight_change")


@pytest.mark.parametrize("name", SAMPLES)
def test_a_sample_runs_with_its_preset_roles(visit, analysis_of, name):
    app = press(press(visit("data"), SAMPLES[name].title), "Run this sample")
    assert app.title[0].value == "Individuals"
    pd.testing.assert_frame_equal(
        space(app).analysis.rows(Query()), analysis_of(name).rows(Query())
    )
    assert ("holds true effects" in texts(app.markdown)) == (name != "nhefs")


def test_choices_survive_a_page_switch_and_old_results_say_that_they_are_old(loaded):
    choose(loaded, Id="patient", Classifier="logistic")
    widget(loaded.multiselect, "Covariates").set_value(["site"])
    widget(loaded.number_input, "Lowest possible").set_value(-30.0)
    app = back_to_data(press(rerun(loaded), "Run the analysis"))
    assert widget(app.multiselect, "Covariates").value == ["site"]
    assert space(app).draft.fit == FitSettings(classifier="logistic", outcome_min=-30.0)
    assert not rerun(app.switch_page("pages/individuals.py")).warning

    choose(back_to_data(app), Outcome="age")
    rerun(app.switch_page("pages/individuals.py"))
    assert "still shows the last run" in texts(app.warning)
    assert "on weight_change" in texts(app.caption)


def test_a_failed_upload_or_fit_leaves_the_analysis_intact(loaded):
    app = back_to_data(press(loaded, "Run the analysis"))
    analysis = space(app).analysis
    assert "is empty" in texts(upload(app, b"", "empty.csv").error)
    assert widget(app.selectbox, "Outcome").value == "weight_change"
    press(app, "Dismiss")
    widget(app.number_input, "Lowest possible").set_value(0.0)
    assert "should lie between" in texts(press(rerun(app), "Run the analysis").error)
    assert space(app).analysis is analysis


@pytest.mark.parametrize(
    ("columns", "cause"),
    [
        ({"Outcome": "site"}, "3 distinct values"),
        ({"Outcome": "arm"}, "cannot be both"),
        ({"Treatment": "site"}, "Choose the two to compare"),
        ({"Value_that_means_treated": "placebo", "Id": "arm"}, "cannot be both"),
    ],
)
def test_bad_roles_name_the_cause(loaded, columns, cause):
    assert cause in texts(choose(loaded, **columns).error)


def test_too_few_rows_for_alpha(visit, trial):
    app = upload(visit("data"), trial.head(60).to_csv(index=False).encode())
    widget(choose(app, Treatment="arm", Outcome="weight_change").slider, "α").set_value(0.01)
    assert "Too few rows for α" in texts(press(app, "Run the analysis").error)
    assert space(app).analysis is None


def test_two_of_three_arms_are_compared(loaded, trial):
    choose(loaded, Treatment="site", Value_that_means_treated="north")
    study = space(press(choose(loaded, Value_that_means_control="east"), "Run the")).analysis.study
    assert (study.left_out == "another arm").sum() == (trial["site"] == "south").sum()
    assert list(study.covariates) == ["age", "arm"]


def test_stray_words_stop_the_run_until_the_type_is_set(visit, trial):
    trial["age"] = trial["age"].astype(str).mask(trial.index == 3, "refused")
    app = upload(visit("data"), trial.to_csv(index=False).encode())
    assert "refused" in texts(choose(app, Treatment="arm", Outcome="weight_change").error)
    widget(app.multiselect, "Read as number").set_value(["age"])
    press(press(app, "Read again"), "Run the analysis")
    assert space(app).analysis.study.covariates["age"].isna().sum() == 1


@pytest.mark.parametrize("settings_first", [False, True])
def test_saved_settings_restore_the_analysis(loaded, visit, trial_file, settings_first):
    widget(loaded.number_input, "Seed").set_value(9)
    analysis = space(press(choose(loaded, Id="patient"), "Run the analysis")).analysis
    query = Query(0.125, "wcp", "lower", 1.25, True, "exact", 0.33, 1.0)
    files = [
        (trial_file.read_bytes(), "renamed.csv", "Upload a file"),
        (analysis.settings(query).to_json().encode(), "settings.json", "The settings"),
    ]
    app = visit("data")
    for file in files[:: -1 if settings_first else 1]:
        upload(app, *file)
    assert app.title[0].value == "Individuals" and space(app).query == query
    pd.testing.assert_frame_equal(space(app).analysis.rows(query), analysis.rows(query))


def test_settings_for_other_data_are_pointed_out(loaded, analysis_of, trial):
    saved = space(press(loaded, "Run the analysis")).analysis.settings(Query()).to_json().encode()
    app = upload(back_to_data(loaded), trial.iloc[1:].to_csv(index=False).encode())
    assert "not the data" in texts(upload(app, saved, "s.json", "The settings").warning)
    unrelated = analysis_of("nhefs").settings(Query()).to_json().encode()
    assert "do not fit" in texts(upload(app, unrelated, "s.json", "The settings").error)
    assert "not JSON" in texts(upload(app, b"\x80\x04K\x01.", "s.pkl", "The settings").error)
