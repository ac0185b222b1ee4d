"""Designs and codes noticed from the file, and the remedies that settle them."""

import shlex

import numpy as np
import pandas as pd
import pytest

from cdite_core.data import ReadOptions, Roles
from cdite_core.data.columns.missing_codes import missing_codes
from cdite_core.data.columns.profile import guess_roles, profile_of, unbalanced
from cdite_core.data.concern import Remedy
from tests.core.data.frames import study_of, table_from

ROWS = 600


@pytest.fixture
def rng():
    return np.random.default_rng(0)


@pytest.fixture
def people(rng):
    x, t = rng.normal(size=ROWS).round(2), rng.integers(0, 2, ROWS)
    y = (x + t + rng.normal(size=ROWS)).round(2)
    return pd.DataFrame({"age": rng.integers(20, 70, ROWS), "x": x, "t": t, "y": y})


def settled(frame, code, column, flags):
    """The study after the remedy of its one concern, whose warning must give those flags."""
    study = study_of(frame)
    assert [(each.code, each.columns) for each in study.concerns] == [(code, (column,))]
    assert flags in study.warnings[0]
    before = Roles("t", "y"), ReadOptions()
    after = study.concerns[0].remedy.apply(*before)
    mended = study_of(frame, *after)
    assert mended.concerns == ()
    return mended


@pytest.mark.parametrize(
    ("name", "label", "size"),
    [("school", "{}", 100), ("Village Name", "v {}", 3), ("g", "{}", 15), ("g", "k{}", 30)],
)
def test_groups_treated_whole(people, rng, name, label, size):
    group = np.arange(ROWS) // size
    people[name] = [label.format(each) for each in group]
    people["budget"] = rng.normal(size=ROWS)[group]
    assert size == 3 or "ungrouped_rows" not in {each.code for each in study_of(people).concerns}
    whole = people.assign(t=1 * (group > group.max() / 2))
    study = settled(whole, "ungrouped_rows", name, "--cluster")
    assert study.fit_arguments["groups"].nunique() == ROWS // size
    assert list(study.covariates) == ["age", "x", "budget"]


def test_groups_that_no_column_names(people, rng):
    group = np.arange(ROWS) // 10
    (found,) = study_of(people.assign(t=group % 2, budget=rng.normal(size=60)[group])).concerns
    assert found.code == "ungrouped_rows" and found.remedy is None and "--cluster" in found.sentence


@pytest.mark.parametrize(("name", "label"), [("PatientID", "{}"), ("who", "P{}"), ("k", "{}")])
def test_people_seen_in_both_arms(people, name, label):
    person = np.arange(ROWS) // 3
    people[name], people["age"] = (
        [label.format(p) for p in person],
        people["age"].to_numpy()[person],
    )
    settled(people, "ungrouped_rows", name, f"--cluster {name}")


@pytest.mark.parametrize("copied", [10, ROWS])
def test_duplicate_rows(people, copied):
    frame = pd.concat([people, people.head(copied)], ignore_index=True).reset_index()
    (found,) = study_of(frame).concerns
    assert found.code == "duplicates"
    assert f"{copied} duplicate rows" in found.sentence and "data row 601" in found.sentence


def test_rows_alike_by_chance_are_no_duplicates(people):
    coarse = people.assign(age=people["age"] // 20, x=people["x"].round(), y=1 * (people["y"] > 0))
    assert coarse.duplicated().mean() > 0.8 and study_of(coarse).concerns == ()
    assert study_of(pd.concat([coarse, coarse])).concerns[0].code == "duplicates"


@pytest.mark.parametrize("name", ["wt", "Weight", "pweight", "WTMEC2YR", "final_wgt", "perwt"])
def test_a_survey_weight(people, rng, name):
    people[name] = 900 * rng.lognormal(size=ROWS)
    study = settled(people, "weights", name, f"--weight {name}")
    assert name not in study.covariates and study.fit_arguments["sample_weight"].name == name


@pytest.mark.parametrize("name", ["wt", "weight", "weight_kg", "birth_weight", "final_weight"])
def test_a_body_weight_is_no_survey_weight(people, rng, name):
    assert study_of(people.assign(**{name: rng.lognormal(4.3, 0.25, ROWS)})).concerns == ()


def test_uneven_dropout_is_warned_of_and_chance_dropout_is_not(people, rng):
    lost = rng.random(ROWS) < 0.3
    without = Roles("t", "y", keep_drop_outs=False)
    assert study_of(people.assign(y=people["y"].mask(lost)), without).concerns == ()
    uneven = people.assign(y=people["y"].mask(lost & (people["t"] == 0)))
    (found,) = study_of(uneven, without).concerns
    assert (found.code, found.kind) == ("drop_outs_left_out", "doubt")
    assert "missing for 0% of the treated" in found.sentence


def test_a_censored_outcome_is_warned_of_even_without_its_flag(people, rng):
    people["status"], people["smoking_status"] = rng.integers(0, 2, (2, ROWS))
    assert study_of(people).concerns == ()
    timed = people.rename(columns={"y": "survival_days"})
    for exclude in ((), ("status",)):
        (found,) = study_of(timed, Roles("t", "survival_days", exclude=exclude)).concerns
        assert (found.code, found.columns) == ("censoring", ("status",))
        assert found.suggested and found.remedy.roles == {"status": "status"}


@pytest.mark.parametrize("name", ["zip", "Postal Code", "site_id", "k"])
def test_codes_read_as_numbers(people, rng, name):
    codes = rng.choice(rng.integers(10_000, 99_999, 30), ROWS)
    coded = people.assign(**{name: codes}, income=codes[::-1])
    study = settled(coded, "codes_as_numbers", name, "=category")
    assert study.table.types[name] == "category"


@pytest.mark.parametrize(
    ("values", "codes"),
    [
        ([0, 1, 9], ["9"]),
        ([1, 2, 3, 4, 5, 8, 9, 9], ["8", "9"]),
        ([*range(11), 98, 99], ["98", "99"]),
        ([*range(18, 71), 99, 99, 99], ["99"]),
        ([-99, 3.5, 80, 998, 999], ["-99", "998", "999"]),
        ([*range(18, 71), 99], []),
        ([*range(100)], []),
        ([0, 1, 2, 3, 4, 5, 9], []),
        ([-1, -1, -1, 0, 1], []),
        ([-9, -4.5, 2, 6], []),
    ],
)
def test_codes_for_missing(values, codes):
    assert list(missing_codes(np.array(values, float))) == codes


def test_yes_one_no_two_and_refused_nine(people):
    people["y"] = np.where(people["y"] > 0.5, 1, 2)
    study = settled(people, "event_code", "y", "--event 1")
    assert study.outcome.tolist() == (people["y"] == 1).tolist()
    people["y"] = (people["y"] - 1).mask(people.index < 20, 9)
    assert settled(people, "missing_code", "y", "--missing y=9").seen.left.sum() == 20


def test_a_slip_in_a_label_matters_only_if_the_column_is_used(people):
    people["region"] = ["North.", *np.resize(["North", "South"], ROWS - 1)]
    (found,) = study_of(people).concerns
    assert (found.code, found.columns) == ("possible_slip", ("region",))
    assert '"North." beside "North"' in found.sentence
    assert study_of(people, Roles("t", "y", exclude=("region",))).concerns == ()


def test_flags_add_to_the_command_and_survive_a_shell():
    remedy = Remedy("", exclude=("a, b", "$c"), missing={"my age": ("-9",)})
    words = shlex.split(remedy.flags(Roles("t", "y", exclude=("d",))))
    assert words == ["--missing", "my age=-9", "--exclude", 'd,"a, b",$c']
    assert "from --covariates" in remedy.flags(Roles("t", "y", covariates=("$c",)))


def test_a_glance_at_the_columns():
    content = {"Arm": ["a", "b"] * 2, "smokes": [0, 1, 1, None], "y": [1, 2, 3, np.inf]}
    table = table_from(pd.DataFrame(content | {"patient": list("pqrs"), "blank": None}))
    seen = profile_of(table)
    assert seen.loc["smokes"].tolist() == ["yes or no", 0.25, 2, [0.5, 1], "67% yes"]
    assert guess_roles(table, seen) == {"treatment": "Arm", "outcome": "y", "id": "patient"}


def test_arms_are_called_unlike_only_beyond_chance(people, rng):
    covariates = people[["age", "x"]].assign(common=1.0 * (people["x"] > -1))
    alarms = [unbalanced(covariates, pd.Series(rng.permutation(people["t"]))) for _ in range(200)]
    assert sum(map(bool, alarms)) <= 6
    chosen = pd.Series(rng.random(ROWS) < 0.2 + 0.5 * covariates["common"])
    assert unbalanced(covariates, chosen) == ["common", "x"]
