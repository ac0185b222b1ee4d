"""Ordinary trials get the answer that a textbook's method gives."""

import numpy as np
import pandas as pd
import pytest
from scipy.stats import ttest_ind, ttest_rel

from cdite_core import analyze
from cdite_core.conformal.flags import Flag, has_flag
from cdite_core.data import Roles, build_study, read_table

pytestmark = pytest.mark.filterwarnings("ignore::cdite_core.UnboundedIntervalWarning")
USUAL = {"treatment": "t", "outcome": "y", "classifier": "logistic"}
TRIAL = USUAL | {"assignment": "lot"}


@pytest.fixture
def rng():
    return np.random.default_rng(5)


def ends(average):
    return [average.lower, average.upper]


def welch(frame):
    arms = (frame.y[frame.t == arm] for arm in (1, 0))
    return ttest_ind(*arms, equal_var=False).confidence_interval()


@pytest.mark.parametrize("count", [60, 1000])
def test_an_arm_and_an_outcome_alone_give_welchs_interval(rng, count, tmp_path):
    frame = pd.DataFrame({"t": rng.permutation(count) % 2})
    frame["y"] = frame.t + rng.normal(size=count)
    result = analyze(frame, **TRIAL, export=tmp_path / "all.zip")
    assert ends(result.average) == pytest.approx(welch(frame), abs=0.4 / count**0.5)
    assert result.baseline.empty and not result.verdict.name
    assert result.new(pd.DataFrame({"who": ["a", "b"]}))["lower"].nunique() == 1


def test_too_few_people_for_intervals_still_give_an_average(rng):
    frame = pd.DataFrame({"t": np.arange(12) % 2}).assign(y=lambda f: f.t + rng.normal(size=12))
    result, (lower, upper) = analyze(frame, **TRIAL), welch(frame)
    assert has_flag(result.rows, Flag.UNBOUNDED).all()
    assert 1 <= np.ptp(ends(result.average)) / (upper - lower) < 1.4


def test_a_few_clusters_give_about_the_interval_of_their_means(rng):
    school = np.arange(300) // 25
    frame = pd.DataFrame({"school": school, "t": school % 2})
    frame["y"] = frame.t + rng.normal(size=12)[school] + rng.normal(size=300)
    lower, upper = welch(frame.groupby("school").mean())
    average = analyze(frame, **TRIAL, cluster="school").average
    assert 1 <= np.ptp(ends(average)) / (upper - lower) < 1.8


def pairs(rng, count):
    first = rng.integers(2, size=count)
    frame = pd.DataFrame({"pair": np.arange(2 * count) // 2, "t": np.c_[first, 1 - first].ravel()})
    return frame.assign(y=10 * rng.normal(size=count)[frame.pair] + rng.normal(frame.t))


@pytest.mark.parametrize("count", [40, 1200])
def test_matched_pairs_give_the_paired_t_test(rng, count):
    frame = pairs(rng, count)
    paired = ttest_rel(*(frame.y[frame.t == arm] for arm in (1, 0))).confidence_interval()
    average = analyze(frame, **TRIAL, strata="pair").average
    assert ends(average) == pytest.approx(paired, abs=0.15 * np.ptp(paired))


def test_unnamed_pairs_are_offered_and_half_a_pair_is_left_out(rng):
    table = read_table(pairs(rng, 40)[1:])
    (offer,) = build_study(table, Roles("t", "y", assignment="lot")).concerns
    assert (offer.kind, offer.remedy.roles) == ("note", {"strata": "pair"})
    assert build_study(table, Roles("t", "y", strata="pair")).left_out.index.tolist() == [0]


def test_sets_of_unequal_size_give_the_mean_of_their_differences(rng):
    sizes = rng.integers(2, 5, 90)
    frame = pd.DataFrame({"set": np.repeat(np.arange(90), sizes)})
    frame["t"] = 1 * ~frame["set"].duplicated()
    frame["y"] = (5 * sizes + rng.normal(size=90))[frame["set"]] + rng.normal(frame.t)
    means = frame.groupby(["set", "t"]).y.mean().unstack()
    result = analyze(frame, **TRIAL, strata="set")
    expected = np.average(means[1] - means[0], weights=sizes)
    assert result.average.estimate == pytest.approx(expected, abs=0.1)
    assert len(result.new(pd.DataFrame({"who": [1, 2]}))) == 2


@pytest.mark.parametrize("doses", [["no", "yes"], ["N", "N", "L", "M"]], ids=["2 × 2", "2 × 3"])
def test_a_factorial_trial_agrees_with_least_squares(rng, doses):
    frame = pd.DataFrame({"t": np.arange(800) % 2, "rx_b": np.resize(np.repeat(doses, 2), 800)})
    a, b = frame.t - 0.5, (frame.rx_b != doses[0]) - 0.5
    frame["y"] = a + 2 * b + 3 * a * b + rng.normal(size=800)
    design = np.column_stack([a, b, a * b, np.ones(800)])
    (offer,) = build_study(read_table(frame), Roles("t", "y")).concerns
    table = analyze(frame, **TRIAL, **offer.remedy.roles).table
    lines = table[table["measure"].isin(["main effect", "interaction"])]
    assert lines["column"].tolist() == ["t", "rx_b", "t × rx_b"]
    slopes = np.linalg.lstsq(design, frame.y, rcond=None)[0][:3]
    assert lines["estimate"].tolist() == pytest.approx(slopes, abs=0.04)
    errors = np.sqrt(np.diag(np.linalg.inv(design.T @ design)))[:3]
    assert lines["standard_error"].tolist() == pytest.approx(errors, rel=0.15)


def test_every_arm_of_a_dose_is_about_the_same_people(rng):
    """Each step adds x, and nobody with a high x had the top dose."""
    x, step = rng.uniform(0, 4, 2400), rng.integers(3, size=2400)
    step = np.where(x > 3, step % 2, step)
    frame = pd.DataFrame({"x": x, "t": 10 * step, "y": step * x + rng.normal(size=2400)})
    result = analyze(frame, **USUAL, cut=[0, 10], settled="x")
    low, high = result.groups.by_arm.to_dict("records")
    assert low["set_aside"] == high["set_aside"] == pytest.approx((x > 3).sum(), abs=15)
    assert [low["estimate"], high["estimate"]] == pytest.approx([1.5, 3], abs=0.2)
