from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from cdite_core.data import Roles
from tests.core.data.frames import study_of

ROWS = 1000


@pytest.fixture
def rng():
    return np.random.default_rng(0)


def concerns(rng, t=None, y=None, **columns):
    t = rng.integers(0, 2, ROWS) if t is None else t
    y = rng.normal(size=len(t)) if y is None else y
    frame = pd.DataFrame({"t": t, "y": y, "noise": rng.normal(size=len(t)), **columns})
    return study_of(frame).concerns


def named(*arguments, **columns):
    """The columns that the suggestions leave out. No other concern may be raised."""
    found = concerns(*arguments, **columns)
    assert all(concern.suggested for concern in found), found
    return {name for concern in found for name in concern.remedy.exclude}


def test_a_finer_coding_of_the_treatment(rng):
    arms = rng.integers(0, 4, ROWS)
    labels = np.array(list("abcd"))[arms]
    assert named(rng, t=(arms > 0) * 1, arms=arms, labels=labels) == {"arms", "labels"}


def test_a_value_recorded_only_for_the_treated(rng):
    t = rng.integers(0, 2, ROWS)
    assert named(rng, t=t, dose=np.where(t, rng.normal(size=ROWS), np.nan)) == {"dose"}


def test_take_up_of_an_offer(rng):
    t = rng.integers(0, 2, ROWS)
    assert named(rng, t=t, joined=t * (rng.random(ROWS) < 0.7)) == {"joined"}


def test_the_outcome_in_another_form(rng):
    y = rng.normal(size=ROWS)
    assert named(rng, y=y, cents=100 * y, grown=np.exp(2 * y)) == {"cents", "grown"}


def test_before_and_after_give_away_a_change(rng):
    before, change = rng.normal(70, 15, ROWS), rng.normal(2, 8, ROWS)
    assert named(rng, y=change, before=before, after=before + change) == {"after"}


@pytest.mark.parametrize("sign", [1, -1])
def test_of_two_unnamed_visits_the_one_that_the_treatment_moved_goes(rng, sign):
    t, first = rng.integers(0, 2, ROWS), rng.normal(70, 15, ROWS)
    second = first + rng.normal(8 * t, 5)
    assert named(rng, t=t, y=sign * (second - first), b=second, a=first) == {"b"}


def test_a_small_change_among_many_columns_with_gaps(rng):
    first, change = rng.normal(170, 15, ROWS), rng.normal(0, 0.5, ROWS)
    second = np.where(rng.random(ROWS) < 0.2, np.nan, first + change).round(2)
    others = {f"x{at}": rng.normal(size=ROWS).round(2) for at in range(150)}
    assert named(rng, y=change, a=first.round(2), **others, b=second) == {"b"}


@pytest.mark.parametrize("count", [3, 20])
def test_every_item_of_a_total_goes(rng, count):
    mood = rng.normal(size=ROWS)
    items = {f"q{at}": rng.normal(mood / 2 + 3).round().clip(1, 5) for at in range(count)}
    assert named(rng, y=sum(items.values()), mood=mood, **items) == set(items)


def test_a_ratio_and_a_product(rng):
    a, b = rng.lognormal(size=(2, ROWS))
    assert named(rng, y=a * b, price=a, quantity=b) == {"price", "quantity"}
    assert named(rng, y=100 * (b - 1), a=a, b=a * b) == {"b"}


def test_bands_cut_from_the_outcome(rng):
    y = rng.normal(size=ROWS)
    cuts = {"low": y < -1.8, "odd": abs(y) > 2, "band": np.digitize(y, [-1, 1])}
    assert named(rng, y=y.round(1), **{name: 1 * cut for name, cut in cuts.items()}) == set(cuts)


def test_all_who_bought_had_visited(rng):
    visited = rng.random(ROWS) < 0.2
    assert named(rng, y=1 * visited, bought=1 * (visited & (rng.random(ROWS) < 0.2))) == {"bought"}


def test_a_habit_and_its_change_give_away_who_quit(rng):
    t, smoked = rng.integers(0, 2, ROWS), rng.integers(1, 60, ROWS)
    moved = np.where(t, 0, rng.integers(1, 40, ROWS)) - smoked
    assert named(rng, t=t, smoked=smoked, moved=moved) == {"moved"}


@pytest.mark.parametrize("rule", [np.logical_or, np.logical_xor])
def test_flags_that_make_up_the_treatment(rng, rule):
    a, b, c = rng.random((3, ROWS)) < 0.3
    assert named(rng, t=1 * rule(a, b), a=1 * a, c=1 * c, b=1 * b) == {"a", "b"}


def test_what_may_have_come_first_is_never_left_out_unasked(rng):
    age, level = rng.integers(40, 90, ROWS), rng.normal(size=ROWS)
    y = level + rng.normal(0, 0.2, ROWS)
    found = concerns(rng, t=1 * (age >= 65), y=y, age=1 * (age >= 65), level=level)
    assert [(each.columns, each.suggested) for each in found] == [
        (("age",), False),
        (("level",), False),
    ]
    assert concerns(rng, y=y, baseline_level=level) == ()


@pytest.mark.parametrize("form", ["number", "flag", "sum"])
def test_what_tells_the_arm_and_bears_on_the_outcome_is_the_analysts_call(rng, form):
    """Once they have said that it is no cut-off."""
    a, b = rng.normal(size=(2, ROWS))
    level = {"number": a, "flag": 1.0 * (a > 0), "sum": a + b}[form]
    t = np.where(rng.random(ROWS) < 0.005, level <= 0, level > 0) * 1
    columns = {"a": a, "b": b} if form == "sum" else {"a": level}
    frame = pd.DataFrame({"t": t, "y": rng.normal(3 * level - t), **columns})
    roles = Roles("t", "y", as_is=tuple(columns))
    (found,) = study_of(frame, roles).concerns
    assert set(found.columns) <= set(columns) and not found.suggested and found.keep
    assert study_of(frame, replace(roles, settled=tuple(columns))).concerns == ()


def test_a_purchase_flag_gives_away_spending(rng):
    bought = rng.random(ROWS) < 0.1
    assert named(rng, y=bought * rng.lognormal(size=ROWS), bought=bought * 1) == {"bought"}


@pytest.mark.parametrize("origin", [10_000, pd.Timestamp("2020-01-01")])
def test_two_dates_give_away_death_within_30_days(rng, origin):
    unit = 1 if isinstance(origin, int) else np.timedelta64(1, "D")
    start, lived = rng.integers(0, 1500, ROWS), rng.exponential(90, ROWS).astype(int)
    admitted = pd.Series(origin + start * unit)
    died = (admitted + lived * unit).where(lived < 120)
    assert named(rng, y=(lived <= 30) * 1, admitted=admitted, died=died) == {"died"}


@pytest.mark.parametrize("rows", [40, 300, 6000])
@pytest.mark.parametrize("rarity", [0, 2.5])
def test_confounders_and_baselines_raise_no_alarm(rng, rows, rarity):
    x = {f"x{at}": rng.normal(size=rows) for at in range(20)}
    t = (rng.logistic(size=rows) < 1.5 * x["x0"] - rarity) * 1
    y = 2 * x["x1"] + t + rng.normal(size=rows)
    town = [f"town{code}" for code in rng.integers(0, rows // 3, rows)]
    assert named(rng, t=t, y=y, town=town, **x) == set()
    assert named(rng, t=t, y=(y > 0) * 1, town=town, **x) == set()


@pytest.mark.parametrize("weights", [(12, 0), (30, 0), (20, 20), (30, 1)])
def test_confounders_that_leave_little_but_the_effect_raise_no_alarm(rng, weights):
    a, b = rng.normal(size=(2, ROWS))
    t = 1 * (rng.logistic(size=ROWS) < 3 * a + b)
    assert named(rng, t=t, y=weights @ np.array([a, b]) + rng.normal(t), a=a, b=b) == set()


def test_a_noisy_copy_of_the_outcome_is_no_baseline(rng):
    t = rng.integers(0, 2, ROWS)
    y = rng.normal(2 * t)
    assert [each.columns for each in concerns(rng, t=t, y=y, z=rng.normal(y, 0.2))] == [("z",)]


def test_one_shared_outlier_raises_no_alarm(rng):
    y, x = rng.normal(size=(2, ROWS))
    y[0] = x[0] = 1e6
    assert named(rng, y=y, x=x) == set()
