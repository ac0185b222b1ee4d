import copy
import pickle

import numpy as np
import pandas as pd
import pytest

from cdite_core import InputError
from cdite_core.decisions import confirmed, effect_summary, treatment_plan
from cdite_core.decisions.groups.subgroup import _worded
from cdite_core.decisions.groups.subgroup_rules import best_rule
from cdite_core.models.inputs.design import Design
from cdite_core.models.inputs.encoding import Encoder
from cdite_core.models.learners.effect import Evidence


def true_gain(study, plan, sign=1):
    net = sign * study.effect(study.new) - plan.cost
    return (net * plan.treat(study.new)).mean() - max(plan.budget * net.mean(), 0)


@pytest.mark.parametrize(("cost", "budget"), [(0, 1), (1, 1), (-0.5, 1), (0, 0.2), (-2, 0.5)])
def test_the_gain_is_that_of_the_plan_on_new_people(two_groups, cost, budget):
    plan = treatment_plan(two_groups.model, two_groups.X, cost, budget)
    assert plan.kind == "targeted"
    assert 0 < plan.gain.lower < true_gain(two_groups, plan) < plan.gain.upper
    assert plan.treat(two_groups.X).mean() == pytest.approx(plan.share, abs=0.01)
    assert plan.treat(two_groups.new).mean() <= budget


def test_the_plan_and_the_subgroup_find_those_who_gain(two_groups):
    plan, new = treatment_plan(two_groups.model, two_groups.X), two_groups.new
    gains, group = two_groups.effect(new) > 0, plan.subgroup
    assert (plan.treat(new) == gains).mean() > 0.98 and (group.contains(new) == gains).mean() > 0.97
    assert '"region" is "east" or "north"' in group.rule and '"age" is above' in group.rule
    assert group.effect.lower < 2 < group.effect.upper and group.others.upper < 0
    assert plan.treat(new[:1]) == plan.treat(new)[0]
    strangers = pd.DataFrame({"age": [70, np.nan], "dose": 0.0, "region": ["moon", "north"]})
    assert not group.contains(strangers).any()


def test_the_curve_runs_from_no_one_to_the_average_less_the_cost(two_groups):
    curve = treatment_plan(two_groups.model, two_groups.X, cost=0.5).curve.set_index("share")
    average = effect_summary(two_groups.model).average
    assert curve.loc[0].tolist() == pytest.approx([0, 0, 0])
    assert (curve.loc[1] + 0.5).tolist() == pytest.approx(
        [average.estimate, average.lower, average.upper]
    )
    assert curve["gain"].idxmax() == pytest.approx(1 / 3, abs=0.06)


def test_lower_is_better_turns_everything_round(two_groups):
    model, new = two_groups.model, two_groups.new
    turned = copy.copy(model).set_params(lower_is_better=True)
    plan, usual = (treatment_plan(each, two_groups.X) for each in (turned, model))
    assert plan.gain.lower < true_gain(two_groups, plan, -1) < plan.gain.upper
    assert (plan.treat(new) != usual.treat(new)).mean() > 0.99
    assert (plan.subgroup.contains(new) != usual.subgroup.contains(new)).all()
    assert ", or " in plan.subgroup.rule and plan.subgroup.effect == usual.subgroup.others
    assert effect_summary(turned).helped == effect_summary(model).harmed
    assert confirmed(turned, 0.2).any() and confirmed(turned, 0.2).equals(-confirmed(model, 0.2))


@pytest.mark.parametrize(
    ("cost", "budget", "kind", "share"),
    [(0, 1, "everyone", 1), (2, 1, "no one", 0), (0, 0.3, "anyone", 0.3), (0, 0, "no one", 0)],
)
def test_when_choosing_does_not_pay_the_plan_is_a_blanket(same_for_all, cost, budget, kind, share):
    plan = treatment_plan(same_for_all.model, same_for_all.X, cost, budget)
    assert (plan.kind, plan.treat(same_for_all.new).mean(), plan.subgroup) == (kind, share, None)
    assert (plan.gain.estimate, plan.gain.lower, plan.gain.upper) == (0, 0, 0)


def test_a_blanket_that_may_be_the_wrong_one_says_how_much_it_may_lose(same_for_all):
    average = effect_summary(same_for_all.model).average
    cost = average.estimate - 0.01
    plan = treatment_plan(same_for_all.model, same_for_all.X, cost)
    assert plan.kind == "everyone" and plan.gain.lower == pytest.approx(average.lower - cost)


def test_survey_weights_set_the_shares_and_the_gain(study):
    def weight(X):
        return np.where(X["region"] == "north", 5.0, 1.0)

    found = study(weight=weight)
    plan, effect = treatment_plan(found.model, found.X), found.effect(found.new)
    gain = np.average(effect * plan.treat(found.new) - effect, weights=weight(found.new))
    gainers = np.average(found.effect(found.X) > 0, weights=weight(found.X))
    assert plan.share == pytest.approx(gainers, abs=0.02)
    assert plan.gain.lower < gain < plan.gain.upper
    treat = treatment_plan(found.model, found.X, budget=0.2).treat(found.X)
    assert 0.19 < np.average(treat, weights=weight(found.X)) <= 0.2


def test_a_new_cost_or_score_refits_nothing(two_groups, monkeypatch):
    first = treatment_plan(two_groups.model, two_groups.X)
    monkeypatch.setattr("xgboost.train", None)
    model = pickle.loads(pickle.dumps(two_groups.model)).with_score("wcp-qr")
    assert treatment_plan(model, two_groups.X, 1, 0.1).share == 0.1
    assert treatment_plan(model, two_groups.X).gain == first.gain


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda s: treatment_plan(s.model, s.X, budget=20), "budget"),
        (lambda s: treatment_plan(s.model, s.X, cost=np.nan), "cost"),
        (lambda s: treatment_plan(s.model, s.new), "5,000 rows"),
        (lambda s: treatment_plan(s.model, s.X).treat(s.new[["dose"]]), "age"),
        (lambda s: treatment_plan(s.model, s.X).subgroup.contains(s.new[["dose"]]), "no column"),
        (lambda s: confirmed(s.model, fdr=5), "fdr"),
    ],
)
def test_bad_input_is_named(two_groups, call, cause):
    with pytest.raises(InputError, match=cause):
        call(two_groups)


DAYS = pd.Series(pd.date_range("2020-01-01", periods=400))
NUMBERS = pd.Series(np.arange(400.0) % 10)


@pytest.mark.parametrize(
    ("column", "gains", "words"),
    [
        (NUMBERS, NUMBERS <= 3, "at most 3"),
        (NUMBERS % 2 == 0, NUMBERS % 2 == 0, "True"),
        (NUMBERS.where(NUMBERS > 1), NUMBERS <= 1, "missing"),
        (NUMBERS.where(NUMBERS > 1), (NUMBERS <= 1) | (NUMBERS > 6), "above 6 (or missing)"),
        (NUMBERS.astype(int).astype(str), NUMBERS > 1, 'not "0" or "1"'),
        (DAYS, DAYS.index >= 200, "after 2020-07-1"),
    ],
)
def test_a_rule_reads_in_the_files_own_values(column, gains, words):
    frame = column.to_frame("x")
    encoder, evidence = Encoder(frame), Evidence(np.asarray(gains, float), Design.plain(400))
    rule = best_rule(encoder, frame, evidence)
    assert (rule.holds(encoder, frame) == gains).mean() > 0.99
    assert _worded(*rule.conditions, frame["x"], encoder)[1].startswith(f'"x" is {words}')


def test_a_small_group_is_not_padded_and_a_cut_is_round():
    rng = np.random.default_rng(0)
    frame = pd.DataFrame({"x": rng.normal(size=4000), "marker": 1.0 * (rng.random(4000) < 0.02)})
    for gains, words in ((frame["marker"], '"marker" is 1'), (frame["x"] > 2, '"x" is above 2')):
        evidence = Evidence(rng.normal(5.0 * gains), Design.plain(4000))
        (condition,) = best_rule(Encoder(frame), frame, evidence).conditions
        assert _worded(condition, frame[condition.column], Encoder(frame))[1] == words


def test_a_few_who_are_badly_hurt_are_spared(study):
    found = study(lambda X: np.where(X["dose"] > 2.4, -40.0, 1), 4000)
    hurt, plan = found.effect(found.X) < 0, treatment_plan(found.model, found.X)
    assert hurt.mean() < 0.01 and plan.kind == "targeted" and plan.treat(found.X)[hurt].mean() < 0.1


def test_people_who_come_one_at_a_time_share_the_budget(same_for_all):
    plan = treatment_plan(same_for_all.model, same_for_all.X, budget=0.25)
    each = [plan.treat(same_for_all.new.iloc[[row]])[0] for row in [*range(150), 0, 1, 2]]
    assert np.mean(each) == pytest.approx(0.25, abs=0.1) and each[-3:] == each[:3]


def test_a_strong_small_group_is_not_trimmed_of_its_unlucky_members():
    for rng in map(np.random.default_rng, range(20)):
        frame = pd.DataFrame(rng.normal(size=(2000, 3))).assign(marker=rng.random(2000) < 0.03)
        gains = rng.normal(10.0 * frame["marker"], 1 + 5 * frame["marker"])
        rule = best_rule(Encoder(frame), frame, Evidence(gains, Design.plain(2000)))
        assert [each.column for each in rule.conditions] == ["marker"]
