"""Ratios, compliers and bounds, against closed forms and slow, independent versions."""

import numpy as np
import pandas as pd
import pytest
from scipy.optimize import linprog
from scipy.special import expit
from scipy.stats import norm, t
from scipy.stats.contingency import relative_risk
from sklearn.linear_model import Ridge

from cdite_core import ConformalITE
from cdite_core.decisions.averages.compliers import complier_effect
from cdite_core.decisions.averages.estimate import Mean
from cdite_core.decisions.averages.ratios import ArmMeans
from cdite_core.decisions.averages.sensitivity import bounds, group_bounds, tipping_gamma
from cdite_core.decisions.estimand import Estimand
from cdite_core.decisions.groups.covariate_tests import MeanTest
from cdite_core.diagnostics import average_effect
from cdite_core.diagnostics.assumptions.benchmark_gamma import covariate_gammas

COUNT = 3000


def fitted(X, arm, outcome, propensity=None, **more):
    settings = {"regressor": Ridge(), "classifier": "logistic", "n_jobs": 1, "random_state": 0}
    return ConformalITE(propensity=propensity, **settings).fit(X, arm, outcome, **more)


@pytest.fixture(scope="module")
def yes_or_no():
    """A trial whose covariate says nothing, so that adjusting changes next to nothing."""
    rng, arm = np.random.default_rng(1), np.arange(COUNT) % 2
    event = 1.0 * (rng.random(COUNT) < np.where(arm, 0.15, 0.3))
    return fitted(rng.normal(size=(COUNT, 1)), arm, event, 0.5), arm, event


@pytest.fixture(scope="module")
def records():
    rng = np.random.default_rng(2)
    X = pd.DataFrame(rng.normal(size=(COUNT, 2)), columns=["need", "noise"])
    arm = 1 * (rng.random(COUNT) < expit(0.5 * X.need - 0.4))
    return fitted(X, arm, X.need + 0.5 * arm + rng.normal(size=COUNT)), X, arm


@pytest.mark.parametrize("seed", range(20))
def test_a_p_value_is_under_five_per_cent_just_when_its_interval_excludes_zero(seed):
    rng = np.random.default_rng(seed)
    mean = Mean(
        rng.normal(0, 2.5), 1, rng.integers(5, 99), rng.normal(0, 0.3), (0.75, 1 + seed % 3)
    )
    for count in (1, 3):
        ends = mean.one_of(count)
        assert (mean.p_value(count) < 0.05) == (ends.lower * ends.upper > 0)
    plain = Mean(mean.value, 1, mean.units)
    assert plain.p_value() == pytest.approx(2 * t.sf(abs(mean.value), mean.units - 1), rel=1e-5)


def test_the_ratios_are_katzs_and_woolfs_where_there_is_nothing_to_adjust_for(yes_or_no):
    fit, arm, event = yes_or_no
    means, half = ArmMeans.of_event(Estimand.of(fit)), COUNT // 2
    control, treated = np.bincount(arm, event).astype(int)
    katz = relative_risk(treated, half, control, half)
    found = np.exp([*vars(means.log_ratio().interval).values()])
    assert found == pytest.approx([katz.relative_risk, *katz.confidence_interval()], rel=0.01)
    cells, odds = (
        np.array([treated, half - treated, control, half - control]),
        means.log_ratio(True),
    )
    assert odds.value == pytest.approx(np.log(cells) @ [1, -1, -1, 1], abs=0.01)
    assert odds.error == pytest.approx(np.sqrt((1 / cells).sum()), rel=0.01)


@pytest.mark.parametrize("among", ["everyone", "treated", "control"])
def test_the_arms_means_are_those_of_the_people_asked_about(records, among):
    fit, X, arm = records
    need = X.need[{"everyone": arm >= 0, "treated": arm == 1, "control": arm == 0}[among]].mean()
    control, treated = (ArmMeans.of_outcome(Estimand.of(fit, among)).arm(a)[0] for a in (0, 1))
    assert (control.estimate, treated.estimate) == pytest.approx((need, need + 0.5), abs=0.08)
    assert treated.estimate - control.estimate == pytest.approx(average_effect(fit, among).estimate)


@pytest.mark.parametrize("among", ["everyone", "treated", "control"])
@pytest.mark.parametrize("gamma", [1.2, 2, 4])
def test_the_bounds_of_normal_noise_have_their_closed_form(records, among, gamma):
    estimand = Estimand.of(records[0], among)
    reach = (gamma - 1 / gamma) * norm.pdf(norm.ppf(gamma / (1 + gamma)))
    plain, found = bounds(estimand, 1), bounds(estimand, gamma)
    moved = (plain.lower - found.lower, found.upper - plain.upper)
    assert moved == pytest.approx((reach, reach), rel=0.08)


def test_the_bounds_of_a_yes_or_no_solve_the_linear_programme(yes_or_no):
    fit, arm, event, gamma = *yes_or_no, 2.0

    def extreme(own, sign):
        """Half are seen. The other half are those, each reweighted by up to Γ."""
        shares = np.bincount(own.astype(int)) / len(own)
        best = linprog([0, -sign * shares[1]], A_eq=[shares], b_eq=[1], bounds=(1 / gamma, gamma))
        return (shares[1] - sign * best.fun) / 2

    sharp = [extreme(event[arm == 1], s) - extreme(event[arm == 0], -s) for s in (-1, 1)]
    found, margin = bounds(Estimand.of(fit), gamma), 1.96 * average_effect(fit).standard_error
    assert (found.lower + margin, found.upper - margin) == pytest.approx(sharp, abs=0.02)


def test_the_finding_tips_where_its_bounds_reach_zero_and_groups_have_bounds_too(records):
    estimand, X = Estimand.of(records[0]), records[1]
    tipping = tipping_gamma(estimand)
    assert bounds(estimand, tipping).lower <= 0 < bounds(estimand, tipping - 0.01).lower
    whole = bounds(estimand, 2)
    halves = group_bounds(estimand, 1 * (X.noise > 0).to_numpy(), 2)
    assert halves.mean(axis=0) == pytest.approx((whole.lower - 0.03, whole.upper + 0.03), abs=0.02)


def test_a_covariates_gamma_is_its_sway_on_the_odds_and_would_cover_hiding_it(records):
    fit, X, arm = records
    whole = Estimand.of(fit).fitted
    gammas = covariate_gammas(whole)
    assert gammas.to_dict() == {"need": pytest.approx(np.exp(0.5 * 1.96), rel=0.15)}
    hidden = fitted(X[["noise"]], arm, whole.training.seen.value)
    assert average_effect(hidden).lower > 0.5 > bounds(Estimand.of(hidden), gammas["need"]).lower


def test_the_gap_between_two_groups_is_that_of_their_own_means(records):
    estimand, codes = Estimand.of(records[0]), 1 * (records[1].need > 0).to_numpy()
    gap = MeanTest.of_effect(estimand).gap(codes, 0, 1)
    groups = pd.Series(estimand.fitted.pseudo_outcomes).groupby(codes)
    assert gap.value == pytest.approx(groups.mean().diff()[1])
    assert gap.error == pytest.approx(np.hypot(*groups.sem()), rel=0.04)


def offered(strength):
    rng, offer = np.random.default_rng(3), np.arange(1200) % 2
    keen = rng.normal(size=1200)
    took = 1.0 * (keen + strength * offer > 0.8)
    outcome = keen + took + rng.normal(size=1200)
    fit = fitted(rng.normal(size=(1200, 1)), offer, outcome, 0.5)
    return complier_effect(Estimand.of(fit), took), offer, took, outcome


def test_the_effect_among_compliers_is_walds_with_anderson_and_rubins_interval():
    found, offer, took, outcome = offered(1.0)
    tried = np.linspace(-2, 4, 601)
    left = pd.DataFrame(outcome[:, None] - tried * took[:, None]).groupby(offer)
    z = left.mean().diff().iloc[1] / np.hypot(*left.sem().to_numpy())
    kept = tried[z.abs() < 1.96]
    slow = (tried[z.abs().argmin()], kept[0], kept[-1])
    assert tuple(vars(found.effect).values()) == pytest.approx(slow, abs=0.06)
    assert found.effect.lower < 1 < found.effect.upper and not found.is_weak


def test_an_offer_that_moves_nobody_gives_no_bounded_effect():
    found = offered(0.0)[0]
    assert found.is_weak and (found.effect.lower, found.effect.upper) == (-np.inf, np.inf)
