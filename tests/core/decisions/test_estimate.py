from types import SimpleNamespace

import numpy as np
import pytest
from scipy.stats import binomtest

from cdite_core.conformal.means.population import Population
from cdite_core.decisions.averages.estimate import Mean, mean_of
from cdite_core.decisions.estimand import Estimand
from cdite_core.models.inputs.design import Design
from cdite_core.models.inputs.observed_outcome import ObservedOutcome
from cdite_core.models.learners.effect import doubly_robust


def test_for_one_rare_proportion_the_far_end_is_wilsons():
    for events in (0, 1, 3):
        share = events / 5000
        found = Mean(share, np.sqrt(share * (1 - share) / 5000), 5000, 1 / 5000).interval
        wilson = binomtest(events, 5000).proportion_ci(method="wilson")
        assert found.upper == pytest.approx(wilson.high, rel=0.01) and found.lower <= wilson.low


@pytest.mark.parametrize("rates", [(0.02, 0.02), (0.003, 0.003), (0.06, 0.01), (0.01, 0.06)])
@pytest.mark.parametrize("spread", [0, 1])
def test_rare_events_and_amounts_in_a_small_arm_keep_their_coverage(rates, spread):
    rng, arm, held = np.random.default_rng(0), 1 * (np.arange(1000) >= 60), []
    space = SimpleNamespace(kind="heaped" if spread else "discrete")
    chance = np.full(1000, 0.94)
    ones, nobody = np.ones(1000), arm < 0
    people = Population((0, 1), arm, chance, ones, nobody, nobody, ~nobody, Design(ones), ones)
    for _ in range(300):
        outcome = (rng.random(1000) < np.take(rates, arm)) * rng.lognormal(0, spread, 1000)
        means = np.bincount(arm, outcome) / np.bincount(arm)
        fitted = SimpleNamespace(
            population=lambda among: people,
            training=SimpleNamespace(
                treatment=arm, compared=arm >= 0, space=space, seen=ObservedOutcome.of(outcome)
            ),
            set_aside=arm < 0,
            residuals=outcome - means[arm],
            remember=lambda name, compute: compute(),
        )
        found = mean_of(Estimand(fitted), doubly_robust(means, chance, arm, outcome)).interval
        held.append(found.lower <= (rates[1] - rates[0]) * np.exp(spread**2 / 2) <= found.upper)
    assert np.mean(held) >= 0.93
