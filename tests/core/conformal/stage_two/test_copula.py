"""The copula against the closed forms for Gaussian noise."""

import copy

import numpy as np
import pandas as pd
import pytest
from scipy.stats import norm

from benchmarks.properties import covered, length
from cdite_core.experiments.simulations import simulate


@pytest.mark.parametrize("rho", [-1, -0.5, 0, 0.5])
def test_length_and_chances_match_the_closed_forms(model, strangers, rho):
    some, spread = strangers[:400], np.sqrt(2 - 2 * rho)
    found = model.predict_interval(some.covariates, "copula", rho=rho, above=1.5)
    assert length(found) == pytest.approx(2 * norm.ppf(0.95) * spread, rel=0.06)
    for column, amount in (("p_benefit", 0), ("p_above", 1.5)):
        assert (found[column] - norm.sf(amount, some.mean1, spread)).abs().mean() < 0.06 / spread


def test_makarovs_bounds_match_the_closed_form_and_hold_at_every_rho(model, strangers):
    some = strangers[:200]
    for rho in (-1, 0, 0.9, 1):
        found = model.predict_interval(some.covariates, "copula", rho=rho)
        assert (
            found["p_benefit"]
            .between(*found[["p_benefit_min", "p_benefit_max"]].add([-1e-9, 1e-9]).T.values)
            .all()
        )
    # For two unit normals a distance d > 0 apart, sup(F₀ − F₁) = 2Φ(d/2) − 1.
    assert (found["p_benefit_min"] - (2 * norm.cdf(some.mean1 / 2) - 1)).abs().mean() < 0.06
    assert found["p_benefit_max"].mean() > 0.95


def test_the_bounds_for_a_binary_outcome_are_frechets(fit, people):
    model = fit(people[:1500], people.outcome[:1500] > 0.5, outcome_type="discrete")
    x = people.covariates[:50]
    found = model.predict_interval(x, "copula")
    effects = model.effect_distribution(x)
    helped, harmed = (effects == 1).mean(axis=1), (effects == -1).mean(axis=1)
    np.testing.assert_allclose(found["p_benefit_min"], (helped - harmed).clip(0), atol=1e-9)
    truth = np.minimum(norm.sf(0.5 - people.mean1[:50]), norm.cdf(0.5))
    assert (found["p_benefit_max"] - truth).abs().mean() < 0.08


def test_the_effect_distribution_gives_the_interval(model, strangers):
    x = strangers.covariates[:20]
    found, effects = model.predict_interval(x, "copula", rho=0.3), model.effect_distribution(x, 0.3)
    ends = np.quantile(effects, [0.05, 0.95], axis=1).T
    np.testing.assert_allclose(found[["lower", "upper"]], ends, atol=0.02)
    np.testing.assert_allclose(found["p_benefit"], (effects > 0).mean(axis=1))


@pytest.mark.parametrize("design", [{}, {"confounding": 3, "heteroscedastic": True}], ids=str)
def test_coverage_holds_when_the_true_correlation_is_at_least_rho(fit, model, design):
    model = fit(simulate(7500, dimensions=3, seed=6, **design)) if design else model
    worlds = [simulate(2000, rho=rho, dimensions=3, seed=7, **design) for rho in (-0.5, 0, 0.5)]
    intervals = model.predict_interval(worlds[0].covariates, "copula")
    below, equal, above = (covered(intervals, world).mean() for world in worlds)
    assert below < 0.87
    assert 0.88 < equal < 0.93
    assert above > 0.95


def test_lower_is_better_swaps_benefit_and_harm_and_nothing_else(model, strangers):
    x = strangers.covariates[:50]
    plain = model.predict_interval(x, "copula")
    swapped = copy.copy(model).set_params(lower_is_better=True).predict_interval(x, "copula")
    pd.testing.assert_frame_equal(plain.iloc[:, :5], swapped.iloc[:, :5])
    np.testing.assert_allclose(swapped["p_benefit"], 1 - plain["p_benefit"])
    np.testing.assert_allclose(swapped["p_benefit_min"], 1 - plain["p_benefit_max"], atol=1e-9)
    np.testing.assert_allclose(swapped["p_benefit_max"], 1 - plain["p_benefit_min"], atol=1e-9)
