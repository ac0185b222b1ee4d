"""A person's interval given their own outcome, if luck carries over between the arms.

With z the normal score of their own outcome, the other arm's is normal with mean ρz and
variance 1 − ρ².
"""

from functools import partial

import numpy as np
from scipy.special import ndtr, ndtri

from cdite_core.conformal.stage_one.fold import Fold
from cdite_core.conformal.stage_one.forecast import Forecast
from cdite_core.conformal.stage_one.margins import Margin, ranks_around
from cdite_core.conformal.stage_two.intervals import Intervals, Question
from cdite_core.models.density.distributions import Distributions
from cdite_core.models.inputs.observed_outcome import ObservedOutcome
from cdite_core.models.propensity import Target
from cdite_core.parallel import in_chunks

NODES, HALVINGS = 24, 14
FURTHEST = 1e-7  # a rank nearer to 0 or 1 says more of the model's tail than of the person


def _margin(fold: Fold, arm: int, target: Target) -> Margin:
    return Margin(fold.ranks[arm], fold.calibrators(arm, target).weight)


def own_rank(fold: Fold, people: Forecast, arm: int, outcome: np.ndarray) -> np.ndarray:
    """Of people like them in their own `arm`: the share below their outcome, then at or below."""
    claimed = in_chunks(ranks_around, people.arms[arm], outcome, outcome)
    return ndtr(_margin(fold, arm, "own arm").score(claimed))


def _other_scores(levels: np.ndarray, rho: float, own: np.ndarray) -> np.ndarray:
    """Levels × rows. A tied outcome's rank is anywhere in its range, which makes a mixture."""
    shares = (np.arange(NODES) + 0.5) / NODES
    ranks = own[:, :1] + shares * np.diff(own) if np.diff(own).any() else own[:, :1]
    centres = rho * ndtri(np.clip(ranks, FURTHEST, 1 - FURTHEST))
    spread = max(np.sqrt(1 - rho**2), 1e-6)
    low, high = (end + spread * ndtri(levels)[:, None] for end in (centres.min(1), centres.max(1)))
    for _ in range(HALVINGS * (ranks.shape[1] > 1)):
        middle = (low + high) / 2
        short = ndtr((middle[..., None] - centres) / spread).mean(axis=-1) < levels[:, None]
        low, high = np.where(short, middle, low), np.where(short, high, middle)
    return (low + high) / 2


def _quantiles(people: Distributions, levels: np.ndarray) -> np.ndarray:
    return people.quantiles(levels).T


def given_luck(
    fold: Fold,
    people: Forecast,
    treatment: np.ndarray,
    outcome: ObservedOutcome,
    question: Question,
) -> Intervals:
    """NaN for those whose own outcome is not known."""
    tail = question.for_arm(0, "other arm").tail
    scores_at = partial(_other_scores, np.array([tail, 0.5, 1 - tail]), question.rho)
    effects, space = np.full((3, len(people)), np.nan), fold.density.space
    unbounded, extrapolated = np.zeros((2, len(people)), dtype=bool)
    for arm in (0, 1):
        rows = (treatment == 1 - arm) & outcome.known
        others, seen = people[rows], outcome.value[rows]
        scores = in_chunks(scores_at, own_rank(fold, others, 1 - arm, seen).T)
        levels = np.clip(_margin(fold, arm, "other arm").rank(scores), FURTHEST, 1 - FURTHEST)
        unseen = in_chunks(_quantiles, others.arms[arm], levels.T)
        unbounded[rows] = fold.least_alpha(others, arm, "other arm") > question.alpha
        end = question.for_arm(arm, "other arm").end
        unseen[0, unbounded[rows] | (end == "upper")] = -np.inf
        unseen[2, unbounded[rows] | (end == "lower")] = np.inf
        unseen = np.clip(unseen, space.low, space.high)
        effects[:, rows] = unseen - seen if arm else seen - unseen[::-1]
        extrapolated[rows] = fold.extrapolated(others, arm)
    lower, middle, upper = effects
    empty = np.zeros(len(people), dtype=bool)
    return Intervals(middle, lower, upper, people.expected_effect, unbounded, empty, extrapolated)
