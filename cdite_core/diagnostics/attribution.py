"""Which covariates an estimate depends on."""

from collections.abc import Hashable

import numpy as np
import pandas as pd

from cdite_core.data.wording import quoted
from cdite_core.effects.fitted import Fitted
from cdite_core.learners.boosting import Trees, one_thread

MOST_ROWS, MOST_CELLS, FEWEST_ROWS = 10_000, 1_000_000, 1000
ROUNDS = 30


def covariate_shares(fitted: Fitted, sources: list[Hashable], estimate: np.ndarray) -> pd.Series:
    """Each covariate's share of the variation, largest first. `sources` names encoded columns.

    Trees mimic the estimate, which costs far less than permuting each column in the models.
    """
    import xgboost  # slow to import

    features = fitted.training.people.features
    gains = np.zeros(features.shape[1])
    if estimate.std() > 0 and features.shape[1]:
        count = np.clip(MOST_CELLS // features.shape[1], FEWEST_ROWS, MOST_ROWS)
        rows = fitted.training.rng("drivers").permutation(len(estimate))[:count]
        with one_thread():
            matrix = xgboost.DMatrix(features[rows], estimate[rows] / estimate.std())
            booster = xgboost.train({"max_depth": 3, "eta": 0.3, "max_bin": 32}, matrix, ROUNDS)
        gains = Trees(booster).gains(features.shape[1])
    summed = pd.Series(gains).groupby(pd.Series(sources), sort=False).sum()
    return (summed / (summed.sum() or 1)).sort_values(ascending=False, kind="stable")


def leading(shares: pd.Series) -> str:
    """The one or two names that stand out."""
    return " and ".join(map(quoted, shares.index[shares >= shares.max() / 4][:2]))
