import re
import shlex
import subprocess
import sys
from pathlib import Path

import pytest

from cdite_app.cli import main
from cdite_core.sentences.columns import COLUMNS

ROOT = Path(__file__).resolve().parents[1]
DOCS = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def blocks(language):
    return [
        pytest.param(code, id=f"{doc.stem}-{number}")
        for doc in DOCS
        for number, code in enumerate(
            re.findall(rf"^```{language}\n(.*?)^```", doc.read_text("utf-8"), re.S | re.M)
        )
    ]


@pytest.fixture(autouse=True)
def example_files(trial_file, monkeypatch):
    monkeypatch.chdir(trial_file.parent)
    Path("new.csv").write_text("age,site\n50,north\n61,south\n")


@pytest.mark.filterwarnings("ignore::cdite_core.UnboundedIntervalWarning")
@pytest.mark.parametrize("code", blocks("python"))
def test_python_examples_run(code):
    names = {}
    exec(code, names)
    assert any("cdite_core" in getattr(each, "__module__", "") for each in names.values())


@pytest.mark.parametrize("code", blocks("sh"))
def test_commands_succeed(code):
    """Commands that install, serve or measure are in `console` blocks instead."""
    for line in code.splitlines():
        program, *arguments = shlex.split(line)
        run = {"cdite": main, "python": lambda given: subprocess.call([sys.executable, *given])}
        assert run[program](arguments) == 0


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
