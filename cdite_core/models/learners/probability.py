"""A regularised, calibrated probability of a yes/no event."""

from functools import partial
from typing import Any

import numpy as np
from scipy.optimize import minimize
from scipy.special import expit, logit
from sklearn.linear_model import LogisticRegression

from cdite_core.models.inputs.design import Design
from cdite_core.models.learners.bayesian import ArmsLine, Terms
from cdite_core.models.learners.boosting import LARGE, Rows, boost
from cdite_core.models.learners.custom import fit_weighted, seeded_clone
from cdite_core.models.learners.folds import (
    FEWEST_BLENDED,
    FEWEST_UNITS,
    draw_seed,
    fewest_units,
    inner_folds,
)
from cdite_core.models.learners.linear import Line, enough_rows, ridge
from cdite_core.parallel import run_tasks

FEWEST_EVENTS = 8  # of each kind, to hold some out
MOST_LINEAR_CELLS = 50_000  # past this, very few events give a constant probability
MAX_ROWS = 100_000


class _DefaultCandidates:
    """Log-odds from a ridge logistic regression and from boosting."""

    def __init__(self, rows: Rows, held: np.ndarray, penalty: float, seed: int) -> None:
        train = rows[~held]
        some = train[: enough_rows(train.features)]
        if np.ptp(some.target) == 0:
            some = train
        logistic = LogisticRegression(C=1 / penalty, solver="newton-cholesky", tol=1e-3)
        logistic.fit(some.features.astype(float), some.target, some.weight)
        self.line = Line(logistic.coef_[0].astype(np.float32), 0.0)
        self.trees = boost(
            train,
            rows[held],
            "binary:logistic",
            seed,
            large=len(rows.target) > LARGE,
            eta=0.1 if len(train.target) < 2500 else 0.25,
            max_depth=2 if len(train.target) < 2500 else 3,
            min_child_weight=3,
            reg_lambda=10,
        )

    def predict(self, features: np.ndarray) -> np.ndarray:
        return np.column_stack([self.line.predict(features), self.trees.predict(features)])


class _CustomCandidate:
    def __init__(self, classifier: Any, train: Rows, seed: int) -> None:
        self.model = fit_weighted(
            seeded_clone(classifier, seed), train.features, train.target.astype(int), train.weight
        )

    def predict(self, features: np.ndarray) -> np.ndarray:
        return logit(np.clip(self.model.predict_proba(features)[:, 1:], 1e-3, 1 - 1e-3))


class _LineCandidate:
    def __init__(self, features: np.ndarray, event: np.ndarray, weight: np.ndarray) -> None:
        one_arm = np.zeros(len(event), dtype=int)
        self.line = ArmsLine(Terms(features), features, event, one_arm, 1, "logistic", weight)

    def predict(self, features: np.ndarray) -> np.ndarray:
        return logit(self.line.predict(features))[:, None]


class ProbabilityModel:
    """Blends candidates' log-odds out of fold, which also calibrates them (Platt scaling).

    With too few rows for that, or in a `small_study`, it is one Bayesian logistic regression.
    """

    def __init__(
        self,
        features: np.ndarray,
        event: np.ndarray,
        rng: np.random.Generator,
        classifier: Any = None,
        design: Design | None = None,
        small_study: bool = False,
    ) -> None:
        order = rng.permutation(len(event))[:MAX_ROWS]
        features, event = features[order], event[order].astype(float)
        design = Design.plain(len(order)) if design is None else design[order]
        weight = design.weights
        share = (event @ weight + 0.5) / (weight.sum() + 1)
        self.intercept = float(logit(share))
        self.members: list[_DefaultCandidates | _CustomCandidate | _LineCandidate] = []
        events = min(event.sum(), len(event) - event.sum())
        scarce = events < FEWEST_EVENTS or fewest_units(event, design.clusters) < FEWEST_UNITS
        if small_study or scarce or (classifier is None and len(event) < FEWEST_BLENDED):
            if events and (small_study or features.size <= MOST_LINEAR_CELLS):
                self.members = [only := _LineCandidate(features, event, weight)]
                left_out = only.line.left_out[:, None]
                self.weights, self.intercept = _calibrate(left_out, event, weight, steepest=1)
            return
        start = np.full(len(event), self.intercept)
        rows = Rows(features, event, start, None if (weight == 1).all() else weight)
        folds = inner_folds(event, rng, design.clusters)
        if classifier is None:
            # Least squares finds the penalty in closed form; p(1 - p) puts it on the logit scale.
            penalty = max(ridge(features, event, rows.weight).penalty * share * (1 - share), 0.1)
            fits = [partial(_DefaultCandidates, rows, h, penalty, draw_seed(rng)) for h in folds]
            self.members = [*run_tasks(fits)]
        else:
            self.members = [_CustomCandidate(classifier, rows[~h], draw_seed(rng)) for h in folds]
        log_odds = np.vstack(
            [m.predict(features[held]) for m, held in zip(self.members, folds, strict=True)]
        )
        order = np.concatenate([np.flatnonzero(held) for held in folds])
        self.weights, self.intercept = _calibrate(
            log_odds.astype(float), event[order], weight[order]
        )

    def predict(self, features: np.ndarray) -> np.ndarray:
        if not self.members or not len(features):
            return np.full(len(features), expit(self.intercept))
        each = [member.predict(features) @ self.weights for member in self.members]
        return expit(self.intercept + np.mean(each, axis=0))


def _calibrate(
    log_odds: np.ndarray, event: np.ndarray, weight: np.ndarray, steepest: float = 2
) -> tuple[np.ndarray, float]:
    """Logistic regression with non-negative slopes: noise is shrunk away, never reversed."""
    centre = log_odds.mean(axis=0)
    design = np.column_stack([log_odds - centre, np.ones(len(event))])
    penalty = np.append(np.ones(len(centre)), 0)

    def loss(weights: np.ndarray) -> tuple[float, np.ndarray]:
        raw = design @ weights
        value = weight @ (np.logaddexp(0, raw) - event * raw) + penalty @ weights**2 / 2
        gradient = design.T @ (weight * (expit(raw) - event)) + penalty * weights
        return value / weight.sum(), gradient / weight.sum()

    start = np.append(np.full(len(centre), 0.5), logit(event.mean()))
    bounds = [(0, steepest)] * len(centre) + [(None, None)]
    best = minimize(loss, start, jac=True, method="L-BFGS-B", bounds=bounds).x
    return best[:-1], float(best[-1] - centre @ best[:-1])
