"""No row reaches a model that is then used to score it."""

import numpy as np
import pandas as pd
import pytest
from sklearn.linear_model import Ridge

from cdite_core import ConformalMetaLearner

pytestmark = pytest.mark.filterwarnings("ignore::cdite_core.UnboundedIntervalWarning")


def assert_same_forecast(one, other):
    np.testing.assert_array_equal(one.propensity, other.propensity)
    levels = np.array([0.05, 0.5, 0.95])
    for mine, theirs in zip(one.arms, other.arms, strict=True):
        np.testing.assert_array_equal(mine.quantiles(levels), theirs.quantiles(levels))


def shifted(outcome, rows):
    outcome = outcome.copy()
    outcome[rows] += 100 + np.arange(len(rows))
    return outcome


def test_folds_hold_out_every_row_once_and_share_out_each_arm(model, small_model, people):
    folds = model._fitted.folds
    assert sorted(np.concatenate([fold.rows for fold in folds])) == list(range(len(people)))
    assert np.ptp([fold.treatment.sum() for fold in folds]) <= 1
    assert (len(folds), len(small_model._fitted.folds)) == (3, 2)


def test_a_folds_models_ignore_its_held_out_outcomes(fit, few, small_model):
    first, second = small_model._fitted.folds
    changed = fit(few, shifted(few.outcome, first.rows))._fitted.folds
    assert_same_forecast(first.held, changed[0].held)
    assert not np.allclose(second.held.arms[0].mean, changed[1].held.arms[0].mean)


def test_a_rows_own_outcome_moves_its_interval_but_not_its_set(quick_fit, few, quick_model):
    row = int(np.flatnonzero(few.treatment)[0])
    changed = quick_fit(few, shifted(few.outcome, [row]))
    for score in ("cd", "cd-local", "wcp", "wcp-qr"):
        models = [each.with_score(score) for each in (quick_model, changed)]
        before, after = (each.explain_observed(row).control.pieces for each in models)
        assert before == after
        before, after = (each.observed_interval()["lower"].iloc[row] for each in models)
        assert after - before == pytest.approx(100)


def test_exacts_three_parts_share_no_rows(model, people):
    split = model._fitted.nested
    parts = [split.fold.trained_on, split.fold.rows, split.rows[split.calibrates]]
    assert all(len(part) > 100 for part in parts)
    assert sorted(np.concatenate(parts)) == list(range(len(people)))


def test_exacts_density_sees_only_the_first_part(quick_fit, few, quick_model):
    split = quick_model._fitted.nested
    changed = quick_fit(few, shifted(few.outcome, np.flatnonzero(split.parts > 0)))._fitted.nested
    assert_same_forecast(split.fold.held, changed.fold.held)


def test_exacts_last_part_sets_only_the_margin(quick_fit, few, quick_model):
    rows = np.flatnonzero(quick_model._fitted.nested.parts == 2)
    before, after = (
        each.predict_interval(few.covariates, "exact", alpha=0.3)
        for each in (quick_model, quick_fit(few, shifted(few.outcome, rows)))
    )
    wider = after["upper"] - before["upper"]
    assert wider.min() > 50
    np.testing.assert_allclose(before["lower"] - after["lower"], wider)


def test_the_meta_learners_models_ignore_a_quarter_of_the_rows(few):
    def fitted(outcome):
        learner = ConformalMetaLearner(regressor=Ridge(), propensity=0.5, n_jobs=1, random_state=0)
        return learner.fit(few.covariates, few.treatment, outcome)

    learner = fitted(few.outcome)
    means = learner.predict_interval(few.covariates)["expected_effect"].to_numpy()
    held = np.flatnonzero(np.isclose(means[:, None], learner._held[0].mean, 0, 1e-7).any(axis=1))
    assert len(held) == pytest.approx(len(few) / 4, abs=2)
    before, after = (
        each.predict_interval(few.covariates)
        for each in (learner, fitted(shifted(few.outcome, held)))
    )
    pd.testing.assert_series_equal(before["expected_effect"], after["expected_effect"])
    assert (after["upper"] > before["upper"] + 50).all()
