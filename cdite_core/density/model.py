"""Each arm's outcome distribution given the covariates, for any kind of outcome."""

import numpy as np

from cdite_core.density.curves import Curves
from cdite_core.density.distributions import Distributions
from cdite_core.density.ordered import OrderedModel
from cdite_core.density.smooth import DensitySettings, SmoothModel
from cdite_core.inputs.design import Design
from cdite_core.inputs.outcome import OutcomeSpace
from cdite_core.learners.probability import ProbabilityModel
from cdite_core.parallel import in_chunks


class DensityModel:
    def __init__(
        self,
        features: np.ndarray,
        outcome: np.ndarray,
        arm: np.ndarray,
        space: OutcomeSpace,
        settings: DensitySettings,
        rng: np.random.Generator,
        clusters: np.ndarray | None = None,
        columns: np.ndarray | slice = slice(None),
    ) -> None:
        self.space, self.columns, features = space, columns, features[:, columns]
        design = Design(np.ones(len(arm)), clusters)
        arms = int(arm.max()) + 1
        classifier = None if isinstance(settings.classifier, str) else settings.classifier
        self.ordered = None
        if len(space.atoms) > 2 and classifier is None:
            level, count = np.searchsorted(space.atoms, outcome), len(space.atoms)
            self.ordered = OrderedModel(
                features, level, count, arm, clusters, settings.regressor, rng
            )
            return
        modelled = space.atoms[1:] if space.is_binary else space.atoms
        self.chances = [
            [
                ProbabilityModel(features[own], outcome[own] == atom, rng, classifier, design[own])
                for atom in modelled
            ]
            for own in (arm == a for a in range(arms))
        ]
        self.smooth = None
        if space.kind != "discrete":
            rest = ~np.isin(outcome, space.atoms)
            rest = rest if rest.any() else ~rest
            self.smooth = SmoothModel(
                features[rest], outcome[rest], arm[rest], arms, settings, rng, design[rest]
            )

    def predict(self, features: np.ndarray, arm: int) -> Distributions:
        atoms, features = self.space.atoms, features[:, self.columns]
        if self.ordered is not None:
            masses = self.ordered.predict(features, arm)
            return Distributions(masses @ atoms, atoms, masses, 1.0, None)
        masses = np.empty((len(features), len(self.chances[arm])))
        for column, model in enumerate(self.chances[arm]):
            masses[:, column] = np.clip(model.predict(features), 1e-9, 1 - 1e-9)
        if self.smooth is None:
            if self.space.is_binary:
                masses = np.hstack([1 - masses, masses])
            masses /= masses.sum(axis=1, keepdims=True)
            return Distributions(masses @ atoms, atoms, masses, 1.0, None)
        curves = self.smooth.predict(features, arm)
        mean = masses @ atoms + (1 - masses.sum(axis=1)) * in_chunks(Curves.mean, curves)
        mean = np.clip(mean, self.space.low, self.space.high)
        return Distributions(mean, atoms, masses, self.smooth.unit, curves)
