"""The study's own rows are left out of a later file, and nobody else is."""

import numpy as np
import pandas as pd
import pytest

from cdite_core import InputError
from cdite_core.data import Roles, build_study, read_table
from cdite_core.data.second_file.later_outcomes import read_later_outcomes

KINDS = {
    "measured": (3, 0, None),
    "measured, yes or no": (3, 0, 0.3),
    "a rare yes": (3, 0, 0.03),
    "few groups": (0, 2, None),
    "few groups, yes or no": (0, 3, 0.3),
    "many groups, yes or no": (0, 7, 0.3),
}


def people(kind, seed, count=600, ids=False):
    (numbers, groups, chance), rng = KINDS[kind], np.random.default_rng(seed)
    frame = pd.DataFrame({f"x{at}": rng.normal(size=count) for at in range(numbers)})
    frame = frame.assign(**{f"g{at}": rng.choice([*"abc"], count) for at in range(groups)})
    y = rng.normal(size=count) if chance is None else 1.0 * (rng.random(count) < chance)
    frame = frame.assign(t=rng.integers(2, size=count), y=y)
    return frame.assign(id=np.arange(count) + 1) if ids else frame


def left_out(first, later):
    study = build_study(read_table(first), Roles("t", "y"))
    return int((~read_later_outcomes(later, "", study).kept).sum())


def corrected(frame, column):
    frame = frame.copy()
    frame.loc[5, column] = frame[column][frame[column] != frame[column][5]].iloc[0]
    return frame


@pytest.mark.parametrize("ids", [False, True])
@pytest.mark.parametrize("kind", KINDS)
def test_new_people_are_kept_even_if_their_ids_start_again(kind, ids):
    for seed, count in enumerate((100, 2000), 1):
        assert left_out(people(kind, 0, ids=ids), people(kind, seed, count, ids)) == 0


@pytest.mark.parametrize("kind", KINDS)
def test_the_studys_file_is_refused_though_corrected_and_reordered(kind):
    first = people(kind, 0)
    for column in (first.columns[0], "y"):
        for later in (each := corrected(first, column), each.sample(frac=1, random_state=0)):
            with pytest.raises(InputError, match="the study's own"):
                left_out(first, later)


@pytest.mark.parametrize("kind", KINDS)
def test_a_cumulative_file_loses_its_old_rows(kind):
    first, new = people(kind, 0), people(kind, 1, 400)
    both = pd.concat([corrected(first, "y"), new])
    assert left_out(first, both) == left_out(first, both[:900]) == 600
    assert left_out(first, both.sample(frac=1, random_state=0)) == pytest.approx(600, abs=3)
    assert left_out(first, both[450:]) == 150


@pytest.mark.parametrize("kind", ["measured", "measured, yes or no"])
def test_copies_are_known_after_rounding_a_change_of_unit_or_a_second_paste(kind):
    first, new = people(kind, 0), people(kind, 1)
    for old in (first.round(3), first.assign(x1=first.x1 * 10), first.sample(30, random_state=0)):
        later = pd.concat([old, new.round(3) if old.equals(first.round(3)) else new])
        assert left_out(first, later.sample(frac=1, random_state=0)) == len(old)
    if kind == "measured":
        assert left_out(first, pd.concat([first, new, first])) == 1200


@pytest.mark.parametrize("kind", ["measured", "measured, yes or no", "a rare yes"])
def test_the_same_people_may_come_again_and_fare_differently(kind):
    first, other = people(kind, 0, ids=True), people(kind, 1)
    assert left_out(first, first.assign(y=other.y)) == 0
    assert left_out(first, again := first.assign(y=other.y, t=other.t)) == 0
    assert left_out(first, pd.concat([first, again]).sort_values("id")) == 600


def test_longer_follow_up_of_the_same_people_is_no_later_outcome():
    first, new = people("measured", 0), people("measured", 1, 200)
    longer = first.assign(y=first.y.where(first.index % 2 == 0, first.y + 1))
    assert left_out(first, pd.concat([longer, new])) == 600
