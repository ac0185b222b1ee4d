"""The Γ that each covariate would have been, had it been hidden and the others measured.

It is the factor within which that covariate moves the odds of treatment for 19 people in 20, in a
logistic regression with squares. Only the part that the other covariates cannot predict counts.
"""

import numpy as np
import pandas as pd
from scipy.special import chdtrc
from sklearn.linear_model import LogisticRegression

from cdite_core.conformal.stage_two.fitted import Fitted
from cdite_core.decisions.groups.variation import LEVEL
from cdite_core.models.learners.folds import at_most

MOST_ROWS, MOST_COLUMNS = 2500, 60  # of each arm; and before their squares
# A covariate's Γ bounds its part of the odds for this share, since its tails have no end.
MOST_PEOPLE = 0.95
RIDGE = 1.0


def covariate_gammas(fitted: Fitted) -> pd.Series:
    """Of those that clearly move the odds, the strongest first."""
    return fitted.remember("covariate gammas", lambda: _gammas(fitted))


def _gammas(fitted: Fitted) -> pd.Series:
    training = fitted.training
    rows = training.order[(training.compared & ~fitted.set_aside)[training.order]]
    rows = rows[at_most(MOST_ROWS, training.treatment[rows], training.rng("strength"))]
    arm, design = training.treatment[rows], training.design[rows]
    columns, sources = _columns(fitted, rows)
    if not len(sources):
        return pd.Series(dtype=float)
    weights = design.weights / design.weights.mean()
    line = LogisticRegression(C=1 / RIDGE, solver="newton-cholesky", tol=1e-3)
    propensity = line.fit(columns, arm, weights).predict_proba(columns)[:, 1]
    information = weights * propensity * (1 - propensity)
    columns -= information @ columns / information.sum()
    covariance = np.linalg.inv(columns.T * information @ columns + RIDGE * np.eye(len(sources)))
    inflation = design.inflation(weights * (arm - propensity)) * np.mean(weights**2)
    found, level = {}, LEVEL / len(fitted.encoder.columns)
    for name in pd.unique(sources):
        own = sources == name
        slopes = line.coef_[0, own]
        scaled = np.linalg.solve(covariance[np.ix_(own, own)], slopes)
        if chdtrc(own.sum(), slopes @ scaled / inflation) < level:
            moves = np.abs(columns @ (covariance[:, own] @ scaled))
            found[name] = float(np.exp(np.quantile(moves, MOST_PEOPLE)))
    return pd.Series(found, dtype=float).sort_values(ascending=False, kind="stable")


def _columns(fitted: Fitted, rows: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Those that go most with the arm, then their squares; and each one's covariate."""
    training, encoder = fitted.training, fitted.encoder
    features, arm = training.people.features[rows], training.treatment[rows]
    spread = features.std(axis=0)
    usable = np.flatnonzero((spread > 1e-6) & np.not_equal(encoder.labels, None))  # type: ignore[call-overload]
    association = np.abs((arm - arm.mean()).astype(np.float32) @ features)[usable] / spread[usable]
    chosen = np.sort(usable[np.argsort(-association, kind="stable")[:MOST_COLUMNS]])
    features, sources = features[:, chosen].astype(float), np.array(encoder.sources, object)[chosen]
    bent = ((features > features.min(axis=0)) & (features < features.max(axis=0))).any(axis=0)
    return np.hstack([features, features[:, bent] ** 2 / 2]), np.append(sources, sources[bent])
