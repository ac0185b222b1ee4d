import gc
import hashlib
import json
import pickle
from dataclasses import asdict
from functools import cache

import numpy as np
import pandas as pd
import pytest

from cdite_core.analysis import Analysis, FitSettings
from cdite_core.data import build_study, read_table
from cdite_core.data.samples import SAMPLES

# Each of these has a server of its own, or keeps one busy for long.
APART = ("test_analysis.py", "test_install.py", "test_reloading.py")


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    """A folder's tests share their fits, or their server and page, and so go to one worker."""
    for item in items:
        alone = item.path.name in APART or item.path.parent.name in ("app", "core")
        group = item.path.stem if alone else item.path.parent.name
        item.add_marker(pytest.mark.xdist_group(group))


def pytest_collection_finish():
    """What has been imported stays for good, so the collector need not search it again."""
    gc.freeze()
    gc.set_threshold(20_000)


@pytest.fixture(scope="session")
def once(tmp_path_factory, worker_id):
    """A name and a way to make a fit -> that fit, made by the first worker to ask for it."""
    folder, made = tmp_path_factory.getbasetemp(), {}
    folder = folder if worker_id == "master" else folder.parent

    def find(name, make):
        path = folder / f"{hashlib.sha256(name.encode()).hexdigest()}.pickle"
        if path not in made and path.exists():
            made[path] = pickle.loads(path.read_bytes())
        elif path not in made:
            made[path], own = make(), path.with_suffix(f".{worker_id}")
            own.write_bytes(pickle.dumps(made[path]))
            own.replace(path)
        return made[path]

    return find


@pytest.fixture(scope="session")
def fit_once(once):
    """As `Analysis.fit`, but equal rows under equal settings share one model."""
    really_fit = Analysis.fit

    def fit(study, settings=None, progress=None):
        settings, roles = settings or FitSettings(), study.roles
        rows = pd.concat([study.covariates, study.treatment, study.outcome], axis=1)
        tables = {
            name: each.to_csv() for name, each in {"rows": rows, **study.fit_arguments}.items()
        }
        arms = (study.arms, roles.merge_arms, roles.propensity, roles.chance_columns)
        inputs = (tables, str(rows.dtypes), asdict(settings), arms, roles.horizon)
        name = json.dumps(inputs, sort_keys=True)
        return Analysis(
            study, settings, once(name, lambda: really_fit(study, settings, progress).model)
        )

    return fit


@pytest.fixture(scope="session")
def analysis_of(fit_once):
    """A sample's name -> its analysis."""

    @cache
    def analysis(name):
        sample = SAMPLES[name]
        table = read_table(sample.read_bytes(), sample.file_name, sample.options)
        return fit_once(build_study(table, sample.roles), as_the_page_sets(sample.chances))

    return analysis


@pytest.fixture(scope="session")
def _trial():
    return drawn_trial(7)


@pytest.fixture
def later_trial():
    """Other people, from the same world."""
    return drawn_trial(8)


def drawn_trial(seed):
    rng = np.random.default_rng(seed)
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


def as_the_page_sets(chances):
    if len(chances) == 1:
        return FitSettings(propensity=next(iter(chances.values())))
    return FitSettings(chances=chances)
