"""Bounds on an average effect under hidden confounding, in the marginal sensitivity model.

People outside an arm may differ from those in it by the pinball loss at the quantile Γ/(1 + Γ),
times Γ − 1/Γ (Dorn, Guo and Kallus). A wrong quantile raises that loss, so it only widens a bound.
"""

from dataclasses import dataclass
from functools import partial

import numpy as np

from cdite_core.conformal.stage_one.fold import Fold
from cdite_core.conformal.stage_two.fitted import Fitted
from cdite_core.decisions.averages.estimate import mean_of
from cdite_core.decisions.estimand import Estimand
from cdite_core.decisions.roots import root
from cdite_core.models.density.distributions import Distributions
from cdite_core.parallel import in_chunks

LARGEST_GAMMA = 1e6  # as the option allows
# The logs of the quantiles' odds. Tracing the densities is slow, so it is done once, at these.
_NODES = np.log([1 / 15, 1 / 5, 1 / 2.5, 1 / 1.5, 1, 1.5, 2.5, 5, 15])


@dataclass(frozen=True)
class Bounds:
    """95% limits on an average effect, if hidden confounding is no stronger than `gamma`."""

    lower: float
    upper: float
    gamma: float

    def __repr__(self) -> str:
        return f"{self.lower:.4g} to {self.upper:.4g} (95% limits at Γ = {self.gamma:g})"


def bounds(estimand: Estimand, gamma: float) -> Bounds:
    """At Γ = 1 they are the average's interval. Of several arms, they allow for the others."""
    return Bounds(_limit(estimand, -1, gamma), _limit(estimand, 1, gamma), gamma)


def group_bounds(estimand: Estimand, codes: np.ndarray, gamma: float) -> np.ndarray:
    """Groups × the two limits."""
    sides = [(sign, _terms(estimand, sign, gamma)) for sign in (-1, 1)]
    groups = (np.flatnonzero(codes == at) for at in range(codes.max() + 1))
    return np.array([[_end(estimand, *side, rows, 1) for side in sides] for rows in groups])


def tipping_gamma(estimand: Estimand) -> float:
    """The least Γ at which the bounds hold zero: 1 if the average's interval does."""
    return estimand.remember("tipping", lambda: _tipping(estimand))


def _tipping(estimand: Estimand) -> float:
    plain = bounds(estimand, 1)
    if plain.lower <= 0 <= plain.upper:
        return 1.0
    sign = -1 if plain.lower > 0 else 1

    def past_zero(log_gamma: float) -> float:
        return sign * _limit(estimand, sign, np.exp(log_gamma))

    low, precision = 0.0, 1e-4
    for high in np.log([2, 5, 15, 100, LARGEST_GAMMA]):
        if past_zero(high) >= 0:
            return float(np.exp(root(past_zero, low, high, xtol=precision) + precision))
        low = high
    return np.inf


def _limit(estimand: Estimand, sign: int, gamma: float) -> float:
    terms = _terms(estimand, sign, gamma)
    return _end(estimand, sign, terms, slice(None), estimand.comparisons)


def _end(
    estimand: Estimand, sign: int, terms: np.ndarray, rows: np.ndarray | slice, count: int
) -> float:
    """One confidence limit on a bound. It is never inside the interval for Γ = 1."""
    means = (mean_of(estimand, each, rows=rows) for each in (terms, estimand.aipw_scores))
    ends = (sign * getattr(each.one_of(count), "upper" if sign > 0 else "lower") for each in means)
    return float(sign * min(max(ends), estimand.fitted.reach))


def _terms(estimand: Estimand, sign: int, gamma: float) -> np.ndarray:
    """Each row's doubly robust score for the upper bound, or for the lower if `sign` is −1."""
    terms = estimand.aipw_scores
    if gamma == 1:
        return terms
    fitted, people = estimand.fitted, estimand.population
    seen = fitted.training.seen
    for arm, direction in ((0, -sign), (1, sign)):
        if not (unseen := people.members & (people.treatment != arm)).any():
            continue
        own = people.treatment == arm
        above = direction * (seen.value[own] - _quantiles(fitted, arm, direction * np.log(gamma)))
        loss = np.zeros(len(own))
        loss[own] = np.where(seen.known[own], (gamma - 1) * np.maximum(above, -above / gamma), 0)
        # Each of the arm's rows stands for these many members whose outcome in it is not seen.
        weight = (people.arm_weights(arm) - own * people.members) * fitted.censoring_weights.weight
        spread, mass = fitted.spread(arm), people.design.weights * np.maximum(weight, 0)
        expected = spread * (mass @ loss) / (mass @ spread or 1)
        terms = terms + sign * (unseen * expected + weight * (loss - expected))
    return terms


def _quantiles(fitted: Fitted, arm: int, log_odds: float) -> np.ndarray:
    """Of the arm's own rows, from the densities that left them out."""
    if fitted.training.space.kind == "discrete":  # these jump, and cost little
        return _held_out_quantiles(fitted, arm, np.array([log_odds]))[0]
    table = fitted.remember(("quantiles", arm), partial(_held_out_quantiles, fitted, arm, _NODES))
    place = float(np.interp(log_odds, _NODES, range(len(_NODES))))
    at = min(int(place), len(_NODES) - 2)
    return table[at] + (place - at) * (table[at + 1] - table[at])


def _held_out_quantiles(fitted: Fitted, arm: int, log_odds: np.ndarray) -> np.ndarray:
    levels = 1 / (1 + np.exp(-log_odds))

    def of_some(people: Distributions) -> np.ndarray:
        return people.quantiles(levels).T

    def of_fold(fold: Fold) -> np.ndarray:
        own, found = fold.treatment == arm, np.zeros((len(fold.treatment), len(levels)))
        if own.any():
            found[own] = in_chunks(of_some, fold.held.arms[arm][own]).T
        return found

    return fitted.each_row(of_fold)[fitted.training.treatment == arm].T.copy()
