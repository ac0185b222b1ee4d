"""Quantile regression for one arm: boosting on the pinball loss, started from a fitted mean.

In a tail, few rows inform the pinball loss. Left to find the mean as well, it gives the far
longer intervals of plain quantile boosting.
"""

from functools import partial
from typing import Any

import numpy as np

from cdite_core.models.inputs.outcome import standardised, winsorised
from cdite_core.models.learners.boosting import MAX_ROUNDS, SHARED, Rows, Trees, boost, one_thread
from cdite_core.models.learners.folds import draw_seed, stratified_parts
from cdite_core.models.learners.linear import ridge
from cdite_core.models.learners.location import with_columns
from cdite_core.models.learners.xgboost_import import load_xgboost
from cdite_core.parallel import run_tasks

MAX_ROWS = 20_000
PARTS = 3
PATIENCE = 8  # rounds


class _Means:
    """A ridge regression and boosted trees, fitted without the `held` rows."""

    def __init__(
        self, features: np.ndarray, target: np.ndarray, held: np.ndarray, seed: int
    ) -> None:
        self.level = float(target[~held].mean())
        self.line = ridge(features[~held], target[~held])
        rows = Rows(features, target, np.full(len(target), self.level))
        settings: dict[str, Any] = {"eta": 0.15, "max_depth": 3, "min_child_weight": 5, "lambda": 5}
        self.trees = boost(rows[~held], rows[held], "reg:squarederror", seed, 1, **settings)

    def predict(self, features: np.ndarray) -> np.ndarray:
        return np.array([self.line.predict(features), self.level + self.trees.predict(features)])


class QuantileRegression:
    """The mean is fitted once. `at` then fits any level on the out-of-fold residuals."""

    def __init__(
        self,
        features: np.ndarray,
        outcome: np.ndarray,
        clusters: np.ndarray | None,
        rng: np.random.Generator,
    ) -> None:
        rows = rng.permutation(len(outcome))[:MAX_ROWS]
        features, clusters = features[rows], None if clusters is None else clusters[rows]
        standard, self.centre, self.unit = standardised(outcome[rows])
        parts = stratified_parts(np.zeros(len(rows)), [1] * PARTS, rng, clusters)
        # A lone row or cluster leaves nothing to hold out, and its median stands for the mean.
        folds = [parts == part for part in np.unique(parts) if (parts != part).any()]
        target, self.seed = winsorised(standard), draw_seed(rng)
        fits = [partial(_Means, features, target, held, self.seed) for held in folds]
        self.members = run_tasks(fits)
        line, trees = both = np.zeros((2, len(rows)))
        for member, held in zip(self.members, folds, strict=True):
            both[:, held] = member.predict(features[held])
        difference = trees - line
        share = np.clip((target - line) @ difference / (difference @ difference or 1), 0, 1)
        self.blend = np.array([1 - share, share])
        mean = self.blend @ both
        self.context, self.residuals = with_columns(features, mean), standard - mean
        self.stopping_rows = parts == parts[0]

    def mean(self, features: np.ndarray) -> np.ndarray:
        """In standard units, as `Quantile.predict` takes it."""
        each = [self.blend @ member.predict(features) for member in self.members]
        return np.mean(each, axis=0) if each else np.zeros(len(features))

    def at(self, level: float) -> "Quantile":
        start = float(np.quantile(self.residuals, level))
        rows = Rows(self.context, self.residuals, np.full(len(self.residuals), start))
        trees = _boost_quantile(
            rows[~self.stopping_rows], rows[self.stopping_rows], level, self.seed
        )
        return Quantile(self.centre + self.unit * start, self.unit, trees)


class Quantile:
    def __init__(self, offset: float, unit: float, trees: Trees) -> None:
        self.offset, self.unit, self.trees = offset, unit, trees

    def predict(self, features: np.ndarray, mean: np.ndarray) -> np.ndarray:
        return self.offset + self.unit * (mean + self.trees.predict(with_columns(features, mean)))


def _boost_quantile(train: Rows, held: Rows, level: float, seed: int) -> Trees:
    leaf = 1 / np.clip(min(level, 1 - level), 0.005, 0.05)  # rows, so that one lies in the tail
    if len(train.target) < 2 * leaf:
        return Trees()
    xgboost = load_xgboost()
    settings = {"objective": "reg:quantileerror", "quantile_alpha": level, "base_score": 0}
    settings |= {"eta": 0.15, "max_depth": 2, "min_child_weight": leaf, "seed": seed, **SHARED}
    with one_thread():
        fitted = xgboost.QuantileDMatrix(
            train.features, train.target, base_margin=train.start, **SHARED
        )
        check = xgboost.DMatrix(held.features, held.target, base_margin=held.start, nthread=1)
        stopping: dict[str, Any] = {"evals": [(check, "held")], "early_stopping_rounds": PATIENCE}
        booster = xgboost.train(settings, fitted, MAX_ROUNDS, verbose_eval=False, **stopping)
    return Trees(booster[: booster.best_iteration + 1])
