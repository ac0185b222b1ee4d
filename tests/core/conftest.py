from functools import partial
from importlib import import_module

import pytest
from sklearn.linear_model import Ridge

from cdite_core import ConformalITE
from cdite_core.conformal.stage_one.scores import SCORES
from cdite_core.data.reading.formats import isolation, parsers
from cdite_core.experiments.simulations import simulate


@pytest.fixture(autouse=True)
def _parsers_in_this_process(request, monkeypatch):
    """A child, which even a DataFrame gets, is slow to start. Tests marked `isolated` have one."""

    def in_process(name, asked, room):
        try:
            return parsers.answer(import_module(f"{parsers.__name__}.{name}").parse, *asked)
        except Exception as error:
            raise RuntimeError(str(error)) from None

    if not request.node.get_closest_marker("isolated"):
        monkeypatch.setattr(isolation, "_from_child", in_process)


@pytest.fixture(params=list(SCORES))
def score(request):
    return request.param


@pytest.fixture(scope="session")
def fit():
    def fit(people, outcome=None, **settings):
        model = ConformalITE(**{"n_jobs": 1, "random_state": 0} | settings)
        outcome = people.outcome if outcome is None else outcome
        return model.fit(people.covariates, people.treatment, outcome)

    return fit


@pytest.fixture(scope="session")
def quick_fit(fit):
    """For tests that do not concern the default learners, which take most of a fit's time."""
    return partial(fit, regressor=Ridge(), propensity=0.5)


@pytest.fixture(scope="session")
def people():
    """The paper's simulation, with independent standard normal noise."""
    return simulate(4000, dimensions=3, seed=1)


@pytest.fixture(scope="session")
def strangers():
    return simulate(3000, dimensions=3, seed=2)


@pytest.fixture(scope="session")
def model(once, fit, people):
    return once("model", lambda: fit(people))


@pytest.fixture(scope="session")
def few():
    """Enough for bounded intervals, and quick to fit again."""
    return simulate(320, confounding=0, dimensions=2, seed=3)


@pytest.fixture(scope="session")
def small_model(once, fit, few):
    return once("small model", lambda: fit(few))


@pytest.fixture(scope="session")
def quick_model(quick_fit, few):
    return quick_fit(few)


@pytest.fixture(scope="session", params=["normal", "two-peaked", "gaussian", "heaped", "discrete"])
def any_model(request, once, fit):
    """A fit of each form that a distribution can take, with its people's observed data."""
    form = request.param
    fit = partial(fit, regressor=Ridge())
    noise = "two-peaked" if form == "two-peaked" else "normal"
    sample = simulate(700, noise=noise, confounding=1, dimensions=2, seed=4)
    outcome = sample.outcome + sample.treatment
    settings = {"gaussian": {"reference": "gaussian"}, "heaped": {"outcome_bounds": (0, None)}}
    outcome = {"heaped": outcome.clip(0), "discrete": outcome.round().clip(0, 3)}.get(form, outcome)
    return once(form, lambda: fit(sample, outcome, **settings.get(form, {}))), sample, outcome
