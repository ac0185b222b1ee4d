"""A fitted distribution's ranks, corrected by where the calibration outcomes really fell."""

import numpy as np
from scipy.special import ndtr, ndtri

from cdite_core.conformal.stage_one.fold import Fold
from cdite_core.conformal.stage_one.forecast import Forecast
from cdite_core.conformal.stage_one.sets import EVEN_SET, SetRequest, Sets
from cdite_core.models.density.distributions import Distributions
from cdite_core.parallel import in_chunks


class Margin:
    """Maps the model's ranks to calibrated normal scores, and back. Tails keep their shape."""

    def __init__(self, ranks: np.ndarray, weight: np.ndarray) -> None:
        order = np.argsort(ranks)
        self._nominal, weight = ndtri(np.clip(ranks[order], 1e-7, 1 - 1e-7)), weight[order]
        typical = weight @ weight / weight.sum()
        below = np.cumsum(weight) + (typical - weight) / 2
        self._empirical = ndtri(below / (weight.sum() + typical))

    def rank(self, score: np.ndarray) -> np.ndarray:
        return ndtr(score + np.interp(score, self._empirical, self._nominal - self._empirical))

    def score(self, rank: np.ndarray) -> np.ndarray:
        nominal = ndtri(np.clip(rank, 0, 1))
        return nominal + np.interp(nominal, self._nominal, self._empirical - self._nominal)


def ranks_around(people: Distributions, lower: np.ndarray, upper: np.ndarray) -> np.ndarray:
    """P(Y < lower), then P(Y ≤ upper)."""
    ties = np.ones(len(people))
    return np.array([people.rank(lower, 0 * ties), people.rank(upper, ties)])


def worst_coverage(coverage: np.ndarray, gamma: float) -> np.ndarray:
    """Hidden confounding can make any outcome Γ times as likely, or as unlikely."""
    return np.maximum(1 - gamma * (1 - coverage), coverage / gamma)


def own_coverage(
    fold: Fold, people: Forecast, arm: int, sets: Sets, request: SetRequest
) -> np.ndarray:
    """The chance that someone with these covariates has their outcome between the set's ends."""
    space, own = fold.density.space, people.arms[arm]
    # Any density beyond a bound of the outcome counts as lying at that bound.
    lower = np.where(sets.lower <= space.low, -np.inf, sets.lower)
    upper = np.where(sets.upper >= space.high, np.inf, sets.upper)
    ends = in_chunks(ranks_around, own, lower, upper)
    if own.curves is not None:  # a discrete outcome's probabilities are calibrated already
        calibration = fold.calibration(arm, request)
        if calibration.margins is None:
            known = fold.calibrators(arm, request.target)
            calibration.margins = [
                Margin(fold.ranks[arm][members], known.weight[members]) if len(members) else None
                for members in calibration.strata.members(known.people)
            ]
        for rows, margin in zip(
            calibration.strata.members(people), calibration.margins, strict=True
        ):
            if len(rows) and margin:
                ends[:, rows] = ndtr(margin.score(ends[:, rows]))
    coverage = worst_coverage(np.clip(ends[1] - ends[0], 0, 1), request.gamma)
    if request.fill == EVEN_SET and sets.empty.any():
        coverage[sets.empty] = own_coverage(
            fold, people[sets.empty], arm, sets[sets.empty], request.even
        )
    return np.where(sets.unbounded, 1, coverage)
