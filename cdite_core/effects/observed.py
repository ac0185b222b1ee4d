"""People with a treatment and an outcome: subtract the set for the arm they were not in."""

from functools import partial

import numpy as np

from cdite_core.conformal.fold import Fold, SetRequest
from cdite_core.conformal.forecast import Forecast
from cdite_core.conformal.margins import own_coverage
from cdite_core.conformal.threshold import largest_gamma
from cdite_core.density.pieces import Pieces
from cdite_core.effects.intervals import Intervals, Question
from cdite_core.parallel import in_chunks


def observed(
    fold: Fold, people: Forecast, treatment: np.ndarray, outcome: np.ndarray, question: Question
) -> Intervals:
    estimate, lower, upper = np.empty((3, len(people)))
    unbounded, empty, extrapolated = np.empty((3, len(people)), dtype=bool)
    for arm in (0, 1):
        rows = treatment != arm
        others, seen = people[rows], outcome[rows]
        sets = fold.sets(others, arm, question.for_arm(arm, "other arm"))
        mean = others.arms[arm].mean
        estimate[rows], lower[rows], upper[rows] = (
            (mean - seen, sets.lower - seen, sets.upper - seen)
            if arm
            else (seen - mean, seen - sets.upper, seen - sets.lower)
        )
        unbounded[rows], empty[rows] = sets.unbounded, sets.empty
        extrapolated[rows] = fold.extrapolated(others, arm)
    return Intervals(estimate, lower, upper, people.expected_effect, unbounded, empty, extrapolated)


def observed_pieces(
    fold: Fold, people: Forecast, treatment: np.ndarray, outcome: np.ndarray, question: Question
) -> Pieces:
    """The sets whose hulls `observed` gives, by the same subtraction piece by piece."""
    parts, owners = [], [np.flatnonzero(treatment != arm) for arm in (0, 1)]
    for arm, rows in enumerate(owners):
        others, request = people[rows], question.for_arm(arm, "other arm")
        found = fold.pieces(others.arms[arm], fold.sets(others, arm, request), request)
        seen = outcome[rows][found.owner]
        parts.append(
            Pieces(found.owner, found.lower - seen, found.upper - seen)
            if arm
            else Pieces(found.owner[::-1], (seen - found.upper)[::-1], (seen - found.lower)[::-1])
        )
    return Pieces.joined(parts, owners)


def fitted_pieces(folds: list[Fold], question: Question) -> Pieces:
    """Every fitted row's pieces, each from the fold that held it out."""
    parts = [observed_pieces(fold, *fold.held_out, question) for fold in folds]
    return Pieces.joined(parts, [fold.rows for fold in folds])


def gamma_values(
    fold: Fold, people: Forecast, treatment: np.ndarray, outcome: np.ndarray, question: Question
) -> np.ndarray:
    """The largest Γ at which each interval excludes zero; NaN if it does not at Γ = 1.

    Zero is in the interval when the person's own outcome lies in the other arm's hull, that is,
    when some value on each side of it passes the threshold.
    """
    values = np.empty(len(people))
    for arm in (0, 1):
        rows, request = treatment != arm, question.for_arm(arm, "other arm")
        others, seen = people[rows], outcome[rows]
        p_value = _p_of_zero(fold, others, arm, seen, request)
        if request.fills and (empty := fold.sets(others, arm, request).empty).any():
            # As Γ grows the set stops being empty, so either score's may be first to reach zero.
            even = _p_of_zero(fold, others[empty], arm, seen[empty], request.even)
            p_value[empty] = np.maximum(p_value[empty], even)
        values[rows] = largest_gamma(p_value, question.alpha)
    plain = observed(fold, people, treatment, outcome, question)
    return np.where((plain.lower > 0) | (plain.upper < 0), np.maximum(values, 1), np.nan)


def _p_of_zero(
    fold: Fold, people: Forecast, arm: int, outcome: np.ndarray, request: SetRequest
) -> np.ndarray:
    score = partial(request.score.conformity, tail=request.tail)
    sides = [
        in_chunks(partial(score, end=end), people.arms[arm], outcome)
        for end in ([request.end] if request.end else ["lower", "upper"])
    ]
    weight = fold.test_weight(people, arm, request.target)
    return fold.calibration(arm, request).p_value(people, np.min(sides, axis=0), weight)


def coverages(fold: Fold, question: Question) -> np.ndarray:
    """For each held-out row, how often their interval holds for people with their covariates."""
    found = np.empty(len(fold.rows))
    for arm in (0, 1):
        rows, request = fold.treatment != arm, question.for_arm(arm, "other arm")
        others = fold.held[rows]
        found[rows] = own_coverage(fold, others, arm, fold.sets(others, arm, request), request)
    return found
