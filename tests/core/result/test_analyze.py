"""The one call: what it takes, and what its result does."""

import json
from dataclasses import fields
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from cdite_app.cli import main
from cdite_core import ConformalITE, InputError, Result, analyze
from cdite_core.analysis import Analysis, FitSettings, Query
from cdite_core.analysis.options import KEYWORDS
from cdite_core.conformal.estimator import fit_of
from cdite_core.data import ReadOptions, Roles, read_table
from cdite_core.experiments.simulations import simulate
from cdite_core.takeaway import open_study

ROLES = {"treatment": "arm", "outcome": "weight_change"}
NEW = pd.DataFrame({"age": [50, 61], "site": ["north", "south"]}, index=["ann", "bo"])


@pytest.fixture(autouse=True)
def _shared_fits(fit_once, monkeypatch):
    monkeypatch.setattr(Analysis, "fit", fit_once)


@pytest.fixture
def result(trial):
    return analyze(trial, **ROLES, id="patient")


def test_a_frame_its_file_and_the_command_are_one_study(trial, trial_file, result, capsys):
    main(
        [
            "analyze",
            str(trial_file),
            "--treatment",
            "arm",
            "--outcome",
            "weight_change",
            "--id",
            "patient",
        ]
    )
    written = capsys.readouterr().out.encode()
    assert analyze(trial_file, **ROLES, id="patient").individuals.csv() == written
    assert (
        result.individuals.csv() == written
        and read_table(trial).types == read_table(trial_file).types
    )
    assert "Kept 2 people" in " ".join(result.notes) and result.whom.people == 400


def test_rows_keep_a_frames_index_and_changing_them_changes_no_file(trial):
    shuffled = trial.set_axis(trial.index[::-1] * 3)
    result = analyze(shuffled, **ROLES, id="patient")
    assert result.rows["patient"].tolist() == trial["patient"].tolist()
    assert result.rows.index.equals(shuffled.index) and list(result.new(NEW).index) == ["ann", "bo"]
    result.rows.iloc[0, 3] = 99.0
    assert result.individuals.rows.iloc[0, 3] != 99


@pytest.mark.isolated
def test_a_frames_awkward_columns_are_read():
    frame = pd.DataFrame(
        {
            0: [1.5, "n/a", 2],
            "band": pd.cut([1, 5, 9], 2),
            "month": pd.period_range("2020-01", periods=3, freq="M"),
            "yes": pd.array([True, None, False], "boolean"),
        },
        pd.Index(["a", "b", "c"], name="who"),
    )
    table = read_table(frame)
    assert list(table.types) == ["who", "0", "band", "month", "yes"]
    assert table.frame["0"].dropna().tolist() == [1.5, 2] and table.frame["band"].nunique() == 2


def test_keywords_take_pythons_own_values_or_the_flags_text(trial):
    frame = trial.assign(arm=1 * (trial["arm"] == "drug"), age=trial["age"].replace(20, -9))
    own = {"treated": 1, "exclude": ["patient"], "missing": {"age": [-9]}, "seed": np.int64(0)}
    own |= {"arm_cost": {1: 2}, "name": {"AGE": "a=b"}, "alpha": np.float32(0.25)}
    text = {"treated": "1", "exclude": "patient", "missing": "age=-9", "seed": "0"}
    text |= {"arm_cost": ["1=2"], "name": "AGE=a=b", "alpha": "0.25"}
    first, second = (analyze(frame, **ROLES, **each, higher_is_better=True) for each in (own, text))
    assert first.analysis.settings(first.query) == second.analysis.settings(second.query)
    assert first.query == Query(
        0.25, higher_is_better=True, costs={"1": 2}
    ) and first.analysis.study.roles.names == {"age": "a=b"}


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"alhpa": 0.2}, 'no option "alhpa". Did you mean "alpha"'),
        ({"alpha": [0.1]}, "must be a number"),
        ({"seed": 1.5}, "whole number"),
        ({"id": ["patient", "age"]}, "takes one value"),
        ({"keep_drop_outs": "no"}, "True or False"),
        ({"arm_cost": 2}, "give a dict"),
        ({"outcome": None}, "Name the columns"),
        ({"new": NEW, "gamma": 2}, "cannot go with --new"),
        ({"new": NEW, "rho": 0.5}, "without --method copula"),
        ({"new_sheet": "later"}, "is for new people"),
        ({"out": 3}, "Cannot write"),
    ],
)
def test_a_bad_keyword_names_the_cause(trial, options, cause):
    with pytest.raises(InputError, match=cause):
        analyze(trial, **ROLES | options)


def test_every_stored_option_has_its_keyword():
    """But for the two constants of a fit, which share those of the columns; and `--by` sets two."""
    stored = {f.name for kind in (Roles, ReadOptions, FitSettings, Query) for f in fields(kind)}
    stored -= {"detected_encoding"}  # which is found, and not chosen
    assert stored - {each.name for each in KEYWORDS.values()} == {"chances", "by"}


def test_a_saved_option_that_does_nothing_is_named(trial, tmp_path):
    analyze(
        trial, **ROLES, gamma=3, arm_cost={"drug": 1}, value=1, unit="kg", save=tmp_path / "a.cdite"
    )
    with pytest.warns(UserWarning, match="--gamma is not used"):
        scored = analyze(tmp_path / "a.cdite", new=NEW)
    assert "Γ" not in repr(scored) and scored.rows["treat"].tolist() == ["yes", "no"]
    with pytest.warns(UserWarning, match="--cost is not used"):
        analyze(tmp_path / "a.cdite", cost=9)
    with pytest.warns(UserWarning, match="are reset: --unit"):
        other = analyze(tmp_path / "a.cdite", outcome="age")
    assert list(other.analysis.study.covariates) == ["site"]
    assert analyze(tmp_path / "a.cdite", stored=True) == open_study(tmp_path / "a.cdite")


def test_following_the_advice_clears_the_verdict(trial):
    frame = trial.dropna().assign(pills=lambda f: 1 * (f["arm"] == "drug"))
    for options in (ROLES, ROLES | {"covariates": ["age", "site", "pills"]}):
        with pytest.raises(InputError) as asked:
            analyze(frame, **options)
        options = options | asked.value.advice[0]
        assert (first := analyze(frame, **options)).verdict.name == "provisional"
        assert not (result := analyze(frame, **options | first.advice[0])).verdict.name
        assert set(result.rows["standing"]) == {"guaranteed"}


def test_a_refusal_has_advice_too(trial):
    with pytest.raises(InputError) as refused:
        analyze(trial, treatment="age", outcome="weight_change")
    (remedy,) = refused.value.advice
    assert len(remedy["cut"]) == 2 and InputError("").advice == []


def test_ask_shares_the_fit_and_what_was_computed(result):
    wider = result.ask(alpha=0.05)
    assert wider.analysis.model is result.analysis.model
    assert (
        (wider.rows.upper - wider.rows.lower) >= (result.rows.upper - result.rows.lower)
    ).mean() > 0.95
    assert wider.if_ready(lambda each: each.answer) is None
    assert result.answer == wider.if_ready(lambda each: each.answer)
    assert (
        result.plan is None
        and result.ask(cost=2, value=1).ask(cost=None, value=None).query == result.query
    )
    with pytest.raises(InputError, match="needs a new fit"):
        result.ask(seed=1)


def test_it_prints_and_plots_itself(trial):
    result = analyze(trial, **ROLES, name={"weight_change": "<b>gain"})
    assert repr(result).startswith("Among the 400") and "Verdict: " in repr(result)
    assert "&lt;b&gt;gain" in (page := result._repr_html_()) and "<b>gain" not in page
    assert "<table" in page and f"{result.average.estimate:.4g}" in repr(result.average)
    assert sum(len(trace.customdata or ()) for trace in result.plot().data) == 400
    assert result.plot(row=12).to_json() != result.plot(row=13).to_json()
    with pytest.raises(InputError, match="Row 5 was left out"):
        analyze(trial, **ROLES, leave_out_drop_outs=True).plot(row=5)


def test_a_saved_frame_opens_and_agrees(result, tmp_path):
    result.ask(alpha=0.2).save(tmp_path / "a.cdite")
    again = analyze(tmp_path / "a.cdite")
    assert again.query.alpha == 0.2 and "agrees" in again.notes[-1] and isinstance(again, Result)


def test_new_peoples_ids_are_kept_under_any_name_and_unlike_people_warn(result):
    for name in ("customer", "estimate"):
        rows = result.new(NEW.assign(note_to_self="x", **{name: ["007", "008"]}))
        assert rows.iloc[:, 1].tolist() == ["007", "008"] and list(rows)[2] == "estimate"
    assert "p_benefit" in result.new(NEW, method="copula")
    with pytest.warns(UserWarning, match="differ from the study in"):
        assert set(result.new(NEW.iloc[[0] * 60])["standing"]) == {"in doubt"}


def test_a_summary_keeps_every_key_of_version_1(result):
    def keys(value, path=""):
        if isinstance(value, list):
            return {key for each in value for key in keys(each, path)}
        inner = value.items() if isinstance(value, dict) else ()
        return {path}.union(*(keys(each, f"{path}/{name}") for name, each in inner))

    then = json.loads(Path(__file__).with_name("summary_v1.json").read_text("utf-8"))
    now = json.loads(
        json.dumps(result.ask(cost=2, higher_is_better=True).summary(), allow_nan=False)
    )
    assert keys(then) <= keys(now) and now["version"] == 1


def test_an_array_of_propensities_is_taken_as_the_same_values_in_a_column():
    people = simulate(400, dimensions=2)
    frame = people.covariates.assign(t=people.treatment, y=people.outcome)
    roles = {"treatment": "t", "outcome": "y"}
    named = analyze(frame.assign(e=people.propensity), propensity="e", **roles)
    given = analyze(frame, propensity=people.propensity, **roles)
    pd.testing.assert_frame_equal(given.rows, named.rows)
    assert list(frame) == ["x1", "x2", "t", "y"]
    with pytest.raises(InputError, match="one value for each of the 400 rows"):
        analyze(frame, propensity=people.propensity[:5], **roles)
    with pytest.raises(InputError, match="needs a DataFrame"):
        analyze("any.csv", propensity=people.propensity, **roles)

    model = ConformalITE(propensity=people.propensity, random_state=0)
    model.fit(people.covariates, people.treatment, people.outcome)
    np.testing.assert_allclose(fit_of(model).propensity, people.propensity)
    assert model.observed_interval()["lower"].notna().all()
    with pytest.raises(InputError, match="speaks only of the fitted rows"):
        model.predict_interval(people.covariates[::-1])
