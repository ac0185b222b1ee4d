from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
from scipy.integrate import trapezoid
from scipy.special import expit, ndtr
from scipy.stats import CensoredData, ecdf, truncnorm
from sklearn.linear_model import Ridge

from cdite_core import ConformalITE, ConformalMetaLearner, InputError
from cdite_core.conformal.estimator import fit_of
from cdite_core.conformal.flags import Flag, has_flag
from cdite_core.decisions import confirmed, effect_by, effect_summary
from cdite_core.diagnostics import average_effect, diagnose

HORIZON = 5.0


def fit(X, arm, outcome, horizon=None, bounds=None, **more):
    settings = {"regressor": Ridge(), "propensity": 0.5, "n_jobs": 1, "random_state": 0}
    model = ConformalITE(horizon=horizon, outcome_bounds=bounds, **settings)
    return model.fit(X, arm, outcome, **more)


def lives(count, seed):
    """The treated and the healthy are lost sooner, at a known rate."""
    rng = np.random.default_rng(seed)
    X, arm = rng.normal(size=(count, 2)), rng.integers(2, size=count)
    centres = 1 + 0.6 * X[:, 0] + np.array([[0], [0.3]])
    times = np.exp(centres + 0.6 * rng.normal(size=(2, count)))
    rate, own = np.exp(-2.4 + 0.7 * arm + 0.4 * X[:, 0]), np.choose(arm, times)
    lost, effect = rng.exponential(1 / rate), np.diff(np.minimum(times, HORIZON), axis=0)[0]
    return SimpleNamespace(**locals(), time=np.minimum(own, lost), event=own <= lost)


def holds(rows, effect):
    return ((rows["lower"] <= effect) & (effect <= rows["upper"])).to_numpy()


@pytest.fixture(scope="module")
def timed():
    people = lives(4000, 0)
    return people, fit(people.X, people.arm, people.time, HORIZON, event=people.event)


@pytest.fixture(scope="module")
def thinned():
    """The noisiest leave most, and would have gained most. Over everyone the effect is 1."""
    rng = np.random.default_rng(1)
    X, arm = rng.normal(size=(4000, 2)), rng.integers(2, size=4000)
    y = np.array([0 * arm, 1 + X[:, 0]]) + np.exp(X[:, 0] / 2) * rng.normal(size=(2, 4000))
    left = rng.random(4000) < expit(X[:, 0] - 1)
    model = fit(X, arm, np.where(left, np.nan, np.choose(arm, y)))
    return SimpleNamespace(X=X, arm=arm, left=left, effect=y[1] - y[0]), model


def test_with_nobody_lost_before_the_horizon_the_fit_is_the_plain_one():
    people = lives(400, 2)
    study = (people.X, people.arm)
    plain = fit(*study, np.minimum(people.own, HORIZON), bounds=(0, HORIZON))
    model = fit(*study, np.minimum(people.own, 6), HORIZON, event=people.own < 6)
    pd.testing.assert_frame_equal(model.observed_interval(), plain.observed_interval())
    assert effect_summary(model) == effect_summary(plain)


def test_the_restricted_mean_agrees_with_scipys_kaplan_meier():
    people, days = lives(3000, 3), np.linspace(0, HORIZON, 5001)
    end = people.rng.uniform(1, np.where(people.arm, 6, 12))
    time, event = np.minimum(people.own, end), people.own <= end
    arms = (
        CensoredData.right_censored(time[a], ~event[a]) for a in (people.arm == 0, people.arm == 1)
    )
    control, treated = (trapezoid(ecdf(each).sf.evaluate(days), days) for each in arms)
    # A covariate that says nothing leaves nothing to adjust for.
    average = average_effect(fit(people.X[:, 1:], people.arm, time, HORIZON, event=event))
    assert average.unadjusted == pytest.approx(treated - control, abs=1e-3)
    assert average.estimate == pytest.approx(treated - control, abs=average.standard_error / 4)


def test_known_times_weigh_one_over_the_true_chance_of_being_followed(timed):
    people, fitted = timed[0], fit_of(timed[1])
    known, weight = fitted.training.seen.known, fitted.censoring_weights.weight
    truth = np.exp(people.rate * np.minimum(people.time, HORIZON))
    assert not weight[~known].any() and np.median(np.abs(weight / truth - 1)[known]) < 0.04
    treated, reached = people.arm == 1, fitted.training.seen.value == HORIZON
    true_share = np.mean(people.own[treated] >= HORIZON)
    assert reached[treated & known].mean() < true_share - 0.1
    assert np.average(reached, weights=weight * treated) == pytest.approx(true_share, abs=0.03)
    fold = fitted.folds[0]
    own = fold.calibrators(1, "everyone")
    at_horizon = own.outcome == HORIZON
    largest = fold.test_weight(own.people, 1, "everyone")
    np.testing.assert_allclose(largest[at_horizon], own.weight[at_horizon], rtol=1e-5)
    assert (largest >= own.weight * (1 - 1e-5)).all()


def test_censored_times_give_the_true_average_chances_and_coverage(timed):
    (people, model), new = timed, lives(1500, 1)
    average, rows = average_effect(model), model.observed_interval()
    assert average.lower < lives(200_000, 9).effect.mean() < average.upper
    censored = has_flag(rows, Flag.CENSORED)
    assert np.array_equal(censored, ~people.event & (people.time < HORIZON))
    assert min(holds(rows, people.effect)[part].mean() for part in (censored, ~censored)) > 0.89
    others = model.observed_interval(new.X, new.arm, new.time, event=new.event)
    assert holds(others, new.effect).mean() > 0.89
    assert holds(model.predict_interval(new.X, "exact"), new.effect).mean() > 0.9
    chances = model.chances()[["control", "treated"]].to_numpy().T
    gaps = chances - ndtr((np.log(HORIZON) - people.centres) / 0.6)
    assert np.abs(gaps).mean() < 0.05 and np.abs(gaps.mean(axis=1)).max() < 0.04


def test_a_censored_persons_interval_spans_their_range_and_their_set(timed):
    people, model = timed
    rows, gammas = model.observed_interval(pieces=True), model.gamma_values()
    censored = has_flag(rows, Flag.CENSORED)
    at = int(np.flatnonzero(censored & (people.arm == 1))[0])
    person = model.explain_observed(at)
    low, high = person.control.hull
    assert person.censored and person.outcome == people.time[at]
    assert rows["pieces"][at] == [pytest.approx((person.outcome - high, HORIZON - low))]
    times, free = person.control.survival
    assert (times[-1], free[0], free[-1]) == pytest.approx((HORIZON, 1, person.control.masses[0]))
    assert np.array_equal(np.isnan(model.observed_interval(rho=0.5)["lower"]), censored)
    wider = model.observed_interval(gamma=1.2)
    assert (gammas > 1.2).equals((wider["lower"] > 0) | (wider["upper"] < 0))
    assert (gammas[censored] > 1.2).any()


def test_with_drop_outs_the_answers_and_intervals_are_for_everyone(thinned):
    people, model = thinned
    summary, rows = effect_summary(model), model.observed_interval()
    assert summary.average.unadjusted < summary.average.lower < 1 < summary.average.upper
    assert summary.average.trimmed is None and diagnose(model, people.X).follow_up.finding.ok
    assert summary.helped.lower < np.mean(people.effect > 0) < summary.helped.upper
    high = effect_by(model, people.X[:, 0] > 0).iloc[1]
    assert high["lower"] < 1 + np.sqrt(2 / np.pi) < high["upper"]
    assert np.array_equal(has_flag(rows, Flag.DROP_OUT), people.left)
    held = holds(rows, people.effect)
    assert (
        held[~people.left].mean() == pytest.approx(0.9, abs=0.02) and held[people.left].mean() > 0.9
    )
    assert not confirmed(model)[people.left].any()


def test_a_drop_outs_interval_is_the_difference_of_their_two_sets(thinned):
    people, model = thinned
    at = int(people.left.argmax())
    person, row = model.explain_observed(at), model.observed_interval().iloc[at]
    ends = np.subtract(person.treated.hull, person.control.hull[::-1])
    assert person.outcome is None and (row["lower"], row["upper"]) == pytest.approx(tuple(ends))
    assert model.own_coverage()[at] == pytest.approx(person.coverage)


@pytest.mark.parametrize("losing", [0, 1])
def test_loss_by_the_outcome_itself_gets_lees_bounds_and_a_warning(losing):
    """There is no effect, and one arm loses its lowest quarter."""
    rng = np.random.default_rng(4)
    X, arm, y = rng.normal(size=(6000, 1)), np.arange(6000) % 2, rng.normal(size=6000)
    model = fit(X, arm, np.where((arm == losing) & (y < -0.6745), np.nan, y))
    trimmed, shift = average_effect(model).trimmed, truncnorm.mean(-0.6745, np.inf)
    bounds = (0, 2 * shift) if losing else (-2 * shift, 0)
    assert (trimmed.lower + 0.06, trimmed.upper - 0.06) == pytest.approx(bounds, abs=0.06)
    assert "unequal_loss" in {f.code for f in diagnose(model, X).findings if f.grave and not f.ok}


def test_people_who_were_never_followed_are_marked_and_warned_of():
    people = lives(1200, 5)
    end = np.clip(6 - 3 * people.X[:, 1], 0.5, None)  # as if it were the date of entry
    model = fit(people.X, people.arm, np.minimum(people.own, end), HORIZON, event=people.own <= end)
    rows = model.observed_interval(alpha=0.3)
    marked = has_flag(rows, Flag.SELDOM_FOLLOWED)
    assert np.array_equal(marked, rows["standing"] == "extrapolated")
    assert marked[end < 4].mean() > 0.9 and marked[end > 6].mean() < 0.05
    finding = diagnose(model, people.X).follow_up.finding
    assert finding.grave and not finding.ok and "shorter horizon" in finding.advice


def test_clusters_and_survey_weights_go_with_both_kinds_of_loss():
    people = lives(1500, 6)
    weight, time = np.exp(people.X[:, 0] / 2), people.time.copy()
    time[people.rng.random(1500) < expit(people.X[:, 0] - 2)] = np.nan
    design = {"groups": np.arange(1500) // 5, "sample_weight": weight, "event": people.event}
    model = fit(people.X, people.arm, time, HORIZON, **design)
    average, held = average_effect(model), holds(model.observed_interval(), people.effect)
    assert average.lower < np.average(people.effect, weights=weight) < average.upper
    assert np.average(held, weights=weight) > 0.89


def test_what_cannot_allow_for_drop_outs_says_so(quick_model, few):
    gaps = (few.covariates, few.treatment, np.append(np.nan, few.outcome[1:]))
    with pytest.raises(InputError, match="CM-DR needs every one"):
        ConformalMetaLearner().fit(*gaps)
    with pytest.raises(InputError, match="the fit had no drop-outs"):
        quick_model.observed_interval(*gaps)
