"""How noisy each person's outcome is: boosting on absolute out-of-fold residuals."""

from typing import Any

import numpy as np

from cdite_core.learners.boosting import Rows, boost
from cdite_core.learners.folds import draw_seed

SMALLEST_SCALE = 1e-6  # of the outcome's own spread; an exactly predictable arm still gets a width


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
        rows = Rows(features, size, self.log_typical[arm])
        settings: dict[str, Any] = {
            "eta": 0.08 if len(size) < 5000 else 0.2,
            "max_depth": 2,
            "min_child_weight": 15,
            "lambda": 10,
            "gamma": 4,
            "max_delta_step": 1,
        }
        self.members = [
            boost(rows[~held], rows[held], "reg:gamma", draw_seed(rng), **settings)
            for held in folds
        ]
        log_scale = rows.start.copy()
        for trees, held in zip(self.members, folds, strict=True):
            log_scale[held] += trees.predict(features[held])
        return np.exp(log_scale)

    def predict(self, features: np.ndarray, arm: int) -> np.ndarray:
        each = [trees.predict(features) for trees in self.members]
        return np.exp(self.log_typical[arm] + np.mean(each, axis=0, dtype=float))
