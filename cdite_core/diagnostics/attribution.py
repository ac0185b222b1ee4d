"""Which covariates an estimate depends on."""

import numpy as np
import pandas as pd

from cdite_core.effects.fitted import Fitted
from cdite_core.learners.boosting import Trees, one_thread
from cdite_core.learners.xgboost_import import load_xgboost
from cdite_core.wording import quoted

MOST_ROWS, MOST_CELLS, FEWEST_ROWS = 10_000, 1_000_000, 1000
ROUNDS = 30


def covariate_shares(fitted: Fitted, estimate: np.ndarray) -> pd.Series:
    """Each covariate's share of the variation, largest first.

    Trees mimic the estimate, which costs far less than permuting each column in the models.
    """
    xgboost = load_xgboost()

    features = fitted.training.people.features
    gains = np.zeros(features.shape[1])
    if estimate.std() > 0 and features.shape[1]:
        count = np.clip(MOST_CELLS // features.shape[1], FEWEST_ROWS, MOST_ROWS)
        rows = fitted.training.rng("drivers").permutation(len(estimate))[:count]
        with one_thread():
            matrix = xgboost.DMatrix(features[rows], estimate[rows] / estimate.std())
            booster = xgboost.train({"max_depth": 3, "eta": 0.3, "max_bin": 32}, matrix, ROUNDS)
        gains = Trees(booster).gains(features.shape[1])
    summed = pd.Series(gains).groupby(pd.Series(fitted.encoder.sources), sort=False).sum()
    return (summed / (summed.sum() or 1)).sort_values(ascending=False, kind="stable")


def standing_out(shares: pd.Series) -> tuple[str, ...]:
    """The one or two names that stand out."""
    return tuple(shares.index[shares >= shares.max() / 4][:2])


def leading(shares: pd.Series) -> str:
    return " and ".join(map(quoted, standing_out(shares)))
