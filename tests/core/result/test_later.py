from dataclasses import replace
from functools import cache

import numpy as np
import pandas as pd
import pytest
from scipy.stats import norm

from benchmarks.later import WORLDS, World
from cdite_core import InDoubtError, InputError, analyze
from cdite_core.decisions.averages.estimate import Estimate
from cdite_core.diagnostics.validation import AVERAGE, GAIN, GROUP, RISK, ComparedFigure
from cdite_core.plots.style import BENEFIT
from cdite_core.takeaway import open_study
from cdite_core.takeaway.report import report

pytestmark = pytest.mark.filterwarnings("ignore:The file has:UserWarning")
TRIAL, PEOPLE = WORLDS["A trial"], ["x0", "x1", "x2", "x3"]
PLAN = {"higher_is_better": True, "cost": 0.5}


@cache
def study(name="A trial"):
    world = WORLDS[name]
    frame = world.draw(np.random.default_rng(0), min(world.rows, 1500))
    return analyze(frame, treatment="t", outcome="y", **PLAN | world.options)


def later(seed=4, count=1500, effect=1, world=TRIAL, plan=None):
    return world.draw(np.random.default_rng(seed), count, effect, plan)


def line(found, check):
    return found.table.set_index("check").loc[check]


def test_the_figures_are_those_of_the_closed_form():
    """The effect is 0.5 + x1 at a cost of 0.5, so the best plan gains the mean of max(x1, 0)."""
    found = study().check(later(count=20_000), propensity=0.5)
    assert found.holds and found.sentence.startswith("The study holds for these 20,000 later")
    assert found.average.estimate == pytest.approx(0.5, abs=0.04)
    assert found.gain.estimate == pytest.approx(norm.pdf(0), abs=0.035)
    assert found.coverage.estimate == pytest.approx(0.9, abs=0.025)
    assert line(found, "gain")["study"] == study().plan.gain.estimate
    assert line(found, "average")["study"] == study().average.estimate


def test_coverage_counts_the_outcomes_in_a_new_persons_sets():
    frame, model = later(count=60), study().analysis.estimator(study().query)
    held = []
    for at, person in frame.iterrows():
        sets = model.explain_new(frame.loc[[at], PEOPLE], alpha=0.2)  # each arm's is at half of it
        own = sets.treated if person["t"] else sets.control
        held.append(own.pieces[0][0] <= person["y"] <= own.pieces[-1][1])
    found = study().check(frame, propensity=frame["t"].mean())
    assert found.coverage.estimate == pytest.approx(np.mean(held))


def test_an_unchanged_world_passes_and_its_intervals_hold_the_truth():
    found = [study().check(later(seed, 600), propensity=0.5) for seed in range(1, 31)]
    assert sum(each.holds for each in found) >= 27
    assert sum(each.average.lower < 0.5 < each.average.upper for each in found) >= 26


def test_each_kind_of_change_is_named():
    frame = later(count=3000)
    noise = np.random.default_rng(2).normal(size=len(frame))
    changes = {
        "the sets covered": noise,
        'where "x3" is': noise * 1.3 * (frame.x3 > 0.85),
        "the average effect was": 0.35 * (frame.t - 0.5),
        "the plan gained": -0.8 * (frame.t - 0.5) * frame.x1,
    }
    for words, change in changes.items():
        found = study().check(frame.assign(y=frame.y + change))
        assert not found.holds and words in found.sentence, found.sentence


@pytest.mark.parametrize(
    "name",
    ["Records", "A yes or no", "Three arms", "Clusters and weights", "Drop-outs", "Censored times"],
)
def test_each_design_holds_until_the_treatment_stops_working(name):
    same, flat = (study(name).check(later(effect=e, world=WORLDS[name])) for e in (1, 0))
    assert same.holds and not flat.holds
    assert abs(flat.average.estimate) < flat.average.upper - flat.average.lower
    assert same.table["estimate"].notna().all() and same.plot().data


def test_a_small_study_says_what_so_few_cannot_show():
    found = study("A small study").check(later(count=60))
    assert found.holds and "as far as these 60 later people can show" in found.sentence


def test_chances_that_have_moved_fail_though_the_effect_has_not():
    world = WORLDS["A yes or no"]
    frame = later(world=world, count=3000)
    lost = np.random.default_rng(2).random(len(frame)) < 0.3
    found = study("A yes or no").check(frame.assign(y=np.where(frame.y & ~lost, "yes", "no")))
    assert not found.holds and not line(found, "chance")["holds"].any()


def test_a_followed_plan_cannot_be_judged_until_it_has_the_hold_out_that_is_asked_for():
    found = study().check(later(world=World(hold_out=0), plan=study()))
    assert found.holds and found.gain is None and found.average is None
    assert found.sentence.endswith("gain cannot be judged, since everyone followed the plan.")
    share = int(found.notes[1].split("(")[1].split("%")[0]) / 100
    flat = [later(seed, 1500, 0, World(hold_out=share), study()) for seed in range(5)]
    assert sum(not line(study().check(frame), "gain")["holds"] for frame in flat) >= 4


def test_budgets_spent_week_by_week_are_no_hold_out():
    result, frame = study().ask(budget=0.3), later()
    weeks = [result.new(frame.iloc[at : at + 50][PEOPLE]) for at in range(0, 1500, 50)]
    given = 1 * (pd.concat(weeks)["treat"] == "yes")
    found = result.check(frame.assign(t=given, y=frame.y + (given - frame.t) * (0.5 + frame.x1)))
    assert found.holds and found.gain is None and "nearly everyone followed" in found.sentence


@pytest.mark.parametrize("known", [None, "chance"])
def test_withholding_from_some_shows_the_gain_over_no_one(known):
    frame = later(count=4000)
    chance = 0.8 * (study().new(frame[PEOPLE])["treat"] == "yes")
    given = 1 * (np.random.default_rng(3).random(len(frame)) < chance)
    frame = frame.assign(t=given, y=frame.y + (given - frame.t) * (0.5 + frame.x1), chance=chance)
    found = study().check(frame, propensity=known)
    assert found.gain.lower < norm.pdf(0) < found.gain.upper and found.average is None
    assert line(found, "gain")["study"] == study().plan.over_no_one.estimate
    assert ("taken as known" in repr(found)) == bool(known)


def test_a_chance_that_the_arms_contradict_is_not_used():
    frame = later(world=World(hold_out=0.3), plan=study())
    found = study().check(frame, propensity=0.5)
    assert "do not fit the chance" in repr(found) and found.gain == study().check(frame).gain


def test_a_study_whose_chance_is_a_column_takes_the_later_one():
    result = analyze(later(0).assign(p=0.5), treatment="t", outcome="y", propensity="p")
    frame = later()
    chance = np.where(frame.x0 > 0, 0.8, 0.2)
    given = 1 * (np.random.default_rng(3).random(len(frame)) < chance)
    frame = frame.assign(t=given, y=frame.y + (given - frame.t) * (0.5 + frame.x1), p=chance)
    found = result.check(frame)
    assert found.holds and found.gain is None and found.notes[0].endswith("taken as known.")


def test_money_and_direction_carry_into_the_gain():
    plain, money = study().check(later()), study().check(later(), value=20)
    assert money.gain.estimate == pytest.approx(20 * plain.gain.estimate)
    assert money.average == plain.average
    lower = study().check(later(), lower_is_better=True, cost=0)
    assert lower.holds and lower.gain.estimate == pytest.approx(0.2, abs=0.07)


@pytest.mark.parametrize(("cost", "gain"), [(-9, 9.5), (9, 8.5)])
def test_a_blanket_plan_is_set_against_its_opposite(cost, gain):
    found = study().check(later(), cost=cost)
    assert found.holds and found.gain.lower < gain < found.gain.upper


@pytest.mark.parametrize(("budget", "rival"), [(1, "everyone"), (0.3, "30% at random")])
def test_a_plan_of_no_one_is_set_against_all_whom_the_budget_allows(budget, rival):
    found = study().check(later(), cost=9, budget=budget)
    assert line(found, "gain")["about"] == f"Gain over treating {rival}"
    assert found.gain.lower < 8.5 * budget < found.gain.upper


def test_a_plan_of_no_one_fails_if_any_arm_has_come_to_pay():
    result, frame = study("Three arms").ask(cost=6), later(world=WORLDS["Three arms"])
    other = 3 - list(result.plan.shares).index(result.plan.arm)
    found = result.check(frame.assign(y=frame.y + 8 * (frame.t == other)))
    assert result.plan.kind == "no one" and not line(found, "gain")["holds"]
    assert found.gain.estimate == pytest.approx(-2.55, abs=0.3)


@pytest.mark.parametrize("kind", [GROUP, RISK, AVERAGE, GAIN])
def test_a_large_fall_that_passes_is_not_drawn_as_holding(kind):
    check = study("A yes or no").check(later(world=WORLDS["A yes or no"]))
    said = check.words

    def shown(*came):
        one = ComparedFigure(
            kind, Estimate(0.328, 0.28, 0.38), Estimate(*came), 0.05, 1, "x0", "best"
        )
        words = replace(said, found=replace(said.found, lines=[said.found.lines[0], one]))
        figure = replace(check, words=words).plot()
        (mark,) = [each for each in figure.data if each.x[0] in (came[0], 100 * came[0])]
        return mark.marker.color == BENEFIT, words.printed().rows[1].cells[-1], words.sentence

    assert shown(0.32, 0.28, 0.36)[:2] == (True, "holds")
    *drawn, sentence = shown(0.202, 0.16, 0.25)
    assert drawn == [False, "unclear"] and "as far as" in sentence


def test_rows_that_are_left_out_are_counted_and_drop_outs_are_kept():
    frame = later().astype({"t": object})
    frame.loc[:4, "y"], frame.loc[5:6, "t"] = np.nan, None
    found = study().check(pd.concat([later(0).head(100), frame]))
    assert found.holds and "these 1,498 later people" in found.sentence
    assert "102 rows" in found.sentence and "Kept 5 people" in found.notes[-1]
    assert [note.split()[0] for note in found.notes if "left out" in note] == ["2", "100"]


def test_the_studys_own_rows_cannot_hide_a_change():
    alone = study().check(flat := later(effect=0, count=400))
    cumulative = study().check(pd.concat([later(0), flat]).sample(frac=1, random_state=0))
    assert not cumulative.holds
    assert cumulative.coverage.estimate == pytest.approx(alone.coverage.estimate, abs=0.01)


def test_outcomes_that_are_not_in_yet_leave_the_figures_sound():
    frame = later(count=3000)
    found = study().check(frame.assign(y=frame.y.mask((frame.x1 > 0) & (frame.index % 2 == 0))))
    assert found.holds and found.average.estimate == pytest.approx(0.5, abs=0.12)
    found = study().check(frame.assign(y=frame.y.mask(frame.t == 1)))
    assert found.average is None and "as far as" in found.sentence


@pytest.mark.parametrize("label", ["7", "", "NA"])
def test_a_renamed_arm_is_refused(label):
    frame = later(world=WORLDS["Three arms"])
    with pytest.raises(InputError, match="as the study did"):
        study("Three arms").check(frame.assign(t=frame.t.astype(str).replace("2", label)))


def test_an_arm_that_the_study_left_out_is_left_out_again():
    first, frame = (later(seed, 600, world=WORLDS["Three arms"]) for seed in (0, 4))
    found = analyze(first, treatment="t", outcome="y", treated=1, control=0).check(frame)
    assert f"leaves out {(frame.t == 2).sum()} rows" in found.sentence


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        (lambda frame: frame.drop(columns="y"), 'later file lacks "y"'),
        (lambda frame: frame.head(5), "has 5 rows with an arm"),
        (lambda frame: later(0).assign(y=[9, *later(0).y[1:]]), "are the study's own"),
        (lambda frame: later(0).head(200), "are the study's own"),
    ],
)
def test_a_file_that_cannot_check_the_study_is_refused(change, cause):
    with pytest.raises(InputError, match=cause):
        study().check(change(later()))


def test_each_layout_of_a_file_is_read_as_the_study_was():
    def recorded(seed):
        frame = later(seed, 500, world=WORLDS["Censored times"])
        start = pd.Timestamp("2026-01-01") + pd.to_timedelta(frame.index % 50, "D")
        frame = frame.assign(start=start, y=start + pd.to_timedelta((100 * frame.y).round(), "D"))
        frame["ended"] = frame["ended"].map({0: "lost", 1: "died"})
        return frame.assign(t=frame.t * (5 + frame.index % 7), n=1 + frame.index % 2)

    roles = {"status": "ended", "start": "start", "cut": [0], "count": "n", "horizon": 300}
    result = analyze(recorded(0), treatment="t", outcome="y", **roles)
    found = result.check(recorded(4))
    assert "these 750 later people" in found.sentence and found.average.lower > 0
    assert "each row counts once" in repr(result.check(recorded(4).drop(columns="n")))


def test_times_that_are_not_ripe_are_refused():
    frame = later(world=WORLDS["Censored times"])
    with pytest.raises(InputError, match="followed to the study's horizon of 3"):
        study("Censored times").check(
            frame.assign(y=frame.y.clip(0, 2), ended=frame.ended * (frame.y < 2))
        )


def test_a_failed_check_scores_nobody_even_after_saving_and_reopening(tmp_path):
    path, people = tmp_path / "study.cdite", later(2, 50)[PEOPLE]
    options = {"treatment": "t", "outcome": "y", "check": later(effect=0, count=600), **PLAN}
    result = analyze(later(0, 600), check_propensity=0.5, save=path, **options)
    assert result.verdict.name != "in doubt" and "does not hold for these 600" in report(result)
    saved = open_study(path)
    assert not saved.check.record.holds and result.checked.sentence in " ".join(saved.summary)
    (reopened := analyze(path)).save(path)
    assert open_study(path) == saved and reopened.rows.equals(result.rows)
    pd.testing.assert_frame_equal(reopened.checked.table, result.checked.table)
    for score in (result.new, reopened.ask(alpha=0.2).new, lambda new: analyze(path, new=new)):
        with pytest.raises(InDoubtError, match="does not hold"):
            score(people)


def test_the_threshold_gives_a_person_the_same_decision_in_any_company():
    frame = later()[PEOPLE]
    by_share, result = study().ask(budget=0.3), study().ask(budget=0.3, rule="threshold")
    rows = result.new(frame)
    chosen = frame[rows["treat"] == "yes"]
    assert len(chosen) / len(frame) == pytest.approx(0.3, abs=0.04)
    assert list(rows)[-1] == "priority" and rows["priority"][chosen.index].max() == len(chosen)
    with pytest.warns(UserWarning, match="differ from the study"):
        alone, capped = (each.new(chosen)["treat"] == "yes" for each in (result, by_share))
    assert alone.all() and capped.sum() == int(0.3 * len(chosen))
    least = float(result.policy.sentences[1].split("gain over ")[1].split()[0])
    assert rows["expected_effect"][chosen.index].min() - 0.5 == pytest.approx(least, abs=0.02)


def test_those_who_tie_at_the_threshold_keep_their_lot(trial):
    people = trial.drop(columns="age")
    options = {"id": "patient", "higher_is_better": True, "budget": 0.15, "rule": "threshold"}
    result = analyze(people, treatment="arm", outcome="weight_change", **options)
    scored = people.dropna()[["patient", "site"]]
    rows = result.new(scored)["treat"]
    assert (rows == "yes").mean() == pytest.approx(0.15, abs=0.05)
    assert rows.equals(result.rows["treat"][scored.index])
    assert result.new(scored[::-3])["treat"].equals(rows[::-3])


def test_a_plan_in_money_is_the_same_plan():
    plain, money = study(), study().ask(value=20)
    assert money.query.cost == 10 and money.ask(value=40).query.cost == 10
    assert money.ask(value=None).query == plain.query
    pd.testing.assert_frame_equal(money.rows, plain.rows)
    assert money.plan.gain.lower == pytest.approx(20 * plain.plan.gain.lower)
    assert money.plan.curve["gain"].tolist() == pytest.approx(20 * plain.plan.curve["gain"])
    assert 'in money, with one unit of "y" worth 20' in money.policy.sentences[1]


def test_an_impossible_cost_is_refused_unless_it_is_money():
    with pytest.raises(InputError, match=r"cost of 3 is impossible.*0\.03 is 3 points.*--value"):
        study("A yes or no").ask(cost=3)
    assert study("A yes or no").ask(cost=3, value=40).plan.kind == "targeted"
