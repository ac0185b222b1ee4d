"""Each score and method against the oracle for independent standard normal noise."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.stats import norm
from sklearn.neighbors import KNeighborsRegressor

from benchmarks.properties import covered, length, seen
from cdite_core.effects.registry import METHODS, STANDINGS
from cdite_core.experiments.simulations import simulate

pytestmark = pytest.mark.filterwarnings("ignore::cdite_core.UnboundedIntervalWarning")
ONE_OUTCOME = 2 * norm.ppf(0.95)


@pytest.mark.parametrize("alpha", [0.05, 0.1, 0.3])
def test_observed_intervals_cover_at_their_level(model, people, strangers, score, alpha):
    model = model.with_score(score)
    own = model.observed_interval(alpha=alpha)
    assert covered(own, people).mean() == pytest.approx(1 - alpha, abs=0.025)
    assert length(own) == pytest.approx(2 * norm.ppf(1 - alpha / 2), rel=0.08)
    others = model.observed_interval(*seen(strangers), alpha=alpha)
    assert covered(others, strangers).mean() == pytest.approx(1 - alpha, abs=0.04)


@pytest.mark.parametrize(
    ("method", "oracle", "least", "most"),
    [
        ("naive", 4 * norm.ppf(0.975), 0.98, 1),
        ("exact", 4 * norm.ppf(0.975), 0.98, 1),
        # These two hold one outcome's noise where the effect has two, and under-cover.
        ("inexact", ONE_OUTCOME + 2 * norm.ppf(0.6), 0.77, 0.87),
        ("x", ONE_OUTCOME, 0.7, 0.81),
    ],
)
def test_new_people_get_the_methods_own_length(
    model, strangers, score, method, oracle, least, most
):
    intervals = model.with_score(score).predict_interval(strangers.covariates, method)
    assert length(intervals) == pytest.approx(oracle, rel=0.12)
    assert least <= covered(intervals, strangers).mean() <= most
    assert intervals.attrs["standing"] == STANDINGS[method].name


@pytest.mark.parametrize("method", ["naive", "exact"])
def test_guaranteed_methods_cover_when_the_noises_are_opposite(model, method):
    worst = simulate(3000, rho=-1, dimensions=3, seed=5)
    assert covered(model.predict_interval(worst.covariates, method), worst).mean() > 0.9


@pytest.mark.parametrize("side", ["lower", "upper"])
@pytest.mark.parametrize("method", ["observed", "naive", "exact"])
def test_one_sided_bounds_cover_and_are_tighter(model, score, method, side):
    model, worst = model.with_score(score), simulate(3000, rho=-1, dimensions=3, seed=5)
    one, both = (
        model.observed_interval(*seen(worst), side=each)
        if method == "observed"
        else model.predict_interval(worst.covariates, method, side=each)
        for each in (side, "both")
    )
    sign, open_end = (1, "upper") if side == "lower" else (-1, "lower")
    assert (one[open_end] == sign * np.inf).all() and np.isfinite(one[side]).all()
    assert (one["note"] == "").all()
    assert 0.87 < covered(one, worst).mean() < (0.93 if method == "observed" else 0.98)
    assert sign * (one[side] - both[side]).mean() > 0.15


@pytest.mark.parametrize("method", METHODS)
def test_every_interval_is_in_order_and_holds_its_estimate(any_model, score, method):
    model, sample, _ = any_model
    for alpha in (0.1, 0.95):
        found = model.with_score(score).predict_interval(sample.covariates[:60], method, alpha)
        assert ((found["lower"] <= found["estimate"]) & (found["estimate"] <= found["upper"])).all()


def test_no_people_give_an_empty_frame(any_model):
    model, sample, _ = any_model
    nobody = sample.covariates[:0]
    assert model.observed_interval(nobody, [], []).empty
    assert all(model.predict_interval(nobody, method).empty for method in METHODS)


def test_cd_is_shorter_than_wcp_on_skewed_noise(quick_fit):
    model = quick_fit(simulate(4000, noise="skewed", confounding=0, dimensions=2))
    cd, wcp = (length(model.with_score(s).observed_interval()) for s in ("cd", "wcp"))
    assert cd < 0.97 * wcp


@pytest.fixture(scope="module")
def uneven(quick_fit):
    people = simulate(5000, heteroscedastic=True, confounding=0, dimensions=2)
    return quick_fit(people, regressor=KNeighborsRegressor(60), n_folds=2), people


def test_exact_is_near_naive_under_uneven_noise(uneven):
    worst = simulate(1000, heteroscedastic=True, rho=-1, dimensions=2, seed=5)
    exact, naive = (uneven[0].predict_interval(worst.covariates, m) for m in ("exact", "naive"))
    assert covered(exact, worst).mean() > 0.9
    assert length(exact) < 1.2 * length(naive)


def test_exact_leaves_unbounded_only_those_with_few_like_them(quick_fit):
    people = simulate(1000, confounding=0, dimensions=2)
    chance = np.where(people.covariates["x1"] < 0.15, 0.01, 0.5)
    treatment = np.random.default_rng(0).uniform(size=len(people)) < chance
    people = replace(people, covariates=people.covariates.assign(p=chance), treatment=treatment)
    found = quick_fit(people, propensity="p").predict_interval(people.covariates, "exact")
    assert (np.isinf(found["upper"]) == (chance < 0.5)).all()


def test_cd_local_covers_the_noisiest_tenth_for_a_little_more_length(uneven):
    model, people = uneven
    noisiest = people.sd0 > -np.log(0.1)
    plain, local = (model.with_score(s).observed_interval() for s in ("cd", "cd-local"))
    assert covered(plain, people)[noisiest].mean() < 0.7
    assert covered(local, people)[noisiest].mean() >= 0.8
    # One seed pins the ratio only loosely. benchmarks/properties.py measures it on many.
    assert length(local) / length(plain) < 1.12 + 0.03
