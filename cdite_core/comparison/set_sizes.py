"""The sizes of the fitted rows' sets, and how far chance moves the ratio of two scores' means."""

from functools import partial

import numpy as np
from numpy.typing import ArrayLike
from scipy.stats import t

from cdite_core.conformal.fold import Fold
from cdite_core.conformal.sets import SetRequest
from cdite_core.conformal.threshold import WeightedScores
from cdite_core.density.distributions import Distributions
from cdite_core.effects.fitted import Fitted
from cdite_core.effects.intervals import Question
from cdite_core.inputs.design import Design
from cdite_core.parallel import in_chunks, run_tasks

DRAWS, DRAWN_PEOPLE = 50, 100  # the people are of each arm in each fold


def weighted_mean(design: Design, values: ArrayLike, among: ArrayLike = True) -> float:
    """Under the survey weights. NaN if `among` marks nobody."""
    rows = np.broadcast_to(among, len(design))
    if not rows.any():
        return np.nan
    return float(np.average(np.asarray(values, dtype=float)[rows], weights=design.weights[rows]))


def _sizes(
    fold: Fold, people: Distributions, threshold: np.ndarray, request: SetRequest
) -> np.ndarray:
    sets = fold.sets_at(people, threshold, request)
    pieces = fold.pieces(people, sets, request)
    sizes = pieces.sizes() if people.curves is not None else pieces.count_of(people.atoms)
    return np.where(sets.unbounded | np.isinf(sizes), np.nan, sizes)


def held_sizes(fold: Fold, question: Question) -> np.ndarray:
    """The pieces' total length, or for a few-valued outcome the values held. NaN if unbounded."""
    sizes = np.full(len(fold.rows), np.nan)

    def fill(arm: int) -> None:
        rows, request = fold.treatment == 1 - arm, question.for_arm(arm, "other arm")
        others = fold.held[rows]
        sizes[rows] = _sizes(fold, others.arms[arm], fold.thresholds(others, arm, request), request)

    run_tasks([partial(fill, arm) for arm in (0, 1)])
    return sizes


def ratio_margin(fitted: Fitted, sizes: np.ndarray, questions: list[Question]) -> float:
    """The 95% margin of error of the first question's mean size over the second's.

    `sizes` are questions × fitted rows. Everyone in a fold shares its threshold and models, so
    the spread between people alone would make the margin several times too small.
    """
    bounded, design = np.isfinite(sizes).all(axis=0), fitted.training.design
    weight = design.weights * bounded / design.weights[bounded].sum()
    first, second = np.nan_to_num(sizes)
    ratio = (weight @ first) / (weight @ second)
    deviation = (first - ratio * second) / (weight @ second)
    of_people = design[bounded].mean(deviation[bounded])[1] ** 2

    rng, drawn, of_folds = fitted.training.rng("ratio"), np.zeros((2, DRAWS)), 0.0
    for arm in (0, 1):
        cells = []
        for fold in fitted.folds:
            at = np.flatnonzero((fold.treatment == 1 - arm) & bounded[fold.rows])
            if len(at):
                rows, some = fold.rows[at], rng.permutation(at)[:DRAWN_PEOPLE]
                cells.append(
                    (np.average(deviation[rows], weights=weight[rows]), weight[rows].sum())
                )
                seed = int(rng.integers(2**31))  # both scores meet the same draws
                drawn += [cells[-1][1] * _redrawn(fold, some, arm, q, seed) for q in questions]
        if len(cells) > 1:
            means, shares = np.transpose(cells)
            of_folds += shares.sum() ** 2 * means.var(ddof=1) / len(cells)
    of_thresholds = np.var(drawn[0] - ratio * drawn[1], ddof=1) / (weight @ second) ** 2
    # The folds' disagreement holds the models' noise too, but is itself noisy: take the larger.
    error = np.sqrt(max(of_people + of_thresholds, of_folds))
    return float(error * t.ppf(0.975, min(DRAWS, fitted.training.smaller_arm) - 1))


def _redrawn(fold: Fold, some: np.ndarray, arm: int, question: Question, seed: int) -> np.ndarray:
    """These held-out people's mean size under each Bayesian bootstrap of the calibration units."""
    request, rng = question.for_arm(arm, "other arm"), np.random.default_rng(seed)
    own, people = fold.calibrators(arm, request.target), fold.held[some]
    score = partial(request.score.conformity, tail=request.tail, end=None)
    scores = in_chunks(score, own.people.arms[arm], own.outcome)
    order = np.argsort(scores)  # once, so that each draw's sort has nothing to do
    scores, weight, units = scores[order], own.weight[order], own.design.units[order]
    margin = fold.test_weight(people, arm, request.target)
    thresholds = [
        WeightedScores(scores, weight * draw[units]).threshold(margin, request.alpha)
        for draw in (rng.exponential(size=units.max() + 1) for _ in range(DRAWS))
    ]
    # These people's sets are bounded, and stay so in every draw.
    lowest = scores[np.isfinite(scores)].min()
    repeated = people.arms[arm][np.tile(np.arange(len(some)), DRAWS)]
    sizes = _sizes(fold, repeated, np.maximum(np.ravel(thresholds), lowest), request)
    return np.average(np.nan_to_num(sizes).reshape(DRAWS, -1), axis=1, weights=people.weight)
