"""How noisy each person's outcome is: a trend in each arm, then boosting, on absolute residuals."""

from functools import partial
from typing import Any

import numpy as np
from scipy.special import ndtri

from cdite_core.models.learners.boosting import LARGE, Rows, Trees, boost
from cdite_core.models.learners.folds import draw_seed
from cdite_core.models.learners.linear import enough_rows
from cdite_core.models.learners.screening import stepping_columns, strength
from cdite_core.parallel import run_tasks

SMALLEST_SCALE = 1e-6  # of the outcome's own spread; an exactly predictable arm still gets a width
MOST_TRENDS, FALSE_TREND = 3, 0.01
LEFT_TO_TREES = 0.5
POWERS = (0.0, 0.5, 1.0)  # Box and Cox's: the logarithm, the square root, and the scale itself


class _Trend:
    """A Box-Cox power of one arm's scale, linear in the few columns that clearly drive it.

    Trees level off where an arm has few rows, which is where confounding puts the most weight.
    """

    def __init__(self, features: np.ndarray, size: np.ndarray) -> None:
        rows = slice(enough_rows(features) // 4)
        features, size = features[rows], size[rows]
        self.centre, self.spread = features.mean(axis=0), features.std(axis=0) + 1e-6
        columns = (features - self.centre) / self.spread
        squares, needed = columns**2, -ndtri(FALSE_TREND / 2 / features.shape[1])
        self.selected: list[int] = []
        self.power, self.slopes, log_scale = 0.0, np.zeros(1), np.zeros(len(size))
        for _ in range(MOST_TRENDS):
            found = strength(columns, squares, size * np.exp(-log_scale))
            found[self.selected] = 0
            if found.max() < needed:
                break
            self.selected.append(int(found.argmax()))
            design = self._design(features)
            fits = [(power, _gamma_slopes(design, size, power)) for power in POWERS]
            logs = [_log_scale(design @ slopes, power) for power, slopes in fits]
            best = int(np.argmin([np.sum(size * np.exp(-each) + each) for each in logs]))
            (self.power, self.slopes), log_scale = fits[best], logs[best]
        self.limits = (log_scale.min(), log_scale.max())

    def _design(self, features: np.ndarray) -> np.ndarray:
        centre, spread = self.centre[self.selected], self.spread[self.selected]
        columns = (features[:, self.selected] - centre) / spread
        return np.column_stack([np.ones(len(features)), columns])

    def predict(self, features: np.ndarray) -> np.ndarray:
        """On the log scale."""
        return np.clip(_log_scale(self._design(features) @ self.slopes, self.power), *self.limits)


def _log_scale(line: np.ndarray, power: float) -> np.ndarray:
    return np.log(np.maximum(1 + power * line, 0.1)) / power if power else line


def _gamma_slopes(design: np.ndarray, size: np.ndarray, power: float) -> np.ndarray:
    """Fisher scoring for a Gamma regression, with a light ridge."""
    slopes = np.zeros(design.shape[1])
    for _ in range(6):
        scale = np.exp(_log_scale(design @ slopes, power))
        change = design / scale[:, None] ** power
        score = change.T @ np.minimum(size / scale - 1, 5) - slopes
        slopes += np.linalg.solve(change.T @ change + np.eye(len(slopes)), score)
    return slopes


class ScaleModel:
    """`fit` returns out-of-fold scales; `predict` averages the inner folds' models."""

    def fit(
        self,
        features: np.ndarray,
        residuals: np.ndarray,
        arm: np.ndarray,
        folds: list[np.ndarray],
        rng: np.random.Generator,
    ) -> np.ndarray:
        size = np.abs(residuals)
        typical = np.empty(arm.max() + 1)
        for a in range(len(typical)):
            own = size[arm == a]
            capped = np.minimum(own, 3 * np.quantile(own, 0.95, method="lower"))
            typical[a] = max(capped.mean(), SMALLEST_SCALE)
            size[arm == a] = np.maximum(capped, 0.02 * typical[a])  # the Gamma loss needs > 0
        self.log_typical = np.log(typical)
        self.trends = [
            _Trend(features[arm == a], size[arm == a] / t) for a, t in enumerate(typical)
        ]
        start, large = self._start(features)[np.arange(len(arm)), arm], len(size) > LARGE
        self.columns: np.ndarray | slice = slice(None)
        if large:  # the last two columns are the arm and the location, which act through others
            found = stepping_columns(features, size * np.exp(-start))
            self.columns = np.union1d(found, np.arange(features.shape[1])[-2:])
        rows = Rows(features[:, self.columns], size, start)
        settings: dict[str, Any] = {
            "eta": 0.08 if len(size) < 5000 else 0.2,
            "max_depth": 2,
            "min_child_weight": 15,
            "lambda": 10,
            "gamma": 4,
            "max_delta_step": 1,
            "large": large,
        }
        log_scale = rows.start.copy()

        def member(held: np.ndarray, seed: int) -> Trees:
            unseen = rows[held]
            trees = boost(rows[~held], unseen, "reg:gamma", seed, **settings)
            log_scale[held] += trees.predict(unseen.features)
            return trees

        self.members = run_tasks([partial(member, held, draw_seed(rng)) for held in folds])
        return np.exp(log_scale)

    def predict(self, features: np.ndarray, arm: int) -> np.ndarray:
        columns = features[:, self.columns]
        each = [trees.predict(columns) for trees in self.members]
        return np.exp(self._start(features)[:, arm] + np.mean(each, axis=0, dtype=float))

    def _start(self, features: np.ndarray) -> np.ndarray:
        """Rows × arms. Only the gap between the arms' trends has to reach where an arm is rare.

        The trees see both arms, so part of what the trends share is left to them.
        """
        trends = np.column_stack([trend.predict(features) for trend in self.trends])
        shared = trends.mean(axis=1, keepdims=True) if len(self.trends) > 1 else 0
        return self.log_typical + trends - LEFT_TO_TREES * shared
