"""A fitted person's outcome in every other arm, and which arms could have been their best."""

from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from cdite_core.conformal.person.explanation import ArmOutcome, shown_arm
from cdite_core.conformal.stage_one.fold import Fold
from cdite_core.conformal.stage_one.sets import SetRequest
from cdite_core.conformal.stage_two.fitted import Fitted
from cdite_core.conformal.stage_two.intervals import Question
from cdite_core.conformal.stage_two.observed import keeping_own
from cdite_core.models.density.distributions import Distributions
from cdite_core.models.propensity import Target
from cdite_core.parallel import in_chunks


@dataclass(frozen=True)
class EveryArm:
    """One person: their set in each arm at α, and the `joint` ranges that hold in all at once.

    `joint` is arms × 2. A drop-out has none, and so any arm `could_be_best`.
    """

    arms: tuple[ArmOutcome, ...]
    joint: np.ndarray | None
    could_be_best: np.ndarray


def _request(question: Question, target: Target) -> SetRequest:
    return replace(question, side="both").for_arm(0, target)


def _fold_ranges(fold: Fold, question: Question, joint: bool) -> np.ndarray:
    found, space = np.full((len(fold.rows), len(fold.arms), 2), np.nan), fold.density.space
    treatment, seen = fold.treatment, fold.seen
    question = replace(question, alpha=question.alpha / (len(fold.arms) - 1 if joint else 1))
    for own in np.unique(treatment[~seen.left]).tolist():
        rows = (treatment == own) & ~seen.left
        people = fold.held[rows]
        found[rows, own] = np.column_stack([seen.value[rows], seen.latest[rows]])
        for arm in set(range(len(fold.arms))) - {own}:
            sets = fold.sets(people, arm, _request(question, own))
            sets = keeping_own(sets, fold, people, seen[rows], (own, arm), question)
            lower, upper = sets.lower, sets.upper
            if joint:  # a set's coverage is marginal, and this is a claim about one person
                ends = in_chunks(partial(_central_range, question.alpha), people.arms[arm])
                low, high = np.clip(ends, space.low, space.high)
                lower, upper = np.minimum(lower, low), np.maximum(upper, high)
            found[rows, arm] = np.column_stack([lower, upper])
    return found


def _central_range(alpha: float, people: Distributions) -> np.ndarray:
    return people.quantiles(np.array([alpha / 2, 1 - alpha / 2])).T


def outcome_ranges(fitted: Fitted, question: Question, joint: bool = False) -> np.ndarray:
    """Rows × arms × 2: each set's ends, or the outcome itself in their own. NaN for a drop-out.

    `joint` ones share α between the arms, and hold the person's own central range too.
    """
    return fitted.each_row(lambda fold: _fold_ranges(fold, question, joint))


def could_be_best(fitted: Fitted, question: Question) -> np.ndarray:
    """Rows × arms. For a share 1 − α of each arm's people, every best arm of theirs is marked."""
    ranges = outcome_ranges(fitted, question, joint=True)
    return _unbeaten(ranges, _extrapolated(fitted), question.lower_is_better)


def _extrapolated(fitted: Fitted) -> np.ndarray:
    """Rows × arms: where their set is extrapolated."""

    def find() -> np.ndarray:
        arms = np.array(fitted.training.arms)
        pairs = [fitted.contrast(0, arm) for arm in arms[1:].tolist()]
        doubts = [each.lacking | each.held_at_limit | each.seldom_followed for each in pairs]
        found = np.column_stack([doubts[0][0], *(each[1] for each in doubts)])
        return found & (fitted.training.treatment[:, None] != arms)

    return fitted.remember("guessed", find)


def _unbeaten(ranges: np.ndarray, extrapolated: np.ndarray, lower_is_better: bool) -> np.ndarray:
    """Which arms no other beats outright. An extrapolated set neither loses nor wins."""
    good = -ranges[..., ::-1] if lower_is_better else ranges
    best_lower = np.where(extrapolated, -np.inf, good[..., 0]).max(axis=-1, keepdims=True)
    return extrapolated | ~(good[..., 1] < best_lower)


def in_every_arm(fitted: Fitted, position: int, question: Question) -> EveryArm:
    fold, at = fitted.holding(position)
    person, own, left = fold.held[at], int(fold.treatment[at[0]]), fold.seen.left[at[0]]
    request = _request(question.halved(), "drop-outs") if left else _request(question, own)
    arms = tuple(
        shown_arm(
            fitted, fold, person, arm, request if left or arm != own else None, question, position
        )
        for arm in fitted.training.arms
    )
    (joint,) = _fold_ranges(fold.reporting(at), question, True)
    best = _unbeaten(joint, _extrapolated(fitted)[position], question.lower_is_better)
    return EveryArm(arms, None if left else joint, best)
