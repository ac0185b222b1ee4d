"""Outcomes with no density, known bounds, outliers and units."""

import numpy as np
import pandas as pd
import pytest
from sklearn.linear_model import Ridge

from benchmarks.properties import OUTCOME_KINDS, covered, length, seen, with_outcome_kind
from cdite_core import ConformalMetaLearner, InputError
from cdite_core.conformal.stage_one.scores import SCORES
from cdite_core.conformal.stage_two.registry import METHODS
from cdite_core.experiments.simulations import simulate
from cdite_core.models.inputs.outcome import outcome_space

pytestmark = pytest.mark.filterwarnings("ignore::cdite_core.UnboundedIntervalWarning")
ENDS = ["estimate", "lower", "upper"]


def all_intervals(model, x, alpha=0.2):
    found = []
    for scored in map(model.with_score, SCORES):
        found += [scored.observed_interval(alpha=alpha)]
        # Stage two is the same for every score, and this one fits anew for each method.
        methods = [] if scored.score == "wcp-qr" else METHODS
        found += [scored.predict_interval(x[:30], method, alpha) for method in methods]
    return pd.concat(found)[ENDS]


@pytest.fixture(scope="module", params=OUTCOME_KINDS)
def kind(request, fit):
    people = with_outcome_kind(request.param, 4000, seed=0)
    return fit(people[:2000]), people[:2000], people[2000:]


def test_effects_are_covered(kind, score):
    model, train, test = kind
    model = model.with_score(score)
    for side in ("both", "lower"):
        assert covered(model.observed_interval(side=side), train).mean() > 0.88
    for method in ("naive", "exact"):
        intervals = model.predict_interval(test.covariates, method)
        assert covered(intervals, test).mean() > 0.9
        assert np.isfinite(length(intervals))


def test_density_sets_do_not_cover_by_being_wide(kind):
    model, train, _ = kind
    paper = model.with_score("cd").set_params(empty_sets="mode")
    assert covered(paper.observed_interval(), train).mean() < 0.94


@pytest.mark.parametrize(
    ("values", "expected"),
    [
        ([0, 1] * 5, "discrete"),
        ([1, 2, 3, 4, 5] * 20, "discrete"),
        ([1, 2, 3, 4, 5] * 2, "continuous"),
        ([0] * 30 + [*range(1, 70)], "heaped"),
        ([*range(40)] * 5, "continuous"),
    ],
)
def test_the_type_is_detected(values, expected):
    assert outcome_space(np.array(values, dtype=float), "auto", None).kind == expected


def test_binary_effects_stay_possible_and_estimate_the_risk_difference(fit, people):
    some = people[:2000]
    model = fit(some, some.outcome > 0)
    for alpha in (0.0001, 0.2):
        assert all_intervals(model, some.covariates, alpha).abs().max(axis=None) == 1
    intervals = model.observed_interval()
    assert intervals[["lower", "upper"]].isin([-1, 0, 1]).all(axis=None)
    truth = np.mean(some.y1 > 0) - np.mean(some.y0 > 0)
    assert intervals["expected_effect"].mean() == pytest.approx(truth, abs=0.05)
    with pytest.raises(InputError, match="between 0 and 1"):
        model.observed_interval(some.covariates, some.treatment, 1 + (some.outcome > 0))


def test_a_new_row_may_exceed_the_largest_count_seen(quick_fit, few):
    model = quick_fit(few, (few.outcome > 0) * 1 + (few.outcome > 1))
    assert model.observed_interval(few.covariates[:1], [1], [7])["lower"].iloc[0] >= 5


def test_bounds_trim_sets_and_change_nothing_else(quick_fit, few):
    y0, y1 = (np.exp(y) / (1 + np.exp(y)) for y in (few.y0, few.y1))
    outcome, treated = np.where(few.treatment, y1, y0), few.treatment == 1
    bounded = quick_fit(few, outcome, outcome_bounds=np.array([0, 1]))
    free, trimmed = (
        each.observed_interval(alpha=0.03) for each in (quick_fit(few, outcome), bounded)
    )
    least = np.where(treated, outcome - 1, -outcome)
    for end in ("lower", "upper"):
        np.testing.assert_allclose(trimmed[end], free[end].clip(least, least + 1), atol=1e-12)
    assert length(trimmed) < length(free)
    assert all_intervals(bounded, few.covariates).abs().max(axis=None) <= 1
    with pytest.raises(InputError, match="between 0 and 1"):
        bounded.observed_interval(few.covariates, few.treatment, outcome + 1)


@pytest.mark.parametrize("settings", [{"regressor": Ridge()}, {"reference": "gaussian"}], ids=str)
def test_one_gross_outlier_leaves_the_others_intervals_alone(fit, settings):
    some = simulate(900, confounding=0, dimensions=2)
    spoilt = np.where(np.arange(len(some)) == 0, 1e12, some.outcome)
    clean, dirty = (fit(some, y, propensity=0.5, **settings) for y in (some.outcome, spoilt))
    intervals = dirty.observed_interval()
    assert covered(intervals, some).mean() > 0.87
    assert length(intervals) == pytest.approx(length(clean.observed_interval()), rel=0.07)
    assert intervals["expected_effect"].abs().max() < 8
    for method in METHODS:
        before, after = (m.predict_interval(some.covariates[:200], method) for m in (clean, dirty))
        assert length(after) == pytest.approx(length(before), rel=0.25), method


@pytest.mark.parametrize(
    ("form", "settings"),
    [(lambda y: y, {}), (lambda y: y.clip(0), {"regressor": Ridge()}), (np.sign, {})],
    ids=["continuous", "heaped", "binary"],
)
def test_a_change_of_unit_scales_every_interval_by_just_that_factor(fit, few, form, settings):
    outcome = form(few.outcome)
    small, large = (
        all_intervals(fit(few, outcome * unit, propensity=0.5, **settings), few.covariates) / unit
        for unit in (1e-6, 1e9)
    )
    np.testing.assert_allclose(small, large, rtol=1e-5, atol=1e-5)


def test_the_meta_learner_follows_the_unit_too(few):
    x, treatment, outcome = seen(few)
    learner = ConformalMetaLearner(regressor=Ridge(), propensity=0.5, n_jobs=1, random_state=0)
    small, large = (
        learner.fit(x, treatment, outcome * unit).predict_interval(x)[ENDS] / unit
        for unit in (1e-6, 1e9)
    )
    np.testing.assert_allclose(small, large, rtol=1e-5, atol=1e-5)
