import re
import tomllib

import pytest
from packaging.requirements import Requirement

import run

PROJECT = tomllib.loads((run.ROOT / "pyproject.toml").read_text("utf-8"))["project"]


def pip_calls(monkeypatch, fails=lambda call: False, has_usual_xgboost=False):
    calls = []
    monkeypatch.setattr(run, "XGBOOST", "xgboost-cpu")
    monkeypatch.setattr(run, "venv_can_run", lambda code: has_usual_xgboost)
    monkeypatch.setattr(run, "run_module", lambda *call: calls.append(call) or not fails(call))
    run.install("requirements-dev.txt")
    return [" ".join(call) for call in calls]


def test_every_dependency_is_pinned_within_its_range():
    """run.py installs the package with --no-deps, so pip does not check this."""
    pinned = dict(pin.split("==") for pin in run.pins("requirements.txt"))
    for needed in map(Requirement, PROJECT["dependencies"]):
        assert pinned[needed.name] in needed.specifier
    assert "xgboost" in pinned and "xgboost-cpu" not in pinned


def test_the_environment_gets_only_the_small_xgboost(monkeypatch):
    removal, wheels, package = pip_calls(monkeypatch, has_usual_xgboost=True)
    assert removal.endswith("uninstall --yes xgboost xgboost-cpu") and "--no-deps" in package
    assert re.findall(r"xgboost[\w-]*", wheels) == ["xgboost-cpu"] and "pytest==" in wheels


def test_pins_without_wheels_give_way_to_the_ranges_and_then_to_the_cause(monkeypatch):
    _, wheels, _ = pip_calls(monkeypatch, fails=lambda call: "==" in " ".join(call))
    assert "xgboost-cpu>=" in wheels and "numpy>=" in wheels and " pytest " in wheels
    with pytest.raises(SystemExit, match="no wheel yet for this Python"):
        pip_calls(monkeypatch, fails=lambda call: True)
