from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
import streamlit as st
from streamlit.testing.v1 import AppTest

from cdite_core.analysis import FitSettings, Query
from cdite_core.analysis.settings import DataFile, Settings
from cdite_core.conformal.estimator import fit_of
from cdite_core.conformal.flags import Flag, has_flag
from cdite_core.data import read_table
from cdite_core.data.samples import SAMPLES
from tests.app.elements import rerun, texts, unescaped, widget
from tests.core.data import designs

pytestmark = pytest.mark.usefixtures("shared_fits")


def upload(app, content, name="trial.csv", label="Upload a file"):
    widget(app.file_uploader, label).set_value((name, content, "application/octet-stream"))
    return rerun(app)


def choose(app, **roles):
    for label, column in roles.items():
        widget(app.selectbox, label.replace("_", " ")).set_value(column)
        rerun(app)
    return app


def press(app, label):
    next(each for each in app.button if unescaped(each.label).startswith(label)).click()
    return rerun(app)


def columns(app):
    return app.data_editor[0].value.set_index("Column")


def in_use(app):
    return sorted(columns(app).query("Use").index)


def edit(app, column, **cells):
    row = columns(app).index.get_loc(column)
    edits = {"edited_rows": {row: cells}, "added_rows": [], "deleted_rows": []}
    app.session_state[app.data_editor[0].key] = edits
    return rerun(app)


def back_to_data(app):
    return rerun(app.switch_page("pages/data.py"))


def space(app):
    return app.session_state["workspace"]


@pytest.fixture(autouse=True)
def switches(monkeypatch):
    """The pages that a run leads to. They are slow to draw, and have tests of their own."""
    pages = []
    monkeypatch.setattr("cdite_app.views.running.go_to", pages.append)
    return pages


@pytest.fixture
def loaded(visit, trial_file):
    app = upload(visit("data"), trial_file.read_bytes())
    return choose(app, Outcome="weight_change")


@pytest.mark.parametrize("name", SAMPLES)
def test_a_sample_runs_with_its_preset_roles(visit, analysis_of, switches, name):
    analysis = space(press(press(visit("data"), SAMPLES[name].title), "Run this sample")).analysis
    assert switches == ["individuals"] and fit_of(analysis.model) is fit_of(analysis_of(name).model)
    assert (analysis.true_effect is not None) == (SAMPLES[name].kind != "real")


def test_choices_survive_a_page_switch_and_old_results_say_that_they_are_old(loaded):
    widget(loaded.selectbox, "Reference").set_value("gaussian")
    edit(loaded, "age", Use=False)
    widget(loaded.number_input, "Lowest possible").set_value(-30.0)
    app = press(rerun(loaded), "Run the analysis")
    assert "last run" not in texts(rerun(app.switch_page("pages/individuals.py")).warning)
    assert in_use(back_to_data(app)) == ["site"]
    assert space(app).draft.fit == FitSettings(reference="gaussian", outcome_min=-30.0)

    choose(app, Outcome="age")
    rerun(app.switch_page("pages/individuals.py"))
    assert "still shows the last run" in texts(app.warning)
    assert "on weight_change" in texts(app.caption)


def test_a_failed_upload_or_fit_leaves_the_analysis_intact(loaded):
    app = rerun(press(loaded, "Run the analysis"))
    analysis = space(app).analysis
    assert "is empty" in texts(upload(app, b"", "empty.csv").error)
    assert widget(app.selectbox, "Outcome").value == "weight_change"
    press(app, "Dismiss")
    widget(app.number_input, "Lowest possible").set_value(0.0)
    assert "should lie between" in texts(press(rerun(app), "Run the analysis").error)
    assert space(app).analysis is analysis


@pytest.mark.parametrize(
    ("roles", "cause"),
    [
        ({"Outcome": "site"}, "3 distinct values"),
        ({"Outcome": "arm"}, "cannot be both"),
        ({"Treatment": "site"}, "Choose the control"),
        ({"Value_that_means_treated": "placebo", "Id": "arm"}, "cannot be both"),
    ],
)
def test_bad_roles_name_the_cause(loaded, roles, cause):
    assert cause in texts(choose(loaded, **roles).error)


def test_an_upload_survives_a_rerun_that_cuts_its_reading_short(visit, trial_file, monkeypatch):
    steps = iter([lambda *_: st.rerun(), read_table])
    monkeypatch.setattr(
        "cdite_app.views.data_page.loading.read_table", lambda *given: next(steps)(*given)
    )
    assert len(space(upload(visit("data"), trial_file.read_bytes())).draft.table.frame) == 400


def test_too_few_rows_for_alpha_still_give_an_average(visit, trial):
    app = upload(visit("data"), trial.head(60).to_csv(index=False).encode())
    widget(choose(app, Treatment="arm", Outcome="weight_change").slider, "α").set_value(0.01)
    widget(app.radio, "**How was").set_value("lot")
    assert "α" in texts(rerun(app).info)
    result = space(press(app, "Run the analysis")).result()
    assert has_flag(result.rows, Flag.UNBOUNDED).all() and np.isfinite(result.average.upper)


def test_two_of_three_arms_are_compared(loaded, trial):
    choose(loaded, Treatment="site", Value_that_means_treated="north")
    study = space(choose(loaded, Value_that_means_control="east")).draft.study()
    assert (study.left_out == "another arm").sum() == (trial["site"] == "south").sum()
    assert list(study.covariates) == ["age", "arm"]


def test_stray_words_stop_the_run_until_the_type_is_set(visit, trial):
    trial["age"] = trial["age"].astype(str).mask(trial.index == 3, "refused")
    app = upload(visit("data"), trial.to_csv(index=False).encode())
    assert "refused" in texts(choose(app, Treatment="arm", Outcome="weight_change").error)
    assert columns(app).loc["age", "Concern"] == "⚠ its type is in doubt"
    assert not press(app, 'Read "age" as a number').error
    assert space(app).draft.study().covariates["age"].isna().sum() == 1


def test_the_file_suggests_answers(loaded):
    roles = space(loaded).draft.roles
    assert (roles.treatment, roles.treated, roles.id) == ("arm", "drug", "patient")


def test_each_answer_shows_only_the_questions_that_follow_from_it(loaded):
    def answer(assignment):
        widget(loaded.radio, "**How was").set_value(assignment)
        return " ".join(each.label for each in (*rerun(loaded).selectbox, *loaded.number_input))

    asked, draft = answer("lot"), space(loaded).draft
    assert all(each in asked for each in ("Within sites", "whole groups", "take it up"))
    widget(loaded.number_input, "Planned chance").set_value(0.5)
    assert space(rerun(loaded)).draft.fit.propensity == 0.5 and "Landmark" not in asked
    choose(loaded, Treatment="site")
    assert (draft.roles.assignment, draft.fit.propensity) == ("lot", None)
    choose(loaded, Treatment="arm", Within_sites="site")
    assert "Within sites" not in answer("wait") and draft.roles.strata is None


def test_a_remedy_that_changes_the_outcome_drops_its_direction_and_can_be_undone(visit):
    app = upload(visit("data"), designs.shorter_follow_up().to_csv(index=False).encode())
    widget(app.radio, "Which direction").set_value("Lower")
    before = space(rerun(app)).draft.signature
    roles = space(press(app, 'Take "months" as the outcome')).draft.roles
    assert (roles.outcome, roles.status) == ("months", "y")
    assert not space(app).next_query.has_direction
    assert widget(app.number_input, "Horizon").label.endswith("in months")
    assert space(press(app, "Undo")).draft.signature == before
    assert space(app).next_query.lower_is_better


def test_with_no_answer_the_pages_say_why_and_draw_nothing(visit):
    app = upload(visit("data"), designs.cut_off()[:200].to_csv(index=False).encode())
    press(app, "Run the analysis")
    for page in ("individuals", "groups", "whom_to_treat", "new_individuals", "compare"):
        assert "went by a cut-off" in texts(rerun(app.switch_page(f"pages/{page}.py")).subheader)
        assert not app.get("plotly_chart")


def test_the_table_sets_types_and_takes_a_cluster_back_as_a_covariate(loaded):
    assert (
        space(edit(loaded, "age", Type="category")).draft.study().table.types["age"] == "category"
    )
    assert "more than 0 and 1" in texts(edit(loaded, "site", Type="yes or no").error)
    assert in_use(choose(loaded, Are_rows_grouped="site")) == ["age"]
    assert space(edit(loaded, "site", Use=True)).draft.study().roles.covariates == ("age", "site")
    assert "another role" in texts(edit(loaded, "arm", Use=True).error)


@pytest.fixture
def leaky(visit, trial):
    trial["dose"] = np.where(trial["arm"] == "drug", trial.index % 50 + 1, 0)
    trial["smoker"] = np.where(trial.index % 40, trial.index % 2, 9)
    app = upload(visit("data"), trial.to_csv(index=False).encode())
    return choose(app, Outcome="weight_change")


def test_nothing_runs_until_the_columns_are_placed_and_one_click_undoes_that(leaky):
    draft = space(leaky).draft
    before = draft.signature
    assert widget(leaky.button, "Run the analysis").disabled
    assert columns(leaky).loc["dose", "Concern"].startswith("⚠")
    assert "site" in texts(press(leaky, "Confirm these").error) and draft.signature == before
    widget(leaky.segmented_control, "What is site").set_value("Measured before")
    assert 'Leave out "dose"' in texts(press(leaky, "Confirm these").success)
    assert (draft.roles.exclude, draft.roles.settled) == (("dose",), ("age", "site"))
    assert not widget(leaky.button, "Run the analysis").disabled
    assert "dose" in in_use(press(leaky, "Undo")) and draft.signature == before


def test_a_reading_is_taken_and_can_be_undone(leaky):
    draft = space(leaky).draft
    assert draft.study().covariates["smoker"].max() == 1
    assert [each.code for each in draft.study().taken] == ["missing_code"]
    press(leaky, "Undo")
    assert draft.study().covariates["smoker"].max() == 9 and not draft.study().taken


def test_a_long_file_is_compared_at_one_visit(visit, trial):
    visits = [trial.assign(week=0, weight_change=0), trial.assign(week=12)]
    app = upload(visit("data"), pd.concat(visits).to_csv(index=False).encode())
    press(choose(app, Outcome="weight_change"), 'Compare at "week" 12')
    assert widget(app.selectbox, "Where week is").value == "12" and in_use(app) == ["age", "site"]
    assert space(press(app, "Run the analysis")).result().whom.people == len(trial)


def after_the_run(work):
    def page():
        from cdite_app.state.workspace import workspace
        from cdite_app.views.open_points import offer_undo, show_open_points

        result = workspace().result()
        show_open_points(workspace(), result.checks, result.verdict)
        offer_undo(workspace(), result.checks)

    app = AppTest.from_function(page, default_timeout=60)
    app.session_state["workspace"] = work
    return rerun(app)


def test_settings_saved_with_a_warning_run_with_it_and_its_remedy_runs_again(leaky):
    draft = space(leaky).draft
    saved = Settings(DataFile(draft.table.name, draft.table.digest), draft.roles).to_json()
    work = space(upload(leaky, saved.encode(), "settings.json", "The settings.json"))
    assert work.result().verdict.name == "in doubt"
    app = after_the_run(work)
    assert '"dose" all but determines the treatment' in texts(app.markdown)
    press(app, 'Leave out "dose" and run again')
    assert "dose" not in work.analysis.study.covariates
    assert work.draft.signature == work.analysed

    work.draft.roles = replace(work.draft.roles, outcome="age")
    assert not rerun(app).button and "codes for missing" in texts(app.markdown)


def test_no_leaves_a_covariate_out_and_yes_needs_no_refit(visit, trial):
    noise = np.random.default_rng(0).normal(size=len(trial))
    effect = 5 * (trial["arm"] == "drug") * (trial["site"] == "north")
    trial = trial.assign(waist=trial["weight_change"] - effect + noise, shoe=noise[::-1])
    app = choose(upload(visit("data"), trial.to_csv(index=False).encode()), Outcome="weight_change")
    work = space(press(app, "Run the analysis"))
    app = after_the_run(work)
    next(each for each in app.button if each.key.startswith("no-settled-waist")).click()
    rerun(app)
    assert list(work.analysis.study.covariates) == ["age", "site", "shoe"]
    model = work.analysis.model
    first, *others = work.result().verdict.of_kind("question")[0].columns
    press(app, "Yes")
    assert work.analysis.settings(Query()).roles.settled == (first,) and others
    for _ in others:
        press(app, "Yes")
    assert not work.analysis.verdict().name and first in work.result().checks.vouched
    press(app, "Undo")
    assert work.analysis.verdict().name == "provisional" and work.analysis.model is model


def test_a_run_of_columns_goes_in_one_click(loaded):
    press(choose(loaded, The_first_column="site"), "Leave out this one and all after it")
    assert space(loaded).draft.roles.exclude == ("site",) and in_use(loaded) == ["age"]


@pytest.mark.parametrize("settings_first", [False, True])
def test_saved_settings_restore_the_analysis(loaded, visit, trial_file, switches, settings_first):
    widget(loaded.number_input, "Seed").set_value(9)
    analysis = space(press(loaded, "Run the analysis")).analysis
    query = Query(0.125, "wcp", "lower", 1.25, True, "exact", 0.33, 1.0)
    files = [
        (trial_file.read_bytes(), "renamed.csv", "Upload a file"),
        (analysis.settings(query).to_json().encode(), "settings.json", "The settings"),
    ]
    app = visit("data")
    for file in files[:: -1 if settings_first else 1]:
        upload(app, *file)
    assert switches == ["individuals"] * 2 and space(app).query == query
    pd.testing.assert_frame_equal(space(app).analysis.rows(query), analysis.rows(query))


def test_settings_for_other_data_are_pointed_out(loaded, analysis_of, trial):
    saved = space(press(loaded, "Run the analysis")).analysis.settings(Query()).to_json().encode()
    app = upload(rerun(loaded), trial.iloc[1:].to_csv(index=False).encode())
    assert "not the data" in texts(upload(app, saved, "s.json", "The settings").warning)
    unrelated = analysis_of("nhefs").settings(Query()).to_json().encode()
    assert "do not fit" in texts(upload(app, unrelated, "s.json", "The settings").error)
    assert "not JSON" in texts(upload(app, b"\x80\x04K\x01.", "s.pkl", "The settings").error)


def test_a_time_is_asked_about_and_its_horizon_checked_before_the_run(visit):
    content = SAMPLES["gbsg"].read_bytes().replace(b",cens", b",status")
    app = choose(upload(visit("data"), content), Treatment="horTh", Outcome="time")
    assert "looks like a time to an event" in texts(app.markdown)
    press(app, "Take")
    assert "status" not in in_use(app) and "Suggested by the follow-up: 1,700" in texts(app.caption)
    widget(app.number_input, "Horizon").set_value(2600)
    assert "beyond the follow-up" in texts(rerun(app).error)
    roles = space(press(app, "Undo")).draft.roles
    assert (roles.status, roles.horizon, roles.event) == (None, None, None) and not app.error
    roles = space(choose(press(app, "Take"), Outcome="tsize")).draft.roles
    assert (roles.status, roles.event) == (None, None)


def test_drop_outs_are_kept_unless_the_analyst_leaves_them_out(loaded):
    assert len(space(loaded).draft.study().outcome) == 400
    widget(loaded.radio, "No outcome for 2 people").set_value("Leave them out")
    assert len(space(rerun(loaded)).draft.study().outcome) == 398


def test_a_column_that_came_later_can_be_reported_as_an_outcome(visit, trial):
    noise = np.random.default_rng(0).normal(size=len(trial))
    effect = 5 * (trial["arm"] == "drug") * (trial["site"] == "north")
    trial = trial.assign(waist=trial["weight_change"] - effect + noise).head(200)
    app = choose(upload(visit("data"), trial.to_csv(index=False).encode()), Outcome="weight_change")
    work = space(press(app, "Run the analysis"))
    app = after_the_run(work)
    next(each for each in app.button if each.key.startswith("outcome-settled-waist")).click()
    rerun(app)
    assert "waist" not in work.analysis.study.covariates
    assert set(work.result().table["outcome"]) == {"weight_change", "waist"}
    app = visit("data")
    app.session_state["workspace"] = work
    assert widget(rerun(app).multiselect, "Further outcomes").value == ["waist"]
    assert columns(app).loc["waist", "Concern"] == "a further outcome"


def test_a_file_over_time_leads_to_its_trends_and_says_what_it_cannot_offer(visit):
    content = designs.adopters().drop(columns="began").to_csv(index=False).encode()
    app = choose(upload(visit("data"), content), Treatment="t", Outcome="y")
    press(app, 'Compare each "firm" before and after')
    assert widget(app.radio, "**How was").value == "date" and in_use(app) == ["size"]
    assert widget(app.selectbox, "Which column gives the period").value == "year"
    press(app, "Run the analysis")
    result = space(app).result()
    rerun(app.switch_page("pages/individuals.py"))
    assert result.answer[0] in texts(app.markdown) and result.individuals.trends()[0] in texts(
        app.markdown
    )
    assert len(app.get("plotly_chart")) >= 5 and widget(app.selectbox, "Answer for").disabled
    control = result.rows.query("lower != lower").row.iloc[0]
    rerun(widget(app.number_input, "Row").set_value(int(control)).run())
    assert "is a control" in texts(app.info)
    for page in ("tables", "groups", "diagnostics"):
        assert str(result.whom) in texts(rerun(app.switch_page(f"pages/{page}.py")).markdown)
    for page in ("whom_to_treat", "new_individuals", "compare"):
        assert "is not offered" in texts(rerun(app.switch_page(f"pages/{page}.py")).info)
