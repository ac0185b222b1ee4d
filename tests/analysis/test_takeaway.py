import io
import os
import subprocess
import sys
import zipfile

import numpy as np
import pandas as pd
import pytest

from cdite_app.cli import main
from cdite_app.site_files import SITE
from cdite_core.analysis import Analysis, FitSettings, Query
from cdite_core.data import ReadOptions, Roles, build_study, read_table
from cdite_core.takeaway import bundle


@pytest.fixture
def exported(trial_file, tmp_path):
    options = ReadOptions(column_types={"age": "category"})
    table = read_table(trial_file.read_bytes(), trial_file.name, options)
    study = build_study(table, Roles("arm", "weight_change", id="patient"))
    analysis = Analysis.fit(study, FitSettings(seed=5, propensity=0.5, outcome_max=40.0))
    archive = bundle(analysis, Query(alpha=0.15, score="cd-local", gamma=1.2))
    zipfile.ZipFile(io.BytesIO(archive)).extractall(tmp_path / "export")
    return tmp_path / "export"


def reproduce(folder, data):
    return subprocess.run(
        [sys.executable, folder / "reproduce.py", data],
        env=os.environ | {"PYTHONPATH": str(SITE)},
        capture_output=True,
        text=True,
    )


def test_the_script_and_the_settings_both_reproduce_the_intervals(exported, trial_file, capsys):
    intervals = (exported / "intervals.csv").read_bytes()
    assert reproduce(exported, trial_file).returncode == 0
    assert (exported / "reproduced.csv").read_bytes() == intervals
    assert main(["analyze", str(trial_file), "--settings", str(exported / "settings.json")]) == 0
    out, err = capsys.readouterr()
    assert out.encode() == intervals and "not the data" not in err


def test_both_point_out_different_data(exported, trial, trial_file, capsys):
    trial.iloc[1:].to_csv(trial_file, index=False)
    script = reproduce(exported, trial_file)
    assert script.returncode == 1 and "not the data" in script.stdout
    main(["analyze", str(trial_file), "--settings", str(exported / "settings.json")])
    assert "not the data" in capsys.readouterr().err


def test_the_workbook_and_the_report_agree_with_the_csv(exported):
    rows = pd.read_csv(exported / "intervals.csv")
    sheet = pd.read_excel(exported / "intervals.xlsx", engine="openpyxl")
    np.testing.assert_array_equal(sheet[["lower", "upper"]], rows[["lower", "upper"]])
    report = (exported / "report.html").read_text(encoding="utf-8")
    assert f"Of 398 people, {(rows['lower'] > 0).sum()} have their 85% interval above" in report
    for section in ("Results", "Assumptions", "Diagnostics", "Data", "Settings"):
        assert f"<h2>{section}</h2>" in report
