import io
from types import SimpleNamespace

import pandas as pd
import pytest

from cdite_app.cli import main

ROLES = ("--treatment", "arm", "--outcome", "weight_change")


@pytest.fixture
def analyze(capsys, trial_file, monkeypatch, shared_fits):
    """Run the command."""

    def run(*flags, file="trial.csv", roles=ROLES):
        status = main(["analyze", file, *roles, *flags])
        out, err = capsys.readouterr()
        rows = pd.read_csv(io.StringIO(out)) if out else None
        return SimpleNamespace(status=status, out=out, err=err, rows=rows)

    monkeypatch.chdir(trial_file.parent)
    return run
