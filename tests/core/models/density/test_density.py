"""Fitted densities against the true ones, for each reference and learner."""

import numpy as np
import pytest
from scipy.integrate import trapezoid
from scipy.signal import find_peaks
from sklearn.discriminant_analysis import QuadraticDiscriminantAnalysis
from sklearn.dummy import DummyClassifier, DummyRegressor
from sklearn.linear_model import LogisticRegression
from sklearn.neighbors import KNeighborsRegressor
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import PolynomialFeatures
from sklearn.tree import DecisionTreeRegressor

from benchmarks.properties import covered
from cdite_core.experiments.simulations import simulate
from cdite_core.models.density.model import DensityModel
from cdite_core.models.density.reference import pooled_reference
from cdite_core.models.density.smooth import DensitySettings
from cdite_core.models.inputs.outcome import OutcomeSpace

Y = np.linspace(-15, 19, 1701)
CLASSIFIERS = {
    "xgboost": "xgboost",
    "forest": "forest",
    "logistic": "logistic",
    "pipeline": make_pipeline(PolynomialFeatures(3), LogisticRegression(max_iter=500, tol=1e-3)),
    "takes no weights": QuadraticDiscriminantAnalysis(reg_param=0.01),
}


def density_model(x, y, **settings):
    line, rng = OutcomeSpace("continuous", np.empty(0)), np.random.default_rng(0)
    arm = np.zeros(len(y), dtype=int)
    return DensityModel(x.astype(np.float32), y, arm, line, DensitySettings(**settings), rng)


def on_grid(model, x):
    people = model.predict(x.astype(np.float32), 0)
    return np.exp([people[np.full(len(Y), row)].log_height(Y) for row in range(len(x))])


def distance(one, other):
    """Total variation, averaged over people."""
    return trapezoid(np.abs(one - other), Y).mean() / 2


def treated_density_error(n, noise="normal", **settings):
    train, test = (simulate(k, noise=noise, dimensions=2, seed=k) for k in (n, 40))
    x, new = (4 * each.covariates.to_numpy() - 2 for each in (train, test))
    found = on_grid(density_model(x, train.y1, **settings), new)
    np.testing.assert_allclose(trapezoid(found, Y), 1, atol=0.015)
    return distance(found, test.density(Y, 1))


@pytest.mark.parametrize("classifier", CLASSIFIERS)
@pytest.mark.parametrize(("reference", "bound"), [("conditional", 0.12), ("gaussian", 0.3)])
def test_densities_integrate_to_one_and_approach_the_truth(reference, bound, classifier):
    settings = {"reference": reference, "classifier": CLASSIFIERS[classifier]}
    if classifier != "xgboost":
        settings["regressor"] = KNeighborsRegressor(20)
    errors = [treated_density_error(n, **settings) for n in (60, 1500)]
    assert errors[1] < min(errors[0], bound)


@pytest.mark.parametrize("noise", ["skewed", "two-peaked", "heavy-tailed"])
def test_the_shape_of_the_noise_is_learnt(noise):
    assert treated_density_error(3000, noise) < 0.13


@pytest.mark.parametrize(
    ("draw", "peaks"),
    [
        (lambda rng: rng.standard_t(4, 400), 1),
        (lambda rng: rng.normal(size=400).round(1), 1),
        (lambda rng: rng.gamma(3, size=1500) - 3, 1),
        (lambda rng: rng.choice([-1, 1], 200) + 0.3 * rng.normal(size=200), 2),
        (lambda rng: 5 * (rng.uniform(size=1000) < 0.1) + rng.normal(size=1000), 2),
        (lambda rng: rng.choice([-1, 0, 1], 300) + 0.12 * rng.normal(size=300), 3),
    ],
    ids=["heavy-tailed", "rounded", "skewed", "two peaks", "a minor peak", "three peaks"],
)
def test_the_shape_has_the_true_peaks_and_no_others(draw, peaks):
    found = []
    for seed in range(10):
        residuals = draw(np.random.default_rng(seed))
        shape = np.exp(pooled_reference(residuals / np.abs(residuals).mean()))
        found.append(len(find_peaks(shape, prominence=0.002 * shape.max())[0]))
    assert found.count(peaks) >= 9


def test_the_classifier_learns_a_shape_that_varies_with_the_covariates():
    rng = np.random.default_rng(0)
    x = rng.choice([-1.0, 1.0], (3000, 1))
    y = x[:, 0] * (rng.exponential(size=3000) - 1)  # the same mean and spread, mirrored
    truth = np.array([np.exp(-z) * (z > 0) for z in (1 - Y, 1 + Y)])
    both = np.array([[-1.0], [1.0]])
    assert distance(truth.mean(axis=0), truth) > 0.2
    assert distance(on_grid(density_model(x, y), both), truth) < 0.13


def test_quantiles_invert_the_distribution_function(any_model):
    people = any_model[0]._fitted.folds[0].held.arms[1]
    never, always = np.zeros(len(people)), np.ones(len(people))
    for level in (0.05, 0.5, 0.9):
        y = people.quantiles(np.array([level]))[:, 0]
        assert (people.rank(y, never) <= level + 1e-6).all()
        assert (people.rank(y, always) >= level - 1e-6).all()


def test_a_custom_regressor_is_used_and_left_unfitted(quick_fit, people):
    some, tree = people[:1500], DecisionTreeRegressor(min_samples_leaf=20)
    good, useless = (quick_fit(some, regressor=each) for each in (tree, DummyRegressor()))
    folds = [each._fitted.folds[0] for each in (good, useless)]
    errors = [np.abs(f.held.arms[1].curves.location - some.mean1[f.rows]).mean() for f in folds]
    assert errors[0] < errors[1] / 2
    assert min(covered(each.observed_interval(), some).mean() for each in (good, useless)) > 0.87
    assert not hasattr(tree, "tree_") and tree.random_state is None


@pytest.mark.parametrize(
    ("propensity", "low", "high"),
    [(None, 0, 0.05), (LogisticRegression(), 0, 0.04), (DummyClassifier(), 0.15, 1)],
)
def test_the_propensity_comes_from_the_chosen_classifier(quick_fit, propensity, low, high):
    people = simulate(1500, confounding=2, dimensions=2)
    fold = quick_fit(people, propensity=propensity)._fitted.folds[0]
    assert low < np.abs(fold.held.propensity - people.propensity[fold.rows]).mean() < high


def test_a_constant_propensity_is_used_as_given(quick_fit, few):
    model = quick_fit(few, propensity=0.3)
    assert model.explain_observed(0).propensity == 0.3
    assert model.explain_new(few.covariates[:1]).propensity == 0.3
