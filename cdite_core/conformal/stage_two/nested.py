"""What Exact, Inexact and X share: observed intervals on fresh rows, and their expected ends.

An observed interval is a set, which depends on x alone, shifted by the person's own outcome. So
the regression of its ends on x has only that outcome left to learn, whatever the score or α.
"""

from dataclasses import dataclass

import numpy as np

from cdite_core.conformal.stage_one.forecast import Forecast
from cdite_core.conformal.stage_one.training import Split, Training
from cdite_core.conformal.stage_two.intervals import Question
from cdite_core.lazy import cached_property
from cdite_core.models.learners.boosting import Rows, boost
from cdite_core.models.learners.folds import at_most, stratified_parts
from cdite_core.models.learners.location import with_columns
from cdite_core.models.propensity import People, weights

# Density fit, stage-one calibration, stage-two calibration.
SHARES = (0.5, 0.3, 0.2)
SCARCE_CALIBRATION_SHARES = (0.3, 0.55, 0.15)
ROOM = 30  # calibration weight per test weight; Exact at α = 0.1 is unbounded below 19
MAX_STAGE_TWO_ROWS = 10_000  # of each of the last two parts


@dataclass(frozen=True)
class Described:
    """People as stage two sees them."""

    features: np.ndarray
    forecast: Forecast

    @cached_property
    def noise(self) -> np.ndarray:
        control, treated = (arm.spread() for arm in self.forecast.arms)
        return control + treated

    def mixed(self, by_arm: np.ndarray) -> np.ndarray:
        """The mean over the arm that each person may be in."""
        propensity = self.forecast.propensity
        return (1 - propensity) * by_arm[0] + propensity * by_arm[1]


@dataclass(frozen=True)
class Ends:
    """`by_arm[a]` holds the lower and upper ends of people who get their mean outcome in arm a.

    An open or unbounded end is held as 0, for `Intervals.around` to open again.
    """

    by_arm: np.ndarray
    unbounded: np.ndarray  # in either arm: a regression must not hide that


class Shift:
    """A regression of the residuals on x, which corrects the ends for bias in the fitted means."""

    def __init__(self, split: "NestedSplit", rows: np.ndarray) -> None:
        self.unit = float(np.median(split.people.noise)) or 1.0
        weight = None if split.fold.follow_up is None else split.weights[rows]
        shift = split.signed_residual[rows] / self.unit
        if len(shift):
            shift = np.clip(shift, *np.quantile(shift, [0.005, 0.995], method="nearest"))
        seen = Rows(self._inputs(split.people)[rows], shift.astype(np.float32), 0 * shift, weight)
        held = split.design[rows].units % 3 == 0
        settings: dict = {"eta": 0.05, "max_depth": 2, "min_child_weight": 20, "lambda": 10}
        self.trees = boost(seen[~held], seen[held], "reg:squarederror", split.seed, 1, **settings)

    def _inputs(self, people: Described) -> np.ndarray:
        return with_columns(people.features, people.noise / self.unit)

    def predict(self, people: Described) -> np.ndarray:
        return self.unit * self.trees.predict(self._inputs(people)).astype(float)


def _shares(training: Training, propensities: np.ndarray) -> tuple[float, ...]:
    """More rows go to stage one's calibration when few rows or poor overlap would unbound it."""
    treatment, design = training.treatment, training.design
    for arm in (0, 1):
        weight = weights(propensities, arm, "other arm")
        available = SHARES[1] * (weight * design.shares)[treatment == arm].sum()
        if available < ROOM * np.quantile((weight * design.weights)[treatment == 1 - arm], 0.97):
            return SCARCE_CALIBRATION_SHARES
    return SHARES


class NestedSplit:
    """Three disjoint parts. `people` are the last two, with stage two's calibration rows marked.

    Stage two is fitted on stage one's calibration rows: its guarantee needs only its own
    calibration rows to be fresh.
    """

    def __init__(self, training: Training, propensities: np.ndarray) -> None:
        rng, count = training.rng("nested"), len(training.seen)
        shares = _shares(training, propensities)
        # Stage two's calibration rows stand for new people, so they are drawn regardless of arm.
        design, last = training.design, [1 - shares[2], shares[2]]
        parts = 2 * stratified_parts(np.zeros(count), last, rng, design.clusters)
        rest = parts == 0
        parts[rest] = stratified_parts(
            training.strata[rest], shares[:2], rng, design[rest].clusters
        )
        self.parts, self.seed = parts, training.seed
        (self.fold,) = training.fit_folds(
            [Split(np.flatnonzero(parts == 0), np.flatnonzero(parts == 1))]
        )
        rows = np.flatnonzero((parts > 0) & training.seen.known & training.compared)
        self.rows = rows = rows[at_most(MAX_STAGE_TWO_ROWS, parts[rows], rng)]
        self.design, self.people = design[rows], self.describe(training.people[rows])
        weight = 1 / self.people.forecast.paired  # the two arms' known outcomes stand in for all
        if follow_up := self.fold.follow_up:
            own = (training.seen[rows], training.arm[rows])
            columns = training.people[rows].through(self.fold.structure).features
            weight *= follow_up.restore(columns, *own).weight
        shares_of_all = follow_up or not training.compared.all()
        self.weights = self.design.weights * weight
        self.shares = (design.shares[rows] if shares_of_all else self.design.shares) * weight
        self.treatment, self.calibrates = training.treatment[rows], parts[rows] == 2
        control, treated = (training.seen.value[rows] - a.mean for a in self.people.forecast.arms)
        self.signed_residual = np.where(self.treatment, treated, -control)

    def describe(self, people: People) -> Described:
        return Described(people.features, self.fold.forecast(people))

    def ends(self, people: Described, question: Question) -> Ends:
        control, treated = (
            self.fold.sets(people.forecast, arm, question.for_arm(arm, "whole other arm"))
            for arm in (0, 1)
        )
        under_control, under_treatment = (arm.mean for arm in people.forecast.arms)
        by_arm = np.array(
            [
                [treated.lower - under_control, treated.upper - under_control],
                [under_treatment - control.upper, under_treatment - control.lower],
            ]
        )
        return Ends(np.where(np.isfinite(by_arm), by_arm, 0), control.unbounded | treated.unbounded)

    def expected(self, people: Described, ends: Ends) -> np.ndarray:
        """The regression of the observed intervals' lower and upper ends on x."""
        return people.mixed(ends.by_arm) + self._shift.predict(people)

    def residuals(self, question: Question) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Of `people`: their expected ends, their observed ends less those, and who has both."""
        ends = self.ends(self.people, question)
        observed = np.where(self.treatment, ends.by_arm[1], ends.by_arm[0]) + self.signed_residual
        expected = self.expected(self.people, ends)
        return expected, observed - expected, ~ends.unbounded

    @cached_property
    def _shift(self) -> Shift:
        return Shift(self, ~self.calibrates)

    @cached_property
    def arm_shifts(self) -> list[Shift]:
        return [Shift(self, self.treatment == arm) for arm in (0, 1)]
