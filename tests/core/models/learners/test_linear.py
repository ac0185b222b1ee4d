import numpy as np
import pytest
from sklearn.linear_model import RidgeCV

from cdite_core.models.learners.linear import PENALTIES, ridge


@pytest.mark.parametrize("weighted", [False, True])
@pytest.mark.parametrize("shape", [(300, 8), (40, 39), (30, 200), (5, 1)])
@pytest.mark.parametrize("signal", [0, 0.3, 10])
def test_ridge_agrees_with_scikit_learns(shape, weighted, signal):
    rng = np.random.default_rng(0)
    x = rng.normal(3, size=shape).astype(np.float32)
    x[:, -1] = x[:, 0]
    y = signal * x[:, :3].sum(axis=1) + rng.normal(size=len(x))
    weight = rng.exponential(size=len(x)) if weighted else None
    ours, theirs = ridge(x, y, weight), RidgeCV(PENALTIES).fit(x.astype(float), y, weight)
    assert ours.penalty == theirs.alpha_
    np.testing.assert_allclose(ours.slopes, theirs.coef_, rtol=1e-5, atol=1e-8)
    assert ours.intercept == pytest.approx(theirs.intercept_, abs=1e-6)
