import numpy as np
import pandas as pd
import pytest
from scipy.special import expit

from cdite_core.decisions.estimand import Estimand
from cdite_core.diagnostics.assumptions.leaning import find_leaning


def test_each_move_is_the_imbalance_times_the_slope(fit_data):
    rng = np.random.default_rng(0)
    X = pd.DataFrame(rng.normal(size=(3000, 5)), columns=["up", "down", "predicts", "picks", "no"])
    arm = rng.random(3000) < expit(0.6 * (X.up + X.down + X.picks))
    slopes = pd.Series([-1, 0.5, 2, 0, 0], X.columns)
    model = fit_data(X, arm, X @ slopes + arm + rng.normal(size=3000))
    found = find_leaning(Estimand.of(model))
    table = found.table.set_index("covariate")
    assert set(table.index[table["moves"]]) - {"predicts"} == {"up", "down"}
    assert set(table.index) == {"up", "down", "predicts"} and table["narrows"]["predicts"]
    expected = (X[~arm].mean() - X[arm].mean()) * slopes
    assert table["moved"].to_numpy() == pytest.approx(expected[table.index].to_numpy(), abs=0.08)
