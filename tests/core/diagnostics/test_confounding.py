from types import SimpleNamespace

import numpy as np
import pytest
from scipy.special import expit
from sklearn.linear_model import LogisticRegression, Ridge

from cdite_core import ConformalITE
from cdite_core.diagnostics import average_effect, diagnose
from cdite_core.diagnostics.assumptions.confounding import _neighbour_gap, check_confounding


def fit(X, driver, strength, seed=0, **settings):
    rng = np.random.default_rng(seed)
    arm = rng.uniform(size=len(X)) < expit(strength * driver)
    lines = {"regressor": Ridge(30), "propensity": LogisticRegression(C=0.03)}
    model = ConformalITE(random_state=0, n_jobs=1, **lines | settings)
    return model.fit(X, arm, 2 * driver + arm + rng.normal(size=len(X)))


def normals(rows, columns):
    return np.random.default_rng(1).normal(size=(rows, columns))


def test_many_weak_confounders_put_the_guarantee_in_doubt():
    X = normals(400, 60)
    found = diagnose(fit(X, X[:, :40].sum(axis=1) / np.sqrt(40), 1), X)
    (failed,) = [each for each in found.findings if each.code == "confounding"]
    assert failed.grave and not failed.ok and "differ in their predicted outcome" in failed.message
    assert "are in doubt" in found.verdict and "confounding left" in found.verdict


def test_a_product_that_both_models_miss_is_named():
    X = normals(1000, 5)
    found = check_confounding(fit(X, X[:, 1] * X[:, 3], 1.5)._fitted)
    assert not found.ok and '"1" and "3" taken together' in found.message


@pytest.mark.parametrize(("strength", "word"), [(1, "higher"), (-1, "lower")])
def test_a_pattern_that_is_no_product_shows_in_the_neighbours(strength, word):
    X = normals(1200, 4)
    chessboard = np.sign(np.sin(3 * X[:, 0]) * np.sin(3 * X[:, 1]))
    found = check_confounding(fit(X, chessboard, strength)._fitted)
    assert not found.ok and f"similar people's outcomes were also {word}" in found.message


def test_that_pattern_is_harmless_if_it_drives_the_outcome_alone():
    X = normals(600, 4)
    chessboard = np.sign(np.sin(3 * X[:, 0]) * np.sin(3 * X[:, 1]))
    assert all(check_confounding(fit(X, chessboard, 0, seed)._fitted).ok for seed in range(4))


def test_a_persons_own_visits_are_not_their_neighbours():
    """The outcome model here misses the effect, so one's noise does follow one's own treatment."""
    who = np.repeat(np.arange(60), 12)
    arm, noise = who % 2, np.random.default_rng(0).normal(size=720)
    model = ConformalITE(random_state=0, n_jobs=1, regressor=Ridge(30), propensity=0.5)
    warned = []
    for groups in (who, None):
        fitted = model.fit(normals(60, 3)[who], arm, 3 * arm + noise, groups=groups)._fitted
        blind = SimpleNamespace(
            training=fitted.training,
            propensity=fitted.propensity,
            set_aside=fitted.set_aside,
            residuals=fitted.outcome,
        )
        warned.append(bool(_neighbour_gap(blind)))
    assert warned == [False, True]


@pytest.mark.parametrize(("known", "ok"), [({}, False), ({"propensity": 0.5}, True)])
def test_too_many_columns_matter_only_if_the_propensity_is_estimated(known, ok):
    X = normals(120, 100)
    assert check_confounding(fit(X, X[:, 0], 0, **known)._fitted).ok == ok


def test_a_plain_study_is_quiet():
    X, propensity = normals(500, 6), LogisticRegression()
    models = [fit(X, X[:, 0], 0.5, seed, propensity=propensity) for seed in range(8)]
    assert all(check_confounding(model._fitted).ok for model in models)


def test_weak_weights_are_no_fault_if_the_outcome_model_makes_up_for_them():
    X = normals(2000, 2)
    model = fit(X, X[:, 0], 1, regressor=Ridge(), propensity=LogisticRegression(C=0.002))
    average = average_effect(model)
    assert average.lower < 1 < average.upper and check_confounding(model._fitted).ok
