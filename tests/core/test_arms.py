import itertools
import pickle

import numpy as np
import pandas as pd
import pytest
from scipy.special import softmax
from scipy.stats import norm
from sklearn.linear_model import Ridge

from cdite_core import ConformalITE, InputError
from cdite_core.conformal.estimator import arms_of, fit_of, question_of
from cdite_core.decisions import confirmed, effect_by, effect_by_arm, effect_summary, treatment_plan
from cdite_core.decisions.best_arms import _unbeaten, could_be_best, in_every_arm, outcome_ranges
from cdite_core.diagnostics import average_effect, by_group, diagnose
from cdite_core.models.inputs.design import Design
from cdite_core.models.learners.folds import stratified_parts
from cdite_core.models.propensity import People, PropensityModel, weights

ARMS = np.array(["none", "call", "visit"])


def means(X):
    return np.column_stack([X.x0, X.x0 + 1 + X.x0, X.x0 + 2 * (X.x2 > 0)])


def draw(n, seed=0):
    """Those high in x0 get a visit, and would gain most from a call."""
    rng = np.random.default_rng(seed)
    X = pd.DataFrame(rng.normal(size=(n, 3)), range(7, n + 7)).add_prefix("x")
    chances = softmax(np.column_stack([0 * X.x0, 0.4 * X.x1, X.x0]), axis=1)
    arm = (rng.random((n, 1)) > chances.cumsum(axis=1)[:, :-1]).sum(axis=1)
    return X, arm, means(X) + rng.normal(size=(n, 3)), chances


X, ARM, Y, RISKS = draw(3600)
SEEN = np.choose(ARM, Y.T)


@pytest.fixture(scope="module")
def model():
    return ConformalITE(random_state=0).fit(X, ARMS[ARM], SEEN, control="none")


def quick(X, arm, outcome, propensity=None, horizon=None, **more):
    model = ConformalITE(regressor=Ridge(), propensity=propensity, horizon=horizon, random_state=0)
    return model.fit(X, arm, outcome, **{"control": 0} | more)


def held(rows, truth):
    return ((rows["lower"] <= truth) & (truth <= rows["upper"])).mean()


@pytest.mark.parametrize(("treated", "control"), [*itertools.permutations(range(3), 2)])
def test_every_contrast_covers_the_rows_in_its_two_arms(model, treated, control):
    rows, own = (
        model.contrast(ARMS[treated], ARMS[control]).observed_interval(),
        np.isin(ARM, (treated, control)),
    )
    assert rows.index.equals(X.index[own])
    assert held(rows, (Y[:, treated] - Y[:, control])[own]) == pytest.approx(0.9, abs=0.03)


def test_an_average_is_over_everyone_and_is_the_textbook_one(model):
    fitted = arms_of(model)
    each = fitted.means + np.eye(3)[ARM] * (SEEN[:, None] - fitted.means) / fitted.propensities
    found = effect_summary(model.contrast("call")).average
    assert found.estimate == pytest.approx((each[:, 1] - each[:, 0]).mean())
    of_the_pair = (1 + X.x0)[ARM < 2].mean()
    assert of_the_pair < found.lower < (1 + X.x0).mean() < found.upper
    treated = average_effect(model.contrast("call"), "treated")
    assert treated.lower < (1 + X.x0)[ARM == 1].mean() < treated.upper < found.estimate


def test_the_arms_intervals_allow_for_their_number(model):
    table = effect_by_arm(model).set_index("arm")
    assert table["rows"].tolist() == np.bincount(ARM)[1:].tolist()
    for arm, line in table.iterrows():
        own = average_effect(model.contrast(arm))
        assert line[["estimate", "lower", "upper"]].tolist() == [own.estimate, own.lower, own.upper]
        ratio = (own.upper - own.lower) / (2 * norm.ppf(0.975) * own.standard_error)
        assert ratio == pytest.approx(norm.ppf(1 - 0.05 / 4) / norm.ppf(0.975), abs=0.002)


def test_a_contrast_takes_what_a_two_arm_model_does(model):
    pair, own = pickle.loads(pickle.dumps(model.contrast("visit", "call"))), ARM > 0
    rows = pair.observed_interval(pieces=True)
    for each in (
        pair.own_coverage(),
        pair.gamma_values(),
        confirmed(pair),
        pair.observed_interval(rho=0.5),
    ):
        assert each.index.equals(rows.index)
    person, last = pair.explain_observed(len(rows) - 1), rows.iloc[-1]
    assert person.outcome == SEEN[own][-1] and person.unseen.size == pytest.approx(last["size"])
    assert effect_by(pair, X.x2 > 0)["rows"].sum() == len(X)
    assert by_group(pair, X.x2 > 0)["rows"].sum() == own.sum()
    assert all(each.ok for each in diagnose(pair, X).findings)

    new, arm, y, _ = draw(1500, seed=1)
    for method in ("naive", "exact", "copula"):
        assert held(pair.predict_interval(new, method), y[:, 2] - y[:, 1]) > 0.87
    theirs = pair.observed_interval(new[arm > 0], ARMS[arm[arm > 0]], np.choose(arm, y.T)[arm > 0])
    assert held(theirs, (y[:, 2] - y[:, 1])[arm > 0]) == pytest.approx(0.9, abs=0.04)
    with pytest.raises(InputError, match='no arm "none"'):
        pair.observed_interval(new, ARMS[arm], y[:, 0])


def test_two_labels_give_the_fit_of_ones_and_zeros():
    some = X[:300], ARM[:300] > 0, SEEN[:300]
    plain = quick(*some, control=None)
    named = quick(some[0], np.where(some[1], "a", "b"), some[2], control="b")
    for each in (named, named.contrast("a")):
        pd.testing.assert_frame_equal(each.observed_interval(), plain.observed_interval())
    assert average_effect(named.contrast("b", "a")).estimate == pytest.approx(
        -average_effect(plain).estimate
    )


def test_a_persons_sets_are_the_contrasts_and_their_best_arm_is_listed(model):
    fitted, question = arms_of(model), question_of(model, 0.1)
    ranges, rows = outcome_ranges(fitted, question), model.contrast("visit").observed_interval()
    controls = rows.loc[X.index[ARM == 0], ["lower", "upper"]]
    np.testing.assert_allclose((ranges[:, 2] - SEEN[:, None])[ARM == 0], controls)
    best = could_be_best(fitted, question)
    assert best[np.arange(len(Y)), Y.argmax(axis=1)].mean() > 0.9 > best.all(axis=1).mean()
    at = int(best.sum(axis=1).argmin())
    person = in_every_arm(fitted, at, question)
    assert (person.could_be_best == best[at]).all()
    assert [bool(arm.pieces) for arm in person.arms] == [arm != ARM[at] for arm in range(3)]


@pytest.mark.parametrize("lower_is_better", [False, True])
def test_the_possible_best_are_those_of_some_outcomes_in_the_ranges(lower_is_better):
    ranges = np.sort(np.random.default_rng(0).integers(5, size=(200, 4, 2)), axis=2)
    found = _unbeaten(ranges, np.zeros((200, 4), bool), lower_is_better)
    for ends, marked in zip(ranges, found, strict=True):
        corners = np.array([*itertools.product(*ends)]) * (-1 if lower_is_better else 1)
        assert ((corners == corners.max(axis=1, keepdims=True)).any(axis=0) == marked).all()
    assert _unbeaten(np.array([[9.0, 9], [0, 1]]), np.array([True, False]), False).all()


def test_the_plan_gives_each_their_arm_within_the_budget(model):
    new, costs = draw(5000, seed=2)[0], {"call": 0.5, "visit": 0.8}
    net = means(new) - [0, 0.5, 0.8]
    plan = treatment_plan(model, X, costs)
    given = pd.Index(ARMS).get_indexer(plan.assign(new))
    gain = np.choose(given, net.T).mean() - net.mean(axis=0).max()
    assert gain > 0.93 * (net.max(axis=1).mean() - net.mean(axis=0).max())
    assert 0 < plan.gain.lower < gain < plan.gain.upper
    assert np.bincount(given) / 5000 == pytest.approx(list(plan.shares.values()), abs=0.03)
    assert ((given > 0) == plan.treat(new)).all()
    assert treatment_plan(model, X, costs, 0.25).treat(X).mean() == pytest.approx(0.25, abs=0.001)
    assert set(treatment_plan(model, X, 50).assign(new)) == {"none"}
    raised = treatment_plan(model, X, {"none": 1, "call": 1.5, "visit": 1.8})
    assert (raised.assign(new) == plan.assign(new)).all()


def test_an_arm_that_is_best_throughout_goes_to_everyone_though_effects_vary():
    outcome = (ARM > 0) * (3 + X.x1) + (ARM == 2) * 0.5 * (X.x2 > 0) + Y[:, 0]
    plan = treatment_plan(quick(X, ARM, outcome), X)
    assert (plan.kind, plan.arm, set(plan.assign(X))) == ("everyone", 2, {2})
    assert plan.gain.estimate == 0


@pytest.mark.filterwarnings("ignore::cdite_core.UnboundedIntervalWarning")
def test_known_chances_drop_outs_clusters_and_weights_go_together():
    rng, people = np.random.default_rng(1), X.assign(p1=RISKS[:, 1], p2=RISKS[:, 2])
    outcome = np.where(rng.random(len(X)) < 0.4 * (X.x0 > 0), np.nan, SEEN)
    weight = 1 + (X.x0 > 0)
    design = {"groups": np.arange(len(X)) // 3, "sample_weight": weight}
    pair = quick(people, ARM, outcome, {1: "p1", 2: "p2"}, **design).contrast(1)
    np.testing.assert_allclose(fit_of(pair).propensities, RISKS[:, :2])
    found, rows = average_effect(pair), pair.observed_interval()
    assert found.lower < np.average(1 + X.x0, weights=weight) < found.upper
    assert held(rows, (Y[:, 1] - Y[:, 0])[ARM < 2]) > 0.88


def test_censored_times_in_three_arms():
    times, lost = np.exp(Y / 3), np.random.default_rng(1).exponential(3 + 2 * ARM)
    own = np.choose(ARM, times.T)
    model = quick(X, ARM, np.minimum(own, lost), horizon=2, event=own <= lost)
    table, truth = effect_by_arm(model), np.minimum(times, 2)
    assert held(table, truth[:, 1:].mean(axis=0) - truth[:, 0].mean()) == 1
    assert (
        held(model.contrast(2, 1).observed_interval(), (truth[:, 2] - truth[:, 1])[ARM > 0]) > 0.88
    )


def test_estimated_chances_follow_the_truth_and_add_up():
    people, rng = People(X.to_numpy(np.float32), None), np.random.default_rng(0)
    model = PropensityModel(people, ARM, Design.plain(len(X)), None, rng)
    found = model.predict(people)
    assert np.abs(found - RISKS).mean() < 0.03 and (found > model.limits - 1e-12).all()
    np.testing.assert_allclose(found.sum(axis=1), 1, atol=0.01)


def test_weights_move_one_arm_onto_another():
    people, arm, _, chances = draw(200_000)
    moved = np.average(people.x0[arm == 2], weights=weights(chances[arm == 2], 2, 1))
    assert moved == pytest.approx(people.x0[arm == 1].mean(), abs=0.03)


def test_clusters_that_each_mix_other_arms_are_still_spread_over_the_folds():
    rng, clusters = np.random.default_rng(0), np.arange(960) // 8
    arm = rng.integers(12, size=960)
    parts = stratified_parts(arm, [1, 1, 1], rng, clusters)
    assert pd.crosstab(arm, parts).min(axis=None) > 10
    assert (pd.Series(parts).groupby(clusters).nunique() == 1).all()


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"control": None}, "name the control"),
        ({"control": "nobody"}, 'no arm "nobody"'),
        ({"arm": np.arange(len(X)) % 13}, "13 values.*cut a dose"),
        ({"arm": np.append(ARM[:-2], [5] * 2)}, '"5" is too small.*Merge'),
        ({"arm": np.append(ARM[:-1], np.nan)}, "missing in 1 row"),
        ({"groups": np.where(ARM == 2, -1, np.arange(len(X)))}, '"2" is too small.*clusters'),
        ({"outcome": np.where(ARM == 1, np.nan, SEEN)}, '"1" is too small.*known outcome'),
        ({"propensity": 0.5}, 'leaves none for "0"'),
        ({"propensity": {1: 0.2}}, "Only one arm may lack"),
        ({"propensity": {0: 0.2, 1: 0.2, 2: 0.2}}, "add up to 0.6"),
        ({"propensity": "x0"}, "for each arm"),
    ],
)
def test_bad_arms_are_refused_with_the_cause(change, cause):
    with pytest.raises(InputError, match=cause):
        quick(**{"X": X, "arm": ARM, "outcome": SEEN} | change)


def test_a_question_about_two_arms_needs_a_contrast(model):
    for ask, cause in (
        (model.observed_interval, r"model.contrast\('call'\)"),
        (lambda: effect_summary(model), "3 arms"),
        (lambda: model.contrast("none"), "two arms"),
        (lambda: treatment_plan(model, X, {"letter": 1}), 'no arm "letter"'),
    ):
        with pytest.raises(InputError, match=cause):
            ask()
