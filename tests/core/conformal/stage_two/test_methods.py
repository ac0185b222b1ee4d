"""Each score and method against the oracle for independent standard normal noise."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.stats import norm
from sklearn.neighbors import KNeighborsRegressor

from benchmarks.properties import covered, length, seen, true_own
from cdite_core.conformal.flags import Flag, has_flag
from cdite_core.conformal.stage_two.registry import METHODS, STANDINGS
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
    assert (one["flags"] == "").all()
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


def test_cd_local_covers_the_quiet_and_the_noisy_alike(uneven):
    model, people = uneven
    quietest, noisiest = people.sd0 < -np.log(0.9), people.sd0 > -np.log(0.1)
    plain = model.with_score("cd").set_params(empty_sets="mode").observed_interval()
    local = model.with_score("cd-local").observed_interval()
    assert covered(plain, people)[noisiest].mean() < 0.7
    for tenth in (quietest, noisiest):
        assert covered(local, people)[tenth].mean() == pytest.approx(0.9, abs=0.05)
    assert length(local) < 1.05 * ONE_OUTCOME * people.sd0.mean()


@pytest.mark.parametrize("asked", [{}, {"side": "lower"}, {"within": "x1"}, {"alpha": 0.3}])
def test_own_coverage_is_the_true_mass_of_each_persons_range(uneven, score, asked):
    model, people = uneven[0].with_score(score), uneven[1]
    error = model.own_coverage(**asked) - true_own(model.observed_interval(**asked), people)
    assert error.abs().mean() < 0.06 and abs(error.mean()) < 0.02


def test_own_coverage_under_gamma_is_the_worst_case(uneven):
    model, people = uneven
    plain = true_own(model.observed_interval(gamma=2), people)
    worst = np.maximum(1 - 2 * (1 - plain), plain / 2)
    # Γ doubles the error of the plain figure too, and the sharp level leaves more to miss.
    assert (model.own_coverage(gamma=2) - worst).abs().mean() < 0.04


def test_an_empty_set_can_take_the_even_one_and_nobody_else_changes(uneven):
    model = uneven[0].with_score("cd").set_params(empty_sets="mode")
    filling = model.with_score("cd").set_params(empty_sets="even")
    plain, filled, even = (
        each.observed_interval(alpha=0.3) for each in (model, filling, model.with_score("cd-local"))
    )
    empty, ends = plain["lower"] == plain["upper"], ["lower", "upper"]
    assert empty.sum() > 50 and has_flag(filled[empty], Flag.EMPTY_EVEN).all()
    np.testing.assert_allclose(
        filled[ends], even[ends].where(empty, plain[ends], axis=0), atol=1e-5
    )
    assert filling.own_coverage(0.3)[empty].mean() == pytest.approx(0.7, abs=0.05)
    person = filling.explain_observed(at := int(empty.argmax()), 0.3)
    unseen = person.control if person.treatment else person.treated
    assert np.ptp(unseen.hull) == pytest.approx(np.ptp(filled[ends].iloc[at]))
    assert person.coverage == pytest.approx(filling.own_coverage(0.3).iloc[at])


def test_similar_people_are_near_in_what_matters_and_check_the_set(uneven):
    model, people = uneven
    x1, inside = people.covariates["x1"].to_numpy(), []
    for at in range(40):
        person = model.with_score("cd-local").explain_observed(at)
        for arm, own in enumerate((person.control, person.treated)):
            alike = list(own.alike)
            assert at not in alike and (people.treatment[alike] == arm).all()
            assert own.alike_outcomes == tuple(people.outcome[alike])
            assert np.abs(x1[alike] - x1[at]).mean() < 0.15  # strangers differ by a third
            inside += [own.hull[0] <= y <= own.hull[1] for y in own.alike_outcomes if own.pieces]
    assert np.mean(inside) == pytest.approx(0.9, abs=0.05)
