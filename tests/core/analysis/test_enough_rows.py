from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from cdite_core import ConformalITE
from cdite_core.analysis.enough_rows import size_advice, units_needed


@pytest.mark.filterwarnings("ignore::cdite_core.UnboundedIntervalWarning")
@pytest.mark.parametrize("alpha", [0.07, 0.05, 0.02])
@pytest.mark.parametrize("split", [False, True])
def test_the_rows_said_to_be_needed_are_enough_and_nearly_the_fewest(alpha, split):
    def bounded(each):
        X = np.random.default_rng(0).normal(size=(2 * each, 2))
        classifier = "logistic" if split else "xgboost"
        model = ConformalITE(propensity=0.5, classifier=classifier, random_state=0, n_jobs=1)
        found = model.fit(X[:, :1], np.arange(2 * each) % 2, X[:, 1]).observed_interval(alpha=alpha)
        return np.isfinite(found["upper"]).all()

    needed = units_needed(alpha, split)
    assert bounded(needed) and not bounded(needed - 1 - split)


def test_a_small_arm_hears_which_alpha_it_supports(analysis_of):
    study = analysis_of("simulation").study
    small = replace(study, treatment=pd.Series([1] * 20 + [0] * 80), outcome=study.outcome[:100])
    assert size_advice(study, 0.1) == size_advice(small, 0.2) == ""
    assert "20 treated rows, α = 0.1 is near the limit of 0.05" in size_advice(small, 0.1)
    assert "needs α = 0.05 at the least" in size_advice(small, 0.04)
    assert "near the limit" in size_advice(replace(small, outcome=0 * small.outcome), 0.1)
    heaped = replace(small, outcome=small.outcome.clip(lower=0))
    assert "needs α = 0.07 at the least" in size_advice(heaped, 0.05)
