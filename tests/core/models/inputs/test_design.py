import numpy as np
import pandas as pd
import pytest
from sklearn.linear_model import Ridge

from cdite_core import ConformalITE, ConformalMetaLearner, InputError
from cdite_core.diagnostics import average_effect, diagnose
from cdite_core.models.inputs.design import Design
from cdite_core.models.learners.folds import inner_folds, stratified_parts

QUICK = {"regressor": Ridge(), "propensity": 0.5, "random_state": 0, "n_jobs": 1}


def schools(count, seed, within=False):
    rng = np.random.default_rng(seed)
    school = np.repeat(np.arange(count), rng.integers(8, 25, count))
    X = rng.normal(size=(len(school), 2))
    arm = rng.integers(2, size=len(X)) if within else rng.permutation(count)[school] % 2
    y0, y1 = X[:, 0] + rng.normal(size=count)[school] + rng.normal(size=(2, len(X))) + [[0], [1]]
    return X, arm, np.where(arm, y1, y0), school, y1 - y0


@pytest.fixture(scope="module")
def clustered():
    X, arm, outcome, school, _ = schools(160, 0)
    return ConformalITE(**QUICK).fit(X, arm, outcome, groups=school), X, arm, outcome, school


@pytest.mark.parametrize("seed", range(5))
def test_every_split_keeps_a_cluster_whole_and_both_arms_to_train_on(seed):
    rng = np.random.default_rng(seed)
    clusters = rng.integers(12, size=150) * 3
    arm = np.where(clusters < 15, clusters % 2, rng.integers(2, size=150))
    parts = stratified_parts(arm, [2, 1, 1], rng, clusters)
    assert pd.Series(parts).groupby(clusters).nunique().max() == 1
    for held in inner_folds(arm, rng, clusters):
        assert not set(clusters[held]) & set(clusters[~held]) and set(arm[~held]) == {0, 1}


def test_no_cluster_both_trains_and_calibrates_and_each_counts_once(clustered):
    model, *_, school = clustered
    for fold in [*model._fitted.folds, model._fitted.nested.fold]:
        assert not set(school[fold.trained_on]) & set(school[fold.unseen.rows])
        own = fold.calibrators(1, "other arm")
        assert pd.Series(own.weight).groupby(school[own.rows]).sum().to_numpy() == pytest.approx(1)


def test_the_standard_error_matches_a_bootstrap_of_clusters():
    rng = np.random.default_rng(0)
    clusters = rng.integers(200, size=2000)
    values, weights = (
        rng.normal(size=200)[clusters] + rng.normal(size=2000),
        rng.uniform(1, 4, 2000),
    )
    sums, sizes = np.bincount(clusters, weights * values), np.bincount(clusters, weights)
    draws = rng.integers(200, size=(4000, 200))
    spread = (sums[draws].sum(axis=1) / sizes[draws].sum(axis=1)).std()
    mean, error = Design(weights, clusters).mean(values)
    assert (mean, error) == pytest.approx((sums.sum() / sizes.sum(), spread), rel=0.04)


def test_clusters_widen_the_average_and_raise_no_false_alarm(clustered):
    model, X, arm, outcome, _ = clustered
    plain = average_effect(ConformalITE(**QUICK).fit(X, arm, outcome)).standard_error
    found = diagnose(model, X)
    # Sixteen rows to a school, and half the noise shared.
    assert found.average_effect.standard_error / plain == pytest.approx(np.sqrt(9.2), rel=0.2)
    assert [finding.name for finding in found.findings if not finding.ok] == []


@pytest.mark.parametrize(("count", "within"), [(40, True), (70, False)])
def test_clustered_trials_get_finite_intervals_that_cover(count, within):
    shares = []
    for seed in range(8):
        X, arm, outcome, school, effect = schools(count, seed, within)
        found = ConformalITE(**QUICK).fit(X, arm, outcome, groups=school).observed_interval()
        assert np.isfinite(found["upper"] - found["lower"]).all()
        shares.append(((found["lower"] <= effect) & (effect <= found["upper"])).mean())
    assert 0.89 < np.mean(shares) < 0.97


def test_the_meta_learner_counts_clusters_too():
    X, arm, outcome, school, _ = schools(24, 0)
    model = ConformalMetaLearner(**QUICK).fit(X, arm, outcome, groups=school)
    # Six schools calibrate, so 1/7 is the smallest α.
    assert np.isfinite(model.predict_interval(X[:3], alpha=0.15)["upper"]).all()
    with pytest.warns(UserWarning, match="whole outcome range"):
        model.predict_interval(X[:3], alpha=0.14)


def test_survey_weights_move_coverage_and_the_average_to_the_population():
    rng = np.random.default_rng(0)
    hidden = (
        rng.uniform(size=4000) < 0.2
    )  # half of the population, noisier, and unlike in no covariate
    weight, arm = np.where(hidden, 4, 1), rng.integers(2, size=4000)
    y0, y1 = np.where(hidden, 3, 1) * rng.normal(size=(2, 4000)) + [[0], [2]] * hidden
    seen = (rng.normal(size=(4000, 1)), arm, np.where(arm, y1, y0))
    shares = []
    for weights in (None, 1e6 * weight):
        model = ConformalITE(**QUICK).fit(*seen, sample_weight=weights)
        found = model.observed_interval()
        shares.append(
            np.average((found["lower"] <= y1 - y0) & (y1 - y0 <= found["upper"]), weights=weight)
        )
    assert shares[0] < 0.83 and shares[1] == pytest.approx(0.9, abs=0.025)
    assert average_effect(model).lower < 1 < average_effect(model).upper


def test_a_small_arm_lends_its_rows_to_calibration():
    rng = np.random.default_rng(0)
    arm, X = (np.arange(100) < 20).astype(int), rng.normal(size=(100, 2))
    fitted = ConformalITE(**QUICK).fit(X, arm, rng.normal(size=100))._fitted
    assert sorted(np.concatenate([fold.rows for fold in fitted.folds])) == list(range(100))
    for fold in fitted.folds:
        assert [len(fold.calibrators(a, "everyone").rows) for a in (0, 1)] == [40, 15]
        assert sorted([*fold.trained_on, *fold.unseen.rows]) == list(range(100))


@pytest.mark.parametrize(
    ("given", "cause"),
    [
        ({"groups": np.arange(60) // 30}, "Too few clusters: treated rows lie in 2"),
        ({"groups": [None, *range(59)]}, "cluster is missing in 1 row"),
        ({"groups": range(59)}, "one value for each of the 60 rows"),
        ({"sample_weight": [np.nan] + [1] * 59}, "weight is missing or infinite in 1 row"),
        ({"sample_weight": [0, -1] + [1] * 58}, "zero or negative in 2 rows"),
        ({"sample_weight": ["a"] * 60}, "weight holds text"),
    ],
)
def test_a_bad_design_is_named(given, cause):
    with pytest.raises(InputError, match=cause):
        ConformalITE().fit(np.arange(60)[:, None], np.arange(60) % 2, np.arange(60), **given)
