from functools import cache
from types import SimpleNamespace

import pytest
from sklearn.linear_model import LogisticRegression, Ridge

from cdite_core import ConformalITE
from cdite_core.diagnostics import diagnose
from cdite_core.experiments.simulations import simulate


@pytest.fixture(scope="session")
def fit_data():
    """A fit with quick learners, unless told otherwise."""

    def run(X, treatment, outcome, **settings):
        quick = {"regressor": Ridge(), "classifier": "logistic", "propensity": LogisticRegression()}
        model = ConformalITE(random_state=0, n_jobs=1, **quick | settings)
        return model.fit(X, treatment, outcome)

    return run


@pytest.fixture(scope="session")
def study():
    """A simulation's settings -> its people, default fit and diagnosis, made once."""

    @cache
    def run(n=2000, **settings):
        people = simulate(n, dimensions=4, **settings)
        model = ConformalITE(random_state=0, n_jobs=1)
        model.fit(people.covariates, people.treatment, people.outcome)
        return SimpleNamespace(people=people, model=model, found=diagnose(model, people.covariates))

    return run
