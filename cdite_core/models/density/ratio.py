"""The reference trick: f = f₀ · μ / (1 − μ), where μ tells real outcomes from draws of f₀.

The classifier sees an outcome as its normal score under f₀, so reference draws are N(0, 1).
"""

from dataclasses import dataclass
from itertools import product
from typing import Any, Protocol

import numpy as np
from scipy.special import logit, ndtri
from sklearn.linear_model import LogisticRegression
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import FunctionTransformer, SplineTransformer

from cdite_core.models.density import grid
from cdite_core.models.density.curves import Curves
from cdite_core.models.learners.boosting import Rows, boost
from cdite_core.models.learners.custom import fit_weighted, seeded_clone
from cdite_core.models.learners.folds import draw_seed
from cdite_core.models.learners.location import with_columns
from cdite_core.parallel import slices

CLASSIFIERS = ("xgboost", "forest", "logistic")
_SPLINE_KNOTS = np.linspace(-2.5, 2.5, 5)[:, None]
DRAWS = 8
HELD_SHARE = 0.25
BANDWIDTHS = (0.08, 0.15, 0.3, 0.6)  # of the smoothing along y, in normal scores
STRENGTHS = (0.25, 0.5, 0.75, 1.0, 1.3)
MAX_CELLS = 1_000_000  # in one call to the classifier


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
        settings: dict = {"eta": 0.15, "max_depth": 4, "min_child_weight": 5, "lambda": 10}
        return boost(train, held, "binary:logistic", seed, patience=1, **settings)
    if choice == "forest":
        from sklearn.ensemble import RandomForestClassifier

        choice = RandomForestClassifier(60, min_samples_leaf=60, max_features=0.5, max_samples=0.5)
    elif choice == "logistic":
        logistic = LogisticRegression(C=0.1, max_iter=1000, tol=1e-3)
        choice = make_pipeline(FunctionTransformer(_spline_products), logistic)
    return _ScikitLogOdds(seeded_clone(choice, seed), train)


@dataclass(frozen=True)
class Ratio:
    """Log-odds read at a few knots, and the matrix that smooths them onto the grid."""

    classifier: LogOdds
    knots: np.ndarray
    smoother: np.ndarray
    gain: float  # held-out log-likelihood per person over the reference alone
    gain_error: float

    def log_odds(self, context: np.ndarray) -> np.ndarray:
        return _at_knots(self.classifier, context, self.knots)


def _at_knots(classifier: LogOdds, context: np.ndarray, knots: np.ndarray) -> np.ndarray:
    found = np.empty((len(context), len(knots)), dtype=np.float32)
    size = max(MAX_CELLS // (len(knots) * context.shape[1]), 1)
    if not len(context):
        return found
    for part in slices(len(context), size):
        pairs = _paired(context[part], np.broadcast_to(knots, found[part].shape))
        found[part] = classifier.predict(pairs).reshape(-1, len(knots))
    return found - found.mean(axis=1, keepdims=True)


def _paired(context: np.ndarray, scores: np.ndarray) -> np.ndarray:
    return with_columns(np.repeat(context, scores.shape[1], axis=0), scores.ravel())


def _real_and_reference(context: np.ndarray, real: np.ndarray, rng: np.random.Generator) -> Rows:
    """Each person's real outcome, then one reference draw from each of `DRAWS` equal strata."""
    levels = (np.arange(DRAWS) + rng.uniform(1e-9, 1, (len(real), DRAWS))) / DRAWS
    is_real = np.tile(np.arange(DRAWS + 1) == 0, len(real))
    return Rows(
        _paired(context, np.column_stack([real, ndtri(levels)])),
        is_real.astype(float),
        np.zeros(len(is_real)),
        np.where(is_real, 1, 1 / DRAWS),
    )


def fit_ratio(
    context: np.ndarray,
    residuals: np.ndarray,
    held_out: np.ndarray,
    reference: np.ndarray,
    choice: Any,
    knot_count: int,
    rng: np.random.Generator,
) -> Ratio:
    """The `held_out` people stop the classifier, and choose the smoothing."""
    levels = grid.cumulative(np.exp(reference) * grid.WIDTHS)
    node_scores = ndtri(np.clip(levels, 1e-6, 1 - 1e-6))
    real = np.interp(grid.to_grid(residuals), grid.NODES, node_scores)
    count = int(held_out.sum())
    train, held = (_real_and_reference(context[p], real[p], rng) for p in (~held_out, held_out))
    classifier = fit_classifier(choice, train, held, draw_seed(rng))

    knots = np.linspace(-2.6, 2.6, knot_count)
    log_odds = _at_knots(classifier, context[held_out], knots)
    plain = (np.zeros(count), np.ones(count), reference)
    baseline = Curves(*plain).log_density(residuals[held_out])
    distance = np.clip(node_scores, knots[0], knots[-1]) - knots[:, None]
    options = []
    # A kernel much narrower than the knots' spacing would draw their steps.
    bandwidths = [each for each in BANDWIDTHS if each > (knots[1] - knots[0]) / 2]
    for bandwidth, strength in product(bandwidths, STRENGTHS) if log_odds.any() else [(1, 0)]:
        kernel = np.exp(-((distance / bandwidth) ** 2) / 2)
        smoother = (strength * kernel / kernel.sum(axis=0)).astype(np.float32)
        gains = Curves(*plain, log_odds, smoother).log_density(residuals[held_out]) - baseline
        options.append((bandwidth, gains, smoother))
    best = max((gains for _, gains, _ in options), key=np.mean)
    # The smoothest of those that the held-out people cannot tell from the best.
    close = [o for o in options if (best - o[1]).mean() <= (best - o[1]).std() / count**0.5]
    _, gains, smoother = max(close, key=lambda option: (option[0], option[1].mean()))
    return Ratio(classifier, knots, smoother, gains.mean(), gains.std() / count**0.5)
