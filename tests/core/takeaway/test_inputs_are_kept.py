"""No way of writing replaces a file that the run has read."""

import os
from pathlib import Path

import pytest

from cdite_core import InputError, analyze
from cdite_core.takeaway import open_study, save_study

ROLES = {"treatment": "arm", "outcome": "weight_change"}
pytestmark = pytest.mark.skipif(os.name == "nt", reason="links, and HOME")


@pytest.fixture
def home(trial_file, monkeypatch):
    monkeypatch.setenv("HOME", str(trial_file.parent))
    monkeypatch.chdir(trial_file.parent)
    return trial_file.parent


def test_the_data_are_refused_however_their_path_is_spelt(home, monkeypatch):
    data, result = Path("trial.csv").read_bytes(), analyze("trial.csv", **ROLES)
    Path("soft.csv").symlink_to("trial.csv")
    Path("hard.csv").hardlink_to("trial.csv")
    Path("below").mkdir()
    monkeypatch.chdir("below")
    writers = [result.save, result.export, result.ask(alpha=0.2).export]
    writers.append(lambda path: save_study(path, result.analysis, result.query, data))
    for word in ("out", "export", "save", "summary"):
        writers.append(lambda path, word=word: analyze("~/trial.csv", **{word: path}, **ROLES))
    for path in ("~/trial.csv", "../trial.csv", home / "soft.csv", "../below/../hard.csv"):
        for write in writers:
            with pytest.raises(InputError, match="would overwrite"):
                write(path)
    assert (home / "trial.csv").read_bytes() == data
    (home / "trial.csv").write_bytes(data + b"\n")
    with pytest.raises(InputError, match="would overwrite"):
        result.export("~/trial.csv")


def test_so_is_every_other_input(home, later_trial):
    result = analyze("trial.csv", **ROLES)
    later_trial.to_csv("later.csv", index=False)
    later_trial[["age", "site"]].to_csv("new.csv", index=False)
    Path("settings.json").write_text(result.analysis.settings(result.query).to_json())
    again = analyze("trial.csv", settings="~/settings.json")
    again.ask(alpha=0.2).new("~/new.csv")
    again.check("~/later.csv")
    for name in ("settings.json", "new.csv", "later.csv"):
        for write in (again.save, again.export):
            with pytest.raises(InputError, match="would overwrite"):
                write(name)


def test_a_tilde_is_the_home_folder_in_every_path(home):
    paths = {"out": "~/out.csv", "save": "~/s.cdite", "summary": "~/s.json"}
    analyze("~/trial.csv", **paths, **ROLES)
    assert all((home / path[2:]).is_file() for path in paths.values())
    assert open_study("~/s.cdite") == analyze("~/s.cdite", stored=True)


def test_a_study_is_saved_over_itself_only_if_that_loses_nothing(home, later_trial):
    analyze("trial.csv", save="s.cdite", **ROLES)
    analyze("s.cdite", check=later_trial, save="~/s.cdite")
    saved, reopened = open_study("s.cdite"), analyze("s.cdite")
    assert saved.check.record.holds and reopened.checked.holds
    for write, cause in (
        (reopened.ask(alpha=0.3).save, "lose its stored results"),
        (analyze("s.cdite", check=later_trial[:200]).save, "lose its later outcomes"),
        (reopened.export, "would overwrite"),
    ):
        with pytest.raises(InputError, match=cause):
            write("s.cdite")
    assert open_study("s.cdite") == saved
