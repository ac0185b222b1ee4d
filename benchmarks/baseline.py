"""The quickest do-it-yourself route: cross-fitted weighted CQR on HistGradientBoosting."""

import numpy as np
from sklearn.ensemble import HistGradientBoostingClassifier, HistGradientBoostingRegressor
from sklearn.model_selection import StratifiedKFold


def cqr_intervals(
    x: np.ndarray, treatment: np.ndarray, outcome: np.ndarray, alpha: float
) -> tuple[np.ndarray, np.ndarray]:
    """Each row's effect interval. Each of 3 folds fits a propensity and two quantiles an arm."""
    low, high = np.empty((2, len(x)))
    for train, fold in StratifiedKFold(3, shuffle=True, random_state=0).split(x, treatment):
        classifier = HistGradientBoostingClassifier(random_state=0).fit(x[train], treatment[train])
        probabilities = classifier.predict_proba(x[fold]).clip(0.05, 0.95)
        for arm in (0, 1):
            rows = train[treatment[train] == arm]
            below, above = (
                HistGradientBoostingRegressor(loss="quantile", quantile=level, random_state=0)
                .fit(x[rows], outcome[rows])
                .predict(x[fold])
                for level in (alpha / 2, 1 - alpha / 2)
            )
            # The fold's rows in this arm calibrate the missing outcome of its other rows.
            own = treatment[fold] == arm
            weights = probabilities[:, 1 - arm] / probabilities[:, arm]
            scores = np.maximum(below - outcome[fold], outcome[fold] - above)
            margin = _weighted_quantile(scores[own], weights[own], weights[~own], 1 - alpha)
            low[fold[~own]], high[fold[~own]] = below[~own] - margin, above[~own] + margin
    # Quantiles fitted apart can cross.
    low, high = np.minimum(low, high), np.maximum(low, high)
    treated = treatment == 1
    return (
        np.where(treated, outcome - high, low - outcome),
        np.where(treated, outcome - low, high - outcome),
    )


def _weighted_quantile(
    scores: np.ndarray, weights: np.ndarray, test_weights: np.ndarray, level: float
) -> np.ndarray:
    order = np.argsort(scores)
    mass = np.cumsum(weights[order])
    ranks = np.searchsorted(mass, level * (mass[-1] + test_weights))
    return np.append(scores[order], np.inf)[ranks]
