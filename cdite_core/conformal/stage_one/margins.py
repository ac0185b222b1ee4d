"""A fitted distribution's ranks, corrected by where the calibration outcomes really fell."""

import numpy as np
from scipy.special import ndtr, ndtri

from cdite_core.conformal.stage_one.fold import Fold
from cdite_core.conformal.stage_one.forecast import Forecast
from cdite_core.conformal.stage_one.sets import EVEN_SET, SetRequest, Sets
from cdite_core.models.density.distributions import Distributions
from cdite_core.parallel import in_chunks


class Margin:
    """Between the model's ranks and normal scores. Beyond the last row, its own tail carries on."""

    def __init__(self, ranks: np.ndarray, weight: np.ndarray) -> None:
        order = np.argsort(ranks)
        self._claimed, weight = ndtri(np.clip(ranks[order], 1e-7, 1 - 1e-7)), weight[order]
        typical = weight @ weight / weight.sum()
        below = np.cumsum(weight) + (typical - weight) / 2
        self._actual = ndtri(below / (weight.sum() + typical))

    def rank(self, score: np.ndarray) -> np.ndarray:
        return ndtr(score + np.interp(score, self._actual, self._claimed - self._actual))

    def score(self, rank: np.ndarray) -> np.ndarray:
        claimed = ndtri(np.clip(rank, 0, 1))
        return claimed + np.interp(claimed, self._claimed, self._actual - self._claimed)


def ranks_around(people: Distributions, lower: np.ndarray, upper: np.ndarray) -> np.ndarray:
    """P(Y < lower), then P(Y ≤ upper)."""
    ties = np.ones(len(people))
    return np.array([people.rank(lower, 0 * ties), people.rank(upper, ties)])


def worst_coverage(held: np.ndarray, gamma: float) -> np.ndarray:
    """Hidden confounding can make any outcome Γ times as likely, or as unlikely."""
    return np.maximum(1 - gamma * (1 - held), held / gamma)


def own_coverage(
    fold: Fold, people: Forecast, arm: int, sets: Sets, request: SetRequest
) -> np.ndarray:
    """The chance that someone with these covariates has their outcome between the set's ends."""
    space, own = fold.density.space, people.arms[arm]
    # What a density spills over a bound belongs at that bound.
    lower = np.where(sets.lower <= space.low, -np.inf, sets.lower)
    ends = in_chunks(
        ranks_around, own, lower, np.where(sets.upper >= space.high, np.inf, sets.upper)
    )
    if own.curves is not None:  # a few values' probabilities are calibrated already
        calibration = fold.calibration(arm, request)
        if calibration.margins is None:
            known = fold.calibrators(arm, request.target)
            calibration.margins = [
                Margin(fold.ranks[arm][peers], known.weight[peers]) if len(peers) else None
                for peers in calibration.strata.members(known.people)
            ]
        for rows, margin in zip(
            calibration.strata.members(people), calibration.margins, strict=True
        ):
            if len(rows) and margin:
                ends[:, rows] = ndtr(margin.score(ends[:, rows]))
    held = worst_coverage(np.clip(ends[1] - ends[0], 0, 1), request.gamma)
    if request.fill == EVEN_SET and sets.empty.any():
        held[sets.empty] = own_coverage(
            fold, people[sets.empty], arm, sets[sets.empty], request.even
        )
    return np.where(sets.unbounded, 1, held)
