import io
import runpy
import sys
import zipfile
from pathlib import Path
from unittest.mock import patch

import numpy as np
import pandas as pd
import pytest

from cdite_app.cli import main
from cdite_core.analysis import Analysis, FitSettings, Query
from cdite_core.data import ReadOptions, Roles, build_study, read_table
from cdite_core.takeaway import bundle, open_study

HERE = Path(__file__).parent


@pytest.fixture(scope="module")
def archive(_trial):
    options = ReadOptions(column_types={"age": "category"})
    table = read_table(_trial.to_csv(index=False).encode(), "trial.csv", options)
    study = build_study(table, Roles("arm", "weight_change", id="patient"))
    analysis = Analysis.fit(study, FitSettings(seed=5, propensity=0.5, outcome_max=40.0))
    return bundle(analysis, Query(alpha=0.15, score="cd-local", gamma=1.2))


@pytest.fixture
def exported(archive, tmp_path):
    zipfile.ZipFile(io.BytesIO(archive)).extractall(tmp_path / "export")
    return tmp_path / "export"


def reproduce(folder, data):
    """The script's complaint, or None."""
    with patch.object(sys, "argv", ["reproduce.py", str(data)]):
        try:
            runpy.run_path(folder / "reproduce.py", run_name="__main__")
        except SystemExit as stop:
            return stop.code
    return None


def test_the_script_and_the_settings_both_reproduce_the_intervals(exported, trial_file, capsys):
    intervals = (exported / "intervals.csv").read_bytes()
    assert reproduce(exported, trial_file) is None and "agrees" in capsys.readouterr().out
    assert (exported / "reproduced.csv").read_bytes() == intervals
    assert main(["analyze", str(trial_file), "--settings", str(exported / "settings.json")]) == 0
    out, err = capsys.readouterr()
    assert out.encode() == intervals and "not the data" not in err


def test_both_point_out_different_data(exported, trial, trial_file, capsys):
    trial.iloc[1:].to_csv(trial_file, index=False)
    assert "differs" in reproduce(exported, trial_file)
    assert "not the data" in capsys.readouterr().out
    main(["analyze", str(trial_file), "--settings", str(exported / "settings.json")])
    assert "not the data" in capsys.readouterr().err


def test_the_script_of_a_version_1_export_tells_the_same_rows_from_others(tmp_path, capsys):
    """That script compares bytes, and columns have been added since it was written."""
    zipfile.ZipFile(HERE / "export_v1.zip").extractall(tmp_path)
    (data := tmp_path / "trial.csv").write_bytes(open_study(HERE / "study_v1.cdite").data)
    assert reproduce(tmp_path, data) == "Wrote reproduced.csv, which differs from intervals.csv."
    then, now = (pd.read_csv(tmp_path / name) for name in ("intervals.csv", "reproduced.csv"))
    assert set(then) < set(now) and now["patient"].equals(then["patient"])
    assert now["estimate"].corr(then["estimate"]) > 0.8

    (tmp_path / "reproduced.csv").replace(tmp_path / "intervals.csv")
    assert reproduce(tmp_path, data) is None and "is identical" in capsys.readouterr().out


def test_the_workbook_and_the_report_agree_with_the_csv(exported):
    rows = pd.read_csv(exported / "intervals.csv", engine="pyarrow")
    sheet = pd.read_excel(exported / "intervals.xlsx", engine="openpyxl")
    np.testing.assert_allclose(sheet[["lower", "upper"]], rows[["lower", "upper"]])
    report = (exported / "report.html").read_text(encoding="utf-8")
    assert f"Of 400 intervals at 85%, {(rows['lower'] > 0).sum()} are above zero" in report
    for section in ("Results", "Who was studied", "Individuals", "What it rests on"):
        assert f"<h2>{section}</h2>" in report
