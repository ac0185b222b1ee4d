"""Probabilities of a few values that have an order, such as ratings and small counts.

One regression finds each person's place on the scale, and one their spread. A multinomial model
turns the two into probabilities. Its penalty shrinks it towards a bell over the ordered values, and
gives way where the rows show another shape.
"""

from typing import Any

import numpy as np
from scipy.optimize import minimize
from scipy.special import softmax

from cdite_core.models.inputs.arms import arm_flags
from cdite_core.models.learners.bayesian import ArmsLine, Terms
from cdite_core.models.learners.boosting import Rows
from cdite_core.models.learners.folds import at_most, can_blend, inner_folds
from cdite_core.models.learners.location import LocationModel, with_columns
from cdite_core.models.learners.scale import ScaleModel

MOST_ROWS, MOST_SHAPING_ROWS = 150_000, 10_000
# Ridge penalties on a term's effect on the location, on the precision, and on each single value.
LOCATION_PENALTY, PRECISION_PENALTY, VALUE_PENALTY = 0.1, 1.0, 30.0
SHARE_PENALTY = 1.0
FLOOR = 0.002  # the share of probability that follows the marginal distribution


class OrderedModel:
    """`level` is each row's position among the `count` values."""

    def __init__(
        self,
        features: np.ndarray,
        level: np.ndarray,
        count: int,
        arm: np.ndarray,
        clusters: np.ndarray | None,
        regressor: Any,
        rng: np.random.Generator,
    ) -> None:
        rows, self.arms = at_most(MOST_ROWS, arm, rng), int(arm.max()) + 1
        features, level, arm = features[rows], level[rows], arm[rows]
        clusters = None if clusters is None else clusters[rows]
        self.shares = (np.bincount(level, minlength=count) + 0.5) / (len(level) + count / 2)
        self.centre = self.shares @ np.arange(count)
        self.unit = np.sqrt(self.shares @ (np.arange(count) - self.centre) ** 2)
        steps = (np.arange(count) - self.centre) / self.unit
        self.basis = np.vstack([steps, -(steps**2) / 2, np.eye(count)])
        self.location: LocationModel | ArmsLine
        self.scale: ScaleModel | None = None
        if can_blend(arm, self.arms, clusters, regressor is not None):
            self.location, self.scale = LocationModel(regressor), ScaleModel()
            folds = inner_folds(arm, rng, clusters)
            target = Rows(features, level.astype(float), np.zeros(len(arm)))
            location = self.location.fit(target, arm, folds, rng)
            context = with_columns(features, arm, location)
            scale = self.scale.fit(context, target.target - location, arm, folds, rng)
        else:
            line = ArmsLine(Terms(features), features, level.astype(float), arm, self.arms)
            self.location, location, scale = line, line.left_out, np.ones(len(arm))
        self.typical_scale = float(np.median(scale))
        self.knots = (np.quantile(location, [0.15, 0.85]) - self.centre) / self.unit
        some = slice(MOST_SHAPING_ROWS)
        self.slopes = self._shape(self._terms(location[some], scale[some], arm[some]), level[some])

    def _terms(self, location: np.ndarray, scale: np.ndarray, arm: np.ndarray | int) -> np.ndarray:
        location = (location - self.centre) / self.unit
        precision = np.clip(self.typical_scale / scale, 0.25, 4) ** 2 - 1
        flags = arm_flags(np.broadcast_to(arm, len(location)), self.arms)
        contrasts = np.array(flags) - 1 / self.arms
        ends = (np.minimum(location - self.knots[0], 0), np.maximum(location - self.knots[1], 0))
        location_terms = (*contrasts, location, *contrasts * location)
        varying = (*location_terms, precision, precision * location, *ends)
        return np.column_stack([np.ones(len(location)), *varying])

    def _shape(self, terms: np.ndarray, level: np.ndarray) -> np.ndarray:
        """Terms × values: the penalised maximum of the likelihood."""
        count = len(self.shares)
        penalty = np.tile(
            [LOCATION_PENALTY, PRECISION_PENALTY, *[VALUE_PENALTY] * count], (terms.shape[1], 1)
        )
        penalty[0] = [LOCATION_PENALTY / 10, LOCATION_PENALTY / 10, *[SHARE_PENALTY] * count]
        penalty[self.arms, 0] /= 10  # the location's
        observed = np.eye(count)[level]
        # Each weight is measured in its rough standard error, so that the search ends soon.
        information = np.outer((terms**2).sum(axis=0), self.basis**2 @ self.shares)
        unit = 1 / np.sqrt(penalty + information / 4)

        def loss(flat: np.ndarray) -> tuple[float, np.ndarray]:
            weights = flat.reshape(unit.shape) * unit
            probabilities = softmax(terms @ (weights @ self.basis), axis=1)
            value = -np.log(probabilities[np.arange(len(level)), level] + 1e-300).sum()
            slope = terms.T @ (probabilities - observed) @ self.basis.T + penalty * weights
            return value + (penalty * weights**2).sum() / 2, (slope * unit).ravel()

        options = {"maxiter": 200, "ftol": 1e-6}
        best = minimize(loss, np.zeros(unit.size), jac=True, method="L-BFGS-B", options=options)
        return (best.x.reshape(unit.shape) * unit) @ self.basis

    def predict(self, features: np.ndarray, arm: int) -> np.ndarray:
        """Rows × values."""
        location, scale = self.location.predict(features, arm), np.ones(len(features))
        if self.scale:
            scale = self.scale.predict(with_columns(features, arm, location), arm)
        probabilities = softmax(self._terms(location, scale, arm) @ self.slopes, axis=1)
        return (1 - FLOOR) * probabilities + FLOOR * self.shares
