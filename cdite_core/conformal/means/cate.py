"""The `expected_effect` column: an estimate of the CATE, shrunk towards the average effect.

The gap between two outcome models is often mostly their noise. So it is one of three quick
candidates, stacked on held-out rows. Every table of intervals needs this column, so it cannot use
the slower model in `ranking`.
"""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from cdite_core.conformal.stage_one.training import Training
from cdite_core.models.learners.boosting import Trees, one_thread
from cdite_core.models.learners.effect import Evidence, blend, strict_trees
from cdite_core.models.learners.folds import stratified_parts
from cdite_core.models.learners.linear import Line
from cdite_core.models.learners.sparse import ScoreStatistics, sparse_lines
from cdite_core.parallel import run_tasks

PARTS, TREE_PARTS = 24, 3
TREE_ROWS, TREE_COLUMNS, TREES_FROM = 12_000, 6, 300
FIRST_BLEND = np.array([0.9, 0.0, 0.1])  # a sparse line, the corrected gap, and strict trees
EVEN_BLEND = np.array([0.45, 0.5, 0.05])  # where the gap alone plainly beats a constant
GAP_MUST_ADD = 6.0  # in χ², which is high because the folds' errors are correlated


class ExpectedEffect:
    """`fitted` holds the fitted rows' values, each from candidates that left its part out.

    `means` are rows × arms, and `evidence` holds the AIPW scores.
    """

    def __init__(self, training: Training, means: np.ndarray, evidence: Evidence) -> None:
        pseudo, precision = evidence.target, evidence.design
        design, rng = training.design, training.rng("expected")
        self.level, self.unit = design.mean(pseudo)[0], float(pseudo.std()) or 1.0
        self.centres = np.average(means, axis=0, weights=design.weights)
        columns, gap = self._columns(training.people.features, means)
        target = ((pseudo - self.level) / self.unit).astype(np.float32)
        parts = stratified_parts(training.treatment, [1] * PARTS, rng, design.clusters)
        left_out = [np.flatnonzero(parts == part) for part in range(PARTS)]

        predicted, order = np.zeros((len(target), len(FIRST_BLEND))), rng.permutation(len(target))

        def line(number: int, start: np.ndarray | int) -> Line:
            *lines, whole = sparse_lines(columns, target - start, precision, [*left_out, parts[:0]])
            for each, rows in zip(lines, left_out, strict=True):
                predicted[rows, number] = each.predict(columns[rows])
            return whole

        def trees(part: int) -> tuple[np.ndarray, Trees]:
            held = parts % TREE_PARTS == part
            rows = order[~held[order]][:TREE_ROWS]
            some, given = columns[rows], (target[rows], precision[rows])
            chosen = ScoreStatistics.of(some, *given).strongest(TREE_COLUMNS)
            found = strict_trees(some[:, chosen], *given, seed=0, count=1)
            predicted[held, 2] = _from_trees(chosen, found, columns, held)
            return chosen, found

        tasks: list[Callable[[], Any]] = [partial(line, 0, 0), partial(line, 1, gap)]
        if training.smaller_arm >= TREES_FROM:
            tasks += [partial(trees, part) for part in range(TREE_PARTS)]
        done = run_tasks(tasks, training.n_jobs)
        self.lines, self.trees = done[:2], done[2:]
        predicted[:, 1] += gap

        self.blend = _blend(predicted, Evidence(target, precision))
        self.level -= self.unit * design.mean(predicted @ self.blend)[0]
        self.fitted = self.level + self.unit * predicted @ self.blend

    def predict(self, features: np.ndarray, means: np.ndarray) -> np.ndarray:
        columns, gap = self._columns(features, means)
        line, correction = (each.predict(columns) for each in self.lines)
        trees = sum((_from_trees(k, t, columns) for k, t in self.trees), np.zeros(len(gap)))
        predicted = np.column_stack([line, gap + correction, trees / TREE_PARTS])
        return self.level + self.unit * predicted @ self.blend

    def _columns(self, features: np.ndarray, means: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The covariates with the outcome's level, which an effect often follows; and the gap."""
        control, treated = ((means - self.centres) / self.unit).astype(np.float32).T
        return np.column_stack([features, control + treated]), treated - control


class ModelledGap:
    """For a small study, whose Bayesian linear model has already shrunk the arms' differences."""

    def __init__(self, training: Training, means: np.ndarray, evidence: Evidence) -> None:
        gap = means[:, 1] - means[:, 0]
        self.level = training.design.mean(evidence.target - gap)[0]
        self.fitted = self.level + gap

    def predict(self, features: np.ndarray, means: np.ndarray) -> np.ndarray:
        return self.level + means[:, 1] - means[:, 0]


def fit_expected(
    training: Training, means: np.ndarray, evidence: Evidence
) -> ExpectedEffect | ModelledGap:
    return (ModelledGap if training.small else ExpectedEffect)(training, means, evidence)


def _blend(predicted: np.ndarray, evidence: Evidence) -> np.ndarray:
    weights = evidence.design.weights
    centred = predicted - weights @ predicted / weights.sum()

    def gain(of: np.ndarray, over: np.ndarray) -> float:
        better, worse = (weights @ (evidence.deviations - centred @ b) ** 2 for b in (of, over))
        return (worse - better) / evidence.noise**2

    if gain(np.array([0, 1, 0]), np.zeros(3)) > GAP_MUST_ADD:
        return blend(centred, evidence, EVEN_BLEND)
    without, whole = (blend(each, evidence, FIRST_BLEND) for each in (centred * [1, 0, 1], centred))
    return whole if gain(whole, without) > GAP_MUST_ADD else without


def _from_trees(
    chosen: np.ndarray, trees: Trees, columns: np.ndarray, rows: np.ndarray | slice = slice(None)
) -> np.ndarray:
    with one_thread():
        return trees.predict(columns.take(chosen, axis=1)[rows])
