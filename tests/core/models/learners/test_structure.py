import numpy as np
import pytest
from scipy.special import expit

from cdite_core.models.learners.scale import ScaleModel
from cdite_core.models.learners.structure import Structure
from cdite_core.models.learners.target_encoding import LabelEffects


def searched(features, outcome, arm, labels=None, **own):
    structure, rng = Structure(**own), np.random.default_rng(0)
    return structure, structure.fit(features.astype(np.float32), labels, outcome, arm, None, rng)


def test_products_are_found_for_either_target_and_seldom_in_noise():
    rng = np.random.default_rng(0)
    x = rng.normal(size=(800, 8))
    arm = (rng.uniform(size=800) < expit(1.5 * x[:, 2] * x[:, 5])).astype(int)
    found, _ = searched(x, x[:, 0] * x[:, 1] + x[:, 3] ** 2 + rng.normal(size=800), arm)
    assert set(found.products) == {(0, 1), (3, 3), (2, 5)}
    noise = [searched(x, x[:, 0] + rng.normal(size=800), rng.permutation(arm)) for _ in range(40)]
    assert sum(bool(each.products) for each, _ in noise) <= 4


def test_a_product_of_three_is_found_among_many_columns_and_rebuilt_for_new_rows():
    rng = np.random.default_rng(0)
    x = rng.normal(size=(2000, 40)).astype(np.float32)
    product = x[:, 4] * x[:, 21] * x[:, 37]
    found, columns = searched(x, product + rng.normal(size=2000), np.arange(2000) % 2)
    assert found.products == [(4, 21, 37)]
    assert np.corrcoef(columns[:, -1], product)[0, 1] > 0.99
    assert found.columns(x[:5], None) == pytest.approx(columns[:5])


def test_ten_products_in_one_outcome_are_all_found():
    rng = np.random.default_rng(0)
    x = rng.normal(size=(2000, 20))
    outcome = (x[:, :10] * x[:, 10:]).sum(axis=1) + rng.normal(size=2000)
    found, _ = searched(x, outcome, np.arange(2000) % 2)
    assert set(found.products) == {(first, first + 10) for first in range(10)}


def test_a_product_never_leaves_the_range_that_the_models_learnt_on():
    rng = np.random.default_rng(0)
    x = rng.normal(size=(800, 2))
    found, columns = searched(x, x[:, 0] * x[:, 1] + rng.normal(size=800), np.arange(800) % 2)
    far = found.columns(np.array([[9, 9], [9, -9]], dtype=np.float32), None)
    assert far[:, -1].tolist() == [columns[:, -1].max(), columns[:, -1].min()]


def test_label_effects_match_the_best_linear_predictor_and_never_hold_a_rows_own_outcome():
    rng = np.random.default_rng(1)
    codes = rng.choice(300, 6000, p=rng.dirichlet(np.ones(300)))
    target = rng.normal(size=300)[codes] + 2 * rng.normal(size=6000)
    parts, nothing = np.arange(6000) % 10, np.zeros((6000, 1), dtype=np.float32)
    found = LabelEffects(codes[:, None], nothing, target, parts)
    best = np.bincount(codes, target - target.mean()) / (np.bincount(codes) + 2**2)
    assert np.abs(found.predict(codes[:, None])[:, 0] * found.scale - best[codes]).mean() < 0.03
    assert found.predict(np.array([[10_000]])) == 0
    noise = rng.normal(size=6000)
    mixed = LabelEffects(codes[:, None], nothing, target + 3 * noise, parts)
    assert abs(np.corrcoef(mixed.fitted[:, 0], noise)[0, 1]) < 0.03


def test_each_model_gets_only_its_own_estimated_columns():
    rng = np.random.default_rng(2)
    x, labels = rng.normal(size=(500, 2)), rng.integers(40, size=(500, 1))
    seen = (x, rng.normal(size=500), np.arange(500) % 2, labels)
    found, _ = searched(*seen)
    assert (list(found.for_outcome), list(found.for_propensity)) == ([0, 1, 2], [0, 1, 3])
    found, columns = searched(*seen, own_outcome=True)
    assert columns[:, found.for_outcome] == pytest.approx(x, abs=1e-6)


def test_wide_data_keeps_its_strong_columns_and_an_index_of_the_weak_ones():
    rng = np.random.default_rng(3)
    x = rng.normal(size=(3000, 400)).astype(np.float32)
    weak = x[:, 100:].sum(axis=1) / np.sqrt(300)
    outcome = x[:, 0] + x[:, 1] ** 2 / 2 + weak + np.exp(x[:, 2] / 2) * rng.normal(size=3000)
    found, columns = searched(x[:1500], outcome[:1500], np.arange(1500) % 2)
    assert {0, 1, 2} <= set(found.selected) and len(found.selected) < 40
    index = found.columns(x[1500:], None)[:, len(found.selected)]
    fresh, own = (
        np.corrcoef(index, outcome[1500:]),
        np.corrcoef(columns[:, len(found.selected)], outcome[:1500]),
    )
    assert np.corrcoef(index, weak[1500:])[0, 1] > 0.4 and own[0, 1] < fresh[0, 1] + 0.05


@pytest.mark.parametrize("truth", [lambda z: np.exp(2 * z), lambda z: 0.3 + 2 * z])
def test_the_noise_is_followed_to_where_an_arm_has_few_rows(truth):
    rng = np.random.default_rng(4)
    z = rng.beta(1, 3, 1500)
    features = np.column_stack([z, rng.normal(size=(1500, 3))]).astype(np.float32)
    model, folds = ScaleModel(), [np.arange(1500) % 3 == part for part in range(3)]
    model.fit(features, truth(z) * rng.normal(size=1500), np.zeros(1500, int), folds, rng)
    found = model.predict(np.array([[0.85, 0, 0, 0]], dtype=np.float32), 0)[0]
    assert found == pytest.approx(truth(0.85) * np.sqrt(2 / np.pi), rel=0.2)
