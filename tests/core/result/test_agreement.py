"""Every call and every page that states a figure states the same one, which is that of the rows."""

import re

import numpy as np
import pandas as pd
import pytest
from scipy.special import expit, softmax
from scipy.stats import norm

from cdite_core import Result
from cdite_core.analysis import FitSettings, Query
from cdite_core.conformal.estimator import every_arm
from cdite_core.conformal.flags import Flag, has_flag
from cdite_core.data import Roles
from cdite_core.decisions import effect_by_arm, effect_summary
from cdite_core.diagnostics import average_effect
from tests.core.data.frames import study_of

pytestmark = pytest.mark.filterwarnings("ignore::cdite_core.UnboundedIntervalWarning")
ARMS = ["none", "call", "letter", "visit"]
QUICK = FitSettings(classifier="logistic")


@pytest.fixture(scope="module")
def two_arms(fit_once):
    """Need all but decides the treatment at its extremes, and one in ten drops out."""
    rng = np.random.default_rng(0)
    frame = pd.DataFrame(rng.normal(size=(700, 2)), columns=["need", "age"])
    frame["t"] = 1 * (rng.random(700) < expit(1.8 * frame.need))
    frame["y"] = (frame.need + frame.t + 5 * rng.normal(size=700)).mask(rng.random(700) < 0.1)
    return fit_once(study_of(frame, Roles("t", "y", settled=("need", "age"))), QUICK)


@pytest.fixture(scope="module")
def four_arms(fit_once):
    """The arms add 0, 1, 2 and 3. Those in need get a call, and the others a visit."""
    rng = np.random.default_rng(1)
    frame = pd.DataFrame(rng.normal(size=(1200, 2)), columns=["need", "age"])
    chances = softmax(np.outer(frame.need, [0, 1.2, 0, -1.2]), axis=1)
    arm = (rng.random((1200, 1)) > chances.cumsum(axis=1)[:, :-1]).sum(axis=1)
    frame = frame.assign(t=np.take(ARMS, arm), y=frame.need + arm + 3 * rng.normal(size=1200))
    return fit_once(study_of(frame, Roles("t", "y", settled=("need", "age"))), QUICK)


@pytest.fixture
def result(request):
    name, asked = request.param
    return Result(request.getfixturevalue(name), Query(**asked))


def each_of(*cases):
    return pytest.mark.parametrize("result", cases, indirect=True, ids=str)


def listed_rows(result):
    return result.rows.loc[result.individuals.listed].dropna(subset="lower")


@pytest.mark.parametrize("among", ["everyone", "treated"])
@pytest.mark.parametrize("arm", ARMS[1:])
def test_of_four_arms_every_call_gives_the_average_that_allows_for_three(four_arms, arm, among):
    result = Result(four_arms, Query(contrast=(arm,), among=among))
    average, model = result.average, four_arms.model.contrast(arm, "none")
    assert average == average_effect(model, among) == effect_summary(model, among).average
    ends = [average.estimate, average.lower, average.upper]
    for table in (result.groups.by_arm, effect_by_arm(every_arm(model), among)):
        assert table.set_index("arm").loc[arm, ["estimate", "lower", "upper"]].tolist() == ends
    assert average.estimate == pytest.approx(ARMS.index(arm), abs=3 * average.standard_error)
    errors = (average.upper - average.lower) / (2 * average.standard_error)
    assert errors == pytest.approx(norm.ppf(1 - 0.025 / 3), rel=0.05)  # 1.96 alone, 2.64 for six


def test_one_contrast_has_the_line_that_it_has_among_all_arms(four_arms):
    result = Result(four_arms, Query(contrast=("visit",)))
    table = effect_by_arm(result.analysis.model).set_index("arm")
    among_all = result.groups.by_arm.set_index("arm")
    pd.testing.assert_frame_equal(table, among_all.loc[["visit"], list(table)])


def test_an_open_question_is_in_the_verdict_of_the_diagnosis_too(fit_once):
    rng = np.random.default_rng(2)
    frame = pd.DataFrame({"x": rng.normal(size=280)})
    frame["t"] = 1 * (rng.random(280) < expit(0.7 * frame.x))
    frame["y"] = 2 * frame.x + frame.t + rng.normal(size=280)
    result = Result(fit_once(study_of(frame), QUICK), Query())
    (question,) = result.verdict.of_kind("question")
    assert (question.code, question.columns) == ("leans_on_covariates", ("x",))
    assert result.verdict.name == "provisional"
    assert result.checks.diagnosis.verdict == result.verdict.sentence
    concerns = result.summary()["verdict"]["concerns"]
    assert [each["code"] for each in concerns] == [each.code for each in result.verdict.concerns]


@each_of(
    ("two_arms", {"alpha": 0.2}),
    ("two_arms", {"alpha": 0.2, "gamma": 1.5}),
    ("two_arms", {"alpha": 0.2, "among": "treated"}),
    ("four_arms", {"alpha": 0.2, "gamma": 1.5, "contrast": ("visit",)}),
)
def test_individuals_and_diagnostics_state_one_typical_width(result):
    people, width = result.individuals, result.checks.diagnosis.width
    said = " ".join(people.overview(people.drawn.loc[people.listed]))
    (stated,) = re.findall(r"A typical interval is ([\d.]+) wide", said)
    assert width.reason.startswith(f"Intervals are typically {stated} wide")
    assert width.length == pytest.approx(listed_rows(result).eval("upper - lower").median())
    assert float(stated) == pytest.approx(width.length, rel=0.005)


@each_of(
    ("two_arms", {"alpha": 0.05}),
    ("two_arms", {"alpha": 0.05, "among": "treated"}),
    ("two_arms", {"alpha": 0.05, "among": "control", "gamma": 1.5}),
    ("four_arms", {"alpha": 0.05}),
    ("four_arms", {"alpha": 0.1, "gamma": 1.5, "contrast": ("visit", "call")}),
    ("four_arms", {"alpha": 0.05, "among": "treated", "contrast": ("visit",)}),
)
def test_the_unbounded_and_those_without_overlap_are_counted_from_the_rows(result):
    rows, diagnosis = listed_rows(result), result.checks.diagnosis
    share, count = has_flag(rows, Flag.UNBOUNDED).mean(), has_flag(rows, Flag.POOR_OVERLAP).sum()
    assert 0 < share < 1 and count > 0
    assert diagnosis.calibration_size.unbounded == pytest.approx(share)
    assert diagnosis.overlap.extreme == count
