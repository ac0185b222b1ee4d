"""Roles, rows left out, default covariates, and a second file of new people."""

import numpy as np
import pandas as pd
import pytest

from cdite_core import InputError
from cdite_core.data import ReadOptions, Roles, build_study, read_new_people, read_table


def table_of(rows=40, options=None, **columns):
    rng = np.random.default_rng(0)
    base = {"t": np.arange(rows) % 2, "y": rng.normal(size=rows), "x": rng.normal(size=rows)}
    frame = pd.DataFrame(base | {name: np.resize(v, rows) for name, v in columns.items()})
    return read_table(frame.to_csv(index=False).encode(), "trial.csv", options)


@pytest.mark.parametrize(
    "cells",
    [
        ["0", "1"],
        ["0.0", "1.0"],
        ["-1", "1"],
        ["no", "yes", "NO", " Yes"],
        ["FALSE", "TRUE", "false", "True"],
        ["Control", "Treatment"],
        ["placebo", "aspirin"],
        ["No surgery", "Surgery"],
    ],
)
def test_plain_treatments(cells):
    assert build_study(table_of(t=cells), Roles("t", "y")).treatment.tolist() == [0, 1] * 20


@pytest.mark.parametrize(("first", "second"), [("1", "2"), ("A", "B"), ("placebo", "control")])
def test_other_treatments_are_asked_about(first, second):
    table = table_of(t=[first, second])
    with pytest.raises(InputError, match="Choose the treated value"):
        build_study(table, Roles("t", "y"))
    for roles in (Roles("t", "y", treated=first.swapcase()), Roles("t", "y", control=second)):
        study = build_study(table, roles)
        assert (study.roles.treated, study.roles.control) == (first, second)
        assert study.treatment.tolist() == [1, 0] * 20


def test_every_row_is_kept_or_has_a_reason():
    table = table_of(6, t=["a", "b", "c", "", "a", "b"], y=["1", "2", "3", "4", "NA", "inf"])
    study = build_study(table, Roles("t", "y", treated="b", control="a", keep_drop_outs=False))
    assert study.outcome.to_dict() == {0: 1, 1: 2}
    assert study.covariates.index.tolist() == study.treatment.index.tolist() == [0, 1]
    reasons = {2: "another arm", 3: "no treatment", 4: "no outcome", 5: "infinite outcome"}
    assert study.left_out.to_dict() == reasons
    assert "Left 4 rows out" in " ".join(study.notes)


def test_a_two_valued_outcome_becomes_0_and_1():
    study = build_study(table_of(y=["Yes", "no", "NA", "yes"]), Roles("t", "y"))
    assert study.outcome.fillna(-1).tolist() == [1, 0, -1, 1] * 10
    study = build_study(table_of(y=["dead", "alive"]), Roles("t", "y", event="Dead"))
    assert study.outcome.tolist() == [1, 0] * 20


def test_ids_indexes_constants_and_the_truth_are_not_covariates():
    rng = np.random.default_rng(1)
    unused = {
        "Unnamed: 0": np.arange(40),
        "PatientID": rng.permutation(9000)[:40],
        "code": [f"P{n}" for n in range(40)],
        "comment": [f"seen on ward {n}" for n in range(40)],
        "site": ["north"],
        "blank": [""],
        "true_effect": rng.normal(size=40),
    }
    ordinary = {
        "income": np.sort(rng.permutation(90_000)[:40]),
        "clinic_id": [1, 2, 3],
        "smoker": ["x", "", ""],
    }
    study = build_study(table_of(**unused, **ordinary), Roles("t", "y"))
    assert study.roles.covariates == ("x", *ordinary)
    assert study.roles.true_effect == "true_effect"
    notes = " ".join(study.notes)
    assert all(f'"{name}"' in notes for name in unused)
    assert "before the treatment" in notes


def test_covariates_can_be_chosen_or_excluded():
    table = table_of(z=[1, 2, 3], id=np.arange(40))
    assert list(build_study(table, Roles("t", "y", covariates=("id",))).covariates) == ["id"]
    assert list(build_study(table, Roles("t", "y", exclude=("x",))).covariates) == ["z"]


def test_roles_may_be_named_in_another_letter_case():
    study = build_study(table_of(Z=[1, 2, 3]), Roles("T", "Y", exclude=("z",)))
    assert (study.roles.treatment, study.roles.outcome, *study.covariates) == ("t", "y", "x")


def test_clusters_and_weights_are_no_covariates_and_only_kept_rows_need_them():
    table = table_of(y=["1", "2", "3", ""], g=["North", "north", "b", ""], w=[1, 2, 3, 0])
    study = build_study(table, Roles("t", "y", id="g", cluster="g", weight="w"))
    assert list(study.covariates) == ["x"]
    assert study.fit_arguments["groups"].nunique() == 2
    assert study.fit_arguments["sample_weight"].tolist() == [1, 2, 3] * 10
    study = build_study(table, Roles("t", "y", covariates=("x", "g"), cluster="g"))
    assert list(study.covariates) == ["x", "g"]


def test_a_doubtful_column_matters_only_if_it_is_used():
    table = table_of(z=["1", "2", "refused"])
    with pytest.raises(InputError, match="refused"):
        build_study(table, Roles("t", "y"))
    assert list(build_study(table, Roles("t", "y", exclude=("z",))).covariates) == ["x"]


@pytest.mark.parametrize(
    ("columns", "roles", "cause"),
    [
        ({}, Roles("tt", "y"), 'Did you mean "t"'),
        ({}, Roles("t", "t"), "both the treatment and the outcome"),
        ({}, Roles("t", "y", covariates=("y",)), "both the outcome and a covariate"),
        ({}, Roles("t", "y", treated="7"), 'no value "7"'),
        ({}, Roles("t", "y", treated="1", control="1.0"), "both treated and control"),
        ({"t": [1]}, Roles("t", "y"), "one arm only"),
        ({"t": ["a", "b", "c"]}, Roles("t", "y", treated="a"), "Choose the control too"),
        ({"y": ["1", ""]}, Roles("t", "y"), "one arm only"),
        ({"y": ["low", "mid", "high"]}, Roles("t", "y"), "3 distinct values"),
        ({"y": ["dead", "alive"]}, Roles("t", "y"), "Choose it as the event"),
        ({"y": ["2024-01-01"]}, Roles("t", "y"), "holds dates"),
        ({"p": [0.5, 1]}, Roles("t", "y", propensity="p"), "is 1 in data row 2"),
        ({"t": ["A", "B"]}, Roles("t", "y"), "--treated"),
        ({"t": [0, 1, 9]}, Roles("t", "y"), "--missing t=9"),
        ({"y": [1, 2, 9]}, Roles("t", "y", event="1"), "--missing y=9"),
        (
            {"w": ["1", "0", "", "-2"]},
            Roles("t", "y", weight="w"),
            '"w" is 0 in data row 2, missing in data row 3, -2 in data row 4, .* 27 more rows',
        ),
        ({"w": ["a", "b"]}, Roles("t", "y", weight="w"), "must hold numbers"),
        ({"g": ["a", "b", ""]}, Roles("t", "y", cluster="g"), '"g" is missing in data row 3'),
        ({"w": [1, 2]}, Roles("t", "y", weight="w", cluster="w"), "both the cluster and the w"),
    ],
)
def test_a_refusal_names_its_cause(columns, roles, cause):
    with pytest.raises(InputError, match=cause):
        build_study(table_of(**columns), roles)


def test_repeated_ids_and_codes_for_missing_are_warned_of():
    table = table_of(who=["a", "b", "c"], age=[30, 40, -99], pay=[5, 9, 9999], pulse=[60, 80, 99])
    ids, codes = build_study(table, Roles("t", "y", id="who")).concerns
    assert (ids.code, ids.columns) == ("ungrouped_rows", ("who",))
    assert (codes.code, codes.columns) == ("missing_code", ("age", "pay"))
    assert '"age" (-99), "pay" (9999).' in codes.sentence


@pytest.fixture
def study():
    options = ReadOptions(column_types={"site": "category"})
    return build_study(table_of(options=options, site=[1, 2, 3], sex=["F", "M"]), Roles("t", "y"))


def test_new_people_take_the_names_types_and_labels_of_the_study(study):
    people = read_new_people(b"SEX;site;x;name\nf;2.0;0,5;Al\nM;9;1;Bo\n", "new.csv", study)
    assert people.frame.iloc[0].to_dict() == {"sex": "F", "site": "2", "x": 0.5, "name": "Al"}
    assert 'new to the study: "9"' in " ".join(people.notes)


@pytest.mark.parametrize(
    ("content", "cause"), [(b"x,site\n1,2\n", 'lacks "sex"'), (b"x,site,sex\ntall,2,F\n", "tall")]
)
def test_new_people_need_every_covariate_readable(study, content, cause):
    with pytest.raises(InputError, match=cause):
        read_new_people(content, "new.csv", study)
