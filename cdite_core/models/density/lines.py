"""Densities from a Bayesian line for each arm, and how one more outcome would move that line.

An arm's line borrows from the other arms. Its priors and its noise's spread are learnt from those
alone, and without the person asked about, so its own rows and that person stay exchangeable.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np

from cdite_core.models.density.curves import Curves, End, Index
from cdite_core.models.density.distributions import Distributions
from cdite_core.models.density.reference import student_reference
from cdite_core.models.inputs.outcome import OutcomeSpace, standardised, winsorised_by_arm
from cdite_core.models.learners.bayesian import (
    EDGE,
    FLAT,
    LINE,
    Posterior,
    Terms,
    fit_relevance,
    split_by_kind,
)
from cdite_core.parallel import in_chunks

PARTS = 12  # of the other arms' rows; each is left out of the priors for its own people
# The prior variance of an arm's own slope: its part of its kind's total, plus a share of the
# variance of the slope that the arms have in common.
OWN_TOTALS, OWN_SHARE = (0.15, 0.02, 0.01, 0.005), 0.07
SPREAD_TOTALS = (0.01, 0.02)  # prior variances in the log spread: the columns', the fitted mean's
MAX_LOG_SPREAD = 1.2
BORROWED_ROWS = 3  # prior degrees of freedom of the noise variance, from the other arms
FLOOR = 0.002  # the share of probability that is spread evenly over a discrete outcome's values


@dataclass(frozen=True)
class Trials:
    """People, each added in turn to an arm with the trial outcome `mean + t × deviation`.

    The leave-one-out residual of the arm's row i is then `residual + t × shift`, in standard
    deviations of the noise as t is. `ratio` is its variance over the person's. Those three are
    people × rows. `squares` is the sum of squares without the person, on `degrees` of freedom.
    """

    mean: np.ndarray
    deviation: np.ndarray
    squares: np.ndarray
    degrees: np.ndarray
    residual: np.ndarray
    shift: np.ndarray
    ratio: np.ndarray

    def __getitem__(self, rows: Index) -> Self:
        return type(self)(*(each[rows] for each in vars(self).values()))

    def outranked(self, end: End, by_density: bool) -> np.ndarray:
        """2 × people × rows: the outcomes between which the row conforms no better than they do.

        Without `by_density`, only the standardised residual counts. With `end`, it has a sign.
        """
        if end:
            crossing = self.residual / (1 - self.shift)
            open_ = np.full_like(crossing, np.inf)
            ends = np.array([crossing, open_] if end == "lower" else [-open_, crossing])
        else:
            # A t density's order is that of (squares − residual²) / variance^(1 / degrees).
            flatter = self.ratio ** (by_density / self.degrees[:, None]) - 1
            rest, middle = 1 - self.shift**2, self.residual * self.shift
            discriminant = middle**2 + rest * (self.residual**2 + self.squares[:, None] * flatter)
            reach = np.where(discriminant < 0, -np.inf, np.sqrt(np.abs(discriminant)))
            ends = np.array([middle - reach, middle + reach]) / rest
        return self.mean[:, None] + self.deviation[:, None] * ends


@dataclass(frozen=True)
class _Rows:
    """Rows with a known outcome. `target` is winsorised, and `excess` is the part clipped off."""

    terms: np.ndarray
    kinds: np.ndarray
    arm: np.ndarray
    target: np.ndarray
    excess: np.ndarray

    def flags(self, some: np.ndarray) -> np.ndarray:
        return 1.0 * (self.arm[some, None] == np.unique(self.arm[some]))


class _Spread:
    """The noise's log spread, as a line in the columns and in the fitted level."""

    def __init__(self, rows: _Rows, some: np.ndarray) -> None:
        terms, ones, self.lines = rows.terms[some], np.ones(some.sum()), rows.kinds == LINE
        first = fit_relevance(rows.flags(some), terms, rows.kinds, rows.target[some], ones)
        sizes = np.abs(first.weighted_residuals) / np.sqrt(first.precision) + 1e-9
        level = first.slopes[-len(rows.kinds) :]
        self.level = level / max((terms @ level).std(), sizes.mean() / 2)
        kinds = np.append(rows.kinds[self.lines], LINE + 1)
        columns, target = self._columns(terms), sizes / sizes.mean()
        spread = fit_relevance(ones[:, None], columns, kinds, target, ones, "gamma", SPREAD_TOTALS)
        self.slopes = spread.slopes[1:]

    def _columns(self, terms: np.ndarray) -> np.ndarray:
        return np.column_stack([terms[:, self.lines], terms @ self.level]).clip(-EDGE, EDGE)

    def variance(self, terms: np.ndarray) -> np.ndarray:
        log_spread = self._columns(terms) @ self.slopes
        return np.exp(2 * log_spread.clip(-MAX_LOG_SPREAD, MAX_LOG_SPREAD))


class ArmLine:
    """The line of `arm`, with priors learnt from `prior_rows`, which are of other arms."""

    def __init__(self, rows: _Rows, arm: int, prior_rows: np.ndarray, prior_squares: float) -> None:
        self.rows, self.own, self.prior_squares = rows, rows.arm == arm, prior_squares
        self.spread, others = _Spread(rows, prior_rows), ~self.own
        weight = 1 / self.spread.variance(rows.terms)
        data = (rows.terms[prior_rows], rows.kinds, rows.target[prior_rows], weight[prior_rows])
        shared = fit_relevance(rows.flags(prior_rows), *data).variances[-len(rows.kinds) :]
        flags = rows.flags(others)
        variances = np.append(np.full(flags.shape[1], FLAT), shared)
        columns = np.hstack([flags, rows.terms[others]])
        self.others = Posterior(columns, rows.target[others], variances, weight[others])
        self.intercepts = flags.shape[1]

        every = np.zeros((len(weight), columns.shape[1] + 1 + len(shared)))
        every[others, : columns.shape[1]] = columns
        every[self.own] = self._columns(rows.terms[self.own])
        own_variances = split_by_kind(OWN_TOTALS, rows.kinds) + OWN_SHARE * shared
        self.line = Posterior(every, rows.target, np.r_[variances, FLAT, own_variances], weight)

    def _columns(self, terms: np.ndarray) -> np.ndarray:
        count = len(terms)
        return np.hstack([np.zeros((count, self.intercepts)), terms, np.ones((count, 1)), terms])

    def trials(self, terms: np.ndarray, left_out: np.ndarray | None = None) -> Trials:
        """`left_out` holds each person's own row, which their line must not see."""
        line, own, columns = self.line, self.own, self._columns(terms)
        influence, prior = columns @ line.gain, columns * line.variances
        mean = influence @ line.target
        variance = (prior * (columns - influence @ line.columns)).sum(axis=1).clip(0)
        variance += self.spread.variance(terms)
        weighted, precision = line.weighted_residuals[own], line.precision[own]
        squares, other_squares = np.full((2, len(terms)), [[line.squares], [self.others.squares]])
        in_arm = np.zeros(len(terms), dtype=bool)
        other_degrees = np.full(len(terms), len(self.others.target) - self.intercepts)
        if left_out is not None:
            at, in_arm = np.arange(len(terms)), own[left_out]
            # A row of the inverse covariance takes its own row out, by Sherman and Morrison.
            inverse_row = -line.columns[left_out] @ line.gain * line.weight[left_out, None]
            inverse_row[at, left_out] = pivot = line.precision[left_out]
            residual, weight = line.weighted_residuals[left_out] / pivot, influence[at, left_out]
            mean, variance = mean - weight * residual, variance + weight**2 / pivot
            influence = influence - (weight / pivot)[:, None] * inverse_row
            weighted = weighted - residual[:, None] * inverse_row[:, own]
            precision = precision - inverse_row[:, own] ** 2 / pivot[:, None]
            squares -= residual**2 * pivot
            row_squares = self.others.weighted_residuals**2 / self.others.precision
            other_squares -= ~in_arm * row_squares[np.cumsum(~own)[left_out] - 1]
            other_degrees -= ~in_arm
        squares = (
            (squares - other_squares).clip(0)
            + BORROWED_ROWS * other_squares / other_degrees
            + self.prior_squares
        )
        influence, deviation = influence[:, own], np.sqrt(variance)
        precision = (precision + influence**2 / variance[:, None]).clip(1e-12)
        root, degrees = np.sqrt(precision), own.sum() - 1.0 - in_arm + BORROWED_ROWS
        residual = weighted / root + self.rows.excess[own] * root
        shift = (-influence / root / deviation[:, None]).clip(-1 + 1e-9, 1 - 1e-9)
        ratio = 1 / precision / variance[:, None]
        return Trials(mean, deviation, squares, degrees, residual, shift, ratio)


class LineDensities:
    """For every arm. `parts` partitions the rows by their covariates; the `known` have outcomes."""

    def __init__(
        self,
        features: np.ndarray,
        outcome: np.ndarray,
        arm: np.ndarray,
        known: np.ndarray,
        parts: np.ndarray,
        space: OutcomeSpace,
    ) -> None:
        self.space, self.terms = space, Terms(features)
        standard, centre, self.unit = standardised(outcome[known])
        arms, discrete = range(arm.max() + 1), space.kind == "discrete"
        terms, arm, parts = self.terms(features), arm[known], parts[known]
        levels = np.array([np.median(standard[arm == a]) for a in arms])
        self.centres, standard = centre + self.unit * levels, standard - levels[arm]
        target = standard if discrete else winsorised_by_arm(standard, arm)
        rows = _Rows(terms[known], self.terms.kinds, arm, target, standard - target)
        # An arm whose few outcomes all agree could still have had the next value.
        prior_squares = (np.diff(space.atoms).min() / 2 / self.unit) ** 2 if discrete else 1e-12

        self.lines = [ArmLine(rows, a, arm != a, prior_squares) for a in arms]
        self.fitted: list[Trials] = []
        for a, whole in enumerate(self.lines):
            groups = [np.flatnonzero(arm == a)]
            groups += [np.flatnonzero((arm != a) & (parts == part)) for part in range(PARTS)]
            found = [whole.trials(terms[~known]), whole.trials(rows.terms[groups[0]], groups[0])]
            for part, some in enumerate(groups[1:]):
                if len(some):
                    line = ArmLine(rows, a, (arm != a) & (parts != part), prior_squares)
                    found.append(line.trials(rows.terms[some], some))
            places = np.append(np.flatnonzero(~known), np.flatnonzero(known)[np.hstack(groups)])
            columns = zip(*(vars(each).values() for each in found), strict=True)
            joined = Trials(*map(np.concatenate, columns))[np.argsort(places)]
            self.fitted.append(self._in_own_units(joined, a))

    def _in_own_units(self, trials: Trials, arm: int) -> Trials:
        mean, deviation, *rest = vars(trials).values()
        return Trials(self.centres[arm] + self.unit * mean, self.unit * deviation, *rest)

    def trials(self, features: np.ndarray, arm: int) -> Trials:
        """For people outside the fit. Those of the fitted rows are in `fitted`."""
        return self._in_own_units(self.lines[arm].trials(self.terms(features)), arm)

    def predict(self, features: np.ndarray, arm: int) -> Distributions:
        moments = in_chunks(lambda some: _moments(self.trials(some, arm)), features, size=1024)
        return self._distributions(moments, arm)

    def held_out(self, arm: int) -> Distributions:
        return self._distributions(_moments(self.fitted[arm]), arm)

    def _distributions(self, moments: np.ndarray, arm: int) -> Distributions:
        """Each value of a discrete outcome gets the probability of the range nearest to it."""
        space, count = self.space, moments.shape[1]
        shape = student_reference(self.lines[arm].own.sum() - 1 + BORROWED_ROWS)
        curves = Curves(moments[0], moments[1], shape)
        if space.kind != "discrete":
            mean = np.clip(moments[0], space.low, space.high)
            return Distributions(mean, space.atoms, np.empty((count, 0)), self.unit, curves)
        between = (space.atoms[1:] + space.atoms[:-1]) / 2
        below = np.column_stack([curves.cdf(np.full(count, each)) for each in between])
        masses = np.diff(below.clip(0, 1), axis=1, prepend=0, append=1)
        masses = (1 - FLOOR) * masses + FLOOR / len(space.atoms)
        return Distributions(masses @ space.atoms, space.atoms, masses, 1.0, None)


def _moments(trials: Trials) -> np.ndarray:
    """The location and scale of each person's Student's t."""
    return np.array([trials.mean, trials.deviation * np.sqrt(trials.squares / trials.degrees)])
