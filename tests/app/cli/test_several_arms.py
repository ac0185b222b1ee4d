import io
import zipfile

import numpy as np
import pandas as pd
import pytest

from cdite_core.takeaway import open_study

ROLES = ("--treatment", "t", "--outcome", "y")
ARM = np.arange(900) % 3


@pytest.fixture
def run(analyze):
    """Either offer adds 2. The letter adds 3 more for the old, and takes 3 off for the young."""
    rng = np.random.default_rng(0)
    data = pd.DataFrame({"age": rng.integers(20, 80, 900)})
    effect = 2 * (ARM > 0) + (ARM == 1) * np.where(data.age >= 50, 3, -3)
    data["y"] = (effect + rng.normal(size=900)).round(2)
    data.assign(t=np.take(["none", "<b>letter", "sms"], ARM)).to_csv("arms.csv", index=False)
    data.assign(t=1 * (ARM == 1), sms=1 * (ARM == 2)).to_csv("columns.csv", index=False)
    pd.DataFrame({"age": [25, 75]}).to_csv("new.csv", index=False)
    return lambda *flags, file="arms.csv", roles=ROLES: analyze(*flags, file=file, roles=roles)


def test_every_row_gets_an_interval_and_every_arm_a_figure(run):
    done = run()
    rows = done.rows
    assert 'Against "none"' in done.err and '"sms" by 2.0' in done.err.replace(' raised "y"', "")
    assert rows["lower"].notna().all() and (rows["control_arm"] == "none").all()
    assert (rows["treated_arm"] == np.where(ARM == 2, "sms", "<b>letter")).all()
    np.testing.assert_allclose(rows["lower"][ARM == 2], -rows["upper_if_none"][ARM == 2])
    other = run("--contrast", "SMS").rows
    np.testing.assert_allclose(other["lower"][ARM == 0], rows["lower_if_sms"][ARM == 0])
    assert "allowing for all 3 pairs" in run("--contrast", "sms,<b>letter").err


def test_a_saved_study_and_its_export_carry_the_arms_and_the_plan(run):
    done = run(
        *("--higher-is-better", "--arm-cost", "sms=0.5", "--contrast", "sms"),
        *("--save", "s.cdite", "--export", "e.zip"),
    )
    old = pd.read_csv("arms.csv")["age"] >= 50
    assert (done.rows["give"] == np.where(old, "<b>letter", "sms")).mean() > 0.95
    assert open_study("s.cdite").settings.query.costs == {"sms": 0.5}
    again = run("--new", "new.csv", file="s.cdite", roles=())
    assert again.rows["give"].tolist() == ["sms", "<b>letter"] and "agrees" in again.err
    assert again.rows["lower"].equals(again.rows["lower_if_sms"])
    with zipfile.ZipFile("e.zip") as export:
        arms = pd.read_csv(io.BytesIO(export.read("arms.csv")))
        report = export.read("report.html").decode()
    assert arms["estimate"].tolist() == pytest.approx([2, 2], abs=0.3)
    assert "&lt;b&gt;letter" in report and "<b>letter" not in report
    two = run("--treated", "sms", "--control", "none", file="s.cdite", roles=())
    assert two.rows["lower"].count() == 600


def test_following_the_advice_on_arm_columns_gives_the_true_effect(run):
    wrong = run(file="columns.csv")
    assert "--arm-columns t,sms" in wrong.err and "--exclude sms" not in wrong.err
    right = run("--arm-columns", "t,sms", file="columns.csv", roles=ROLES[2:])
    assert set(right.rows["arm"]) == {"none", "t", "sms"}
    assert right.rows["expected_effect"][ARM < 2].mean() == pytest.approx(2, abs=0.3)


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        ("--contrast none", "two different arms"),
        ("--contrast fax", 'no value "fax"'),
        ("--arm-cost sms=dear", "must be a number"),
        ("--arm-cost fax=1", 'no value "fax"'),
        ("--cut low", "rising order"),
        ("--chance sms=0.3 --propensity 0.3", "not both"),
        ("--propensity 0.5", 'leaves none for "none"'),
    ],
)
def test_bad_flags_name_the_cause(run, flags, cause):
    done = run(*flags.split())
    assert done.status == 2 and cause in done.err
