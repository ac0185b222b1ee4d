"""Studies that are no plain comparison are named, whatever is left out; and sound ones are not."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy.stats import binomtest

from cdite_core import InputError
from cdite_core.data import ReadOptions, Roles, build_study, read_table
from cdite_core.data.checks.design_signs.split import split_concern
from cdite_core.data.concern import Refusal
from cdite_core.data.designs.choice import design_of
from tests.core.data import designs as files
from tests.core.data.frames import study_of

PLAIN, TIMED = Roles("t", "y"), Roles("t", "y", status="died")
BY_OUTLET = replace(PLAIN, cluster="outlet")


def dated_wait():
    frame = files.waiting_list()
    listed = pd.Timestamp("2020-01-01") + pd.to_timedelta(np.arange(len(frame)), "D")
    return frame.assign(listed=listed, q=listed + pd.to_timedelta(frame.q, "D"))


DESIGNS = {
    "a wait": (files.waiting_list, TIMED, "wait", "--wait q"),
    "a wait, as a date": (dated_wait, TIMED, "wait", "--wait q --start listed"),
    "a wait, and whether they died": (
        lambda: files.waiting_list().rename(columns={"y": "days", "died": "y", "q": "waited"}),
        PLAIN,
        "wait",
        "--outcome days --status y --wait waited",
    ),
    "shorter follow-up": (files.shorter_follow_up, PLAIN, "unequal_follow_up", "--status y"),
    "no time for the living": (files.blank_for_the_living, TIMED, "last_seen", "--last-seen q"),
    "an offer": (files.offer, PLAIN, "offer", "--treatment q --received t"),
    "a cut-off": (files.cut_off, PLAIN, "cut_off", None),
    "a cut-off on a sum": (
        lambda: files.cut_off().assign(t=lambda f: 1 * (f.q + 15 * f.x > 50)),
        PLAIN,
        "cut_off",
        None,
    ),
    "one date for all": (
        lambda: files.visitors().assign(t=lambda f: 1 * (f.q > "2024-11-20")),
        PLAIN,
        "treated_by_date",
        None,
    ),
    "staggered starts": (lambda: files.shops(staggered=True), PLAIN, "before_and_after", None),
    "a mark for after": (
        lambda: files.shops().assign(q=lambda f: 1 * (f.month > 3)),
        BY_OUTLET,
        "before_and_after",
        None,
    ),
    "two samples": (files.two_samples, PLAIN, "two_groups_over_time", None),
    "start-stop rows": (files.start_stop, TIMED, "start_stop", None),
}


@pytest.mark.parametrize(
    ("make", "roles", "name", "only_among"),
    [
        (lambda: files.people()[1], PLAIN, "CrossSection", None),
        (files.waiting_list, replace(TIMED, wait="q"), "Landmark", None),
        (files.adopters, replace(PLAIN, id="firm", period="year"), "Panel", "treated"),
        (
            lambda: files.two_samples().drop(columns="t"),
            Roles("q", "y", reached={"r": "1"}),
            "RepeatedCrossSections",
            None,
        ),
    ],
)
def test_the_roles_choose_the_design(make, roles, name, only_among):
    design = study_of(make(), roles).design
    assert type(design) is design_of(roles)
    assert (type(design).__name__, design.only_among) == (name, only_among)


@pytest.mark.parametrize("name", DESIGNS)
def test_a_design_is_named_once_and_no_choice_of_covariates_settles_it(name):
    make, roles, code, flags = DESIGNS[name]
    table = read_table(make())
    (found,) = build_study(table, roles).concerns
    assert (found.code, found.kind) == (code, "doubt")
    others = tuple(c for c in table.types if c not in ("age", "t", "y", "died", "outlet"))
    assert build_study(table, replace(roles, exclude=others, settled=others)).concerns == (found,)
    dismissed = build_study(table, found.keep.apply(roles, ReadOptions())[0])
    assert found not in dismissed.concerns
    if flags:
        assert found.warning(roles).count(flags)
        assert not build_study(table, found.remedy.apply(roles, ReadOptions())[0]).concerns


def test_a_ramp_is_named_only_if_its_date_is_left_out():
    frame, roles = files.visitors(later_chance=0.85), replace(PLAIN, exclude=("q",))
    (found,) = study_of(frame, roles).concerns
    assert found.code == "changing_split" and found.remedy.apply(roles, ReadOptions())[0] == PLAIN
    assert not study_of(frame).concerns
    dated = frame.assign(y=frame.q + pd.to_timedelta(np.exp(frame.y / 3).round() + 1, "D"))
    (found,) = study_of(dated, roles := replace(PLAIN, start="q")).concerns
    assert not study_of(dated, *found.remedy.apply(roles, ReadOptions())).concerns


def test_a_row_for_each_visit_is_asked_about_unless_the_design_is_given():
    (asked,) = study_of(files.shops(), BY_OUTLET).concerns
    assert (asked.code, asked.kind) == ("visits", "doubt")
    assert not study_of(files.shops(), replace(BY_OUTLET, assignment="lot")).concerns


@pytest.mark.parametrize("assignment", ["date", "wait", "cut-off"])
def test_the_analysts_answer_counts_where_the_file_shows_nothing(assignment):
    (found,) = study_of(files.people()[1], replace(PLAIN, assignment=assignment)).concerns
    assert found.design == assignment and bool(found.instead) == (assignment == "cut-off")


@pytest.mark.parametrize("seed", range(2))
def test_columns_that_only_look_telling_name_no_design(seed):
    rng, frame, *_ = files.survivors(seed)
    t, rows = frame.t, len(frame)
    later = {
        "minutes_used": t * rng.exponential(30, rows).round(),
        "blood_level": t + 0.2 * rng.normal(size=rows),
        "days_to_first_dose": np.where(t, rng.integers(10, size=rows), np.nan),
        "days_on_drug": np.where(t, frame.y * rng.random(rows), np.nan),
        "arm_code": 4 * t + rng.integers(4, size=rows),
        "treated": t * (rng.random(rows) < 0.6),
        "number": t.rank(method="first"),
        "date": files.visitors(seed + 9).q,
        "last_visit_date": pd.Timestamp("2024-01-01") + pd.to_timedelta(frame.y + 99 * t, "D"),
    }
    table = read_table(frame.assign(**later))
    for roles in (TIMED, Roles("t", "died", exclude=("y",)), Roles("t", "x")):
        found = build_study(table, replace(roles, exclude=(*roles.exclude, *later))).concerns
        assert not [each.code for each in found if each.design]


def split_of(frame, chance, roles=PLAIN):
    study = build_study(read_table(frame), roles)
    chances = np.tile([1 - chance, chance], (len(frame), 1))
    return split_concern(study.kept_rows, chances, study.arms, 0)


@pytest.mark.parametrize("treated", [340, 350, 356, 400, 450])
def test_the_split_fails_where_the_binomial_test_does(treated):
    frame = files.people()[1].assign(t=1 * (np.arange(800) < treated))
    assert bool(split_of(frame, 0.5)) == (binomtest(treated, 800).pvalue < 0.001)


def test_the_split_is_checked_along_dates_and_counts_clusters():
    assert split_of(files.visitors(later_chance=0.7), 0.6).remedy.roles["propensity"] is None
    frame = files.people()[1].assign(school=np.arange(800) // 20, t=lambda f: 1 * (f.school < 24))
    assert not split_of(frame, 0.5, replace(PLAIN, cluster="school"))
    assert split_of(frame, 0.2, replace(PLAIN, cluster="school"))


def test_a_fair_lot_seldom_fails_the_check_of_its_split():
    rng, rows = np.random.default_rng(0), study_of(files.visitors()).kept_rows
    chances = np.tile([0.9, 0.1], (800, 1))
    lots = (pd.Series(1 * (rng.random(800) < 0.1)) for _ in range(200))
    found = [split_concern(replace(rows, treatment=t), chances, ("0", "1"), 0) for t in lots]
    assert sum(map(bool, found)) <= 3


def test_classes_within_schools_are_found_from_two_columns():
    rng, frame = files.people(rows=2000)
    room = np.arange(2000) // 20
    frame = frame.assign(s=room // 4, years=rng.integers(20, size=100)[room], t=room % 2)
    (found,) = study_of(frame).concerns
    assert found.code == "ungrouped_rows" and found.remedy.roles == {"cluster": "s"}


def test_the_landmark_keeps_those_still_followed_in_their_arm_by_then():
    frame = files.waiting_list().assign(match=lambda f: f.x.where(f.t == 1) ** 2)
    study = study_of(frame, replace(TIMED, wait="q", landmark=200))
    followed = frame[frame.y > 200]
    assert study.treatment.tolist() == (1 * (followed.q <= 200)).tolist()
    assert set(study.left_out) == {"not followed to the landmark"}
    assert [(c.code, c.remedy.exclude) for c in study.concerns] == [
        ("recorded_for_treated", ("match",))
    ]
    suggested = study_of(frame, replace(TIMED, wait="q")).roles.landmark
    assert 0.7 < (frame.q.dropna() <= suggested).mean() <= 0.76


def test_times_as_they_are_kept_give_the_plain_files_study():
    rng, frame, *_ = files.survivors()
    plain, day = study_of(frame, TIMED), pd.Timedelta(days=1)
    entered = pd.Timestamp("2019-01-01") + day * rng.integers(500, size=len(frame))
    ended, died = entered + frame.y * day, frame.died == 1
    reason = np.where(died, 0, rng.choice([1, 2], len(frame)))
    spelt = np.where(died, rng.choice(["Yes", "Y"], len(frame)), "No")
    layouts = [
        (frame.assign(entered=entered, y=ended), TIMED),
        (frame.drop(columns="died").assign(CNSR=reason), replace(PLAIN, status="CNSR")),
        (frame.assign(died=spelt), TIMED),
        (frame.drop(columns="died").assign(y=ended.where(died), a=entered, last=ended), PLAIN),
    ]
    for kept, roles in layouts:
        if "last" in kept:
            roles = replace(roles, last_seen="last")
        try:
            study = study_of(kept, roles)
        except Refusal as refusal:
            study = study_of(kept, *refusal.remedies[0].apply(roles, ReadOptions()))
        for each in (study, build_study(study.table, study.roles)):
            assert each.outcome.tolist() == plain.outcome.tolist() and not each.concerns
            assert each.fit_arguments["event"].tolist() == plain.fit_arguments["event"].tolist()
            assert list(each.covariates) == ["age", "x"]


def test_a_column_that_restates_the_status_is_left_out_and_shortens_no_horizon():
    frame = files.survivors()[1]
    study = study_of(frame.assign(why=np.where(frame.died, "Death", "Alive")), TIMED)
    (found,) = study.concerns
    assert (found.code, found.remedy.exclude, found.suggested) == (
        "restated_status",
        ("why",),
        True,
    )
    assert study.roles.horizon == study_of(frame, TIMED).roles.horizon


def test_spellings_of_yes_and_no_are_two_arms_unless_they_were_told_apart():
    rng, frame = files.people()
    labels = np.array([["No", "N", "0"], ["Yes", "Y", "1"]])
    typed = frame.assign(t=labels[frame.t, rng.choice(3, len(frame), p=[0.6, 0.2, 0.2])])
    for roles in (PLAIN, replace(PLAIN, treated="Y")):
        study = study_of(typed, roles)
        assert study.treatment.tolist() == frame.t.tolist() and "includes" in study.notes[0]
        assert build_study(study.table, study.roles).arms == study.arms
    apart = study_of(typed, stored := replace(PLAIN, control="0"))
    merged = study_of(typed, *apart.concerns[0].remedy.apply(stored, ReadOptions()))
    assert len(apart.arms) == 6 and merged.treatment.tolist() == frame.t.tolist()


def test_a_case_control_weight_is_no_leak():
    frame = files.people()[1].assign(y=lambda f: 1 * (f.y > 1), w=lambda f: np.where(f.y, 1, 30))
    for roles in (PLAIN, replace(PLAIN, exclude=("w",))):
        assert [each.remedy.roles for each in study_of(frame, roles).concerns] == [{"weight": "w"}]


@pytest.mark.parametrize(
    ("roles", "cause"),
    [
        ({"assignment": "dice"}, "Choose from"),
        ({"assignment": "lot", "wait": "q"}, "Keep one of the two"),
        ({"landmark": 9.0}, "needs each person's wait"),
        ({"wait": "q", "landmark": -1.0}, "landmark must be"),
        ({"wait": "q", "landmark": 300.0, "horizon": 200.0}, "beyond the landmark"),
        ({"wait": "q", "landmark": 5000.0}, "nobody who is still followed"),
        ({"wait": "q", "reached": {"x": "1"}}, "Keep one of the two"),
        ({"wait": "x"}, "missing or negative"),
        ({"wait": "q", "outcome": "died", "status": None}, "is a yes or no"),
        ({"start": "x"}, "must hold dates"),
        ({"censored": ("0",), "event": "0"}, "both the event and censored"),
        ({"censored": ("7",)}, "no value"),
        ({"censored": ("0",), "status": None}, "need a status"),
        ({"strata": "x"}, "not given within each"),
        ({"received": "age"}, "must be a yes or no"),
    ],
)
def test_roles_that_cannot_be_used_are_refused(roles, cause):
    with pytest.raises(InputError, match=cause):
        build_study(read_table(files.waiting_list()), replace(TIMED, **roles))
