"""A mean of doubly robust terms, with a 95% interval that holds for rare events too."""

from dataclasses import dataclass, replace
from functools import partial

import numpy as np
from scipy.optimize import bisect
from scipy.special import ndtri, stdtrit

from cdite_core.conformal.stage_two.fitted import Fitted
from cdite_core.decisions.averages.heavy_tails import NO_STRETCH, Stretch, heavy_tails
from cdite_core.decisions.estimand import Estimand
from cdite_core.models.inputs.design import Design
from cdite_core.models.learners.folds import fewest_units
from cdite_core.wording import with_ends

CONFIDENCE = 0.95
FALSE_ALARM = 0.01  # the chance of a warning from noise alone, however many columns are checked
FEWEST_UNITS = 5  # of each arm, for the effect in a group
# Of the plain margin, for a few-valued outcome. A score interval's near end misses too often with
# one or two events. Other outcomes keep the whole margin, since their skew is a rough guess.
NEAREST = (0.75, 0.75)
SMALLEST_P = 1e-16


@dataclass(frozen=True)
class Estimate:
    """`lower` and `upper` are the ends of a 95% confidence interval."""

    estimate: float
    lower: float
    upper: float

    def __repr__(self) -> str:
        return with_ends(self.estimate, self.lower, self.upper)


def scaled(value: Estimate, factor: float) -> Estimate:
    lower, upper = sorted((factor * value.lower + 0.0, factor * value.upper + 0.0))
    return Estimate(factor * value.estimate + 0.0, lower, upper)


@dataclass(frozen=True)
class Mean:
    """`units` are those of the smaller arm, which holds most of the noise.

    Were the truth δ above `value`, the variance would be `drift` × δ larger. Each end lies at
    least `stretch` times the plain margin away.
    """

    value: float
    error: float
    units: int
    drift: float = 0.0
    stretch: Stretch = NO_STRETCH

    @property
    def interval(self) -> Estimate:
        return self.one_of(1)

    def one_of(self, count: int) -> Estimate:
        """A score interval, as Wilson's is: each end takes the variance that it implies.

        It has Bonferroni's correction for `count` comparisons.
        """
        return self._interval_at((1 - CONFIDENCE) / count)

    def p_value(self, count: int = 1) -> float:
        """Against zero, with the same correction. It is under 5% just if the interval excludes 0.

        >>> round(Mean(1.96, 1, 10**6).p_value(), 3)
        0.05
        """

        def beyond(log_tail: float) -> float:
            ends = self._interval_at(np.exp(log_tail))
            return max(ends.lower, -ends.upper)

        least, most = np.log(SMALLEST_P), -1e-9
        if not (np.isfinite(self.error) and beyond(most) > 0):
            return 1.0
        if beyond(least) > 0:
            return SMALLEST_P
        return min(count * float(np.exp(bisect(beyond, least, most, xtol=1e-9))), 1.0)

    def no_clearer_than(self, p: float, count: int = 1) -> "Mean":
        """With its error widened to give `p`, if this is significant and that other test is not.

        >>> round(Mean(3, 1, 50).no_clearer_than(0.06).p_value(), 3)
        0.06
        """
        if not self.p_value(count) < 1 - CONFIDENCE <= p:
            return self
        critical = -stdtrit(max(self.units - 1, 1), min(p / count, 0.99) / 2)
        return replace(self, error=abs(self.value) / critical)

    def _interval_at(self, tail: float) -> Estimate:
        margin = -stdtrit(max(self.units - 1, 1), tail / 2) * self.error
        shift = ndtri(tail / 2) ** 2 * self.drift / 2
        below, above = (
            max(np.hypot(shift, margin) + moved, least * margin)
            for moved, least in zip((-shift, shift), self.stretch, strict=True)
        )
        return Estimate(self.value, float(self.value - below), float(self.value + above))


def mean_of(
    estimand: Estimand,
    terms: np.ndarray,
    loading: np.ndarray | float = 1.0,
    rows: np.ndarray | slice = slice(None),
    skew: np.ndarray | None = None,
) -> Mean:
    """The mean of `terms` over `rows`. Each holds its row's AIPW score `loading` times.

    `skew` is the noise's third moment over its second. By default both arms' outcomes give it,
    since a small arm may have had no event at all.
    """
    fitted, people = estimand.fitted, estimand.population[rows]
    design, arm, counted = people.design, people.treatment, people.counted
    if not 0 < arm[counted].sum() < counted.sum():
        return Mean(0.0, np.inf, 0)
    share = float(np.average(people.members, weights=design.weights))
    value = float(np.average(terms[rows], weights=design.weights)) / share
    error = design.mean(terms[rows] - value * people.members)[1] / share
    weights = np.broadcast_to(loading, len(terms))[rows] * people.residual_weight
    weights *= design.weights / design.weights.sum() / share
    skewness = fitted.remember("skew", lambda: _skew(fitted)) if skew is None else skew[rows]
    units = fewest_units(arm[counted], design[counted].clusters)
    stretch = _nearest(fitted) if skew is None else NO_STRETCH
    if skew is None and np.ndim(loading) == 0 and fitted.training.space.kind != "discrete":
        stretch = heavy_tails(estimand, rows).difference
    return Mean(value, error, units, _drift(weights, skewness), stretch)


def mean_across(
    contrasts: list[Fitted], design: Design, terms: np.ndarray, loadings: np.ndarray
) -> Mean:
    """The same for terms that hold several contrasts' scores, with a line of `loadings` each."""
    each_weight, units = zip(
        *(each.remember("pull", partial(_residual_weights, each)) for each in contrasts),
        strict=True,
    )
    weights = (loadings * each_weight).sum(axis=0) * design.weights / design.weights.sum()
    skewness = float(np.mean([each.remember("skew", partial(_skew, each)) for each in contrasts]))
    return Mean(*design.mean(terms), min(units), _drift(weights, skewness), _nearest(contrasts[0]))


def _residual_weights(fitted: Fitted) -> tuple[np.ndarray, int]:
    people = fitted.population()
    counted = people[people.counted]
    return people.residual_weight, fewest_units(counted.treatment, counted.design.clusters)


def _drift(weights: np.ndarray, skewness: np.ndarray | float) -> float:
    squares = weights * weights
    return float(squares @ (weights * skewness) / (squares.sum() or 1))


def _nearest(fitted: Fitted) -> Stretch:
    return NEAREST if fitted.training.space.kind == "discrete" else NO_STRETCH


def _skew(fitted: Fitted) -> float:
    return skew_of(fitted, fitted.residuals)


def skew_of(fitted: Fitted, residuals: np.ndarray) -> float:
    noise = residuals[~fitted.set_aside & fitted.training.compared]
    noise = noise - noise.mean()
    unit = noise / (np.abs(noise).max() or 1)  # so that cubes cannot overflow
    # A rare amount's variance grows as its events get commoner, and not as they get larger.
    most = 2 * unit @ noise / (np.abs(unit).sum() or 1)
    return float(np.clip(unit**2 @ noise / (unit @ unit or 1), -most, most))
