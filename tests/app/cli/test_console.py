import io
import sys
from contextlib import suppress

import pytest

from cdite_app.cli import main


def console(monkeypatch, encoding):
    """A terminal, which holds both streams."""
    stream = io.TextIOWrapper(io.BytesIO(), encoding, write_through=True)
    stream.isatty = lambda: True
    monkeypatch.setattr(sys, "stdout", stream)
    monkeypatch.setattr(sys, "stderr", stream)
    return lambda: stream.buffer.getvalue().decode(encoding)


@pytest.mark.parametrize("command", [[], ["app"], ["analyze"], ["benchmark"]])
def test_help_prints_in_cp1252(monkeypatch, command):
    shown = console(monkeypatch, "cp1252")
    with suppress(SystemExit):
        main([*command, "--help"])
    assert "usage: cdite" in shown() and "\\u" not in shown()


def test_letters_that_cp1252_lacks_are_spelled(analyze, monkeypatch):
    shown = console(monkeypatch, "cp1252")
    analyze("--alpha", "0.001")
    analyze("--outcome", "é体")
    assert "alpha = 0.001" in shown() and 'no column "é\\u4f53"' in shown()


def test_a_files_control_codes_reach_no_terminal(analyze, trial, monkeypatch):
    trial["patient"] = "\x1b[2J\x9b" + trial["patient"]
    trial.rename(columns={"patient": "id\x1b[2J"}).to_csv("odd.csv", index=False)
    assert analyze("--id", "id\x1b[2J", file="odd.csv").rows.iloc[0, 1] == trial["patient"][0]
    shown = console(monkeypatch, "utf-8")
    assert analyze("--id", "id\x1b[2J", file="odd.csv").status == 0
    assert analyze("--id", "absent", file="odd.csv").status == 2
    assert "P0399" in shown() and "Choose from" in shown() and not {"\x1b", "\x9b"} & set(shown())
