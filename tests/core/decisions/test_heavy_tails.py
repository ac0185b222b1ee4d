from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
from scipy.stats import ttest_ind

from cdite_core import analyze
from cdite_core.conformal.means.population import Population
from cdite_core.decisions.averages.estimate import mean_of
from cdite_core.decisions.estimand import Estimand
from cdite_core.models.inputs.design import Design
from cdite_core.models.inputs.observed_outcome import ObservedOutcome
from cdite_core.models.learners.effect import doubly_robust

ARM = np.arange(100) % 2
# How to draw 100 outcomes, and their true mean.
HEAVY = {
    "lognormal": (lambda rng: rng.lognormal(0, 2, 100), np.exp(2)),
    "losses": (lambda rng: 50 - rng.lognormal(0, 2, 100), 50 - np.exp(2)),
    "Pareto": (lambda rng: rng.pareto(1.5, 100), 2),
    "mostly zero": (lambda rng: rng.lognormal(0, 1.5, 100) * (rng.random(100) < 0.4), 1.2321),
}


def interval(outcome):
    """Of a trial with no covariates, where the usual interval is Welch's."""
    ones, nobody, means = np.ones(100), ARM < 0, np.bincount(ARM, outcome) / 50
    people = Population((0, 1), ARM, ones / 2, ones, nobody, nobody, ~nobody, Design(ones), ones)
    space, seen = SimpleNamespace(kind="continuous"), ObservedOutcome.of(outcome)
    fitted = SimpleNamespace(
        population=lambda among: people,
        training=SimpleNamespace(treatment=ARM, compared=~nobody, space=space, seen=seen),
        set_aside=nobody,
        residuals=outcome - means[ARM],
        remember=lambda name, compute: compute(),
    )
    return mean_of(Estimand(fitted), doubly_robust(means, ones / 2, ARM, outcome)).interval


def welch(outcome):
    return ttest_ind(outcome[ARM == 1], outcome[ARM == 0], equal_var=False).confidence_interval()


@pytest.mark.parametrize("name", HEAVY)
def test_a_small_trial_with_a_heavy_tail_keeps_its_coverage(name):
    (draw, mean), rng, held = HEAVY[name], np.random.default_rng(0), []
    for _ in range(200):
        outcome = 3.0**ARM * draw(rng)
        found, (low, high) = interval(outcome), welch(outcome)
        held.append([found.lower <= 2 * mean <= found.upper, low <= 2 * mean <= high])
    ours, welchs = np.mean(held, axis=0)
    assert ours >= 0.9 > welchs


def test_a_light_tail_keeps_welchs_width():
    for outcome in np.random.default_rng(0).normal(size=(30, 100)):
        found = interval(outcome)
        assert found.upper - found.lower == pytest.approx(np.ptp(welch(outcome)), rel=0.03)


def test_the_table_has_the_wider_interval_in_any_unit():
    rng = np.random.default_rng(1)
    frame = pd.DataFrame({"x": rng.normal(size=100), "t": ARM})
    outcome, roles = 3.0**ARM * rng.lognormal(0, 2, 100), {"treatment": "t", "outcome": "y"}
    result, in_cents = (
        analyze(frame.assign(y=unit * outcome), **roles, assignment="lot") for unit in (1, 100)
    )
    average, table = result.average, result.table
    assert average.upper - average.lower > 6 * average.standard_error
    assert in_cents.average.upper == pytest.approx(100 * average.upper, rel=1e-3)
    with_errors = table.dropna(subset="standard_error")
    assert len(with_errors) == 3
    assert with_errors.eval("(upper - lower) / standard_error").max() > 8
