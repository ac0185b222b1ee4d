"""The fitted study behind steps 6 and 7, and how a method's intervals fare on fresh people."""

from dataclasses import dataclass
from functools import cache

import numpy as np
import pandas as pd
from sklearn.linear_model import Ridge

from cdite_core.conformal.estimator import ConformalITE
from cdite_core.experiments.lesson.trial import ALPHA, coverage
from cdite_core.experiments.simulations import Population, simulate

STUDIED, FRESH = 8000, 2000


@dataclass(frozen=True)
class Record:
    coverage: float
    length: float

    @classmethod
    def of(cls, intervals: pd.DataFrame, effect: np.ndarray) -> "Record":
        lower, upper = intervals["lower"], intervals["upper"]
        return cls(coverage(lower, upper, effect), float((upper - lower).mean()))


def world(rho: float = 0.0) -> tuple[Population, Population]:
    """The people in the study, and fresh ones."""
    people = simulate(STUDIED + FRESH, rho=rho, confounding=0, dimensions=2)
    return people[:STUDIED], people[STUDIED:]


@cache
def fitted_model() -> ConformalITE:
    """One fit serves every ρ, because ρ does not touch what the study sees."""
    studied = world()[0]
    model = ConformalITE(propensity=0.5, empty_sets="mode", n_folds=2, random_state=0)
    return model.fit(studied.covariates, studied.treatment, studied.outcome)


@cache
def luck_only_model() -> ConformalITE:
    """The same study with the covariates' part taken out, so that only luck makes an effect."""
    studied = world()[0]
    luck = studied.outcome - np.where(studied.treatment, studied.mean1, studied.mean0)
    model = ConformalITE(
        regressor=Ridge(), propensity=0.5, empty_sets="mode", n_folds=2, random_state=0
    )
    return model.fit(studied.covariates, studied.treatment, luck)


@cache
def fresh_intervals(method: str) -> pd.DataFrame:
    return fitted_model().predict_interval(world()[1].covariates, method, ALPHA)
