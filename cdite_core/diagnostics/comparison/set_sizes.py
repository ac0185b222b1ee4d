"""The sizes of the fitted rows' sets, and how far chance moves the ratio of two scores' means."""

from functools import partial

import numpy as np
from numpy.typing import ArrayLike
from scipy.stats import t

from cdite_core.conformal.stage_one.fold import Fold
from cdite_core.conformal.stage_one.sets import SetRequest, Sets
from cdite_core.conformal.stage_one.threshold import WeightedScores
from cdite_core.conformal.stage_two.fitted import Fitted
from cdite_core.conformal.stage_two.intervals import Question
from cdite_core.models.density.distributions import Distributions
from cdite_core.models.density.pieces import Pieces
from cdite_core.models.inputs.arms import OUTSIDE
from cdite_core.models.inputs.design import Design
from cdite_core.parallel import run_tasks

DRAWS, DRAWN_PEOPLE = 50, 100  # the people are of each arm in each fold


def weighted_mean(design: Design, values: ArrayLike, among: ArrayLike = True) -> float:
    """Under the survey weights. NaN if `among` marks nobody."""
    rows = np.broadcast_to(among, len(design))
    if not rows.any():
        return np.nan
    return float(np.average(np.asarray(values, dtype=float)[rows], weights=design.weights[rows]))


def _sizes(fold: Fold, people: Distributions, sets: Sets, request: SetRequest) -> np.ndarray:
    """Rows: the pieces' total length, then that from end to end. NaN if unbounded.

    For a few-valued outcome, they count the values held.
    """
    hulls, few = Pieces(np.arange(len(people)), sets.lower, sets.upper), people.curves is None
    measure = partial(Pieces.count_of, values=people.atoms) if few else Pieces.sizes
    sizes = np.array([measure(fold.pieces(people, sets, request)), measure(hulls)])
    return np.where(sets.unbounded | np.isinf(sizes), np.nan, sizes)


def _needing(fold: Fold, arm: int, new: bool) -> np.ndarray:
    """Taken as a new person, everyone needs a set in both arms."""
    return fold.treatment != OUTSIDE if new else fold.treatment == 1 - arm


def _request(question: Question, arm: int, new: bool) -> SetRequest:
    return question.halved().for_arm(arm, "everyone") if new else question.for_arm(arm, "other arm")


def held_sizes(fold: Fold, question: Question, new: bool) -> np.ndarray:
    """Measures × arms × rows, with 0 where a row needs no set in the arm."""
    sizes = np.zeros((2, 2, len(fold.rows)))

    def fill(arm: int) -> None:
        rows, request = _needing(fold, arm, new), _request(question, arm, new)
        people = fold.held[rows]
        sets = fold.sets(people, arm, request)
        sizes[:, arm, rows] = _sizes(fold, people.arms[arm], sets, request)

    run_tasks([partial(fill, arm) for arm in (0, 1)])
    return np.where(fold.treatment == OUTSIDE, np.nan, sizes)


def ratio_margins(
    fitted: Fitted, sizes: np.ndarray, questions: list[Question], new: bool
) -> np.ndarray:
    """For each measure, the 95% margin of error of the first question's mean over the second's.

    `sizes` are questions × measures × arms × fitted rows. Everyone in a fold shares its threshold
    and models, so the spread between people alone would make the margin several times too small.
    """
    bounded, design = np.isfinite(sizes).all(axis=(0, 1, 2)), fitted.training.design
    weight = design.weights * bounded / design.weights[bounded].sum()
    first, second = np.nan_to_num(sizes)
    totals = second.sum(axis=1) @ weight
    ratio = first.sum(axis=1) @ weight / totals
    deviation = (first - ratio[:, None, None] * second) / totals[:, None, None]
    of_people = np.array([design[bounded].mean(d[bounded])[1] ** 2 for d in deviation.sum(axis=1)])

    rng, drawn, of_folds = fitted.training.rng("ratio"), np.zeros((2, 2, DRAWS)), np.zeros(2)
    for arm in (0, 1):
        means, shares = [], []
        for fold in fitted.folds:
            at = np.flatnonzero(_needing(fold, arm, new) & bounded[fold.rows])
            if len(at):
                rows, some = fold.rows[at], rng.permutation(at)[:DRAWN_PEOPLE]
                means.append(np.average(deviation[:, arm, rows], 1, weight[rows]))
                shares.append(weight[rows].sum())
                seed = int(rng.integers(2**31))  # both scores meet the same draws
                requests = (_request(question, arm, new) for question in questions)
                drawn += [shares[-1] * _redrawn(fold, some, arm, each, seed) for each in requests]
        if len(means) > 1:
            of_folds += sum(shares) ** 2 * np.var(means, axis=0, ddof=1) / len(means)
    of_thresholds = np.var(drawn[0] - ratio[:, None] * drawn[1], axis=1, ddof=1) / totals**2
    # The folds' disagreement holds the models' noise too, but is itself noisy: take the larger.
    error = np.sqrt(np.maximum(of_people + of_thresholds, of_folds))
    return error * t.ppf(0.975, min(DRAWS, fitted.training.smaller_arm) - 1)


def _redrawn(fold: Fold, some: np.ndarray, arm: int, request: SetRequest, seed: int) -> np.ndarray:
    """These held-out people's mean sizes under each Bayesian bootstrap of the calibration units."""
    rng = np.random.default_rng(seed)
    own, people = fold.calibrators(arm, request.target), fold.held[some]
    scores = fold.calibration(arm, request).scores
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
    sets = fold.sets_at(repeated, arm, np.maximum(np.ravel(thresholds), lowest), request)
    sizes = _sizes(fold, repeated, sets, request)
    return np.average(np.nan_to_num(sizes).reshape(2, DRAWS, -1), axis=2, weights=people.weight)
