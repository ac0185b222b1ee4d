from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
from sklearn.linear_model import Ridge

from cdite_core import ConformalITE


def _people(rng, count):
    return pd.DataFrame(
        {
            "age": rng.integers(20, 80, count).astype(float),
            "dose": rng.normal(size=count),
            "region": rng.choice(["north", "east", "south", "west"], count),
        }
    )


def _two_groups(X):
    return np.where(X["region"].isin(["north", "east"]) & (X["age"] > 40), 2.0, -1.0)


@pytest.fixture(scope="session")
def study():
    """A trial with unit normal noise, the same in both arms, and 5,000 people outside it."""

    def make(effect=_two_groups, count=1200, seed=0, weight=None):
        rng = np.random.default_rng(seed)
        X, new = _people(rng, count), _people(rng, 5000)
        arm = rng.integers(2, size=count)
        outcome = X["dose"] + arm * effect(X) + rng.normal(size=count)
        model = ConformalITE(regressor=Ridge(), propensity=0.5, n_jobs=1, random_state=0)
        model.fit(X, arm, outcome, sample_weight=weight and weight(X))
        return SimpleNamespace(model=model, X=X, new=new, effect=effect, arm=arm, outcome=outcome)

    return make


@pytest.fixture(scope="session")
def two_groups(study):
    """The effect is 2 for the third who are over 40 in the north or east, and −1 for the rest."""
    return study()


@pytest.fixture(scope="session")
def same_for_all(study):
    return study(lambda X: np.ones(len(X)), count=800)
