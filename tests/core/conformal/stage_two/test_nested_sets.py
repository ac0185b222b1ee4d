"""Sets that only grow as α falls, and hulls that are calibrated as hulls."""

from itertools import pairwise

import numpy as np
import pytest

from cdite_core.conformal.estimator import fit_of, people_of, question_of
from cdite_core.experiments.simulations import simulate

pytestmark = pytest.mark.filterwarnings("ignore::cdite_core.UnboundedIntervalWarning")
ROUNDING = 1e-4  # densities are held in single precision
ALPHAS = (0.5, 0.35, 0.2, 0.19, 0.1, 0.09, 0.05, 0.03)


@pytest.fixture(scope="module")
def uneven(quick_fit):
    people = simulate(3000, heteroscedastic=True, dimensions=2)
    return quick_fit(people).set_params(empty_sets="core"), people


def assert_nested(intervals):
    for narrow, wide in pairwise(map(intervals, ALPHAS)):
        assert (wide["lower"] <= narrow["lower"] + ROUNDING).all()
        assert (wide["upper"] >= narrow["upper"] - ROUNDING).all()


@pytest.mark.parametrize("score", ["cd", "cd-local"])
@pytest.mark.parametrize("asked", [{}, {"side": "lower"}, {"within": "x2"}, {"gamma": 1.5}])
def test_a_smaller_alpha_never_gives_less(uneven, score, asked):
    model = uneven[0].with_score(score)
    assert_nested(lambda alpha: model.observed_interval(alpha=alpha, **asked))


def test_that_holds_for_every_kind_of_outcome_and_for_naive(any_model):
    model = any_model[0].with_score("cd").set_params(empty_sets="core")
    assert_nested(lambda alpha: model.observed_interval(alpha=alpha))
    assert_nested(lambda alpha: model.predict_interval(any_model[1].covariates[:200], alpha=alpha))


def test_the_floor_covers_the_noisy_for_a_few_per_cent_of_length(fit):
    people = simulate(5000, heteroscedastic=True, dimensions=2)
    model = fit(people, propensity=None)
    found = model.observed_interval()
    paper = model.set_params(empty_sets="mode").observed_interval()
    held, by_paper = (
        people.effect.clip(r["lower"], r["upper"]) == people.effect for r in (found, paper)
    )
    noisiest = people.sd0 > np.quantile(people.sd0, 0.9)
    assert held.mean() == pytest.approx(0.9, abs=0.015)
    assert held[noisiest].mean() > 0.72 and by_paper[noisiest].mean() < 0.62
    lengths, of_paper = (rows["upper"] - rows["lower"] for rows in (found, paper))
    assert lengths.min() > 0 and lengths.mean() < 1.07 * of_paper.mean()


@pytest.mark.parametrize("alpha", [0.05, 0.2])
def test_a_floored_set_holds_what_passes_its_threshold_and_else_only_its_core(any_model, alpha):
    model, _, outcome = any_model
    fold, request = fit_of(model).folds[0], question_of(model, alpha).for_arm(1, "other arm")
    people = fold.held[fold.treatment == 0]
    own, sets = people.arms[1], fold.sets(people, 1, request)
    for y in np.random.default_rng(0).choice(outcome, (20, len(people))):
        passes = fold.scored(1, request).conformity(own, y) >= fold.thresholds(people, 1, request)
        height = own.log_height(y)
        clear = (height < sets.level - 1e-3) | (height >= sets.level)
        in_core = height >= request.core_level(own)
        assert ((height >= sets.level) == (passes | in_core))[clear].all() and clear.mean() > 0.9


def test_with_even_noise_the_floor_changes_nothing(model):
    paper = model.with_score("cd").set_params(empty_sets="mode").observed_interval()
    np.testing.assert_allclose(model.observed_interval()["lower"], paper["lower"], atol=0.01)


def test_a_gamma_value_is_where_the_nested_interval_reaches_zero(uneven):
    model = uneven[0].with_score("cd-local")
    values, rows = model.gamma_values(0.1), model.observed_interval(alpha=0.1, gamma=1.3)
    assert ((values > 1.3) == ((rows["lower"] > 0) | (rows["upper"] < 0))).all()


def test_a_hull_calibrated_as_one_covers_its_level_and_no_more(quick_fit):
    people = simulate(12_000, noise="two-peaked", confounding=0, dimensions=2)
    model, fresh = quick_fit(people[:6000]), people[6000:]
    fold, covered = fit_of(model).for_new_people, {}
    forecast = fold.forecast(people_of(model, fresh.covariates))
    for target in ("everyone", "other arm"):  # equal weights, so they differ only in the hull
        sets = fold.sets(forecast, 1, question_of(model, 0.2).for_arm(1, target))
        covered[target] = np.mean((sets.lower <= fresh.y1) & (fresh.y1 <= sets.upper))
    assert covered["everyone"] == pytest.approx(0.8, abs=0.035) and covered["other arm"] > 0.86
