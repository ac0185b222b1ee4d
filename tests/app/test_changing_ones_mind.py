"""A run owns its choices, a change resets what hangs on it, and looking changes nothing."""

import io
from dataclasses import replace
from random import Random

import numpy as np
import pandas as pd
import pytest
import streamlit as st

from cdite_app.menu import PAGES
from cdite_core import analyze
from cdite_core.analysis import Query
from cdite_core.data.samples import SAMPLES
from tests.app.elements import rerun, texts, widget
from tests.app.test_data_page import choose, edit, press, space, switches, upload  # noqa: F401

pytestmark = pytest.mark.usefixtures("shared_fits")
OUTCOMES = ("score", "pain")
RESULT_PAGES = [page for page in PAGES if page not in ("data", "learn", "benchmarks")]
PLANNED = Query(higher_is_better=True, cost=4, value=3, budget=0.5)


def small_trial(seed):
    rng, count = np.random.default_rng(seed), 80
    treated, age = np.arange(count) % 2, rng.integers(20, 80, count)
    frame = pd.DataFrame({"treatment": treated, "age": age, "site": rng.choice(["a", "b"], count)})
    frame["score"] = (treated * age / 15 + rng.normal(size=count)).round(2)
    frame["pain"] = (rng.normal(size=count) - treated * age / 20).round(2)
    return frame.to_csv(index=False).encode()


FILES = {"first.csv": small_trial(1), "second.csv": small_trial(2)}


def go(app, page):
    return rerun(app.switch_page(f"pages/{page}.py"))


def put(app, kind, label, value):
    widget(getattr(app, kind), label).set_value(value)
    return rerun(app)


def shown(app, kind, label):
    """None if the page has no such control."""
    return next((each.value for each in getattr(app, kind) if each.label.startswith(label)), None)


def load(app, name):
    return choose(upload(go(app, "data"), FILES[name], name), Outcome="score")


def run(app):
    return press(go(app, "data"), "Run the analysis")


@pytest.fixture
def download(monkeypatch):
    """A page's download button, by the start of its label -> the table that a click gives."""
    offered, button = {}, st.download_button

    def noting(label, data, *more, **options):
        offered[label] = data
        return button(label, data, *more, **options)

    def click(app, page, label):
        offered.clear()
        go(app, page)
        make = next(data for name, data in offered.items() if name.startswith(label))
        return pd.read_csv(io.BytesIO(make()))

    monkeypatch.setattr(st, "download_button", noting)
    return click


@pytest.fixture
def planned(visit):
    """On the Data page, after a run with a plan."""
    app = run(put(load(visit("data"), "first.csv"), "radio", "Which direction", "Higher"))
    put(go(app, "whom_to_treat"), "number_input", "What a unit", 3.0)
    put(put(app, "number_input", "Cost", 4.0), "slider", "Budget", 50.0)
    assert space(app).query == PLANNED
    return go(app, "data")


def test_another_file_and_its_choices_leave_the_last_run_alone(planned, download):
    app, before = planned, download(planned, "whom_to_treat", "Download the plan")
    assert before["treat"].any()
    assert shown(load(app, "second.csv"), "radio", "Which direction") == "Not said"
    put(put(app, "radio", "Which direction", "Lower"), "slider", "α", 0.2)
    pd.testing.assert_frame_equal(download(app, "whom_to_treat", "Download the plan"), before)
    assert space(app).result().query == PLANNED and "last run" in texts(app.warning)
    assert space(run(app)).query == Query(alpha=0.2, lower_is_better=True)


def test_the_drafts_direction_waits_for_a_run_that_needs_no_fit(planned):
    app, analysis = put(planned, "radio", "Which direction", "Lower"), space(planned).analysis
    assert "last run" in texts(go(app, "tables").warning) and space(app).query == PLANNED
    assert space(run(app)).query == replace(PLANNED, higher_is_better=False, lower_is_better=True)
    assert space(app).analysis is analysis and "last run" not in texts(go(app, "tables").warning)


def test_another_outcome_has_no_direction_value_or_cost(planned):
    app = choose(planned, Outcome="pain")
    assert shown(app, "radio", "Which direction") == "Not said" and space(app).query == PLANNED
    assert space(choose(app, Outcome="score")).next_query == PLANNED
    assert space(run(choose(app, Outcome="pain"))).query == Query(budget=0.5)


def test_counting_the_other_value_drops_the_direction(visit, trial):
    trial["died"] = np.where(trial["age"] > 50, "yes", "no")
    app = choose(upload(visit("data"), trial.to_csv(index=False).encode()), Outcome="died")
    assert space(put(app, "radio", "Which direction", "Lower")).next_query.lower_is_better
    assert not space(choose(app, Value_that_counts_as_1="no")).next_query.has_direction


def test_other_covariates_keep_the_plan_and_drop_only_their_own_groups(planned):
    app = put(go(planned, "export"), "selectbox", "For whom", "within site")
    assert space(run(edit(go(app, "data"), "site", Use=False))).query == PLANNED
    assert "no covariate of this run" in texts(go(app, "tables").info)


def test_a_sample_starts_from_its_own_choices_each_time(visit):
    sample = SAMPLES["campaign"]
    app = press(press(visit("data"), sample.title), "Run this sample")
    assert space(app).query == Query(**sample.asks)
    space(app).ask(value=80.0, costs={"voucher": 4.0})
    assert space(press(app, sample.title)).next_query == Query(**sample.asks)


def test_opening_a_page_changes_nothing(visit):
    app = run(put(load(visit("data"), "first.csv"), "radio", "Which direction", "Higher"))
    for page in (*RESULT_PAGES, "data"):
        work = space(go(app, page))
        assert work.query == work.next_query == Query(higher_is_better=True), page
    assert texts(go(app, "whom_to_treat").subheader).startswith("Treat")
    assert work.result().plan is None
    assert space(press(app, "Use this plan")).result().plan is not None
    assert space(put(app, "number_input", "Cost", None)).result().plan is None


def test_no_page_has_a_plan_once_the_direction_is_taken_back(planned, download):
    app = put(go(planned, "whom_to_treat"), "radio", "Which direction", "Not said")
    assert not app.get("download_button")
    for page in RESULT_PAGES:
        assert space(go(app, page)).result().query == Query(), page
    assert "treat" not in download(app, "individuals", "Download all rows")
    assert space(press(go(app, "whom_to_treat"), "Higher is better")).result().query == PLANNED


def test_emptying_the_value_and_typing_another_keeps_the_costs(visit, analysis_of):
    query = Query(higher_is_better=True, value=30, costs={"voucher": 4, "delivery": 2.5})
    app = visit("whom_to_treat", analysis_of("campaign"), query)
    plan = texts(app.subheader)
    assert texts(put(app, "number_input", "What a yes", None).subheader) == plan
    assert space(put(app, "number_input", "What a yes", 40.0)).query == replace(query, value=40)
    put(put(app, "number_input", "What a yes", None), "number_input", "a voucher", 0.05)
    costs = space(put(app, "number_input", "What a yes", 20.0)).query.costs
    assert costs == {"voucher": 1, "delivery": 2.5}


def test_each_design_has_its_answers_back(visit, trial):
    trial["waited"] = trial["age"].where(trial["arm"] == "drug")
    app = choose(upload(visit("data"), trial.to_csv(index=False).encode()), Outcome="weight_change")
    draft, answers = space(app).draft, {}
    choose(put(app, "radio", "**How was", "lot"), Within_sites="site")
    answers["lot"] = space(put(app, "number_input", "Planned chance", 0.4)).draft.signature
    choose(put(app, "radio", "**How was", "wait"), How_long="waited")
    answers["wait"] = space(put(app, "number_input", "Landmark", 30.0)).draft.signature
    assert (draft.roles.landmark, draft.roles.strata, draft.fit.propensity) == (30, None, None)
    for answer in ("lot", "wait", "lot"):
        put(app, "radio", "**How was", "choice")
        assert space(put(app, "radio", "**How was", answer)).draft.signature == answers[answer]
    put(choose(app, Outcome="age"), "radio", "**How was", "wait")
    assert (draft.roles.wait, draft.roles.landmark) == ("waited", None)


def test_the_papers_cd_is_a_score_and_the_others_have_the_floor(visit, analysis_of, download):
    analysis = analysis_of("simulation")
    app = put(visit("individuals", analysis), "selectbox", "Score", ("cd", "mode"))
    lower = download(app, "individuals", "Download all rows")["lower"]
    np.testing.assert_allclose(lower, analysis.rows(Query(empty_sets="mode"))["lower"], 1e-5, 1e-5)
    assert not np.allclose(lower, analysis.rows(Query())["lower"], 1e-3)
    assert space(put(app, "selectbox", "For whom", "even")).query == Query(score="cd-local")


def move_on_the_data_page(app, rng):
    last_run = space(app).analysis, space(app).query
    control = rng.choice(
        [
            None,
            ("selectbox", "Outcome", OUTCOMES),
            ("radio", "Which direction", ("Higher", "Lower")),
            ("radio", "**How was", ("lot", "choice")),
            ("slider", "α", (0.1, 0.2, 0.3)),
        ]
    )
    if control is None:
        load(app, rng.choice(list(FILES)))
    else:
        put(go(app, "data"), *control[:2], rng.choice(control[2]))
    assert space(app).analysis is last_run[0] and space(app).query == last_run[1]


def move_on_the_plan(app, rng):
    if shown(go(app, "whom_to_treat"), "radio", "Which direction") is None:
        press(app, rng.choice(["Higher is better", "Lower is better"]))
    controls = [
        ("number_input", "Cost", (None, 1.0, 2.5)),
        ("number_input", "What a unit", (None, 2.0, 3.0)),
        ("slider", "Budget", (30.0, 100.0)),
    ]
    for kind, label, values in rng.sample(controls, 2):
        put(app, kind, label, rng.choice(values))


def move_in_the_sidebar(app, rng):
    kind, label, values = rng.choice(
        [
            ("slider", "α", (0.15, 0.25)),
            ("radio", "Which direction", ("Not said", "Higher", "Lower")),
            ("selectbox", "Score", (("cd", "core"), ("cd", "mode"), ("wcp", "core"))),
        ]
    )
    put(go(app, "export"), kind, label, rng.choice(values))


def look(app, rng):
    before = space(app).query, space(app).next_query
    go(app, rng.choice(RESULT_PAGES))
    assert (space(app).query, space(app).next_query) == before


def run_as_shown(app):
    """Returns the file, and the study's keywords, as the Data page showed them."""
    go(app, "data")
    name = next(name for name in FILES if name in texts(app.markdown))
    study = {
        "treatment": shown(app, "selectbox", "Treatment"),
        "outcome": shown(app, "selectbox", "Outcome"),
        "assignment": shown(app, "radio", "**How was"),
    }
    asked = shown(app, "slider", "α"), shown(app, "radio", "Which direction")
    go(run(app), "export")
    assert (shown(app, "slider", "α"), shown(app, "radio", "Which direction")) == asked
    return name, study


def query_on_screen(app):
    score, empty_sets = shown(go(app, "export"), "selectbox", "Score")
    query = {"alpha": shown(app, "slider", "α"), "score": score, "empty_sets": empty_sets}
    if (direction := shown(app, "radio", "Which direction")) == "Not said":
        return query
    budget = shown(go(app, "whom_to_treat"), "slider", "Budget")
    return query | {
        f"{direction.lower()}_is_better": True,
        "cost": shown(app, "number_input", "Cost"),
        "value": shown(app, "number_input", "What a unit"),
        "budget": None if budget == 100 else budget / 100,
    }


@pytest.mark.parametrize("seed", range(3))
def test_after_random_moves_the_download_is_of_the_choices_on_screen(
    visit, download, tmp_path, seed
):
    rng, app = Random(seed), load(visit("data"), "first.csv")
    moves = [move_on_the_data_page, move_on_the_plan, move_in_the_sidebar, look]
    for _ in range(3):
        name, study = run_as_shown(app)
        for move in rng.choices(moves, [4, 2, 1, 1], k=6):
            move(app, rng)
        (tmp_path / name).write_bytes(FILES[name])
        expected = analyze(tmp_path / name, **study, **query_on_screen(app)).rows
        found = download(app, "individuals", "Download all rows")
        assert list(found) == list(expected)
        numbers = list(expected.select_dtypes("number"))
        np.testing.assert_allclose(found[numbers], expected[numbers].astype(float), 1e-5, 1e-5)
        if "treat" in expected:
            assert found["treat"].tolist() == expected["treat"].tolist()
