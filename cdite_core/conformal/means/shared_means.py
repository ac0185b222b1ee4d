"""The outcome regression of a small study: one Bayesian linear model for all the arms."""

import numpy as np
from scipy.special import expit, logit

from cdite_core.conformal.stage_one.training import Training
from cdite_core.models.density.sampling import mean_weights, outcome_weights
from cdite_core.models.inputs.outcome import standardised, winsorised_by_arm
from cdite_core.models.learners.bayesian import ArmsLine, Family, Terms

PARTS = 24


class SharedMeans:
    """The mean of `values`, which are NaN where unknown, or the chance of an event.

    `fitted` is rows × every arm, each from a model that left the row's part out.
    """

    def __init__(self, training: Training, values: np.ndarray, family: Family) -> None:
        features, arm, known = training.people.features, training.arm, ~np.isnan(values)
        self.arms, self.centre, self.unit = training.all_arms, 0.0, 1.0
        atoms = np.array([0.0, 1.0]) if family == "logistic" else np.empty(0)
        given = (features[known], values[known], arm[known], training.design.weights[known])
        weights, self.shift = np.ones(len(arm)), 0.0
        if (favoured := outcome_weights(*given, atoms)) is not None and len(atoms):
            self.shift = np.diff(np.log(mean_weights(favoured, values[known], atoms)))[0]
        elif favoured is not None:
            weights[known] = favoured
        if family == "normal":
            values = values.copy()
            values[known], self.centre, self.unit = standardised(values[known])
            if training.space.kind == "continuous":
                values[known] = winsorised_by_arm(values[known], arm[known])
        terms, parts = Terms(features), training.dealt(PARTS)

        def line(rows: np.ndarray) -> ArmsLine:
            own = (features[rows], values[rows], arm[rows])
            return ArmsLine(terms, *own, len(self.arms), family, weights[rows])

        self.line, self.fitted = line(known), np.empty((len(arm), len(self.arms)))
        for held in (parts == part for part in np.unique(parts)):
            self.fitted[held] = self._means(line(known & ~held), features[held])

    def predict(self, features: np.ndarray) -> np.ndarray:
        return self._means(self.line, features)

    def _means(self, line: ArmsLine, features: np.ndarray) -> np.ndarray:
        means = np.column_stack([line.predict(features, a) for a in self.arms])
        return expit(logit(means) + self.shift) if self.shift else self.centre + self.unit * means
