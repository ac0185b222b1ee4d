"""Each figure is about the people whom it names, and one expected effect serves them all."""

import numpy as np
import pandas as pd
import pytest

from cdite_core import Result
from cdite_core.analysis import Analysis, FitSettings, Query
from cdite_core.conformal.flags import Flag, has_flag
from cdite_core.data import Roles, read_new_people
from tests.core.data.frames import study_of

pytestmark = pytest.mark.filterwarnings("ignore::cdite_core.UnboundedIntervalWarning")


def fitted(frame, **settings):
    study = study_of(frame, Roles("t", "y", settled=tuple(frame)))
    return Result(Analysis.fit(study, FitSettings(classifier="logistic", **settings)), Query())


def scored(result, people):
    table = read_new_people(people.to_csv(index=False).encode(), "new.csv", result.analysis.study)
    return Result(result.analysis, result.query, table)


@pytest.fixture(scope="module")
def members():
    """Only members were ever treated, and guests have lower scores, which would gain less."""
    rng = np.random.default_rng(0)
    member, score = rng.random(2000) < 0.6, rng.uniform(0, 100, 2000).round()
    frame = pd.DataFrame(
        {"tier": np.where(member, "member", "guest"), "score": score / (2 - member)}
    )
    frame["t"] = 1 * (member & (rng.random(2000) < 0.5))
    frame["y"] = frame.t * (frame.score - 50) / 5 + rng.normal(0, 3, 2000)
    return frame, member, fitted(frame)


def test_people_set_aside_shift_nobodys_expected_effect(members):
    _, member, result = members
    rows = result.rows
    assert rows.expected_effect.notna().tolist() == member.tolist()
    assert rows.expected_effect.mean() == pytest.approx(result.average.estimate, abs=0.01)
    assert has_flag(rows, Flag.SET_ASIDE).tolist() == (~member).tolist()


@pytest.mark.parametrize("budget", [None, 0.2])
def test_the_list_is_the_plan_whose_gain_is_stated(members, budget):
    frame, member, result = members
    result = result.ask(cost=0, budget=budget, higher_is_better=True)
    plan, treat, effect = result.plan, result.rows.treat, (frame.score[member] - 50) / 5
    assert treat[~member].isna().all() and not plan.treat(frame[["tier", "score"]])[~member].any()
    assert result.policy.rows.treat.isna().tolist() == (~member).tolist()
    assert (treat[member] == "yes").mean() == pytest.approx(plan.share, abs=0.002)
    gain = (effect * (treat[member] == "yes")).mean() - plan.budget * max(effect.mean(), 0)
    assert plan.gain.lower < gain < plan.gain.upper
    assert result.policy.sentences[0].startswith(f"Among the {member.sum():,} people")


def test_new_people_of_that_kind_get_no_verdict_and_are_in_no_average(members):
    people = pd.DataFrame({"tier": ["member", "member", "guest"], "score": [90, 70, 45]})
    result = scored(members[2].ask(cost=0, higher_is_better=True), people)
    assert result.rows.treat.fillna("").tolist() == ["yes", "yes", ""]
    offer, expected, *_ = result.answer
    assert (
        offer == "The plan treats 2 of the 3, and has no verdict for 1."
        and "For 2 of these 3" in expected
    )
    assert result.summary()["new_people"]["expected_effect"] == pytest.approx(6, abs=1)


def test_a_groups_count_is_that_of_its_people(members):
    groups = members[2].groups.by("score")
    assert [len(groups.people(at)) for at in groups.table.index] == groups.table["rows"].tolist()


@pytest.mark.parametrize("cost", [-20, -9.7, -3, 0, 4, 9.7, 20])
@pytest.mark.parametrize("way", ["higher_is_better", "lower_is_better"])
def test_the_plan_treats_whom_the_table_expects_to_gain_more_than_the_cost(members, cost, way):
    frame, member, result = members
    result = result.ask(cost=cost, **{way: True})
    people = frame[member].assign(score=np.linspace(-20, 120, member.sum()))
    table = result.plan.table(people[["tier", "score"]])
    model = result.analysis.estimator(result.query)
    sign, expected = (
        (-1) ** (way == "lower_is_better"),
        model.predict_interval(people[["tier", "score"]]).expected_effect,
    )
    assert table.treat.equals(sign * expected > cost)
    own = model.observed_interval().expected_effect[member]
    assert own.mean() == pytest.approx(result.average.estimate, abs=0.01)


def test_a_handful_never_leads_and_the_headline_has_sizes_and_intervals(members):
    lead = members[2].answer[-1]
    groups = members[2].groups.explored
    assert (
        lead == groups.sentence
        and members[2].analysis.words.with_interval(groups.effect(4)) in lead
    )
    assert f"the {groups.table['rows'][4]} people" in lead

    rng = np.random.default_rng(0)
    frame = pd.DataFrame({"sex": rng.choice(["f", "m"], 600), "t": np.arange(600) % 2})
    frame["y"] = rng.normal(size=600) + 8 * frame.t * (frame.index < 14)
    result = fitted(frame.assign(sex=frame.sex.mask(frame.index < 14)), propensity=0.5)
    assert (
        result.answer[-1].endswith("but for groups of under 30 people.")
        and result.groups.explored is None
    )
    assert "missing" not in result.groups.lead + result.groups.by("sex").sentence


def test_no_evidence_never_stands_beside_a_column_that_differs():
    rng = np.random.default_rng(0)
    frame = pd.DataFrame(
        {"x": rng.normal(size=400), "site": rng.choice(["a", "b"], 400), "t": np.arange(400) % 2}
    )
    frame["y"] = rng.normal(size=400) + 2 * frame.t * (frame.site == "a")
    study = study_of(frame, Roles("t", "y", exclude=("site",)))
    result = Result(
        Analysis.fit(study, FitSettings(classifier="logistic", propensity=0.5)), Query()
    )
    assert "no evidence" in result.answer[-1]
    assert result.ask(by="site").answer[-1].startswith('It does more where "site" is "a"')


@pytest.fixture(scope="module")
def three_arms():
    """Only those who got the call have its minutes."""
    rng = np.random.default_rng(0)
    frame = pd.DataFrame({"x": rng.normal(size=900), "t": np.tile(["none", "letter", "call"], 300)})
    frame["minutes"] = (frame.t == "call") * rng.integers(1, 9, 900)
    frame["y"] = frame.x + (frame.t != "none") + rng.normal(size=900)
    study = study_of(frame, Roles("t", "y", settled=("x",)))
    return Result(Analysis.fit(study, FitSettings(classifier="logistic")), Query())


def test_a_covariate_that_tells_one_arm_apart_is_asked_about(three_arms):
    (asked,) = three_arms.analysis.study.questions
    assert (asked.code, asked.columns) == ("leak", ("minutes",))
    assert three_arms.verdict.name == "in doubt"
    assert {"exclude": None, "covariates": ["x"]} in three_arms.advice


def test_among_the_control_of_a_contrast_names_that_arm(analysis_of):
    result = Result(
        analysis_of("campaign"), Query(contrast=("voucher", "delivery"), among="control")
    )
    count = (result.analysis.study.treatment == 1).sum()
    assert result.answer[0].startswith(
        f"Among the {count:,} people given free delivery, and against free"
    )
    assert result.verdict.sentence.startswith("For those given free delivery")
    assert "the controls" not in repr(result) and result.whom.arm == "delivery"
    assert "no offer" not in repr(result) and result.groups.arms_picture() is None
