import io
from dataclasses import replace
from types import SimpleNamespace

import pandas as pd
import pytest

from cdite_app.cli import main
from cdite_core.analysis import Analysis
from cdite_core.analysis.fitted_study import FittedStudy

ROLES = ("--treatment", "arm", "--outcome", "weight_change")
_FITS = {}


@pytest.fixture
def analyze(capsys, trial_file, monkeypatch):
    """Run the command. Equal rows under equal settings are fitted once for all the tests."""
    really_fit = Analysis.fit

    def fit(study, settings, progress=None):
        parts = [study.covariates, study.treatment, study.outcome, *study.design.values()]
        key = pd.concat(parts, axis=1).to_csv(), str(study.covariates.dtypes), settings
        key += (study.roles.propensity, study.roles.horizon, study.arms)
        if key not in _FITS:
            _FITS[key] = really_fit(study, settings, progress)
        return replace(_FITS[key], study=study)

    def run(*flags, file="trial.csv", roles=ROLES):
        status = main(["analyze", file, *roles, *flags])
        out, err = capsys.readouterr()
        rows = pd.read_csv(io.StringIO(out)) if out else None
        return SimpleNamespace(status=status, out=out, err=err, rows=rows)

    monkeypatch.chdir(trial_file.parent)
    monkeypatch.setattr(FittedStudy, "fit", fit)
    return run
