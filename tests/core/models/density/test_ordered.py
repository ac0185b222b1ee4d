import numpy as np
import pytest
from scipy.stats import norm, poisson
from sklearn.linear_model import Ridge

from cdite_core.models.density.ordered import OrderedModel

EDGES = np.array([-np.inf, *np.arange(10) + 0.5, np.inf])
TRUTHS = {
    "rating": lambda mean: np.diff(norm.cdf(EDGES, 5 + 1.8 * mean[:, None])),
    "count": lambda mean: np.diff(poisson.cdf(EDGES, np.exp(0.5 + 0.5 * mean[:, None]))),
}


@pytest.mark.parametrize("truth", TRUTHS.values(), ids=TRUTHS)
def test_a_few_hundred_rows_give_nearly_the_true_probabilities(truth):
    rng = np.random.default_rng(0)
    x, arm = rng.normal(size=(500, 3)).astype(np.float32), np.arange(500) % 2
    level = (truth(x[:, 0] + 0.5 * arm).cumsum(axis=1) < rng.uniform(size=(500, 1))).sum(axis=1)
    found = OrderedModel(x, level, 11, arm, None, Ridge(), rng).predict(x, 1)
    assert found.sum(axis=1) == pytest.approx(1) and found.min() > 0
    assert np.abs(found - truth(x[:, 0] + 0.5)).sum(axis=1).mean() / 2 < 0.12
