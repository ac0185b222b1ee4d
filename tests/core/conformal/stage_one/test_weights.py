"""Coverage under covariate shift, and proof that it is the weights that give it."""

import copy
from dataclasses import replace

import numpy as np
import pytest

from benchmarks.properties import covered
from cdite_core.conformal.flags import Flag, has_flag
from cdite_core.conformal.stage_one import forecast as forecast_module
from cdite_core.conformal.stage_one.fold import CalibrationRows
from cdite_core.conformal.stage_one.scores import SCORES
from cdite_core.conformal.stage_one.sets import SetRequest
from cdite_core.experiments.simulations import simulate
from cdite_core.models.inputs.design import Design
from cdite_core.models.inputs.observed_outcome import ObservedOutcome
from cdite_core.models.propensity import weights

pytestmark = pytest.mark.filterwarnings("ignore::cdite_core.UnboundedIntervalWarning")


def confounded(n, strength, seed):
    """The noisy people are mostly controls. The propensity comes as a column."""
    people = simulate(n, heteroscedastic=True, confounding=strength, dimensions=2, seed=seed)
    return replace(people, covariates=people.covariates.assign(chance=people.propensity))


@pytest.mark.parametrize("target", ["other arm", "everyone"])
@pytest.mark.parametrize("arm", [0, 1])
def test_weights_move_an_arm_onto_its_target(arm, target):
    people = simulate(100_000, confounding=2, dimensions=2)
    x, own = people.covariates["x1"].to_numpy(), people.treatment == arm
    moved = np.average(x[own], weights=weights(people.chances[own], arm, target))
    assert moved == pytest.approx(x[~own].mean() if target == "other arm" else x.mean(), abs=0.005)


@pytest.fixture(scope="module")
def pool(quick_fit):
    model = quick_fit(confounded(300, 1.5, seed=0), propensity="chance")
    people, fold = confounded(20_000, 1.5, seed=1), model._fitted.for_new_people
    return fold, people, fold.forecast(model._people(people.covariates)[1])


@pytest.mark.parametrize("size", [6, 25])
def test_known_weights_cover_with_tiny_calibration_sets(pool, score, size):
    fold, people, forecast = pool
    alpha, rng = 0.3, np.random.default_rng(0)
    request = SetRequest(SCORES[score], alpha, "other arm")
    treated, controls = (np.flatnonzero(people.treatment == arm) for arm in (1, 0))
    odds = (1 - people.propensity) / people.propensity
    hits, steps = [], []
    for _ in range(300):
        rows, test = rng.choice(treated, size), rng.choice(controls, 40)
        seen = ObservedOutcome.of(people.y1[rows])
        unseen = CalibrationRows(rows, forecast[rows], np.ones(size), seen, Design.plain(size))
        sets = replace(fold, unseen=unseen).sets(forecast[test], 1, request)
        hits.append(np.mean((sets.lower <= people.y1[test]) & (people.y1[test] <= sets.upper)))
        heaviest = np.maximum(odds[rows].max(), odds[test])
        steps.append(np.mean(heaviest / (odds[rows].sum() + odds[test])))
    error = 2 * np.std(hits) / np.sqrt(len(hits))
    # Coverage can overshoot by no more than the largest step of the weighted distribution.
    assert 1 - alpha - error <= np.mean(hits) <= 1 - alpha + np.mean(steps) + error


@pytest.fixture(scope="module", params=["chance", None], ids=["known", "estimated"])
def strongly_confounded(request, quick_fit):
    people = confounded(6000, 3, seed=2)
    return quick_fit(people, propensity=request.param), people


def worse_arm_coverage(model, people):
    """Of the fitted rows, since one fold's threshold alone varies by two points."""
    hit = covered(copy.deepcopy(model).observed_interval(), people)
    return min(hit[people.treatment == arm].mean() for arm in (0, 1))


def test_both_arms_are_covered_under_strong_confounding(strongly_confounded):
    assert 0.87 < worse_arm_coverage(*strongly_confounded) < 0.93


@pytest.mark.parametrize(
    "wrong",
    [lambda p, *_: np.ones(len(p)), lambda p, arm, target, _: weights(p, 1 - arm, target)],
    ids=["dropped", "swapped"],
)
def test_wrong_weights_lose_that_coverage(strongly_confounded, wrong, monkeypatch):
    monkeypatch.setattr(forecast_module, "weights", wrong)
    assert worse_arm_coverage(*strongly_confounded) < 0.8


def test_a_new_persons_sets_cover_each_outcome_across_both_arms(strongly_confounded):
    model, people = copy.deepcopy(strongly_confounded[0]), confounded(6000, 3, seed=3)
    fold = model._fitted.for_new_people
    forecast = fold.forecast(model._people(people.covariates)[1])
    for arm, truth in enumerate((people.y0, people.y1)):
        sets = fold.sets(forecast, arm, SetRequest(SCORES["cd"], 0.1, "everyone"))
        assert 0.86 < np.mean((sets.lower <= truth) & (truth <= sets.upper)) < 0.94


def test_only_estimated_propensities_are_limited_and_flagged(quick_fit):
    people = confounded(800, 8, seed=4)
    estimated = quick_fit(people, propensity=None)
    for fold in estimated._fitted.folds:
        assert (fold.held.propensity.min(), fold.held.propensity.max()) == (0.05, 0.95)
    flagged = has_flag(estimated.predict_interval(people.covariates), Flag.POOR_OVERLAP)
    assert flagged[people.propensity < 0.005].all()
    assert not flagged[abs(people.propensity - 0.5) < 0.1].any()

    known = quick_fit(people, propensity="chance")
    for fold in known._fitted.folds:
        np.testing.assert_array_equal(fold.held.propensity, people.propensity[fold.rows])
    extreme = known.predict_interval(people.covariates)[people.propensity < 0.005]
    assert np.isinf(extreme["upper"]).all()
    assert not has_flag(extreme, Flag.POOR_OVERLAP).any()
