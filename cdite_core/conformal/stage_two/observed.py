"""Intervals by subtracting sets: one for a person with an outcome, and two for Naive."""

import numpy as np

from cdite_core.conformal.flags import Flag, Mark
from cdite_core.conformal.stage_one.fold import Fold
from cdite_core.conformal.stage_one.forecast import Forecast
from cdite_core.conformal.stage_one.margins import own_coverage
from cdite_core.conformal.stage_one.sets import EVEN_SET, Sets
from cdite_core.conformal.stage_two.intervals import Intervals, Question
from cdite_core.models.censoring_weights import Retention
from cdite_core.models.density.distributions import Distributions
from cdite_core.models.density.pieces import Pieces
from cdite_core.models.inputs.arms import OUTSIDE, in_own_arm
from cdite_core.models.inputs.observed_outcome import ObservedOutcome
from cdite_core.models.propensity import Target
from cdite_core.parallel import in_chunks

_MIDDLES = (np.arange(8) + 0.5) / 8


def naive(fold: Fold, people: Forecast, question: Question, target: Target) -> Intervals:
    control, treated = (
        fold.sets(people, arm, question.halved().for_arm(arm, target)) for arm in (0, 1)
    )
    return Intervals(
        people.expected_effect,
        treated.lower - control.upper,
        treated.upper - control.lower,
        people.expected_effect,
        control.unbounded | treated.unbounded,
        control.empty | treated.empty,
        fold.extrapolated(people),
    )


def keeping_own(
    sets: Sets,
    fold: Fold,
    people: Forecast,
    seen: ObservedOutcome,
    arms: tuple[int, int],
    question: Question,
) -> Sets:
    """The sets, widened to hold each person's own outcome. `arms` are their own, and the sets'."""
    if question.proof is None:
        return sets
    own, other = (fold.arms[arm] for arm in arms)
    proven = question.proof.proven_gammas(people, seen, own, other, question.alpha)
    return sets.holding(np.where(proven >= question.gamma, np.nan, seen.value))


def unseen_sets(
    fold: Fold, people: Forecast, seen: ObservedOutcome, arm: int, question: Question
) -> Sets:
    """In `arm`, for people who were seen in the other one."""
    sets = fold.sets(people, arm, question.for_arm(arm, "other arm"))
    return keeping_own(sets, fold, people, seen, (1 - arm, arm), question)


def observed(
    fold: Fold, people: Forecast, treatment: np.ndarray, seen: ObservedOutcome, question: Question
) -> Intervals:
    estimate, lower, upper = np.full((3, len(people)), np.nan)
    unbounded, empty, extrapolated = np.zeros((3, len(people)), dtype=bool)
    left = seen.left & (treatment != OUTSIDE)
    for arm in (0, 1):
        rows = (treatment == 1 - arm) & ~left
        others, own = people[rows], seen[rows]
        sets = unseen_sets(fold, others, own, arm, question)
        mean, likely = others.arms[arm].mean, _likely(others.arms[1 - arm], own)
        estimate[rows], lower[rows], upper[rows] = (
            (mean - likely, sets.lower - own.latest, sets.upper - own.value)
            if arm
            else (likely - mean, own.value - sets.upper, own.latest - sets.lower)
        )
        unbounded[rows], empty[rows] = sets.unbounded, sets.empty
        extrapolated[rows] = fold.extrapolated(others, arm)
    found = Intervals(
        estimate, lower, upper, people.expected_effect, unbounded, empty, extrapolated
    )
    return (
        found.put(left, naive(fold, people[left], question, "drop-outs")) if left.any() else found
    )


def needing(marked: np.ndarray, treatment: np.ndarray, seen: ObservedOutcome) -> np.ndarray:
    """Who needs a set in an arm in which they are `marked`, which is arms × rows."""
    other = in_own_arm(marked[::-1].T, treatment)
    return np.where(seen.left, marked.any(axis=0), other) & (treatment != OUTSIDE)


def _likely(people: Distributions, seen: ObservedOutcome) -> np.ndarray:
    """Their own outcome; or for a censored one, its mean beyond their last time."""

    def beyond(some: Distributions, last: np.ndarray) -> np.ndarray:
        passed = some.rank(last, np.ones(len(last)))[:, None]
        later = some.quantiles(passed + (1 - passed) * _MIDDLES)
        return np.clip(later, last[:, None], seen.horizon).mean(axis=1)

    likely = seen.value.copy()
    if (rows := seen.censored).any():
        likely[rows] = in_chunks(beyond, people[rows], likely[rows])
    return likely


def observed_pieces(
    fold: Fold, people: Forecast, treatment: np.ndarray, seen: ObservedOutcome, question: Question
) -> Pieces:
    """The sets whose hulls `observed` gives, by the same subtraction piece by piece.

    Where the person's own outcome is not known, the hull is the set.
    """
    parts, owners = [], [np.flatnonzero((treatment == 1 - arm) & seen.known) for arm in (0, 1)]
    for arm, rows in enumerate(owners):
        # Of the same people as `observed` asks about, since the fold keeps only its last sets.
        stayed, request = (treatment == 1 - arm) & ~seen.left, question.for_arm(arm, "other arm")
        sets = unseen_sets(fold, people[stayed], seen[stayed], arm, question)[seen.known[stayed]]
        found = fold.pieces(people.arms[arm][rows], sets, request)
        own = seen.value[rows][found.owner]
        parts.append(
            Pieces(found.owner, found.lower - own, found.upper - own)
            if arm
            else Pieces(found.owner[::-1], (own - found.upper)[::-1], (own - found.lower)[::-1])
        )
    if len(rows := np.flatnonzero(~seen.known | (treatment == OUTSIDE))):
        hulls = observed(fold, people, treatment, seen, question)
        parts.append(Pieces(np.arange(len(rows)), hulls.lower[rows], hulls.upper[rows]))
        owners.append(rows)
    return Pieces.joined(parts, owners)


def fitted_pieces(folds: list[Fold], question: Question) -> Pieces:
    """Every fitted row's pieces, each from the fold that held it out."""
    parts = [observed_pieces(fold, *fold.held_out, question) for fold in folds]
    return Pieces.joined(parts, [fold.rows for fold in folds])


def gamma_values(
    fold: Fold, people: Forecast, treatment: np.ndarray, seen: ObservedOutcome, question: Question
) -> np.ndarray:
    """The largest Γ at which each interval excludes zero. NaN if none, and for a drop-out.

    Zero is in the interval when the person's own outcome can lie in the other arm's hull, that
    is, when some value on each side of it passes the threshold.
    """
    values = np.full(len(people), np.nan)
    for arm in (0, 1):
        rows, request = (treatment == 1 - arm) & ~seen.left, question.for_arm(arm, "other arm")
        others, own = people[rows], np.array([seen.value, seen.latest])[:, rows]
        values[rows] = fold.largest_gammas(others, arm, request, own)
        if request.fill == EVEN_SET and (empty := fold.sets(others, arm, request).empty).any():
            # As Γ grows the set stops being empty, so either score's may be first to reach zero.
            at = np.flatnonzero(rows)[empty]
            even = fold.largest_gammas(others[empty], arm, request.even, own[:, empty])
            values[at] = np.minimum(values[at], even)
        if question.proof:
            arms = fold.arms[1 - arm], fold.arms[arm]
            proven = question.proof.proven_gammas(others, seen[rows], *arms, question.alpha)
            values[rows] = np.minimum(values[rows], proven)
    plain = observed(fold, people, treatment, seen, question)
    return np.where((plain.lower > 0) | (plain.upper < 0), np.maximum(values, 1), np.nan)


def coverages(fold: Fold, question: Question) -> np.ndarray:
    """For each held-out row, how often their interval holds for people with their covariates."""

    found, left = np.full(len(fold.rows), np.nan), fold.seen.left & (fold.treatment != OUTSIDE)
    for arm in (0, 1):
        rows = (fold.treatment == 1 - arm) & ~left
        people, request = fold.held[rows], question.for_arm(arm, "other arm")
        sets = unseen_sets(fold, people, fold.seen[rows], arm, question)
        found[rows] = own_coverage(fold, people, arm, sets, request)
    if left.any():
        people, both = fold.held[left], np.zeros(left.sum())
        for arm in (0, 1):
            request = question.halved().for_arm(arm, "drop-outs")
            both += own_coverage(fold, people, arm, fold.sets(people, arm, request), request)
        found[left] = np.maximum(both - 1, 0)
    return found


def loss_marks(
    retention: Retention | None,
    treatment: np.ndarray | None = None,
    seen: ObservedOutcome | None = None,
    of_luck: bool = False,
) -> list[Mark]:
    """Without `seen`, for new people."""
    marks = []
    if treatment is None or seen is None:
        if retention:
            marks.append(Mark(retention.seldom.any(axis=1), Flag.SELDOM_FOLLOWED))
        return marks
    if retention:
        marks.append(Mark(needing(retention.seldom.T, treatment, seen), Flag.SELDOM_FOLLOWED))
    if of_luck:
        return [*marks, Mark(~seen.known, Flag.UNKNOWN_LUCK)]
    return [*marks, Mark(seen.left, Flag.DROP_OUT), Mark(seen.censored, Flag.CENSORED)]
