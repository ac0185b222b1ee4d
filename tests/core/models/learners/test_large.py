"""What the learners do differently above `LARGE` training rows."""

import numpy as np

from cdite_core import ConformalITE
from cdite_core.models.learners.boosting import Rows, boost
from cdite_core.models.learners.screening import stepping_columns


def test_columns_with_a_step_or_a_bump_are_kept_and_most_idle_ones_are_not():
    rng = np.random.default_rng(0)
    x = rng.uniform(size=(20_000, 40)).astype(np.float32)
    x[:, 2], x[:, 3] = x[:, 2] < 0.02, 1
    target = 0.2 * (x[:, 0] > 0.7) + 0.2 * (abs(x[:, 1] - 0.5) < 0.2) + 0.5 * x[:, 2]
    kept = {*stepping_columns(x, target + rng.normal(size=len(x)))}
    assert {0, 1, 2} <= kept and 3 not in kept and len(kept) < 10


def test_quick_bins_keep_a_rare_flag():
    rng = np.random.default_rng(0)
    x = np.column_stack([rng.uniform(size=20_000) < 0.002, rng.normal(size=20_000)])
    rows = Rows(x.astype(np.float32), 5 * x[:, 0], np.zeros(len(x)))
    trees = boost(rows[:16_000], rows[16_000:], "reg:squarederror", 0, large=True)
    np.testing.assert_allclose(trees.predict(np.float32([[1, 0], [0, 0]])), [5, 0], atol=0.2)


def test_a_large_study_covers_at_about_the_oracles_length():
    rng = np.random.default_rng(0)
    x, arm = rng.uniform(size=(80_000, 6)), rng.integers(2, size=80_000)
    sd = np.where(abs(x[:, 1] - 0.5) < 0.25, 1.5, 1.0)
    y0, y1 = np.sin(6 * x[:, 0]) + [[0], [1]] + sd * rng.normal(size=(2, len(x)))
    model = ConformalITE("wcp", random_state=0).fit(x, arm, np.where(arm, y1, y0))
    lower, upper = model.observed_interval()[["lower", "upper"]].to_numpy().T
    assert abs(np.mean((lower <= y1 - y0) & (y1 - y0 <= upper)) - 0.9) < 0.006
    for group in (1.0, 1.5):
        assert abs((upper - lower)[sd == group].mean() / (3.29 * group) - 1) < 0.03
