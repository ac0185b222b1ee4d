import numpy as np
import pytest
from scipy import stats
from scipy.integrate import cumulative_trapezoid, quad

from cdite_core import InputError
from cdite_core.experiments.noise import NOISES
from cdite_core.experiments.simulations import simulate


def test_the_default_follows_the_papers_formulas():
    people = simulate(20_000, heteroscedastic=True)
    x1, x2 = people.covariates["x1"], people.covariates["x2"]
    beta_cdf = 1 - (1 - x1) ** 5 - 5 * x1 * (1 - x1) ** 4
    mean = 4 / (1 + np.exp(6 - 12 * x1)) / (1 + np.exp(6 - 12 * x2))
    np.testing.assert_allclose(people.propensity, (1 + beta_cdf) / 4)
    np.testing.assert_allclose(people.mean1, mean)
    np.testing.assert_allclose(people.sd0, -np.log(x1))
    assert not people.mean0.any()
    # E[F(U)] is one less the mean of Beta(2, 4).
    assert people.treatment.mean() == pytest.approx((1 + 2 / 3) / 4, abs=0.01)
    assert people.effect.mean() == pytest.approx(1, abs=0.05)


@pytest.mark.parametrize("noise", NOISES)
def test_each_noise_has_mean_zero_and_variance_one(noise):
    density = NOISES[noise].density
    moments = [
        quad(lambda y, k=k: y**k * density(y), -np.inf, np.inf, epsabs=1e-4)[0] for k in range(3)
    ]
    assert moments == pytest.approx([1, 0, 1], abs=1e-3)


@pytest.mark.parametrize("noise", NOISES)
@pytest.mark.parametrize("arm", [0, 1])
def test_outcomes_follow_the_true_density(noise, arm):
    people = simulate(1500, heteroscedastic=True, noise=noise, rho=0.5)
    outcome, sd = (people.y1, people.sd1) if arm else (people.y0, people.sd0)
    grid = outcome[:, None] + sd[:, None] * np.linspace(-30, 0, 600)
    ranks = cumulative_trapezoid(people.density(grid, arm), grid)[:, -1]
    assert stats.kstest(ranks, "uniform").pvalue > 0.001


@pytest.mark.parametrize("rho", [-0.5, 0, 0.8])
@pytest.mark.parametrize("noise", ["normal", "two-peaked"])
def test_noises_have_the_gaussian_copulas_rank_correlation_in_both_arms(noise, rho):
    people = simulate(20_000, noise=noise, rho=rho)
    for arm in (people[people.treatment == 0], people[people.treatment == 1]):
        found = stats.spearmanr(arm.y0 - arm.mean0, arm.y1 - arm.mean1).statistic
        assert found == pytest.approx(6 / np.pi * np.arcsin(rho / 2), abs=0.03)


@pytest.mark.parametrize(
    ("setting", "changed"),
    [
        ({"rho": 0.5}, {"y0", "y1"}),
        ({"effect": False}, {"y0", "outcome"}),
        ({"noise": "skewed"}, {"y0", "y1", "outcome"}),
        ({"confounding": 3}, {"treatment", "propensity", "outcome"}),
        ({"dimensions": 20}, set()),
    ],
)
def test_a_setting_changes_only_what_it_governs(setting, changed):
    before, after = simulate(200), simulate(200, **setting)
    names = ["treatment", "propensity", "y0", "y1", "outcome", "mean1", "sd0"]
    assert {n for n in names if (getattr(before, n) != getattr(after, n)).any()} == changed
    assert after.covariates.iloc[:, :10].equals(before.covariates)


def test_confounding_sets_the_log_odds():
    assert (simulate(50, confounding=0).propensity == 0.5).all()
    people = simulate(50, confounding=3)
    log_odds = np.log(people.propensity / (1 - people.propensity))
    np.testing.assert_allclose(log_odds, 6 * people.covariates["x1"] - 3)


def test_slicing_keeps_people_whole():
    people = simulate(10, noise="skewed")
    assert people[7:].covariates.index.tolist() == [7, 8, 9]
    assert people[7:][[2, 0]].effect.tolist() == [people.effect[9], people.effect[7]]
    assert people[3].density([0.0, 1.0], 1).tolist() == [people.density([0.0, 1.0], 1)[3].tolist()]


@pytest.mark.parametrize(
    ("setting", "cause"),
    [({"rho": 2}, "correlation"), ({"noise": "pink"}, "pink"), ({"dimensions": 1}, "covariates")],
)
def test_bad_settings_are_named(setting, cause):
    with pytest.raises(InputError, match=cause):
        simulate(10, **setting)
