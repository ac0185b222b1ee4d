"""Who gains more: a model of the CATE, with sequential out-of-sample predictions to test it.

The rows are dealt into blocks, and each block is ranked by a model of the earlier ones alone.
That model makes its own AIPW scores: those of the fit have seen the later blocks.
"""

from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from cdite_core.conformal.stage_one.training import Training
from cdite_core.models.learners.effect import (
    FIRST_BLEND,
    Candidates,
    Evidence,
    blend,
    residual_evidence,
    without_outliers,
)
from cdite_core.models.learners.folds import stratified_parts
from cdite_core.models.learners.linear import Line, ridge
from cdite_core.models.learners.screening import screen_columns
from cdite_core.models.learners.structure import FEWEST_SEARCHED, MOST_KEPT, SEARCH_CELLS, WIDE
from cdite_core.models.propensity import People, between
from cdite_core.parallel import run_tasks

BLOCKS = 6  # the first is never ranked, and each further one costs another fit
MOST_ROWS = 200_000  # that one model learns from


@dataclass(frozen=True)
class _Stage:
    """Candidates, with the rows that they learnt from."""

    rows: np.ndarray
    evidence: Evidence
    columns: np.ndarray
    candidates: Candidates


@dataclass(frozen=True)
class Ranking:
    """`scores` holds, for each fitted row, its predicted effect less the mean of its block.

    The first block, numbered 0, has nothing to learn from, so its scores are 0. `first_half`
    are the rows of the earlier half of the blocks, and `first_evidence` is from them alone.
    """

    blocks: np.ndarray
    scores: np.ndarray
    first_half: np.ndarray
    first_evidence: Evidence
    _columns: np.ndarray
    _candidates: Candidates
    _blend: np.ndarray

    def predict(self, people: People) -> np.ndarray:
        """The effect, up to a constant, by the model of all the rows."""
        predicted = self._candidates.predict(people.features[:, self._columns], people.labels)
        return predicted @ self._blend


def rank(training: Training, weight: np.ndarray, outcome: np.ndarray, whole: Evidence) -> Ranking:
    """The fit's `outcome` and `whole` train only the last model, which is never tested.

    The others learn from the two arms' known outcomes, each with its `weight`.
    """
    rng, people, design = training.rng("blocks"), training.people, training.design
    rows = training.order
    blocks = stratified_parts(training.strata[rows], [1] * BLOCKS, rng, design[rows].clusters)
    blocks = np.unique(blocks, return_inverse=True)[1][np.argsort(rows)]
    count, order = blocks.max() + 1, rows[rng.permutation(len(blocks))]
    known = order[(training.seen.known & training.compared)[order]]
    weighed = replace(training, design=replace(design, weights=design.weights * weight))
    tasks = [
        partial(_stage, weighed, training.seen.value, known[blocks[known] <= number], number)
        for number in range(count - 1)
    ]
    tasks.append(partial(_stage, training, outcome, order, count - 1, whole))
    stages = run_tasks(tasks[::-1], training.n_jobs)[::-1]

    predicted, scores = np.zeros((len(blocks), len(FIRST_BLEND))), np.zeros(len(blocks))
    for number, stage in enumerate(stages, 1):
        weights = blend(predicted[stage.rows], stage.evidence) + 0.002  # which breaks ties
        if number < count:
            own = blocks == number
            block = people[own]
            found = stage.candidates.predict(block.features[:, stage.columns], block.labels)
            predicted[own] = found - np.average(found, axis=0, weights=design.weights[own])
            scores[own] = predicted[own] @ weights
    half, last = stages[count // 2 - 1], stages[-1]
    return Ranking(blocks, scores, half.rows, half.evidence, last.columns, last.candidates, weights)


def _stage(
    training: Training,
    outcome: np.ndarray,
    rows: np.ndarray,
    number: int,
    whole: Evidence | None = None,
) -> _Stage:
    rng, everyone, rows = training.rng(f"ranking {number}"), training.people, rows[:MOST_ROWS]
    arm, outcome = training.treatment[rows], without_outliers(outcome[rows])
    outcome = outcome - np.median(outcome)
    unit = np.abs(outcome).mean() or 1.0
    # Single precision makes the model the same whatever the outcome's unit.
    outcome = (outcome / unit).astype(np.float32)
    columns = np.arange(everyone.features.shape[1])
    if len(columns) > WIDE:
        some = slice(max(SEARCH_CELLS // len(columns), FEWEST_SEARCHED))
        found = screen_columns(everyone.features[rows[some]], outcome[some], arm[some], MOST_KEPT)
        columns = np.sort(found) if len(found) else columns[:1]
    features = everyone.features[np.ix_(rows, columns)]
    people = replace(everyone, features=everyone.features[:, :0])[rows]
    if whole is None:
        known, design = people.known_propensity, training.design[rows]
        known = None if known is None else between(known[:, list(training.arms)])
        evidence = residual_evidence(features, outcome, arm, known, design, rng)
        evidence = replace(evidence, target=unit * evidence.target.astype(float))
    else:
        evidence = Evidence(whole.target[rows], whole.design[rows])
    line = ridge(features, outcome)
    spread = np.float32(line.predict(features).std() + 1e-6)
    candidates = Candidates(features, people.labels, evidence, Line(line.slopes / spread, 0.0), rng)
    return _Stage(rows, evidence, columns, candidates)
