import sys

import numpy as np
import pandas as pd
import pytest
from sklearn.ensemble import RandomForestRegressor

from cdite_core import InputError
from cdite_core.experiments.benchmark_settings import Settings
from cdite_core.experiments.cases import open_case
from cdite_core.experiments.nslm import _interquartile_range, draw_nslm, fit_surface, read_nslm
from cdite_core.experiments.semi_synthetic import draw_ihdp, load_ihdp


def test_ihdp_is_exponential_under_control_and_linear_under_treatment():
    covariates, treatment = load_ihdp()
    people = draw_ihdp(covariates, treatment, seed=3)
    x = covariates.to_numpy(float)
    x[:, :6] = (x[:, :6] - x[:, :6].mean(axis=0)) / x[:, :6].std(axis=0, ddof=1)
    beta = np.linalg.lstsq(x + 0.5, np.log(people.mean0), rcond=None)[0]
    assert {0} < set(beta.round(8)) <= {0, 0.1, 0.2, 0.3, 0.4}
    assert np.ptp(people.mean1 - x @ beta) < 1e-8
    assert (people.mean1 - people.mean0)[treatment == 1].mean() == pytest.approx(4)


@pytest.mark.parametrize(("name", "sizes"), [("hetero-null", (300, 40)), ("ihdp", (598, 149))])
def test_a_split_tests_the_same_unseen_people_under_each_correlation(name, sizes):
    train, tests = open_case(name, Settings(train_rows=300, test_rows=40)).split(seed=0)
    assert (len(train), len(tests[0.0])) == sizes
    assert train.covariates.index.intersection(tests[0.0].covariates.index).empty
    assert tests[-0.5].covariates.equals(tests[0.5].covariates)
    assert (tests[-0.5].effect != tests[0.5].effect).all()


@pytest.mark.parametrize(
    ("name", "uneven", "effect"),
    [("homo", 0, 1), ("hetero", 1, 1), ("homo-null", 0, 0), ("hetero-null", 1, 0)],
)
def test_the_simulations_form_the_papers_two_by_two_design(name, uneven, effect):
    train, _ = open_case(name, Settings()).split(seed=0)
    assert (np.ptp(train.sd0) > 0, (train.mean0 != train.mean1).any()) == (uneven, effect)


@pytest.fixture(scope="module")
def surface():
    """Fitted to a stand-in for NSLM with mean X3, and noise of SD 1 (control) or 3 (treated)."""
    rng, n = np.random.default_rng(0), 2000
    table = pd.DataFrame(rng.normal(size=(n, 5)), columns=[f"X{j}" for j in range(1, 6)])
    table = table.assign(schoolid=rng.integers(40, size=n), C1=rng.integers(1, 16, size=n))
    table = table.assign(S3=0, C2=0, C3=0, XC=0, Z=(table["X4"] > 0).astype(int))
    table["Y"] = table["X3"] + (1 + 2 * table["Z"]) * rng.normal(size=n)
    return fit_surface(table, seed=0)


def test_nslm_takes_its_means_spreads_and_propensity_from_the_data(surface):
    assert len(surface) == 1600
    assert surface["mean0"].corr(surface["X3"]) > 0.85
    # Half of a normal's interquartile range is 0.674 SD. A forest smooths, so it lands between
    # the spread of the noise and that of the outcome.
    assert 1 < surface["sd0"].mean() / 0.674 < np.sqrt(2)
    assert surface["sd1"].mean() / 0.674 == pytest.approx(3, rel=0.15)
    assert surface["propensity"].agg(["min", "max"]).tolist() == [0.1, 0.9]
    assert surface["propensity"].corr(surface["X4"] > 0) > 0.95


@pytest.mark.skipif(np.__version__ < "2", reason="its weighted quantile came with NumPy 2")
def test_the_quantile_forest_agrees_with_a_tree_by_tree_version(surface):
    x = draw_nslm(surface, 120, seed=0).covariates
    fitted, new = x[:100].assign(Y=np.random.default_rng(0).normal(size=100)), x[100:]
    forest = RandomForestRegressor(7, min_samples_leaf=5, random_state=0).fit(x[:100], fitted["Y"])
    expected = []
    for leaves in forest.apply(new):
        shared = forest.apply(x[:100]) == leaves
        weights = (shared / shared.sum(axis=0)).mean(axis=1)
        quartiles = np.quantile(fitted["Y"], [0.25, 0.75], weights=weights, method="inverted_cdf")
        expected.append(np.ptp(quartiles))
    np.testing.assert_allclose(_interquartile_range(forest, fitted, new), expected)


def test_nslm_effects_follow_the_formula_up_to_a_school_effect(surface):
    formula = 0.228 + 0.05 * (surface["X1"] < 0.07) - 0.05 * (surface["X2"] < -0.69)
    formula -= 0.08 * surface["C1"].isin([1, 13, 14])
    by_school = (surface["mean1"] - surface["mean0"] - formula).groupby(surface["schoolid"])
    assert by_school.std().max() < 1e-9
    assert by_school.mean().agg(["mean", "std"]).tolist() == pytest.approx([0, 0.105], abs=0.04)


def test_nslm_draws_no_more_rows_than_it_has(surface):
    assert draw_nslm(surface, 1600, seed=0).covariates.shape == (1600, 11)
    with pytest.raises(InputError, match="1,600 rows"):
        draw_nslm(surface, 1601, seed=0)


def test_a_missing_or_wrong_nslm_file_is_explained(tmp_path):
    (tmp_path / "other.csv").write_text("Z,Y\n1,2\n")
    for path in (None, tmp_path / "absent.csv", tmp_path / "other.csv"):
        with pytest.raises(InputError, match="with the columns Z, Y, schoolid"):
            read_nslm(path)


def test_acic_takes_causallibs_instances_in_turn_without_importing_it(tmp_path, monkeypatch):
    folder = tmp_path / "causallib/datasets/data/acic_challenge_2016"
    folder.mkdir(parents=True)
    (tmp_path / "causallib/__init__.py").write_text("raise ImportError")
    (folder / "x.csv").write_text("x_1,x_2\n" + "1,A\n" * 10)
    for k in range(1, 11):
        (folder / f"zymu_{k}.csv").write_text("z,y0,y1,mu0,mu1\n" + f"1,2,{k + 2},0,{k + 4}\n" * 10)
    monkeypatch.syspath_prepend(tmp_path)
    case = open_case("acic", Settings())
    assert [case.split(seed)[0].effect[0] for seed in (0, 1, 9, 10)] == [1, 2, 10, 1]
    train, tests = case.split(0)
    assert (len(train), list(tests), train.sd0[0]) == (8, [0.0], 2)


def test_acic_without_causallib_says_what_to_install(monkeypatch):
    monkeypatch.setitem(sys.modules, "causallib", None)
    with pytest.raises(InputError, match="pip install --no-deps causallib"):
        open_case("acic", Settings())
