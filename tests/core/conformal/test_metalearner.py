"""CM-DR against the oracle for a randomised trial."""

import numpy as np
import pytest
from scipy.stats import norm

from benchmarks.properties import covered, length, seen
from cdite_core import ConformalMetaLearner
from cdite_core.conformal.metalearner import pseudo_outcome
from cdite_core.conformal.stage_one.forecast import Forecast
from cdite_core.experiments.simulations import simulate
from cdite_core.models.density.distributions import Distributions


@pytest.mark.parametrize("right", ["means", "propensity"])
def test_the_pseudo_outcome_is_unbiased_if_either_model_is_right(right):
    people = simulate(200_000, confounding=2, dimensions=2)
    means = [people.mean0, people.mean1] if right == "means" else np.ones((2, len(people)))
    chance = people.propensity if right == "propensity" else np.full(len(people), 0.3)
    arms = tuple(Distributions(mean, np.empty(0), np.empty(0), 1, None) for mean in means)
    propensities = np.column_stack([1 - chance, chance])
    pseudo = pseudo_outcome(
        Forecast(arms, propensities, None, None), people.treatment, people.outcome
    )
    assert pseudo.mean() == pytest.approx(people.effect.mean(), abs=0.02)


def test_intervals_have_the_pseudo_outcomes_width_and_cover_the_effect():
    people = simulate(5000, confounding=0, dimensions=3)
    train, test = people[:3000], people[3000:]
    learner = ConformalMetaLearner(propensity=0.5, n_jobs=1, random_state=0).fit(*seen(train))
    for alpha in (0.1, 0.3):
        intervals = learner.predict_interval(test.covariates, alpha)
        # With even odds the pseudo-outcome is the mean effect plus twice the noise.
        assert length(intervals) == pytest.approx(4 * norm.ppf(1 - alpha / 2), rel=0.08)
        assert covered(intervals, test).mean() > 1 - alpha
    assert np.abs(intervals["estimate"] - test.mean1).mean() < 0.3
    assert intervals.attrs["standing"] == "rests on an assumption"


def test_binary_effects_stay_possible(few):
    learner = ConformalMetaLearner(propensity=0.5, n_jobs=1, random_state=0)
    intervals = learner.fit(*seen(few)[:2], few.outcome > 0).predict_interval(few.covariates)
    assert intervals[["estimate", "lower", "upper"]].abs().max(axis=None) == 1
