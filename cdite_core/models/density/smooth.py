"""The density of a continuous outcome: a reference, corrected by the ratio classifier."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from cdite_core.models.density.curves import Curves
from cdite_core.models.density.ratio import HELD_SHARE, Ratio, fit_ratio
from cdite_core.models.density.reference import gaussian_reference, pooled_reference
from cdite_core.models.inputs.design import Design
from cdite_core.models.inputs.outcome import standardised, winsorised_by_arm
from cdite_core.models.learners.bayesian import ArmsLine, Terms
from cdite_core.models.learners.boosting import Rows
from cdite_core.models.learners.folds import (
    FEWEST_UNITS,
    at_most,
    can_blend,
    inner_folds,
    stratified_parts,
)
from cdite_core.models.learners.location import LocationModel, with_columns
from cdite_core.models.learners.scale import ScaleModel

REFERENCES = ("conditional", "gaussian")
FEWEST_ROWS = 8  # of an arm, to learn the shape of its noise
MAX_ROWS = 150_000  # of each arm; more no longer shortens the intervals
MAX_RATIO_ROWS = {"conditional": 3000, "gaussian": 15_000}
KNOTS = {"conditional": 20, "gaussian": 48}
REWEIGHT_BELOW = 5000  # rows; with more, the location's error is small beside the noise
SMALLEST_GAIN = 0.005  # log-likelihood; about half a per cent of length


@dataclass(frozen=True)
class DensitySettings:
    reference: str = "conditional"
    classifier: Any = "xgboost"
    regressor: Any = None


class _Marginal:
    """One location and scale for each arm. Half a standard deviation makes the grid finer."""

    def __init__(self, target: np.ndarray, arm: np.ndarray, arms: int) -> None:
        own = [target[arm == a] if (arm == a).sum() > 2 else target for a in range(arms)]
        self.moments = np.array([(part.mean(), (part.std() or 1) / 2) for part in own])
        self.fitted = self.moments[arm].T

    def predict(self, features: np.ndarray, arm: int) -> np.ndarray:
        return np.tile(self.moments[arm, :, None], len(features))


class _BayesianLinear:
    """For too few rows to blend: one Bayesian line, and one scale as `_Marginal` has it."""

    def __init__(
        self, features: np.ndarray, target: np.ndarray, arm: np.ndarray, arms: int
    ) -> None:
        self.line = ArmsLine(Terms(features), features, target, arm, arms)
        self.scale = (float((target - self.line.left_out).std()) or 1) / 2
        self.fitted = np.array([self.line.left_out, np.full(len(arm), self.scale)])

    def predict(self, features: np.ndarray, arm: int) -> np.ndarray:
        return np.array([self.line.predict(features, arm), np.full(len(features), self.scale)])


class _Conditional:
    """Each person's location and scale. `fitted` holds them out of fold."""

    def __init__(
        self,
        rows: Rows,
        arm: np.ndarray,
        location: LocationModel,
        folds: list[np.ndarray],
        rng: np.random.Generator,
    ) -> None:
        self.location, self.scale = location, ScaleModel()
        self._fit(rows, arm, folds, rng)
        scale = self.fitted[1]
        uneven = np.log(scale) - self.scale.log_typical[arm]
        if location.regressor is None and len(arm) < REWEIGHT_BELOW and uneven.std() > 0.25:
            # Weighted least squares: rows with less noise say more about the location.
            weight = 1 / (scale**2 + 0.1 * np.mean(scale) ** 2)
            weighted = Rows(rows.features, rows.target, rows.start, weight / weight.mean())
            self._fit(weighted, arm, folds, rng)

    def _fit(
        self, rows: Rows, arm: np.ndarray, folds: list[np.ndarray], rng: np.random.Generator
    ) -> None:
        location = self.location.fit(rows, arm, folds, rng)
        context = with_columns(rows.features, arm, location)
        scale = self.scale.fit(context, rows.target - location, arm, folds, rng)
        self.fitted = np.array([location, scale])

    def predict(self, features: np.ndarray, arm: int) -> np.ndarray:
        location = self.location.predict(features, arm)
        return np.array([location, self.scale.predict(with_columns(features, arm, location), arm)])


class SmoothModel:
    def __init__(
        self,
        features: np.ndarray,
        outcome: np.ndarray,
        arm: np.ndarray,
        arms: int,
        settings: DensitySettings,
        rng: np.random.Generator,
        design: Design,
    ) -> None:
        rows = at_most(MAX_ROWS, arm, rng)
        features, outcome, arm, design = features[rows], outcome[rows], arm[rows], design[rows]
        standard, self.centre, self.unit = standardised(outcome)
        target = winsorised_by_arm(standard, arm)

        conditional = settings.reference == "conditional"
        self.moments: _Conditional | _BayesianLinear | _Marginal
        if conditional and can_blend(arm, arms, design.clusters, settings.regressor is not None):
            self.moments = _Conditional(
                Rows(features, target, np.zeros(len(arm))),
                arm,
                LocationModel(settings.regressor, float(np.float32(-self.centre / self.unit))),
                inner_folds(arm, rng, design.clusters),
                rng,
            )
        elif conditional and len(arm) > arms:
            self.moments = _BayesianLinear(features, target, arm, arms)
        else:
            self.moments = _Marginal(target, arm, arms)
        fitted = self.moments.fitted
        del self.moments.fitted
        residuals = (standard - fitted[0]) / fitted[1]
        self.references: list[np.ndarray] = []
        self.ratios: list[Ratio | None] = []
        for a in range(arms):
            own = np.flatnonzero(arm == a)
            shaped = conditional and len(own) >= FEWEST_ROWS
            reference = pooled_reference(residuals[own]) if shaped else gaussian_reference(2)
            own = own[: MAX_RATIO_ROWS[settings.reference]]
            ratio = None
            if len(own) >= FEWEST_ROWS and design[own].unit_count >= FEWEST_UNITS:
                shares = [HELD_SHARE, 1 - HELD_SHARE]
                held = stratified_parts(arm[own], shares, rng, design[own].clusters) == 0
                context = _context(features[own], fitted[:, own])
                knots = KNOTS[settings.reference]
                ratio = fit_ratio(
                    context, residuals[own], held, reference, settings.classifier, knots, rng
                )
                # A classifier that found nothing only adds noise, unless the user asked for it.
                optional = conditional and settings.classifier == "xgboost"
                if optional and ratio.gain < max(2 * ratio.gain_error, SMALLEST_GAIN):
                    ratio = None
            self.references.append(reference)
            self.ratios.append(ratio)

    def predict(self, features: np.ndarray, arm: int) -> Curves:
        moments, ratio = self.moments.predict(features, arm), self.ratios[arm]
        plain = (self.centre + self.unit * moments[0], self.unit * moments[1], self.references[arm])
        if ratio is None:
            return Curves(*plain)
        return Curves(*plain, ratio.log_odds(_context(features, moments)), ratio.smoother)


def _context(features: np.ndarray, moments: np.ndarray) -> np.ndarray:
    return with_columns(features, np.arcsinh(moments[0]), np.log(moments[1]))
