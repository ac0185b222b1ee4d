from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy.special import ndtr
from sklearn.linear_model import Ridge

from cdite_core import ConformalITE
from cdite_core.conformal.estimator import fit_of
from cdite_core.conformal.means.ranking import rank
from cdite_core.decisions import confirmed, effect_summary, treatment_plan
from cdite_core.decisions.confirmation import p_values
from cdite_core.diagnostics import diagnose
from cdite_core.models.inputs.observed_outcome import ObservedOutcome
from cdite_core.models.learners.effect import Evidence


def quick(X, arm, outcome, **design):
    model = ConformalITE(regressor=Ridge(), propensity=0.5, n_jobs=1, random_state=0)
    return model.fit(X, arm, outcome, **design)


def test_the_shares_approach_the_sharp_bounds_for_normal_outcomes(two_groups, same_for_all):
    for study in (two_groups, same_for_all):
        summary, effect = effect_summary(study.model), study.effect(study.new)
        for share, sign in ((summary.helped, 1), (summary.harmed, -1)):
            sharp = np.maximum(2 * ndtr(sign * effect / 2) - 1, 0).mean()
            assert sharp / 2 <= share.lower <= sharp
        assert summary.helped.upper == pytest.approx(1 - summary.harmed.lower)


def test_for_a_yes_or_no_the_shares_are_the_frechet_bounds():
    rng = np.random.default_rng(0)
    arm = rng.integers(2, size=3000)
    outcome = rng.uniform(size=3000) < 0.2 + 0.3 * arm
    summary = effect_summary(quick(rng.normal(size=(3000, 1)), arm, outcome))
    assert 0.24 < summary.helped.lower < 0.3 and 0.5 < summary.helped.upper < 0.56
    assert summary.harmed.lower == 0 and 0.2 < summary.harmed.upper < 0.25


def test_the_diagnostics_give_the_same_verdict_on_variation(two_groups, same_for_all):
    for study, varies in ((two_groups, True), (same_for_all, False)):
        assert effect_summary(study.model).varies is varies
        assert diagnose(study.model, study.X).drivers.varies is varies


def test_an_effect_that_bends_is_found_though_it_has_no_slope(study):
    found = study(lambda X: np.where(X["age"].between(35, 64), 1.0, -1.0), count=800)
    assert effect_summary(found.model).varies_p < 1e-4


def test_a_blocks_scores_owe_nothing_to_it_or_to_later_blocks(two_groups):
    fitted = fit_of(two_groups.model)
    before, training = fitted.ranking, fitted.training
    later = before.blocks >= 3
    changed = replace(
        training, seen=ObservedOutcome.of(np.where(later, -fitted.outcome, fitted.outcome))
    )
    after = rank(
        changed,
        fitted.censoring_weights.weight,
        -fitted.outcome,
        Evidence(-fitted.pseudo_outcomes, fitted.precision),
    )
    assert np.array_equal(after.scores[before.blocks <= 3], before.scores[before.blocks <= 3])
    assert not np.allclose(after.scores[before.blocks == 4], before.scores[before.blocks == 4])


def test_what_a_cluster_shares_is_not_taken_for_an_effect():
    """Schools differ by luck, and their covariates name them. Row by row, that would convince."""
    claims = []
    for seed in range(5):
        rng, school = np.random.default_rng(seed), np.repeat(np.arange(40), 15)
        X, arm = rng.normal(size=(40, 3))[school], school % 2
        model = quick(
            X, arm, (2 * rng.normal(size=40))[school] + rng.normal(size=600), groups=school
        )
        summary = effect_summary(model)
        assert (pd.Series(fit_of(model).ranking.blocks).groupby(school).nunique() == 1).all()
        claims += [summary.varies, summary.helped.lower + summary.harmed.lower > 0]
        assert not confirmed(model).any()
    assert sum(claims) <= 1


def test_those_who_gain_much_are_confirmed_and_few_others(study):
    found = study(lambda X: 6.0 * (X["region"] == "north"))
    named, gains = confirmed(found.model), found.effect(found.X) > 0
    assert named.index.equals(found.X.index) and (named[gains] == 1).mean() > 0.9
    assert (named[~gains] != 0).sum() < 0.1 * (named != 0).sum()


def test_without_an_effect_each_persons_p_value_is_uniform(study):
    found = study(lambda X: np.zeros(len(X)))
    for each in p_values(fit_of(found.model)):
        assert np.quantile(each, [0.1, 0.5, 0.9]) == pytest.approx([0.1, 0.5, 0.9], abs=0.05)
    assert not confirmed(found.model).any()


def test_the_expected_effect_is_closer_than_the_gap_between_the_arms(two_groups, same_for_all):
    for study in (two_groups, same_for_all):
        fitted, model = fit_of(study.model), study.model
        gap = fitted.means[:, 1] - fitted.means[:, 0]
        own = model.observed_interval()["expected_effect"]
        new = model.predict_interval(study.new)["expected_effect"]
        worst = np.std(gap - study.effect(study.X)) * 0.6
        assert np.std(own - study.effect(study.X)) < worst > np.std(new - study.effect(study.new))
        assert own.mean() == pytest.approx(effect_summary(model).average.estimate)


@pytest.mark.parametrize("kind", ["tiny", "constant", "one event", "wide", "many labels"])
def test_awkward_studies_get_an_answer(kind):
    rng, count = np.random.default_rng(0), {"tiny": 20, "many labels": 900}.get(kind, 200)
    arm, outcome = np.arange(count) % 2, rng.normal(size=count)
    X = pd.DataFrame(rng.normal(size=(count, 300 if kind == "wide" else 1)) * (kind != "constant"))
    if kind == "one event":
        outcome = np.arange(count) == 0
    if kind == "many labels":
        site = rng.integers(60, size=count)
        X, outcome = X.assign(site=site.astype(str)), outcome + arm * np.where(site % 2, 2, -2)
    model = quick(X, arm, outcome)
    summary, plan = effect_summary(model), treatment_plan(model, X)
    assert 0 <= summary.helped.lower <= summary.helped.upper <= 1
    assert np.isfinite(plan.curve).all(axis=None)
    assert summary.varies == (plan.kind == "targeted") == (kind == "many labels")
    if kind == "many labels":
        assert (plan.treat(X) == site % 2).mean() > 0.95
