"""Models of the effect itself (CATE), fitted to a pseudo-outcome that is right on average."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.optimize import nnls

from cdite_core.lazy import cached_property
from cdite_core.models.inputs.design import Design
from cdite_core.models.learners.boosting import SHARED, Rows, Trees, boost, one_thread
from cdite_core.models.learners.folds import draw_seed, stratified_parts
from cdite_core.models.learners.linear import Line, ridge
from cdite_core.models.learners.location import with_columns
from cdite_core.models.learners.sparse import MOST_COLUMNS, ScoreStatistics, sparse_lines
from cdite_core.models.learners.target_encoding import LabelEffects
from cdite_core.models.learners.xgboost_import import load_xgboost

BASELINE_ROWS, BINNING_ROWS = 12_000, 2000
OUTLIER_FACTOR = 20  # times the distance within which 99% of outcomes lie
LABEL_PARTS = 10
# Prior weights of the sparse line, the ridge line, the strict trees and the forest.
FIRST_BLEND = np.array([0.9, 0.2, 0.3, 0.0])
SHRINKAGE = 3.0  # towards those weights, in squared standard errors


def without_outliers(outcome: np.ndarray) -> np.ndarray:
    """Clip values so extreme that one of them would decide everyone's effect."""
    median = np.median(outcome)
    distances = np.abs(outcome - median)[outcome != median]
    limit = OUTLIER_FACTOR * np.quantile(distances, 0.99, method="lower") if len(distances) else 0
    return np.clip(outcome, median - limit, median + limit)


def doubly_robust(
    means: Sequence[np.ndarray] | np.ndarray,
    propensity: np.ndarray,
    treatment: np.ndarray,
    outcome: np.ndarray,
    members: np.ndarray | float = 1.0,
    target_weight: np.ndarray | float = 1.0,
) -> np.ndarray:
    """Each row's AIPW score. Its mean is right if the arms' `means` or the `propensity` are.

    For the effect among some `members` only, each row stands for `target_weight` of them.
    """
    residual = outcome - np.where(treatment, means[1], means[0])
    correction = (treatment - propensity) * residual / (propensity * (1 - propensity))
    return members * (means[1] - means[0]) + target_weight * correction


@dataclass(frozen=True)
class Evidence:
    """For each row, a pseudo-outcome whose mean is the effect; and the weight that it deserves."""

    target: np.ndarray
    design: Design

    @cached_property
    def deviations(self) -> np.ndarray:
        return self.target - np.average(self.target, weights=self.design.weights)

    @cached_property
    def noise(self) -> float:
        """The standard error of a mean over rows whose weights add up to 1."""
        terms = self.design.weights * self.deviations
        return float(np.sqrt(terms @ terms / self.design.weights.sum())) or 1.0


def residual_evidence(
    features: np.ndarray,
    outcome: np.ndarray,
    treatment: np.ndarray,
    propensity: np.ndarray | None,
    design: Design,
    rng: np.random.Generator,
) -> Evidence:
    """The R-learner's target, from quick models that see these rows and no others."""
    if propensity is None:
        propensity = ridge(features, treatment, design.weights).predict(features)
        share = (treatment.sum() + 0.5) / (len(treatment) + 1)
        propensity = np.clip(propensity, min(0.02, share / 4), 1 - min(0.02, (1 - share) / 4))
    centred_treatment = treatment - propensity
    line = ridge(with_columns(features, 8 * centred_treatment), outcome)
    level = 8 * line.slopes[-1] * centred_treatment
    baseline = features @ line.slopes[:-1] + line.intercept
    rows = Rows(features, outcome - level, baseline)[:BASELINE_ROWS]
    held = stratified_parts(treatment, [1, 4], rng, design.clusters)[:BASELINE_ROWS] == 0
    settings: dict[str, Any] = {"eta": 0.15, "max_depth": 3, "min_child_weight": 10, "lambda": 5}
    trees = boost(rows[~held], rows[held], "reg:squarederror", draw_seed(rng), 1, **settings)
    residual = outcome - baseline - trees.predict(features)
    weighted = Design(design.weights * centred_treatment**2, design.clusters)
    return Evidence(residual / centred_treatment, weighted)


class Candidates:
    """Four estimates of how far each person's effect lies from the average.

    An effect often follows the outcome's own level, so they also see `baseline`, a line for it.
    Rows must come in random order.
    """

    def __init__(
        self,
        features: np.ndarray,
        labels: np.ndarray | None,
        evidence: Evidence,
        baseline: Line,
        rng: np.random.Generator,
    ) -> None:
        self.baseline, self.unit = baseline, evidence.noise
        design, target = evidence.design, (evidence.deviations / self.unit).astype(np.float32)
        columns = with_columns(features, baseline.predict(features))
        self.label_effects = None
        if labels is not None:
            parts = stratified_parts(np.zeros(len(target)), [1] * LABEL_PARTS, rng, design.clusters)
            terms = target * design.weights
            self.label_effects = LabelEffects(labels, columns[:, -1:], terms, parts)
            columns = np.hstack([columns, self.label_effects.fitted])
            del self.label_effects.fitted
        (self.sparse,) = sparse_lines(columns, target, design, [np.empty(0, dtype=int)])
        self.dense = ridge(columns, target, design.weights / design.weights.mean())
        self.selected = ScoreStatistics.of(columns, target, design).strongest(2 * MOST_COLUMNS)
        arguments = (columns[:, self.selected], target, design, draw_seed(rng))
        self.trees = [strict_trees(*arguments, count=6), _forest(*arguments)]

    def predict(self, features: np.ndarray, labels: np.ndarray | None) -> np.ndarray:
        """Rows × candidates."""
        columns = with_columns(features, self.baseline.predict(features))
        if self.label_effects is not None and labels is not None:
            columns = np.hstack([columns, self.label_effects.predict(labels)])
        lines = [line.predict(columns) for line in (self.sparse, self.dense)]
        narrow = np.ascontiguousarray(columns[:, self.selected])
        with one_thread():
            trees = [each.predict(narrow) for each in self.trees]
        return self.unit * np.column_stack(lines + trees).astype(float)


def strict_trees(
    columns: np.ndarray, target: np.ndarray, design: Design, seed: int, count: int
) -> Trees:
    """Two rounds of `count` trees, which split only where noise alone would not."""
    # The gain of a split on noise is this times a χ² with one degree of freedom.
    terms = target * design.weights / design.weights.mean()
    noise_gain = float(terms @ terms) / len(terms) * design.inflation(terms)
    settings = {
        "num_parallel_tree": count,
        "subsample": 0.85 if count > 1 else 1,
        "max_depth": 4,
        "gamma": noise_gain * (6 + 2 * np.log(columns.shape[1])),
        "min_child_weight": 15,
        "lambda": 10,
    }
    return _trees(columns, target, design, 2, seed=seed, **settings)


def _forest(columns: np.ndarray, target: np.ndarray, design: Design, seed: int) -> Trees:
    settings = {
        "num_parallel_tree": int(np.clip(500_000 // len(target), 12, 40)),
        "subsample": 0.5,
        "colsample_bynode": 0.5,
        "max_depth": 5,
        "min_child_weight": max(10, np.sqrt(len(target)) / 2),
        "lambda": 20,
    }
    return _trees(columns, target, design, 1, seed=seed, **settings)


def _trees(
    columns: np.ndarray, target: np.ndarray, design: Design, rounds: int, **settings: Any
) -> Trees:
    """Rows come in random order, so the first of them can place the bins."""
    xgboost = load_xgboost()
    weight, target = design.weights / design.weights.mean(), target - design.mean(target)[0]
    with one_thread():
        bins = xgboost.QuantileDMatrix(columns[:BINNING_ROWS], **SHARED)
        matrix = xgboost.QuantileDMatrix(columns, target, weight=weight, ref=bins, **SHARED)
        return Trees(xgboost.train({"base_score": 0, "eta": 1} | SHARED | settings, matrix, rounds))


def blend(
    predictions: np.ndarray, evidence: Evidence, first: np.ndarray = FIRST_BLEND
) -> np.ndarray:
    """Weights for candidates, from their out-of-fold predictions.

    Non-negative least squares, shrunk towards `first`. All zero is the constant effect.
    """
    root = np.sqrt(evidence.design.weights) / evidence.noise
    penalty = np.sqrt(SHRINKAGE) * np.eye(len(first))
    target = np.append(root * evidence.deviations, penalty @ first)
    return nnls(np.vstack([root[:, None] * predictions, penalty]), target)[0]
