"""Ridge regression with the penalty chosen by leave-one-out error."""

from dataclasses import dataclass

import numpy as np
from sklearn.linear_model import RidgeCV

PENALTIES = np.logspace(-2, 5, 15)
MAX_CELLS = 400_000  # past this a linear fit has converged, and only costs time


@dataclass(frozen=True)
class Line:
    slopes: np.ndarray
    intercept: float
    penalty: float = float(PENALTIES[-1])

    def predict(self, features: np.ndarray) -> np.ndarray:
        return features @ self.slopes + self.intercept


def enough_rows(features: np.ndarray) -> int:
    return max(MAX_CELLS // features.shape[1], 10 * features.shape[1])


def ridge(features: np.ndarray, target: np.ndarray, weight: np.ndarray | None = None) -> Line:
    """Rows must come in random order: a very large sample is cut short."""
    if len(target) < 3 or np.ptp(target) == 0:
        mean = float(target.mean()) if len(target) else 0.0
        return Line(np.zeros(features.shape[1], dtype=np.float32), mean)
    rows = slice(enough_rows(features))
    model = RidgeCV(PENALTIES).fit(
        features[rows].astype(float),
        target[rows].astype(float),
        sample_weight=None if weight is None else weight[rows],
    )
    return Line(model.coef_.astype(np.float32), float(model.intercept_), float(model.alpha_))
