import json
import os
import re
import shlex
import shutil
import subprocess
import sys
import zipfile
from functools import partial
from pathlib import Path

import pytest

from cdite_app.cli import main
from cdite_core.conformal.flags import Flag
from cdite_core.sentences.column_labels import COLUMNS

ROOT = Path(__file__).resolve().parents[1]
DOCS = [ROOT / "README.md", ROOT / "CONTRIBUTING.md", *sorted((ROOT / "docs").glob("*.md"))]


def blocks(language):
    return [
        pytest.param(code, id=f"{doc.stem}-{number}")
        for doc in DOCS
        for number, code in enumerate(
            re.findall(rf"^```{language}\n(.*?)^```", doc.read_text("utf-8"), re.S | re.M)
        )
    ]


@pytest.fixture(autouse=True)
def example_files(trial_file, later_trial, monkeypatch):
    monkeypatch.chdir(trial_file.parent)
    Path("new.csv").write_text("age,site\n50,north\n61,south\n")
    later_trial.to_csv("later.csv", index=False)


@pytest.mark.filterwarnings("ignore::cdite_core.UnboundedIntervalWarning")
@pytest.mark.parametrize("code", blocks("python"))
def test_python_examples_run(code):
    names = {}
    exec(code, names)
    assert any("cdite_core" in getattr(each, "__module__", "") for each in names.values())


def test_the_notebook_runs_and_shows_what_it_says():
    names = {}
    for cell in json.loads((ROOT / "docs/walkthrough.ipynb").read_text("utf-8"))["cells"]:
        if cell["cell_type"] == "code":
            exec("".join(cell["source"]), names)
    result, (mean, error) = names["result"], names["repeats"].agg(["mean", "sem"]).iloc
    assert result.average.lower < 3.5 < result.average.upper and not result.verdict.name
    assert "report.docx" in zipfile.ZipFile("analysis.zip").namelist()
    assert 0.9 - 2 * error["coverage"] < mean["coverage"] < 0.92
    assert mean["among smokers"] < mean["coverage"] - 0.03


@pytest.mark.parametrize("code", blocks("sh"))
def test_commands_succeed(code):
    """Commands that install, serve or measure are in `console` blocks instead."""
    for line in code.splitlines():
        program, *arguments = shlex.split(line)
        run = {"cdite": main, "python": lambda given: subprocess.call([sys.executable, *given])}
        assert run[program](arguments) == 0


@pytest.mark.skipif(not shutil.which("sh"), reason="It needs a POSIX shell.")
def test_the_scheduled_script_scores_a_sound_week_and_stops_at_a_bad_one(later_trial):
    ((script,),) = (each.values for each in blocks("bash"))
    (saving,) = (each.values[0] for each in blocks("sh") if "--rule threshold" in each.values[0])
    assert main(shlex.split(saving)[1:]) == 0
    entry = "import sys; from cdite_app.cli import main; sys.exit(main())"
    command = f'cdite() {{ {shlex.join([sys.executable, "-c", entry])} "$@"; }}\n{script}'
    week = partial(
        subprocess.call, ["sh", "-c", command], env=os.environ | {"PYTHONPATH": str(ROOT)}
    )
    assert week() == 0 and ",yes," in Path("decisions.csv").read_text()
    Path("decisions.csv").unlink()
    later_trial.assign(arm=later_trial["arm"][::-1].array).to_csv("later.csv", index=False)
    assert week() == 3 and not Path("decisions.csv").exists()
    assert '"holds": false' in Path("run.json").read_text("utf-8")


@pytest.mark.parametrize("doc", DOCS, ids=lambda doc: doc.stem)
def test_links_lead_somewhere(doc):
    for path, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", doc.read_text("utf-8")):
        target = doc.parent / path if path else doc
        assert target.exists(), path
        if anchor:
            titles = re.findall(r"^#+ (.*)", target.read_text("utf-8"), re.M)
            assert anchor in [re.sub(r"[^\w -]", "", t.lower()).replace(" ", "-") for t in titles]


@pytest.mark.parametrize("command", ["analyze", "benchmark"])
def test_every_flag_is_documented(command, capsys):
    with pytest.raises(SystemExit):
        main([command, "--help"])
    flags = set(re.findall(r"^  (--[a-z-]+)", capsys.readouterr().out, re.M))
    documented = set(re.findall(r"--[a-z-]+", "".join(doc.read_text("utf-8") for doc in DOCS)))
    assert flags and flags <= documented


def test_every_column_is_documented():
    text = "".join(doc.read_text("utf-8") for doc in DOCS)
    assert [name for name in COLUMNS if f"`{name}" not in text] == ["sign"]  # it is in no file


def test_every_code_is_documented():
    text = "".join(doc.read_text("utf-8") for doc in DOCS)
    source = "".join(path.read_text("utf-8") for path in (ROOT / "cdite_core").rglob("*.py"))
    made = re.findall(r'\b(?:Concern|Finding|question|reading)\(\s*"([a-z_ -]+)"', source)
    codes = {re.sub(r"\W", "_", code) for code in made} | set(Flag)
    # Neither reaches a verdict: one check cannot fail, and the other is a step of a draft.
    assert {code for code in codes if f"`{code}`" not in text} <= {"drivers", "analyst_choice"}
    assert len(codes) > 60
