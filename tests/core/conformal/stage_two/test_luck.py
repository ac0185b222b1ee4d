import numpy as np
import pytest
from scipy.special import ndtri

from benchmarks.properties import covered, seen
from cdite_core import InputError
from cdite_core.experiments.simulations import simulate


@pytest.mark.parametrize("rho", [-0.5, 0, 0.8])
def test_the_ends_are_the_closed_forms_for_normal_noise(model, people, rho):
    sign = np.where(people.treatment, 1, -1)
    luck = people.outcome - np.where(people.treatment, people.mean1, people.mean0)
    middle = people.mean1 - people.mean0 + sign * (1 - rho) * luck
    half = ndtri(0.95) * np.sqrt(1 - rho**2)
    found = model.observed_interval(rho=rho)
    assert (
        np.abs(found[["lower", "upper"]] - np.c_[middle - half, middle + half]).mean().max() < 0.2
    )
    assert set(found["standing"]) == {"rests on an assumption"}


@pytest.mark.parametrize("side", ["both", "lower", "upper"])
def test_people_with_an_unusual_outcome_are_covered(model, side):
    others = simulate(6000, dimensions=3, rho=0.8, seed=2)
    luck = others.outcome - np.where(others.treatment, others.mean1, others.mean0)
    unusual = np.abs(luck) > ndtri(0.95)
    told, plain = (model.observed_interval(*seen(others), side=side, rho=r) for r in (0.8, None))
    assert covered(told, others)[unusual].mean() == pytest.approx(0.9, abs=0.06)
    assert covered(plain, others)[unusual].mean() < 0.7


def test_every_kind_of_outcome_is_covered_when_luck_is_unrelated(any_model):
    model, sample, outcome = any_model
    # With the arms' labels swapped, the unseen outcome is the one that was really seen.
    found = model.observed_interval(sample.covariates, 1 - sample.treatment, outcome, rho=0)
    assert ((found["lower"] <= 0) & (found["upper"] >= 0)).mean() > 0.86


@pytest.mark.parametrize("asked", [{"gamma": 2}, {"pieces": True}, {"within": "x1"}, {"rho": 2}])
def test_what_needs_a_conformal_set_is_refused(quick_model, asked):
    with pytest.raises(InputError, match="rho"):
        quick_model.observed_interval(**{"rho": 0.5} | asked)
