from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
from scipy.special import expit

from cdite_core import ConformalITE, InputError
from cdite_core.analysis.rows.columns import risk_columns
from cdite_core.conformal.estimator import fit_of
from cdite_core.conformal.person.risks import risks_of, with_bounds
from cdite_core.diagnostics.calibration.reliability import check_risks
from cdite_core.models.inputs.observed_outcome import ObservedOutcome


def campaign(amounts, lift):
    rng = np.random.default_rng(0)
    X, arm = (
        pd.DataFrame(rng.normal(size=(5000, 2)), columns=["a", "b"]),
        rng.integers(2, size=5000),
    )
    truth = expit(X[["a"]].to_numpy() - 2.3 + [0, lift])
    outcome = (rng.random(5000) < np.choose(arm, truth.T)) * 1.0
    outcome *= rng.gamma(5, 10 + 10 * arm) if amounts else 1
    model = ConformalITE(propensity=0.5, n_folds=2, n_jobs=1, random_state=0).fit(X, arm, outcome)
    return SimpleNamespace(model=model, X=X, arm=arm, outcome=outcome, truth=truth)


@pytest.fixture(scope="module", params=[False, True], ids=["yes or no", "spending"])
def study(request):
    return campaign(request.param, lift=0.7)


def test_chances_are_near_the_truth_for_fitted_and_new_people(study):
    model = study.model
    for found in (
        model.chances(),
        model.chances(study.X),
        model.chances(study.X, study.arm, study.outcome),
    ):
        assert np.abs(found[["control", "treated"]] - study.truth).mean(axis=None) < 0.03
        if study.outcome.max() > 1:
            amounts = found[["amount_control", "amount_treated"]].mean()
            np.testing.assert_allclose(amounts, [50, 100], rtol=0.1)
    assert risk_columns(model)["decided_min"].any()


def test_the_check_passes_true_chances_and_fails_doubled_ones(study, monkeypatch):
    fitted = fit_of(study.model)
    assert check_risks(fitted).finding.ok
    chances = risks_of(fitted)
    monkeypatch.setattr(chances, "fitted", (2 * chances.fitted).clip(upper=0.99))
    assert "read each person's chances as rough" in check_risks(fitted).finding.advice


def test_a_treatment_that_does_nothing_surely_decided_nobodys_outcome():
    assert not risk_columns(campaign(False, lift=0).model)["decided_min"].any()


def test_the_bounds_are_the_extremes_over_every_pairing():
    for control, treated in np.random.default_rng(0).uniform(0.02, 0.98, (20, 2)):
        both = np.linspace(max(control + treated - 1, 0), min(control, treated), 5)
        only_control, only_treated = control - both, treated - both
        table = pd.DataFrame({"control": [control], "treated": [treated]})
        cases = {
            (): only_control + only_treated,
            (1, True): only_treated / treated,
            (1, False): only_control / (1 - treated),
            (0, True): only_control / control,
            (0, False): only_treated / (1 - control),
        }
        for seen, decided in cases.items():
            own = seen and (np.array(seen[:1]), ObservedOutcome.of(np.array(seen[1:], dtype=float)))
            found = with_bounds(table, 0.0, *own).iloc[0, 2:]
            np.testing.assert_allclose(found, [decided.min(), decided.max()], atol=1e-12)


def test_an_ordinary_number_has_no_chances(quick_model):
    with pytest.raises(InputError, match="yes or no"):
        quick_model.chances()
