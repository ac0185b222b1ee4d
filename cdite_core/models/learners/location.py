"""Where each arm's outcome is centred: linear and boosted models, blended out of fold."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from scipy.optimize import nnls

from cdite_core.errors import InputError
from cdite_core.models.learners.boosting import LARGE, Rows, boost
from cdite_core.models.learners.custom import seeded_clone
from cdite_core.models.learners.folds import draw_seed
from cdite_core.models.learners.linear import ridge
from cdite_core.parallel import run_tasks

GAIN_SHARE = 0.95  # an arm's own trees use the columns that gave the shared trees this share


def with_columns(features: np.ndarray, *columns: np.ndarray | float) -> np.ndarray:
    extra = [np.broadcast_to(column, len(features)) for column in columns]
    return np.concatenate([features, np.column_stack(extra)], axis=1, dtype=np.float32)


def _linear_spline(index: np.ndarray, knots: np.ndarray) -> np.ndarray:
    return np.column_stack([index, np.maximum(index[:, None] - knots, 0)])


class _Candidates:
    """Predictions that share more or less between the arms, fitted on one inner fold."""

    def __init__(self, rows: Rows, arm: np.ndarray, held: np.ndarray, seed: int) -> None:
        arms = range(arm.max() + 1)
        train, train_arm = rows[~held], arm[~held]
        own = [train[train_arm == a] for a in arms]
        self.means = np.array([np.average(part.target, weights=part.weight) for part in own])
        self.shared_line = ridge(train.features, train.target - self.means[train_arm], train.weight)
        self.own_lines = [ridge(part.features, part.target, part.weight) for part in own]
        self.knots, self.splines = [], []
        for line, part in zip(self.own_lines, own, strict=True):
            index = line.predict(part.features)
            self.knots.append(np.quantile(index, [0.25, 0.5, 0.75, 0.9]))
            self.splines.append(
                ridge(_linear_spline(index, self.knots[-1]), part.target, part.weight)
            )

        ample = len(train.target) >= 2500
        settings: dict[str, Any] = {
            "eta": 0.2 if ample else 0.1,
            "max_depth": 4 if ample else 3,
            "min_child_weight": 5,
            "lambda": 5,
            "subsample": 1 if ample else 0.7,
            "large": len(arm) > LARGE,
        }
        pooled = Rows(with_columns(rows.features, arm), rows.target, self.means[arm], rows.weight)
        self.shared_trees = boost(pooled[~held], pooled[held], "reg:squarederror", seed, **settings)
        gains = self.shared_trees.gains(pooled.features.shape[1])[:-1]
        order = np.argsort(-gains, kind="stable")
        needed = 1 + np.searchsorted(np.cumsum(gains[order]), GAIN_SHARE * gains.sum())
        self.useful = order[: max(2, int(needed))]
        narrow = Rows(rows.features[:, self.useful], rows.target, pooled.start, rows.weight)
        self.own_trees = [
            boost(narrow[~held & mine], narrow[held & mine], "reg:squarederror", seed, **settings)
            for mine in (arm == a for a in arms)
        ]

    def predict(self, features: np.ndarray, arm: int) -> np.ndarray:
        index, mean = self.own_lines[arm].predict(features), self.means[arm]
        return np.column_stack(
            [
                mean + self.shared_line.predict(features),
                index,
                self.splines[arm].predict(_linear_spline(index, self.knots[arm])),
                mean + self.shared_trees.predict(with_columns(features, arm)),
                mean + self.own_trees[arm].predict(features[:, self.useful]),
            ]
        )


class _CustomCandidate:
    """The user's regressor, one for each arm. `zero` is where the outcome's own zero lies."""

    def __init__(
        self, regressor: Any, zero: float, rows: Rows, arm: np.ndarray, held: np.ndarray, seed: int
    ) -> None:
        parts = [rows[~held & (arm == a)] for a in range(arm.max() + 1)]

        def fitted(shift: float) -> list[Any]:
            self.shift = shift
            return [seeded_clone(regressor, seed).fit(p.features, p.target - shift) for p in parts]

        try:
            self.models = fitted(0.0)
        except InputError:  # centring made counts negative, which a Poisson model refuses
            self.models = fitted(zero)

    def predict(self, features: np.ndarray, arm: int) -> np.ndarray:
        if not len(features):  # scikit-learn refuses an empty batch
            return np.empty((0, 1))
        return self.models[arm].predict(features).reshape(-1, 1) + self.shift


class LocationModel:
    """`fit` returns out-of-fold predictions; `predict` averages the inner folds' models."""

    def __init__(self, regressor: Any = None, zero: float = 0.0) -> None:
        self.regressor, self.zero = regressor, zero

    def fit(
        self, rows: Rows, arm: np.ndarray, folds: list[np.ndarray], rng: np.random.Generator
    ) -> np.ndarray:
        kind: Callable[..., Any] = _Candidates
        if self.regressor is not None:
            kind = partial(_CustomCandidate, self.regressor, self.zero)
        self.members = run_tasks([partial(kind, rows, arm, held, draw_seed(rng)) for held in folds])
        fitted = np.empty(len(arm))
        self.blends = []
        for a in range(arm.max() + 1):
            parts = [np.flatnonzero(held & (arm == a)) for held in folds]
            candidates = np.vstack(
                [m.predict(rows.features[p], a) for m, p in zip(self.members, parts, strict=True)]
            )
            order = np.concatenate(parts)
            weights, intercept = _blend(candidates, rows[order])
            self.blends.append((weights, intercept))
            fitted[order] = candidates @ weights + intercept
        return fitted

    def predict(self, features: np.ndarray, arm: int) -> np.ndarray:
        weights, intercept = self.blends[arm]
        each = [member.predict(features, arm) @ weights for member in self.members]
        return np.mean(each, axis=0) + intercept


def _blend(candidates: np.ndarray, rows: Rows) -> tuple[np.ndarray, float]:
    """Non-negative least squares, shrunk towards equal weights."""
    weight = np.ones(len(candidates)) if rows.weight is None else rows.weight
    centre = np.average(candidates, axis=0, weights=weight)
    level = np.average(rows.target, weights=weight)
    root = np.sqrt(weight)
    design, target = (candidates - centre) * root[:, None], (rows.target - level) * root
    count = design.shape[1]
    noise = np.sqrt(((design - target[:, None]) ** 2).mean(axis=0).min())
    penalty = (2 * noise + 1e-6) * np.eye(count)
    weights = nnls(np.vstack([design, penalty]), np.append(target, penalty.diagonal() / count))[0]
    return weights, float(level - centre @ weights)
