"""No number while a file's meaning is in question, and the right one after a truthful answer."""

import numpy as np
import pandas as pd
import pytest
from scipy.special import expit

from cdite_core import InputError, Result, analyze
from cdite_core.analysis import Analysis, Query
from cdite_core.conformal.flags import Flag, has_flag
from cdite_core.data import Roles, build_study, read_table
from cdite_core.data.questions import read_study
from cdite_core.sentences.of_person import person_story
from cdite_core.takeaway import SavedStudy
from tests.core.data import designs

pytestmark = pytest.mark.filterwarnings("ignore::cdite_core.UnboundedIntervalWarning")
USUAL = {"treatment": "t", "outcome": "y", "classifier": "logistic"}
TRIAL = USUAL | {"assignment": "lot"}


@pytest.fixture
def rng():
    return np.random.default_rng(3)


def people(rng, count):
    """A trial whose effect is 1."""
    frame = pd.DataFrame({"x": rng.normal(size=count), "t": rng.permutation(count) % 2})
    return frame.assign(y=frame.x + frame.t + rng.normal(size=count)).round(3)


def asked(frame, **options):
    with pytest.raises(InputError) as refusal:
        analyze(frame, **options)
    return refusal.value


def codes(refusal):
    return {each.columns: each.code for each in refusal.questions if each.kind != "note"}


def holds(result, truth):
    return result.average.lower < truth < result.average.upper


def test_a_blank_amount_may_be_nothing_or_unknown(rng):
    frame = people(rng, 280).assign(y=lambda f: np.exp(f.y / 2).where(rng.random(280) < 0.3))
    refusal = asked(frame, **TRIAL)
    assert refusal.advice == [{"blank_outcome": "0"}, {"blank_outcome": "unknown"}]
    filled, clean = analyze(frame, **TRIAL, blank_outcome=0), analyze(frame.fillna(0), **TRIAL)
    assert filled.average == clean.average
    lost = analyze(frame, **TRIAL, blank_outcome="unknown").rows
    assert has_flag(lost, Flag.DROP_OUT).sum() == frame.y.isna().sum()


def test_a_tick_or_a_blank_is_a_yes_or_no_once_that_is_said(rng):
    frame = people(rng, 200).assign(y=lambda f: np.where(f.y > 1, "Yes", None))
    (advice,) = asked(frame, **TRIAL).advice
    assert analyze(frame, **TRIAL, **advice).average == analyze(frame.fillna("No"), **TRIAL).average


@pytest.fixture
def totals(rng):
    """The rate is 2 in both arms, and the treated stay twice as long."""
    frame = people(rng, 280)
    years = (rng.uniform(0.5, 2, 280) * (1 + frame.t)).round(2)
    return frame.assign(years=years, y=rng.poisson(2 * years))


@pytest.mark.parametrize("exclude", [[], ["years"]])
def test_unequal_exposure_is_asked_about_even_if_it_is_left_out(totals, exclude):
    refusal = asked(totals, **TRIAL, exclude=exclude)
    assert codes(refusal) == {("years",): "exposure"} and refusal.advice[0]["per"] == "years"


@pytest.mark.parametrize("chance", [{}, {"propensity": 0.5}])
def test_a_rate_is_each_arms_total_over_its_total(totals, chance):
    result = analyze(totals.drop(columns="x"), **TRIAL, per="years", **chance)
    sums = totals.groupby("t").sum()
    control, treated = sums.y / sums.years
    table = result.table.set_index("measure")
    assert table.loc["mean", "unadjusted"].tolist() == pytest.approx([control, treated])
    assert result.average.estimate == pytest.approx(treated - control, abs=0.02)
    assert table.loc["ratio of means", "estimate"] == pytest.approx(treated / control, abs=0.01)
    assert holds(result, 0) and not result.verdict.name


@pytest.mark.parametrize(
    ("change", "options", "cause"),
    [
        ({"years": lambda f: f.years.mask(f.index == 4)}, {}, "blank in data row 5"),
        ({"died": lambda f: f.index % 2}, {"status": "died"}, "cannot go with a censored"),
        ({}, {"cost": 1, "higher_is_better": True}, "A plan is not offered"),
    ],
)
def test_what_a_rate_cannot_do_is_refused(totals, change, options, cause):
    assert cause in str(asked(totals.assign(**change), **TRIAL, per="years", **options))


@pytest.mark.parametrize("named", [{}, {"id": "user"}, {"cluster": "user"}])
def test_copied_rows_become_the_file_without_them(rng, named):
    users = people(rng, 200).assign(user=[f"u{at}" for at in range(200)])
    frame = users.loc[users.index.repeat(1 + (users.y > 1) * (1 + users.t))]
    refusal = asked(frame, **TRIAL, **named)
    assert codes(refusal) == {("user",): "copied_rows"}
    result = analyze(frame, **TRIAL | named | refusal.advice[0])
    assert result.average == analyze(users, **TRIAL, id="user").average
    assert result.flow["people"].tolist() == [len(frame), len(frame) - 200, 200]


@pytest.mark.parametrize("how", ["mean", "sum", "first", "last"])
def test_one_row_agrees_with_pandas(rng, how):
    frame = people(rng, 300).assign(who=rng.integers(60, size=300), t=lambda f: f.who % 2)
    frame["y"] = frame.y.mask(rng.random(300) < 0.1)
    study = build_study(read_table(frame), Roles("t", "y", id="who", one_row=how))
    by_person = frame.groupby("who", sort=False)
    expected = by_person.y.agg(how).where(by_person.y.count() > 0)
    np.testing.assert_allclose(study.outcome, expected)
    assert study.covariates["x"].tolist() == by_person.x.first().tolist()


def test_a_person_in_both_arms_cannot_become_one_row(rng):
    frame = people(rng, 100).assign(who=np.arange(100) // 4)
    assert "changes within" in str(asked(frame, **USUAL, id="who", one_row="mean"))


@pytest.mark.parametrize("named", [{}, {"cluster": "subject"}])
def test_a_long_file_is_compared_at_its_last_visit(rng, named):
    last = people(rng, 120).assign(subject=[f"s{at}" for at in range(120)], week=12)
    frame = pd.concat([last.assign(week=0, y=0.0), last], ignore_index=True)
    advice = asked(frame, **TRIAL, **named).advice[0]
    result = analyze(frame, **TRIAL | named | advice)
    assert advice["where"] == {"week": "12"}
    assert result.average == analyze(last, **TRIAL).average
    assert result.flow["people"].tolist() == [240, 120, 120]
    assert result.rows.index.tolist() == [*range(120, 240)]


@pytest.mark.parametrize("labels", [["Baseline", "Week 4", "Week 12"], [1, 2, 3]], ids=str)
def test_visits_under_any_name_are_asked_about_if_the_effect_grows(rng, labels):
    start = people(rng, 120).assign(subject=[f"s{at}" for at in range(120)])
    frame = pd.concat(
        start.assign(k=label, y=5 * start.x + rng.normal(at * start.t))
        for at, label in enumerate(labels)
    )
    assert asked(frame, **TRIAL, cluster="subject").advice[0]["where"] == {"k": str(labels[-1])}


def test_rows_cannot_be_picked_by_the_outcome(rng):
    frame = people(rng, 100).assign(y=lambda f: f.y.round())
    assert "cannot be picked" in str(asked(frame, **USUAL, where={"y": 1}))


@pytest.mark.parametrize("exclude", [[], ["site"]])
def test_a_trials_unequal_blocks_are_a_stratum_and_are_never_left_out(rng, exclude):
    site = np.arange(600) % 6
    frame = people(rng, 600).assign(site=site, t=1 * (rng.random(600) < 0.2 + 0.1 * site))
    frame["y"] = site + frame.t + rng.normal(size=600)
    advice = asked(frame, **TRIAL, exclude=exclude).advice[0]
    assert advice == {"strata": "site"}
    assert holds(analyze(frame, **TRIAL, exclude=exclude, **advice), 1)


def test_one_table_has_every_later_column_and_one_run_follows(rng):
    frame = people(rng, 600).assign(shoe=rng.normal(size=600), start=rng.normal(70, 9, 600))
    frame = frame.assign(end=frame.start + frame.y, dose=frame.t * rng.integers(1, 4, 600))
    frame["mood"] = frame.y + rng.normal(size=600)
    listed = {name for each in asked(frame, **USUAL).questions for name in each.columns}
    assert listed == {"end", "dose", "mood", "x"}
    result = analyze(frame, **USUAL, exclude=["end", "dose"], also="mood", settled="x")
    assert holds(result, 1) and not result.verdict.name


def test_a_total_that_contains_the_outcome_is_asked_about(rng):
    frame = people(rng, 600).assign(wealth=lambda f: f.y + rng.exponential(size=600))
    refusal = asked(frame, **USUAL)
    assert codes(refusal) == {("wealth",): "leak"} and refusal.advice[0] == {"exclude": ["wealth"]}


def test_calling_it_a_trial_does_not_hide_a_wait():
    frame, options = designs.waiting_list(), TRIAL | {"status": "died"}
    advice = asked(frame, **options).advice[0]
    assert (advice["wait"], advice["assignment"]) == ("q", "wait")
    landmark = analyze(frame, **options | advice, landmark=45, unit="days")
    control = landmark.analysis.study.treatment.idxmin()
    card = landmark.individuals.card(control)
    assert "not treated by day 45" in person_story(card.person, card.line, card.analysis)


def test_gaps_in_a_confounder_set_people_aside_unless_it_is_a_trial(rng):
    severity = rng.normal(size=1500)
    frame = pd.DataFrame({"t": 1 * (rng.random(1500) < expit(severity))})
    frame["y"] = 3 * severity + rng.normal(size=1500)
    frame["severity"] = np.where(rng.random(1500) < 0.3, np.nan, severity)
    result = analyze(frame, **USUAL, settled="severity")
    assert holds(result, 0) and result.whom.people == frame.severity.count()
    assert result.analysis.settings(Query()).roles.complete == ("severity",)
    assert not holds(analyze(frame, **USUAL, as_is="severity"), 0)
    shuffled = read_table(frame.assign(t=rng.permutation(frame.t)))
    assert not read_study(b"", shuffled, Roles("t", "y"), False).taken


def test_gaps_in_a_few_new_people_mark_only_their_rows(rng):
    result = analyze(people(rng, 280), **TRIAL, settled="x")
    new = people(rng, 400)[["x"]].assign(x=lambda f: f.x.mask(f.index < 60), other=1)
    with pytest.warns(UserWarning, match="blank in 60 rows"):
        rows = result.new(new)
    assert has_flag(rows, Flag.NEW_GAP).tolist() == new.x.isna().tolist()
    assert rows["standing"].tolist() == ["extrapolated"] * 60 + ["guaranteed"] * 340


def test_a_study_saved_with_a_warning_refits_with_it_until_its_roles_change(rng, tmp_path):
    frame = people(rng, 200).assign(dose=lambda f: 5 * f.t, site_id=rng.integers(5, size=200))
    data, path = frame.to_csv(index=False).encode(), tmp_path / "study.cdite"
    saved = Result(Analysis.fit(build_study(read_table(data), Roles("t", "y"))), Query())
    SavedStudy.of(saved, data).write(path)
    again = analyze(path, alpha=0.1)
    assert again.verdict.name == "in doubt" and again.rows.equals(saved.rows)
    assert ("dose",) in codes(asked(path, exclude="x"))


def test_a_reading_is_stored_so_that_a_refit_takes_it_too(rng, tmp_path):
    frame = people(rng, 200).assign(site_id=rng.integers(5, size=200))
    result = analyze(frame, **USUAL, save=tmp_path / "study.cdite")
    assert result.analysis.settings(Query()).reading.column_types == {"site_id": "category"}
    assert analyze(tmp_path / "study.cdite").rows.equals(result.rows)
    assert (
        analyze(frame, **USUAL, as_is="site_id").analysis.study.table.types["site_id"] == "number"
    )


def test_hardly_any_sound_trial_is_stopped():
    stopped = 0
    for rng in map(np.random.default_rng, range(100)):
        frame = people(rng, 300).assign(site=rng.choice([*"abcde"], 300), n=rng.poisson(9, 300) + 1)
        frame["y"] = rng.poisson(np.exp(frame.y / 3))
        stopped += bool(build_study(read_table(frame), Roles("t", "y", assignment="lot")).questions)
    assert stopped <= 2
