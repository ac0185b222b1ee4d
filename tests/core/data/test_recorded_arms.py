import numpy as np
import pandas as pd
import pytest

from cdite_core import InputError
from cdite_core.analysis import FitSettings
from cdite_core.analysis.parameters import shared_parameters
from cdite_core.data import Roles, build_study
from cdite_core.data.concern import Refusal
from tests.core.data.frames import study_of, table_from

ROWS = 900
ARM = np.arange(ROWS) % 3


def frame(**columns):
    rng = np.random.default_rng(0)
    noise = {name: rng.normal(size=ROWS).round(2) for name in ("age", "score", "y")}
    return pd.DataFrame(noise | columns)


def mended(data, remedy, roles=None):
    table = table_from(data)
    return build_study(table, remedy.apply(roles or Roles("t", "y"), table.options)[0])


@pytest.mark.parametrize(
    "labels", [["placebo", "5 mg", "10 mg"], ["No E-Mail", "Mens", "Womens"], ["0", "1", "2"]]
)
def test_a_plain_control_keeps_every_arm(labels):
    study = study_of(frame(t=np.take(labels, ARM)))
    assert study.arms == tuple(labels) and (study.treatment == ARM).all()
    assert not len(study.left_out) and not study.concerns
    assert build_study(study.table, study.roles).roles == study.roles


def test_naming_two_arms_leaves_out_the_rest():
    study = study_of(frame(t=ARM), Roles("t", "y", "2", "1"))
    assert study.arms == ("1", "2") and set(study.left_out) == {"another arm"}


@pytest.mark.parametrize(
    ("values", "roles", "cause"),
    [
        (np.take([0, 1, -99], ARM), {}, "--missing t=-99"),
        (np.take(["none", "drug", "unknown"], ARM), {}, "--drop-arms unknown"),
        ([f"arm {n % 13}" for n in range(ROWS)], {}, "up to 12 arms"),
        (ARM, {"cut": (2, 1)}, "rising order"),
        (np.take([*"abc"], ARM), {"cut": (1,)}, "Only numbers"),
        (ARM % 2, {"arm_columns": ("age",)}, "must be a yes or no"),
        (ARM, {"merge_arms": {"1": "2", "2": "0"}}, "merged away"),
        (ARM, {"drop_arms": ("7",)}, 'no value "7"'),
        (ARM, {"true_effect": "score"}, "true_effect_ARM"),
    ],
)
def test_arms_that_cannot_be_compared_are_refused(values, roles, cause):
    with pytest.raises(InputError, match=cause):
        study_of(frame(t=values), Roles("t", "y", **roles))


def test_a_small_arm_is_named_and_can_be_merged_or_left_out():
    data = frame(t=[*np.take(["placebo", "high", "medium"], ARM[6:]), *["mediun"] * 6])
    with pytest.raises(Refusal, match=r'"mediun" \(6 rows\).*mediun=medium.*--drop-arms') as error:
        study_of(data)
    merged, without = (mended(data, remedy) for remedy in error.value.remedies)
    assert merged.arms == without.arms == ("placebo", "high", "medium")
    assert (merged.treatment[-6:] == 2).all() and without.left_out.tolist() == ["another arm"] * 6


def test_a_dose_is_offered_as_ranges_that_end_at_the_cuts():
    dose = np.maximum(np.arange(ROWS) % 40 - 10.0, 0)
    with pytest.raises(Refusal, match="--cut 0,15") as error:
        study_of(frame(t=dose))
    study = mended(frame(t=dose), *error.value.remedies)
    assert study.arms == ("up to 0", "over 0 up to 15", "over 15")
    assert (study.treatment == pd.cut(dose, [-1, 0, 15, 99], labels=False)).all()
    assert study_of(frame(t=dose), Roles("t", "y", cut=(-5, 9))).roles.treated == "over 9"


@pytest.mark.parametrize("marks", [[0, 1], ["no", "yes"], [None, "x"]])
@pytest.mark.parametrize("exclude", [(), ("sms",)])
def test_a_column_for_each_arm_is_noticed_and_joined(marks, exclude):
    data = frame(t=1 * (ARM == 1), sms=np.take(marks, ARM == 2))
    roles = Roles("t", "y", exclude=exclude)
    (concern,) = study_of(data, roles).concerns
    assert concern.code == "arm_columns" and concern.suggested
    assert concern.warning(roles).endswith("--arm-columns t,sms")
    study = mended(data, concern.remedy, roles)
    assert study.arms == ("none", "t", "sms") and (study.treatment == ARM).all()
    assert list(study.covariates) == ["age", "score"] and not study.concerns


def test_joined_columns_keep_combinations_and_report_gaps():
    sms = np.where(np.arange(ROWS) == 5, np.nan, np.arange(ROWS) // 2 % 2)
    study = study_of(frame(t=np.arange(ROWS) % 2, sms=sms), Roles("t", "y", arm_columns=("sms",)))
    assert study.arms == ("none", "t", "sms", "t and sms")
    assert study.left_out.to_dict() == {5: "no treatment"}


def test_a_trait_that_rules_the_treatment_out_is_the_analysts_call():
    data = frame()
    data = data.assign(frail=1 * (data.age > 0.5), t=(data.age <= 0.5) * (ARM > 0) * 1)
    (concern,) = study_of(data).concerns
    assert not concern.suggested and concern.keep.as_is == ("frail",)
    assert not study_of(data, Roles("t", "y", settled=("frail",))).concerns
    assert not study_of(frame(t=ARM % 2, flag=np.arange(ROWS) % 2)).concerns


def test_a_leak_or_a_loss_in_one_arm_is_found():
    data = frame(t=ARM, opened=(ARM == 2) * (1 + np.arange(ROWS) % 5))
    assert [(c.code, c.columns) for c in study_of(data).concerns] == [("leak", ("opened",))]
    data = frame(t=ARM)
    data.loc[2:300:3, "y"] = np.nan
    (found,) = study_of(data, Roles("t", "y", control="0", keep_drop_outs=False)).concerns
    assert found.code == "drop_outs_left_out" and '33% of the arm "2" and 0%' in found.sentence


@pytest.mark.parametrize(
    ("roles", "expected"),
    [
        ({}, {"1": 0.3, "2": 0.1}),
        ({"treated": "1", "control": "0"}, {0: 2 / 3, 1: 1 / 3}),
        ({"merge_arms": {"2": "1"}}, {0: 0.6, 1: 0.4}),
    ],
)
def test_known_chances_follow_the_arms_that_are_compared(roles, expected):
    study = study_of(frame(t=ARM), Roles("t", "y", **roles))
    found = shared_parameters(study, FitSettings(chances={"1": 0.3, "2": 0.1}))["propensity"]
    assert found == pytest.approx(expected)
