"""What Exact, Inexact and X share: observed intervals on fresh rows, and regressions on them."""

from dataclasses import dataclass

import numpy as np

from cdite_core.conformal.fold import Forecast
from cdite_core.conformal.propensity import People, weights
from cdite_core.conformal.training import Training
from cdite_core.density.curves import Index
from cdite_core.effects.intervals import Intervals, Question
from cdite_core.effects.observed import observed
from cdite_core.learners.boosting import Rows, boost
from cdite_core.learners.folds import stratified_parts
from cdite_core.learners.linear import ridge
from cdite_core.learners.location import with_columns

# Density fit, stage-one calibration, stage-two fit, stage-two calibration.
SHARES = (0.42, 0.30, 0.10, 0.18)
SCARCE_CALIBRATION_SHARES = (0.30, 0.47, 0.08, 0.15)
ROOM = 30  # calibration weight per test weight; Exact at α = 0.1 is unbounded below 19
MAX_STAGE_TWO_ROWS = 20_000
FEWEST_ROWS = 3


@dataclass(frozen=True)
class Described:
    """People as stage two sees them. `spread` is the noise that an interval's end carries."""

    features: np.ndarray
    forecast: Forecast

    def __getitem__(self, rows: Index) -> "Described":
        return Described(self.features[rows], self.forecast[rows])

    @property
    def spreads(self) -> np.ndarray:
        control, treated = (arm.spread() for arm in self.forecast.arms)
        chance = self.forecast.propensity
        return np.column_stack([control, treated, chance * (control - treated)])


class EndModel:
    """The conditional mean of an interval's end, learnt as its offset from the expected effect."""

    def __init__(self, people: Described, ends: np.ndarray, seed: int) -> None:
        self.unit = float(np.median(people.spreads[:, :2]))
        offset = (ends - people.forecast.expected_effect) / self.unit
        offset = np.clip(offset, *np.quantile(offset, [0.005, 0.995], method="nearest"))
        offset = offset.astype(np.float32)
        spreads, features = self._inputs(people)
        self.line = ridge(spreads, offset)
        rows = Rows(features, offset, self.line.predict(spreads))
        held = np.arange(len(ends)) % 3 == 0
        settings = {"eta": 0.05, "max_depth": 2, "min_child_weight": 20, "lambda": 10}
        self.trees = boost(rows[~held], rows[held], "reg:squarederror", seed, 1, **settings)

    def _inputs(self, people: Described) -> tuple[np.ndarray, np.ndarray]:
        spreads = (people.spreads / self.unit).astype(np.float32)
        return spreads, with_columns(people.features, *spreads.T)

    def predict(self, people: Described) -> np.ndarray:
        spreads, features = self._inputs(people)
        offset = self.line.predict(spreads) + self.trees.predict(features)
        return people.forecast.expected_effect + self.unit * offset.astype(float)


def _shares(treatment: np.ndarray, propensity: np.ndarray) -> tuple[float, ...]:
    """More rows go to stage one's calibration when few rows or poor overlap would unbound it."""
    for arm in (0, 1):
        weight = weights(propensity, arm, "other arm")
        available = SHARES[1] * weight[treatment == arm].sum()
        if available < ROOM * np.quantile(weight[treatment != arm], 0.97):
            return SCARCE_CALIBRATION_SHARES
    return SHARES


class NestedSplit:
    """Four disjoint parts. `people` are the last two, with stage two's calibration rows marked."""

    def __init__(self, training: Training, propensity: np.ndarray) -> None:
        rng, count = training.rng("nested"), len(training.outcome)
        shares = _shares(training.treatment, propensity)
        # Stage two's calibration rows stand for new people, so they are drawn regardless of arm.
        parts = np.full(count, 3)
        rest = rng.permutation(count)[int(shares[3] * count) :]
        parts[rest] = stratified_parts(training.treatment[rest], shares[:3], rng)
        self.parts, self.seed = parts, training.seed
        (self.fold,) = training.fit_folds(
            [(np.flatnonzero(parts == 0), np.flatnonzero(parts == 1))]
        )
        rows = rng.permutation(np.flatnonzero(parts >= 2))[:MAX_STAGE_TWO_ROWS]
        self.people = self.describe(training.people[rows])
        self.treatment, self.outcome = training.treatment[rows], training.outcome[rows]
        self.calibrates = parts[rows] == 3

    def describe(self, people: People) -> Described:
        return Described(people.features, self.fold.forecast(people))

    def stage_one(self, question: Question) -> Intervals:
        return observed(self.fold, self.people.forecast, self.treatment, self.outcome, question)

    def end_model(self, ends: np.ndarray, rows: np.ndarray | bool = True) -> EndModel | None:
        """Fitted on the finite ends among `rows`; None if those are too few."""
        usable = rows & np.isfinite(ends)
        if usable.sum() < FEWEST_ROWS:
            return None
        return EndModel(self.people[usable], ends[usable], self.seed)

    def unsupported(self, people: Described, question: Question) -> np.ndarray:
        """Whose own stage-one set would be unbounded: a regression must not hide that."""
        found = []
        for arm in (0, 1):
            calibration = self.fold.calibration(arm, question.for_arm(arm, "other arm"))
            weight = weights(people.forecast.propensity, arm, "other arm")
            found.append(np.isneginf(calibration.threshold(weight, question.alpha)))
        return found[0] | found[1]
