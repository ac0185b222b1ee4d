"""Hidden confounding: Γ-adjusted intervals and Γ-values."""

import numpy as np
import pytest

from benchmarks.properties import covered, with_hidden_confounder

pytestmark = pytest.mark.filterwarnings("ignore::cdite_core.UnboundedIntervalWarning")


@pytest.fixture(scope="module")
def hidden(quick_fit):
    people = with_hidden_confounder(3, 2500, seed=0)
    return quick_fit(people), people


@pytest.mark.parametrize("side", ["both", "lower"])
def test_plain_intervals_under_cover_and_adjusted_ones_do_not(hidden, score, side):
    model, people = hidden[0].with_score(score), hidden[1]
    plain, adjusted = (model.observed_interval(side=side, gamma=gamma) for gamma in (1, 3))
    assert covered(plain, people).mean() < 0.87
    assert covered(adjusted, people).mean() > 0.9
    assert np.isfinite(adjusted["lower"]).all()
    assert (adjusted["lower"] <= plain["lower"]).all() and (
        adjusted["upper"] >= plain["upper"]
    ).all()


@pytest.mark.parametrize("side", ["both", "lower", "upper"])
def test_gamma_values_agree_with_a_search_over_gamma(any_model, score, side):
    model = any_model[0].with_score(score)
    values = model.gamma_values(side=side)
    assert side == "upper" or values.notna().sum() > 50
    for gamma in (1, 1.1, 1.5, 2, 3, 100):
        intervals = model.observed_interval(side=side, gamma=gamma)
        excludes_zero = (intervals["lower"] > 0) | (intervals["upper"] < 0)
        np.testing.assert_array_equal(excludes_zero, values >= gamma)
