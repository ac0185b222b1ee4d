import json
from dataclasses import replace
from pathlib import Path
from zipfile import ZipFile

import numpy as np
import pandas as pd
import pytest

from cdite_core.takeaway import open_study

PLAN = ("--higher-is-better", "--cost", "2", "--budget", "0.5")


@pytest.fixture
def again(analyze):
    """The command, on a saved study with a plan."""
    assert analyze(*PLAN, "--settled", "age,site", "--save", "study.cdite").status == 0
    return lambda *flags: analyze(*flags, file="study.cdite", roles=())


def write(frame, name="new.csv"):
    frame.to_csv(name, index=False)
    return name


def test_scoring_says_a_few_lines_about_the_people_scored(again, later_trial):
    run = again("--new", write(later_trial[["age", "site"]]), "--strict")
    assert run.status == 0 and len(run.rows) == 400 and len(run.err.split()) < 150
    assert run.err.count("\n") <= 5 and "The rule is a share" in run.err
    assert "study's threshold" in again("--new", "new.csv", "--rule", "threshold").err


def test_outcomes_that_scoring_does_not_use_are_pointed_out(again, later_trial):
    assert "which scoring does not use" in again("--new", write(later_trial)).err


@pytest.mark.parametrize(
    ("blank", "words", "status"),
    [
        (400, '"age" is blank throughout', 3),
        (20, '"age" is blank in 20 rows, and never was', 0),
        (1, '"age" is blank in 1 row, and never was', 0),
    ],
)
def test_gaps_are_named_and_many_stop_a_strict_run(again, later_trial, blank, words, status):
    people = later_trial[["age", "site"]].astype({"age": float})
    people.iloc[:blank, 0] = np.nan
    run = again("--new", write(people), "--strict", "--out", "out.csv", "--summary", "run.json")
    assert run.status == status and run.err.count(words) == 1
    assert Path("out.csv").exists() == (not status)
    assert (json.loads(Path("run.json").read_text())["verdict"]["name"] == "in doubt") == bool(
        status
    )
    assert words in (lax := again("--new", "new.csv")).err and lax.status == 0


def test_a_study_in_doubt_stops_a_strict_run_and_an_old_file_is_kept(analyze):
    Path("out.csv").write_text("last week")
    run = analyze("--propensity", "0.2", "--strict", "--out", "out.csv", "--save", "study.cdite")
    assert run.status == 3 and "as an earlier run left it" in run.err and "a stated 20" in run.err
    assert Path("out.csv").read_text() == "last week" and not Path("study.cdite").exists()


def test_an_open_question_stops_a_strict_run(analyze):
    run = analyze("--strict")
    assert run.status == 3 and not run.out and "--settled site,age" in run.err
    assert analyze("--strict", "--settled", "site,age").status == 0


def test_a_failed_check_stops_the_decisions_of_this_run_and_of_the_next(again, later_trial):
    new = ("--new", write(later_trial[["age", "site"]]))
    worse = write(later_trial.assign(weight_change=-later_trial["weight_change"]), "later.csv")
    run = again("--check", worse, *new, "--save", "study.cdite", "--summary", "run.json")
    assert run.status == 3 and not run.out
    assert json.loads(Path("run.json").read_text())["later"]["holds"] is False
    run = again(*new, "--out", "out.csv", "--export", "all.zip")
    assert run.status == 3 and "does not hold" in run.err
    assert not Path("out.csv").exists() and not Path("all.zip").exists()
    run = again()
    assert run.status == 0 and "lower" in run.rows and "Warning: The study does not hold" in run.err
    assert again(*new, "--outcome", "age", "--higher-is-better").status == 3


def test_a_check_writes_its_table_and_joins_the_export(again, later_trial):
    later = later_trial.rename(columns=str.upper).assign(p=0.5)
    run = again("--check", write(later), "--check-propensity", "p", "--export", "all.zip")
    assert run.status == 0 and run.rows["holds"].all() and "taken as known" in run.err
    assert "The study holds for these 400 later people" in run.err
    with ZipFile("all.zip") as export:
        pd.testing.assert_frame_equal(pd.read_csv(export.open("later.csv")), run.rows)


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        (("--check-propensity", "0.5"), "Give them with --check"),
        (("--rule", "threshold"), "does nothing without a plan"),
        (("--value", "0"), "The value"),
        (("--check", "trial.csv"), "the study's own"),
        ((*PLAN[:2], "99", "--outcome-min", "-20", "--outcome-max", "20"), "is impossible"),
    ],
)
def test_what_cannot_work_is_refused(analyze, flags, cause):
    run = analyze(*flags)
    assert run.status == 2 and cause in run.err and not run.out


def test_a_saved_cost_that_is_impossible_still_opens(analyze):
    assert analyze("--outcome-min", "-20", "--outcome-max", "20", "--save", "s.cdite").status == 0
    saved = open_study("s.cdite")
    settings = replace(
        saved.settings, query=replace(saved.settings.query, higher_is_better=True, cost=99.0)
    )
    replace(saved, settings=settings).write("s.cdite")
    run = analyze(file="s.cdite", roles=())
    assert run.status == 0 and "Warning: A cost of 99" in run.err and "Treat no one" in run.err
