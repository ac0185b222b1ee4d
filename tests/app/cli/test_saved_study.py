from dataclasses import replace
from pathlib import Path

import pandas as pd
import pytest

from cdite_core.data import to_csv
from cdite_core.takeaway import open_study


@pytest.fixture
def reopen(analyze):
    return lambda *flags, file="study.cdite": analyze(*flags, file=file, roles=())


def test_a_study_gives_the_same_rows_and_scores_new_people_without_its_file(analyze, reopen):
    Path("new.csv").write_text("age,site\n50,north\n61,south\n")
    flags = ("--id", "patient", "--alpha", "0.2", "--higher-is-better", "--cost", "2")
    first = analyze(*flags)
    newcomers = analyze(*flags, "--new", "new.csv", "--save", "study.cdite")
    assert "contains the data" in newcomers.err
    Path("trial.csv").unlink()

    again = reopen()
    assert again.out == first.out == reopen("--stored").out and "agrees" in again.err
    assert reopen("--new", "new.csv").out == newcomers.out
    assert newcomers.rows["treat"].tolist() == ["yes", "no"]
    wider = reopen("--alpha", "0.1", file=str(Path("study.cdite").rename("renamed")))
    assert wider.out != first.out and "agrees" in wider.err


def test_a_refit_that_differs_or_fails_leaves_the_stored_rows_within_reach(analyze, reopen):
    first = analyze("--save", "study.cdite")
    saved = open_study("study.cdite")
    earlier = saved.rows.assign(upper=saved.rows["upper"] + 0.5)
    replace(saved, intervals=to_csv(earlier)).write("study.cdite")
    again = reopen()
    assert again.out == first.out and "Warning: This refit differs" in again.err
    assert "--stored" in again.err and reopen("--stored").out.encode() == to_csv(earlier)
    reopen("--stored", "--out", "stored.xlsx")
    sheet = pd.read_excel("stored.xlsx", engine="openpyxl")
    pd.testing.assert_series_equal(sheet["upper"], earlier["upper"])
    assert "not compared" in reopen("--treated", "placebo").err

    replace(saved, data=b"").write("study.cdite")
    failed = reopen()
    assert failed.status == 2 and "cannot be refitted" in failed.err and "--stored" in failed.err
    assert reopen("--stored").out == first.out


def test_slips_with_a_study_name_the_cause(analyze, reopen):
    analyze("--save", "study.cdite")
    assert "takes only --out" in reopen("--stored", "--alpha", "0.2").err
    assert "would overwrite" in reopen("--out", "study.cdite").err
    assert "would lose" in reopen("--alpha", "0.2", "--save", "study.cdite").err
    Path("study.cdite").write_bytes(Path("study.cdite").read_bytes()[:-30])
    assert '"study.cdite" is cut short' in reopen().err
