import re

import numpy as np
import pandas as pd
import pytest

from cdite_core.data import Roles, build_study, read_table

ROWS = 1000


@pytest.fixture
def rng():
    return np.random.default_rng(0)


def named(rng, t=None, y=None, **columns):
    """The columns that the warnings name."""
    t = rng.integers(0, 2, ROWS) if t is None else t
    y = rng.normal(size=len(t)) if y is None else y
    frame = pd.DataFrame({"t": t, "y": y, "noise": rng.normal(size=len(t)), **columns})
    study = build_study(read_table(frame.to_csv(index=False).encode(), "a.csv"), Roles("t", "y"))
    return set(re.findall(r'"(\w+)"', " ".join(study.warnings)))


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
    assert named(rng, y=change, before=before, after=before + change) == {"before", "after"}


def test_a_purchase_flag_gives_away_spending(rng):
    bought = rng.random(ROWS) < 0.1
    assert named(rng, y=bought * rng.lognormal(size=ROWS), bought=bought * 1) == {"bought"}


@pytest.mark.parametrize("origin", [10_000, pd.Timestamp("2020-01-01")])
def test_two_dates_give_away_death_within_30_days(rng, origin):
    unit = 1 if isinstance(origin, int) else np.timedelta64(1, "D")
    start, lived = rng.integers(0, 1500, ROWS), rng.exponential(90, ROWS).astype(int)
    admitted = pd.Series(origin + start * unit)
    died = (admitted + lived * unit).where(lived < 120)
    assert named(rng, y=(lived <= 30) * 1, admitted=admitted, died=died) == {"admitted", "died"}


@pytest.mark.parametrize("rows", [40, 300, 6000])
@pytest.mark.parametrize("rarity", [0, 2.5])
def test_confounders_and_baselines_raise_no_alarm(rng, rows, rarity):
    x = {f"x{at}": rng.normal(size=rows) for at in range(20)}
    t = (rng.logistic(size=rows) < 1.5 * x["x0"] - rarity) * 1
    y = 2 * x["x1"] + t + rng.normal(size=rows)
    town = [f"town{code}" for code in rng.integers(0, rows // 3, rows)]
    assert named(rng, t=t, y=y, town=town, **x) == set()
    assert named(rng, t=t, y=(y > 0) * 1, town=town, **x) == set()


def test_one_shared_outlier_raises_no_alarm(rng):
    y, x = rng.normal(size=(2, ROWS))
    y[0] = x[0] = 1e6
    assert named(rng, y=y, x=x) == set()
