"""WCP as published: its own quantile regression, fitted only when it is asked for."""

import numpy as np
import pytest
from scipy.stats import norm
from sklearn.dummy import DummyRegressor

from benchmarks.properties import length
from cdite_core.conformal.estimator import fit_of
from cdite_core.conformal.stage_one.quantiles import CACHED_MODELS
from cdite_core.models.learners.quantile import QuantileRegression


def test_the_regression_follows_both_the_mean_and_the_spread():
    rng = np.random.default_rng(0)
    x = rng.uniform(size=(3500, 3)).astype(np.float32)
    mean, spread = 3 * np.sin(5 * x[:, 0]), 0.3 + 2 * x[:, 1]
    y = mean + spread * rng.normal(size=len(x))
    model, new = QuantileRegression(x[500:], y[500:], None, rng), x[:500]
    for level in (0.05, 0.9):
        truth = (mean + norm.ppf(level) * spread)[:500]
        one_spread = np.abs(norm.ppf(level) * (spread - spread.mean())).mean()
        error = np.abs(model.at(level).predict(new, model.mean(new)) - truth).mean()
        assert error < 0.5 * one_spread


def test_it_is_fitted_on_first_use_and_keeps_few_levels(quick_fit, few):
    model = quick_fit(few)
    arm = fit_of(model).folds[0].quantiles.arms[0]
    for score in ("cd", "wcp"):
        model.with_score(score).observed_interval(pieces=True)
    assert "regression" not in vars(arm)
    first = arm.pair(0.05)
    assert arm.pair(0.05) is first
    for tail in np.linspace(0.001, 0.002, CACHED_MODELS):
        arm.pair(tail)
    assert len(arm._pairs) == CACHED_MODELS and arm.pair(0.05) is not first


def test_it_owes_the_density_nothing(quick_fit, few):
    outcome = few.outcome + 10 * few.covariates["x1"].to_numpy()
    good, poor = quick_fit(few, outcome), quick_fit(few, outcome, regressor=DummyRegressor())
    assert length(poor.with_score("wcp").observed_interval()) > 1.2 * length(
        good.with_score("wcp").observed_interval()
    )
    one, other = (each.with_score("wcp-qr").observed_interval() for each in (good, poor))
    assert one["lower"].to_numpy() == pytest.approx(other["lower"].to_numpy(), abs=1e-3)
