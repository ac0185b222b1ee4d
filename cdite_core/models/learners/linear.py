"""Ridge regression with the penalty chosen by leave-one-out error."""

from dataclasses import dataclass

import numpy as np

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
    columns, target = features[rows].astype(float), target[rows].astype(float)
    weight = np.ones(len(target)) if weight is None else weight[rows].astype(float)
    centre, level = weight @ columns / weight.sum(), weight @ target / weight.sum()
    columns -= centre
    columns *= np.sqrt(weight)[:, None]
    slopes, penalty = _best_slopes(
        columns, (target - level) * np.sqrt(weight), weight / weight.sum()
    )
    return Line(slopes.astype(np.float32), float(level - centre @ slopes), penalty)


def _best_slopes(
    columns: np.ndarray, target: np.ndarray, leverage: np.ndarray
) -> tuple[np.ndarray, float]:
    """As `RidgeCV`, which passes over the rows once for each penalty and is six times slower.

    `leverage` is the intercept's.
    """
    if columns.shape[0] > columns.shape[1]:
        squares, axes = np.linalg.eigh(columns.T @ columns)
    else:
        _, lengths, across = np.linalg.svd(columns, full_matrices=False)
        squares, axes = lengths**2, across.T
    scores, shrink = columns @ axes, 1 / (squares[:, None] + PENALTIES)
    along = (target @ scores)[:, None] * shrink
    residuals = target[:, None] - scores @ along
    residuals /= 1 - leverage[:, None] - np.square(scores, out=scores) @ shrink
    best = int(np.einsum("ij,ij->j", residuals, residuals).argmin())
    return axes @ along[:, best], float(PENALTIES[best])
