"""A file with a row for each person and period becomes one with a row for each person."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from cdite_core import InputError
from cdite_core.data import ReadOptions, Roles, build_study, read_table
from cdite_core.data.designs import stacking
from cdite_core.data.designs.periods import Periods
from tests.core.data.designs import adopters, two_samples

PANEL = Roles("t", "y", id="firm", period="year")


def study_of(frame, **roles):
    return build_study(read_table(frame), replace(PANEL, **roles))


def notes(study):
    return " ".join(study.notes)


@pytest.mark.parametrize(
    "labels",
    [
        "2019 Q4|2020 Q1|2020 Q2",
        "Q4 2019|Q1 2020|Q2 2020",
        "Dec 2019|January 2020|Feb 2020",
        "Autumn 2020|Spring 2021|Autumn 2021",
        "Nov|Dec|Jan|Feb",
        "wave-1|wave-2|wave-10",
        "t-2|t-1|t0|t+1",
        "1 month|3 months|12 months",
        "baseline|week 4|week 12|follow-up",
        "pre 1|pre 2|post 1|post 2",
        "pretest|posttest",
        "before|after",
    ],
)
def test_labels_are_put_in_the_order_of_time(labels):
    labels = labels.split("|")
    column = pd.Series(labels[::-1] + labels[:1])
    found = Periods.of(column)
    assert found.is_known and [*found.labels] == labels
    assert [labels[code] for code in found.codes] == [*column]


def test_other_labels_go_by_the_files_order_if_it_has_one():
    names = dict(
        zip(range(2010, 2016), ["red", "blue", "green", "pink", "grey", "tan"], strict=True)
    )
    frame = adopters().assign(year=lambda f: f.year.map(names))
    assert study_of(frame).design.periods == (*names.values(),)
    for unordered in (frame.sample(frac=1, random_state=0), frame.sort_values(["firm", "year"])):
        with pytest.raises(InputError, match="order of the periods"):
            study_of(unordered)


@pytest.mark.parametrize("most", [stacking.STACKED_ROWS, 1])
def test_each_row_holds_a_change_over_its_cohorts_window(most, monkeypatch):
    monkeypatch.setattr(stacking, "STACKED_ROWS", most)
    frame = adopters().sample(frac=1, random_state=0)
    study, wide = study_of(frame), frame.pivot_table("y", "firm", "year")
    rows = study.table.frame.assign(arm=study.treatment, w=study.fit_arguments["sample_weight"])
    for start, own in rows.groupby(rows["year first treated"].astype(int)):
        change = wide.loc[:, start:].mean(axis=1) - wide.loc[:, : start - 1].mean(axis=1)
        np.testing.assert_allclose(own.y, change[own.firm], atol=1e-9)
        assert (own.began == start * own.arm).all()
    shares = rows.pivot_table("w", "year first treated", "arm", "sum").transform(
        lambda w: w / w.sum()
    )
    np.testing.assert_allclose(shares[0], shares[1])
    assert (study.fit_arguments["groups"].groupby(rows.firm).nunique() == 1).all()
    assert [*study.design.once_each(rows).firm] == [*frame.firm.unique()]
    assert (len(rows) > 250) == (most > 1) and study.concerns == ()


def test_every_way_to_say_when_it_began_gives_the_same_study():
    frame = adopters(starts=[3])
    marked = frame.assign(t=1 * (frame.began > 0))
    dated = marked.assign(year=pd.to_datetime(frame.year.astype(str)))
    plain = study_of(frame)
    assert plain.fit_arguments == {} and [*plain.covariates] == ["size"]
    for each, start in (
        (marked, "2013"),
        (marked, "2012.5"),
        (marked, "began"),
        (dated, "2012-06-01"),
    ):
        study = study_of(each, first_treated=start)
        assert study.outcome.equals(plain.outcome) and study.treatment.equals(plain.treatment)
    with pytest.raises(InputError, match="only marks the group") as refusal:
        study_of(marked)
    assert refusal.value.advice == [{"first_treated": "began"}]


def test_a_mark_of_after_is_found_in_a_long_file_too():
    frame = adopters(people=3500, starts=[3]).query("year in (2012, 2013)")
    frame = pd.concat([frame.assign(firm=frame.firm + 3500 * copy) for copy in range(3)])
    frame = frame.assign(t=1 * (frame.pop("began") > 0), post=frame.year - 2012)
    with pytest.raises(InputError, match="only marks the group") as refusal:
        study_of(frame)
    assert refusal.value.advice == [{"first_treated": "2013"}]


def test_gaps_do_not_pass_for_change():
    frame = adopters().assign(y=lambda f: f.firm + (f.year - 2010) ** 2 + 2.0 * f.t)
    kept = np.random.default_rng(0).random(len(frame)) > np.where(frame.began > 0, 0.3, 0.1)
    study = study_of(frame[kept | (frame.year == frame.began)].assign(size=lambda f: f.firm % 7))
    usual = study.covariates["year first treated"].map({"2012": 13.5 - 0.5, "2014": 20.5 - 3.5})
    np.testing.assert_allclose(study.outcome - usual, 2 * study.treatment, atol=1e-8)
    seen = study.design.stack.seen[study.outcome.index].mean(axis=1)
    assert seen[study.treatment == 0].mean() <= seen[study.treatment == 1].mean()
    assert (
        "gaps of" in notes(study)
        and len(study.left_out) + len(study.design.once_each(study.outcome)) == 200
    )


def test_untidy_rows_are_handled_and_counted():
    frame = adopters(starts=(0, 2, 3))
    stops = (frame.began == 2012) & (frame.year == 2015)
    frame.loc[stops, ["t", "y"]] = 0, 1e6
    study = study_of(pd.concat([frame, frame.head(3), frame.head(2).assign(firm=np.nan)]))
    assert study.outcome.max() < 100
    assert study.left_out.tolist() == ["treated from their first period"] * (
        (frame.began == 2010).sum() // 6
    )
    for said in (f"stops for {stops.sum()} people", "Counted once: 3 rows", "Not used: 2 rows"):
        assert said in notes(study)
    assert "gaps" not in notes(study)


def test_with_nobody_left_untreated_the_last_to_start_are_the_controls():
    frame = adopters(people=400, starts=(1, 3, 5)).query("began > 0")
    study = study_of(frame)
    assert study.design.periods[-1] == "2014" and "from 2015 on are not used" in notes(study)
    assert (study.design.once_each(study.treatment) == 0).sum() == (frame.began == 2015).sum() / 6


def test_a_covariate_that_changes_is_taken_before_the_treatment_or_left_out():
    frame = adopters()
    noise = np.random.default_rng(0).normal(size=len(frame))
    more = {"staff": frame.firm % 9 + 50 * frame.t + noise, "late": 1 * (frame.year > 2012)}
    study = study_of(frame.assign(**more, takings=2 * frame.y + noise))
    assert study.design.baseline_covariates == ("staff",) and study.covariates.staff.max() < 20
    assert study.design.unfit == {
        "began": "says who was treated, or when",
        "late": "the same for everyone in a period",
        "takings": "moves with the outcome",
    }
    assert build_study(study.table, study.roles).covariates.equals(study.covariates)


@pytest.mark.parametrize(
    ("change", "roles", "words"),
    [
        (lambda f: pd.concat([f, f.head(1).assign(y=0)]), {}, "different rows for one"),
        (lambda f: f.query("began == 2012"), {}, "interrupted time series"),
        (lambda f: f[(f.began == 0) | (f.firm == f.firm[f.t.idxmax()])], {}, "synthetic control"),
        (lambda f: f.assign(firm=range(len(f))), {}, "more than one"),
        (lambda f: f.assign(year=f.year + f.firm / 1000), {}, "share their periods"),
        (lambda f: f.assign(t=f.t * (1 + f.firm % 2)), {}, "compares two arms"),
        (None, {"first_treated": "2013"}, "disagrees"),
        (None, {"first_treated": "2010"}, "another before it"),
        (None, {"first_treated": "2013", "period": None}, "needs the periods"),
        (None, {"id": None}, "choose the id"),
        (None, {"status": "began"}, "cannot yet allow for a time"),
    ],
)
def test_what_cannot_be_compared_is_refused_with_its_cause(change, roles, words):
    with pytest.raises(InputError, match=words):
        study_of(change(adopters()) if change else adopters(), **roles)


def remedied(frame, roles):
    table = read_table(frame)
    (found,) = build_study(table, roles).concerns
    return found, build_study(table, found.remedy.apply(roles, ReadOptions())[0])


def test_the_file_is_noticed_and_its_remedy_settles_it():
    frame = adopters(starts=[3]).drop(columns="began")
    group = frame.groupby("firm").t.transform("max")
    for each in (frame, frame.assign(t=group, post=1 * (frame.year > 2012))):
        found, study = remedied(each, Roles("t", "y"))
        assert (found.code, found.kind) == ("before_and_after", "doubt") and study.concerns == ()
        assert study.outcome.equals(study_of(frame).outcome)


def test_a_trial_with_a_baseline_visit_is_asked_and_one_without_is_not():
    frame = adopters(starts=[1]).assign(t=lambda f: f.firm % 2).drop(columns="began")
    visits = frame.pop("year").map(lambda year: f"week {year - 2009}")
    roles = Roles("t", "y", cluster="firm", assignment="lot")
    assert build_study(read_table(frame.assign(visit=visits)), roles).concerns == ()
    found, study = remedied(frame.assign(visit=visits.replace("week 1", "baseline")), roles)
    assert (found.code, found.kind) == ("visits", "doubt")
    assert study.roles.where == {"visit": max(visits)} and study.roles.cluster is None
    assert found.answers[1].roles["first_treated"] == "week 2"


def test_other_people_before_and_after_get_no_interval_for_the_policy():
    found, study = remedied(two_samples(), Roles("t", "y"))
    assert found.code == "two_groups_over_time" and found.instead and "t" not in study.covariates
    assert [*study.roles.reached] == [*found.remedy.asks["by"]] != [study.roles.treatment]
    assert [(c.code, c.kind) for c in study.concerns] == [("no_individual_effects", "scope")]
