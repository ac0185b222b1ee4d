import json
import re
import subprocess
import sys
import zipfile

import numpy as np
import pandas as pd
import pytest

from cdite_app.site_files import SITE
from cdite_core import ConformalITE

ROLES = ("--treatment", "arm", "--outcome", "weight_change")


def test_every_row_gets_the_estimators_interval_or_its_reason(analyze, trial):
    flags = "--id patient --alpha 0.2 --seed 3 --score wcp --leave-out-drop-outs"
    result = analyze(*flags.split())
    rows = result.rows
    assert list(rows)[:6] == ["row", "patient", "estimate", "lower", "upper", "note"]
    assert rows["row"].tolist() == list(range(1, 401))
    assert rows["patient"].tolist() == trial["patient"].tolist()
    assert rows.loc[rows["lower"].isna(), "note"].to_dict() == dict.fromkeys(
        [4, 9], "left out: no outcome"
    )
    kept = trial.dropna()
    model = ConformalITE("wcp", random_state=3)
    model.fit(kept[["age", "site"]], kept["arm"] == "drug", kept["weight_change"])
    expected = model.observed_interval(alpha=0.2)[["lower", "upper"]]
    np.testing.assert_allclose(rows.loc[kept.index, ["lower", "upper"]], expected)
    assert "Left 2 rows out" in result.err and "Among the 398 people with an outcome" in result.err


def test_guaranteed_waits_for_the_question_to_be_answered(analyze):
    asked = analyze().err
    assert "provisional" in asked and "guaranteed" not in asked and "Warning" not in asked
    flags = asked.partition("that was, as in ")[2].partition(". Leave out")[0].split()
    answered = analyze(*flags).err
    assert "method observed: guaranteed" in answered and "Question" not in answered


def test_a_run_of_columns_is_left_out_but_for_those_with_a_role(analyze):
    assert analyze("--exclude-from", "SITE").out == analyze("--exclude", "site").out


def test_swapping_the_arms_turns_benefit_into_harm(analyze, trial):
    north = trial["site"] == "north"
    assert (analyze().rows["lower"][north] > 0).mean() > 0.9
    assert (analyze("--treated", "PLACEBO").rows["upper"][north] < 0).mean() > 0.9


def test_flags_reach_the_saved_settings(analyze):
    flags = "--propensity 0.5 --outcome-min -50 --side lower --gamma 1.5 --lower-is-better"
    analyze(*flags.split(), "--type", "age=category", "--exclude", "site", "--export", "all.zip")
    saved = json.loads(zipfile.ZipFile("all.zip").read("settings.json"))
    assert saved["roles"]["covariates"] == ["age"]
    assert saved["reading"]["column_types"] == {"age": "category"}
    assert (saved["fit"]["propensity"], saved["fit"]["outcome_min"]) == (0.5, -50)
    assert [saved["query"][n] for n in ("side", "gamma", "lower_is_better")] == ["lower", 1.5, True]


@pytest.mark.parametrize("method", ["naive", "exact", "copula", "inexact", "x", "cm-dr"])
def test_new_people_match_by_name_and_are_flagged(analyze, tmp_path, method):
    (tmp_path / "new.csv").write_text("site,extra,age\nnorth,a,50\nmars,b,50\nsouth,c,500\n,d,\n")
    flags = ("--method", method, "--alpha", "0.2", "--leave-out-drop-outs")
    rows = analyze("--new", "new.csv", *flags).rows
    assert rows["row"].tolist() == [1, 2, 3, 4] and (rows["lower"] <= rows["upper"]).all()
    assert rows["lower"][0] < 6 < rows["upper"][0]
    assert "site" in rows["note"][1] and "age" in rows["note"][2]
    assert ("p_benefit" in rows) == ("guaranteed_lower" in rows) == (method == "copula")


def test_another_locale_gives_the_same_output(analyze, trial):
    trial.to_csv("euro.csv", sep=";", decimal=",", encoding="utf-16", index=False)
    assert analyze(file="euro.csv").out == analyze().out


def test_out_writes_csv_or_a_workbook(analyze):
    printed = analyze()
    assert analyze("--out", "out.csv").out == analyze("--out", "out.xlsx").out == ""
    with open("out.csv", newline="") as written:
        assert written.read() == printed.out
    np.testing.assert_allclose(
        pd.read_excel("out.xlsx", engine="openpyxl")["upper"], printed.rows["upper"]
    )


def test_columns_may_be_named_in_another_letter_case(analyze):
    flags = "--treatment ARM --outcome Weight_Change --id PATIENT --covariates AGE,Site"
    assert analyze(*flags.split(), roles=()).out == analyze("--id", "patient").out


def test_new_people_take_the_reading_flags_or_their_own(analyze, trial):
    people = pd.DataFrame({"age": [50, 61], "site": ["north", None]})
    people.to_csv("new.csv", index=False)
    with pd.ExcelWriter("both.xlsx") as book:
        trial.to_excel(book, sheet_name="now", index=False)
        people.fillna("ZZ").to_excel(book, sheet_name="next", index=False)
    flags = "--sheet now --new both.xlsx --new-sheet next --new-missing site=ZZ"
    assert analyze(*flags.split(), file="both.xlsx").out == analyze("--new", "new.csv").out != ""


def test_an_id_named_like_a_result_displaces_nothing(analyze, trial):
    trial.rename(columns={"patient": "lower"}).to_csv("odd.csv", index=False)
    rows = analyze("--id", "lower", file="odd.csv").rows
    assert rows["lower (id)"][0] == "P0000" and rows["lower"].equals(analyze().rows["lower"])


def test_each_warnings_exclude_can_be_pasted_after_the_last(analyze, trial):
    trial.assign(a=trial["age"] % 7, b=trial["age"] % 5).to_csv("more.csv", index=False)
    assert analyze("--exclude", "a", "--exclude", "b", file="more.csv").out == analyze().out


def test_a_name_with_a_comma_can_be_listed(analyze, trial):
    trial.rename(columns={"age": "age, years"}).to_csv("odd.csv", index=False)
    assert analyze("--covariates", '"age, years", site', file="odd.csv").out == analyze().out


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        ("--outcome weight", 'no column "weight". Did you mean "weight_change"'),
        ("--outcome site", '"site" has 3 distinct values'),
        ("--treatment site", "Choose the control"),
        ("--treated aspirin", 'no value "aspirin"'),
        ("--alpha 90", "strictly between 0 and 1"),
        ("--alpha nan", "strictly between 0 and 1"),
        ("--score best", 'Choose from "cd"'),
        ("--seed -1", "seed"),
        ("--propensity 1.5", "propensity must be"),
        ("--propensity chance", 'no column "chance"'),
        ("--outcome-min 0", "should lie between 0 and inf"),
        ("--method exact", "--new"),
        ("--new-sheet later", "--new-sheet is for new people"),
        ("--stored", "trial.csv is not one"),
        ("--save trial.csv", "would overwrite"),
        ("--new absent.csv", "Cannot read absent.csv"),
        ("--new short.csv", 'lacks "site"'),
        ("--new trial.csv --method x --side lower", "no one-sided form"),
        ("--out trial.csv", "would overwrite"),
        ("--out nowhere/out.csv", "folder that exists"),
        ("--settings trial.csv", "not JSON"),
    ],
)
def test_bad_flags_name_the_cause(analyze, tmp_path, flags, cause):
    (tmp_path / "short.csv").write_text("age\n50\n")
    before = (tmp_path / "trial.csv").read_bytes()
    result = analyze(*flags.split())
    assert (result.status, result.out) == (2, "")
    assert cause in result.err
    assert (tmp_path / "trial.csv").read_bytes() == before


@pytest.mark.parametrize(
    ("keep", "cause"),
    [("arm == 'drug'", "one arm only"), ("index < 5", "Too few rows"), (None, "is empty")],
)
def test_bad_files_name_the_cause(analyze, trial, tmp_path, keep, cause):
    (tmp_path / "bad.csv").write_text(trial.query(keep).to_csv(index=False) if keep else "")
    result = analyze(file="bad.csv")
    assert result.status == 2 and cause in result.err


@pytest.mark.parametrize("noise", [0, 0.2])
def test_a_covariate_that_tells_the_arm_stops_the_command_until_it_is_placed(analyze, trial, noise):
    jitter = np.random.default_rng(0).normal(0, noise, len(trial))
    trial.assign(pills=(trial["arm"] == "drug") + jitter).to_csv("leak.csv", index=False)
    result = analyze(file="leak.csv")
    assert (result.status, result.out) == (2, "") and result.err.count('"pills"') == 1
    assert all(line.startswith("cdite: ") for line in result.err.splitlines())
    assert analyze("--exclude", "pills", file="leak.csv").out == analyze().out


def test_help_and_the_core_load_no_more_than_they_need():
    code = (
        "import sys, cdite_app.cli; assert not {'pandas', 'sklearn'} & set(sys.modules);"
        "from cdite_core import analyze; print('streamlit' in sys.modules)"
    )
    assert subprocess.check_output([sys.executable, "-c", code], cwd=SITE).strip() == b"False"


def test_a_flag_given_twice_warns_and_the_last_wins(analyze):
    twice = analyze("--outcome", "age", *ROLES, roles=())
    assert 'Warning: --outcome is given twice: "weight_change" is used' in twice.err
    assert twice.out == analyze().out and "twice" not in analyze(*ROLES).err


def test_within_and_own_rho_reach_the_rows_and_the_settings(analyze):
    plain, result = (
        analyze().rows,
        analyze("--within", "SITE", "--own-rho", "0.8", "--save", "s.cdite"),
    )
    rows = result.rows
    assert 'within each group of "site"' in result.err and not rows["lower"].equals(plain["lower"])
    assert (rows["rho_upper"] - rows["rho_lower"]).mean() < 0.7 * (
        rows["upper"] - rows["lower"]
    ).mean()
    assert rows["own_coverage"].mean() == pytest.approx(0.9, abs=0.04)
    assert analyze(file="s.cdite", roles=()).out == result.out
    assert analyze("--within", "", file="s.cdite", roles=()).rows["lower"].equals(plain["lower"])
    refused = analyze("--within", "weight_change")
    assert refused.status == 2 and "groups of a covariate" in refused.err


def test_groups_and_own_words_are_said_and_saved_and_the_rows_keep_their_columns(analyze):
    words = ["--name", "Weight_Change=the gain", "--arm-name", "drug=the pill", "--unit", "kg"]
    done = analyze(*words, "--among", "treated", "--by", "SITE", "--save", "a.cdite")
    assert "the pill raised the gain by" in done.err
    assert 'It does more where "site" is "north"' in done.err
    assert done.err.count('Where "site" is') == 3 and list(done.rows) == list(analyze().rows)
    expected = {"columns": "expected_effect", "index": [4, 9]}  # a drop-out's estimate is that too
    assert done.rows.drop(**expected).equals(analyze().rows.drop(**expected))
    again = analyze("--name", "site=the clinic", file="a.cdite", roles=())
    assert 'Where the clinic is "north"' in again.err and "agrees with its stored" in again.err
    assert "no column" in analyze("--by", "city").err and analyze("--among", "some").status == 2


@pytest.mark.parametrize("flag", ["--out", "--export", "--save"])
def test_a_failed_write_leaves_the_earlier_file(analyze, tmp_path, monkeypatch, flag):
    def full(descriptor):
        raise OSError(28, "No space left on device")

    (tmp_path / "kept").write_text("earlier")
    monkeypatch.setattr("os.fsync", full)
    done = analyze(flag, "kept")
    assert done.status == 2 and "Cannot write kept: No space left" in done.err
    assert (tmp_path / "kept").read_text() == "earlier" and len(list(tmp_path.iterdir())) == 2


@pytest.mark.skipif(sys.platform != "linux", reason="/dev/full")
def test_a_full_standard_output_is_a_message_and_no_traceback():
    study = SITE / "tests/core/takeaway/study_v1.cdite"
    with open("/dev/full", "w") as full:
        command = [sys.executable, "-m", "cdite_app", "analyze", study, "--stored"]
        done = subprocess.run(command, stdout=full, stderr=subprocess.PIPE, text=True)
    (said,) = done.stderr.splitlines()
    assert done.returncode == 2 and "Cannot write to standard output: No space left" in said


def test_no_control_code_reaches_the_report(analyze, trial):
    odd = trial.rename(columns={"age": "a\x1b[2Jge"}).replace({"north": "no\x07r\u202eth"})
    odd.assign(patient="\x1b" + odd["patient"]).to_csv("odd.csv", index=False)
    analyze("--id", "patient", "--export", "all.zip", file="odd.csv")
    page = zipfile.ZipFile("all.zip").read("report.html").decode().partition("<body>")[2]
    assert "no r th" in page and not re.search(r"[\x07\x1b\u202e]|u001b|u0007|u202e", page)
