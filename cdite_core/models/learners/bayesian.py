"""Bayesian linear models, which need few rows: each term's prior variance is learnt from the data.

This is automatic relevance determination, by MacKay's updates. Variances are relative to the
noise variance, and those of one kind of term are shrunk towards a shared value.
"""

from dataclasses import dataclass
from typing import Literal

import numpy as np
from scipy.special import expit

from cdite_core.lazy import cached_property
from cdite_core.parallel import in_chunks

Family = Literal["normal", "logistic", "gamma"]
LINE, CURVE, PRODUCT, STEP, BY_ARM = range(5)
FIRST_TOTALS = (0.5, 0.05, 0.05, 0.2, 0.05)  # the starting sum of each kind's variances
FLAT, FLAT_LOG_ODDS = 1e5, 6.0  # the variance of an intercept
MOST_CURVED, MOST_STEPPED, MOST_MULTIPLIED = 60, 20, 12  # columns
EDGE = 2.5  # standard deviations, at which a column is clipped
PIECES = 16  # quantile bins between a numeric column's steps
UPDATES = 4
NORMAL_DISPERSION = np.pi / 2 - 1  # the Gamma dispersion of absolute normal residuals


class Terms:
    """The basis: linear terms, two curves and steps for each number, and pairwise products."""

    def __init__(self, features: np.ndarray) -> None:
        width = features.shape[1]
        self.centre = features.mean(axis=0, dtype=float)
        self.spread = features.std(axis=0, dtype=float).clip(1e-6)
        distinct = 1 + (np.diff(np.sort(features, axis=0), axis=0) > 0).sum(axis=0)
        self.numeric = np.flatnonzero((distinct > 3) & (width <= MOST_CURVED))
        self.pairs = np.triu_indices(width if width <= MOST_MULTIPLIED else 0, 1)
        stepped = self.numeric if len(self.numeric) <= MOST_STEPPED else self.numeric[:0]
        self.stepped, self.edges = _edges(features, stepped)
        nonlinear = self._nonlinear(features)
        self.limits = nonlinear.min(axis=0), nonlinear.max(axis=0)
        self.moments = nonlinear.mean(axis=0), nonlinear.std(axis=0).clip(0.25)
        counts = (width, 2 * len(self.numeric), len(self.pairs[0]), len(self.edges))
        self.kinds = np.repeat([LINE, CURVE, PRODUCT, STEP], counts)

    def _nonlinear(self, features: np.ndarray) -> np.ndarray:
        z = np.clip((features - self.centre) / self.spread, -EDGE, EDGE)
        numeric = z[:, self.numeric]
        s_shaped = np.tanh(2 * numeric) - 0.73 * numeric  # less its linear part
        products = z[:, self.pairs[0]] * z[:, self.pairs[1]]
        return np.hstack([numeric**2, s_shaped, products, features[:, self.stepped] > self.edges])

    def __call__(self, features: np.ndarray) -> np.ndarray:
        nonlinear, (mean, sd) = np.clip(self._nonlinear(features), *self.limits), self.moments
        return np.hstack([features - self.centre, (nonlinear - mean) / sd])


def _edges(features: np.ndarray, numbers: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The column of each step, and the value that it lies above."""
    shares = np.arange(1, PIECES) / PIECES
    found = np.quantile(features[:, numbers], shares, axis=0, method="lower").T
    distinct = np.diff(found, axis=1, append=features[:, numbers].max(axis=0)[:, None]) > 0
    return np.repeat(numbers, distinct.sum(axis=1)), found[distinct]


def split_by_kind(totals: tuple[float, ...], kinds: np.ndarray) -> np.ndarray:
    """Each term's part of its kind's total."""
    return np.take(totals, kinds) / np.bincount(kinds)[kinds]


@dataclass(frozen=True)
class Posterior:
    """The slopes' posterior, given their prior `variances`. `weight` is each row's precision."""

    columns: np.ndarray
    target: np.ndarray
    variances: np.ndarray
    weight: np.ndarray

    @cached_property
    def gain(self) -> np.ndarray:
        """Columns × rows: how far each row's target moves each slope."""
        if self.columns.shape[1] <= len(self.columns):
            weighted = self.columns.T * self.weight
            return np.linalg.solve(weighted @ self.columns + np.diag(1 / self.variances), weighted)
        spread = self.columns * self.variances
        return np.linalg.solve(spread @ self.columns.T + np.diag(1 / self.weight), spread).T

    @cached_property
    def slopes(self) -> np.ndarray:
        return self.gain @ self.target

    @cached_property
    def precision(self) -> np.ndarray:
        """The precision of each row's leave-one-out prediction."""
        return self.weight * (1 - np.einsum("ij,ji->i", self.columns, self.gain)).clip(1e-12)

    @cached_property
    def weighted_residuals(self) -> np.ndarray:
        """Each row's leave-one-out residual, times its `precision`."""
        return self.weight * (self.target - self.columns @ self.slopes)

    @property
    def squares(self) -> float:
        """The penalised sum of squares."""
        return float(self.weighted_residuals @ self.target)


def fit_relevance(
    intercepts: np.ndarray,
    terms: np.ndarray,
    kinds: np.ndarray,
    target: np.ndarray,
    weight: np.ndarray,
    family: Family = "normal",
    totals: tuple[float, ...] = FIRST_TOTALS,
) -> Posterior:
    """The slopes are those of `intercepts`, then of `terms`. A Gamma target has a mean of 1."""
    columns, count = np.hstack([intercepts, terms]), intercepts.shape[1]
    flat = np.full(count, FLAT if family == "normal" else FLAT_LOG_ODDS)
    variances = shared = first = split_by_kind(totals, kinds)
    predicted = np.zeros(len(target))
    for _ in range(UPDATES + 1):
        working, precision = _linearised(family, target, predicted)
        found = Posterior(columns, working, np.append(flat, variances), weight * precision)
        predicted = columns @ found.slopes
        noise = max(found.squares, 1e-12) / max(len(target) - count, 1)
        squares = found.slopes[count:] ** 2 / (noise if family == "normal" else 1)
        degrees = np.einsum("ji,ij->j", found.gain[count:], terms)
        kind_squares = np.bincount(kinds, squares / variances)[kinds]
        kind_degrees = np.bincount(kinds, degrees)[kinds]
        shared = (shared * kind_squares + first) / (kind_degrees + 1)
        variances = np.minimum((squares + shared) / (degrees + 1), FLAT)
    return found


def _linearised(
    family: Family, target: np.ndarray, predicted: np.ndarray
) -> tuple[np.ndarray, np.ndarray | float]:
    """The working target and weight of iteratively reweighted least squares."""
    if family == "logistic":
        probability = expit(predicted)
        variance = (probability * (1 - probability)).clip(0.01)
        return predicted + (target - probability) / variance, variance
    if family == "gamma":
        residual = np.minimum(target * np.exp(-predicted), 4) - 1
        return predicted + residual, 1 / max(NORMAL_DISPERSION, float(residual.var()))
    return target, 1.0


class ArmsLine:
    """One line for all the arms, which have their own levels and may differ in their slopes.

    `left_out` holds each row's value on the line, had its own target been left out of the slopes.
    """

    def __init__(
        self,
        terms: Terms,
        features: np.ndarray,
        target: np.ndarray,
        arm: np.ndarray,
        arms: int,
        family: Family = "normal",
        weight: np.ndarray | None = None,
    ) -> None:
        self.terms, self.arms, self.family = terms, arms, family
        self.shares = np.bincount(arm, minlength=arms) / len(arm)
        # So that the arms' gap is free of the intercepts' prior, however large it is.
        self.levels = np.zeros(arms)
        if family == "normal":
            self.levels = np.bincount(arm, target, arms) / np.bincount(arm, minlength=arms).clip(1)
        columns = self._columns(features, arm)
        kinds = np.pad(terms.kinds, (0, columns.shape[1] - arms - len(terms.kinds)))
        kinds[len(terms.kinds) :] = BY_ARM
        centred, weight = target - self.levels[arm], np.ones(len(arm)) if weight is None else weight
        found = fit_relevance(columns[:, :arms], columns[:, arms:], kinds, centred, weight, family)
        self.slopes = found.slopes
        self.left_out = self.levels[arm] + found.target - found.weighted_residuals / found.precision

    def _columns(self, features: np.ndarray, arm: np.ndarray | int) -> np.ndarray:
        terms = self.terms(features)
        flags = np.broadcast_to(np.eye(self.arms)[arm], (len(terms), self.arms))
        contrasts = (flags - self.shares).T[: self.arms if self.arms > 2 else self.arms - 1]
        lines = terms[:, self.terms.kinds == LINE]
        return np.hstack([flags, terms, *(contrast[:, None] * lines for contrast in contrasts)])

    def predict(self, features: np.ndarray, arm: int = 0) -> np.ndarray:
        """The mean: a probability, for the logistic family."""
        found = self.levels[arm] + in_chunks(
            lambda some: self._columns(some, arm) @ self.slopes, features
        )
        return expit(found).clip(1e-4, 1 - 1e-4) if self.family == "logistic" else found
