import numpy as np
import pandas as pd
import pytest

from cdite_core.analysis import Analysis, FitSettings
from cdite_core.data import build_study, read_table
from cdite_core.study.samples import SAMPLES


@pytest.fixture(scope="session")
def analysis_of():
    """A sample's name -> its analysis, fitted once."""
    fitted = {}

    def fit(name):
        if name not in fitted:
            sample = SAMPLES[name]
            table = read_table(sample.read_bytes(), sample.file_name, sample.options)
            fitted[name] = Analysis.fit(
                build_study(table, sample.roles), FitSettings(chances=sample.chances)
            )
        return fitted[name]

    return fit


@pytest.fixture(scope="session")
def _trial():
    rng = np.random.default_rng(7)
    count = 400
    age, site = rng.integers(20, 80, count), rng.choice(["north", "south", "east"], count)
    treated = rng.uniform(size=count) < 0.5
    change = (age - 50) / 10 + 6 * treated * (site == "north") + rng.normal(size=count)
    frame = pd.DataFrame(
        {
            "patient": [f"P{number:04}" for number in range(count)],
            "age": age,
            "site": site,
            "arm": np.where(treated, "drug", "placebo"),
            "weight_change": change.round(2),
        }
    )
    frame.loc[[4, 9], "weight_change"] = np.nan
    return frame


@pytest.fixture
def trial(_trial):
    """A randomised trial whose drug adds 6 in the north. Rows 5 and 10 have no outcome."""
    return _trial.copy()


@pytest.fixture
def trial_file(trial, tmp_path):
    trial.to_csv(tmp_path / "trial.csv", index=False)
    return tmp_path / "trial.csv"
