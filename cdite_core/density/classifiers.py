"""Classifiers that tell real outcomes from reference draws. The outcome is the last column."""

from typing import Any, Protocol

import numpy as np
from scipy.special import logit
from sklearn.linear_model import LogisticRegression
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import FunctionTransformer, SplineTransformer

from cdite_core.learners.boosting import Rows, boost
from cdite_core.learners.custom import fit_weighted, seeded_clone

CLASSIFIERS = ("xgboost", "forest", "logistic")
_SPLINE_KNOTS = np.linspace(-2.5, 2.5, 5)[:, None]


class LogOdds(Protocol):
    def predict(self, features: np.ndarray) -> np.ndarray: ...


class _ScikitLogOdds:
    def __init__(self, classifier: Any, train: Rows) -> None:
        # Unweighted classes only shift the log-odds by a constant, which renormalising removes.
        self.model = fit_weighted(
            classifier, train.features, train.target.astype(int), train.weight
        )

    def predict(self, features: np.ndarray) -> np.ndarray:
        return logit(np.clip(self.model.predict_proba(features)[:, 1], 1e-3, 1 - 1e-3))


def _spline_products(features: np.ndarray) -> np.ndarray:
    """A spline basis in the outcome, alone and times each covariate."""
    splines = SplineTransformer(knots=_SPLINE_KNOTS, degree=2).fit_transform(features[:, -1:])
    products = features[:, :-1, None] * splines[:, None, :].astype(np.float32)
    return np.hstack([10 * splines, products.reshape(len(features), -1)], dtype=np.float32)


def fit_classifier(choice: Any, train: Rows, held: Rows, seed: int) -> LogOdds:
    if choice == "xgboost":
        settings = {"eta": 0.15, "max_depth": 4, "min_child_weight": 5, "lambda": 10}
        return boost(train, held, "binary:logistic", seed, patience=1, **settings)
    if choice == "forest":
        from sklearn.ensemble import RandomForestClassifier

        choice = RandomForestClassifier(60, min_samples_leaf=60, max_features=0.5, max_samples=0.5)
    elif choice == "logistic":
        logistic = LogisticRegression(C=0.1, max_iter=1000, tol=1e-3)
        choice = make_pipeline(FunctionTransformer(_spline_products), logistic)
    return _ScikitLogOdds(seeded_clone(choice, seed), train)
