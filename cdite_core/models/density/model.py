"""Each arm's outcome distribution given the covariates, for any kind of outcome."""

from collections.abc import Sequence

import numpy as np

from cdite_core.models.density.curves import Curves
from cdite_core.models.density.distributions import Distributions
from cdite_core.models.density.ordered import OrderedModel
from cdite_core.models.density.sampling import in_population, mean_weights, outcome_weights, thinned
from cdite_core.models.density.smooth import DensitySettings, SmoothModel
from cdite_core.models.inputs.arms import arm_flags
from cdite_core.models.inputs.design import Design
from cdite_core.models.inputs.outcome import OutcomeSpace
from cdite_core.models.learners.location import with_columns
from cdite_core.models.learners.probability import ProbabilityModel
from cdite_core.parallel import in_chunks

ARM_SCALE = 8  # so that a ridge penalty barely touches the arm
FEWEST_THINNED = 40  # rows of an arm


def _with_arm(features: np.ndarray, arm: np.ndarray | int, arms: int) -> np.ndarray:
    return with_columns(features, *(ARM_SCALE * flag for flag in arm_flags(arm, arms)))


class _InArm:
    """A model of all the arms, asked about one."""

    def __init__(self, model: ProbabilityModel, arm: int, arms: int) -> None:
        self.model, self.arm, self.arms = model, arm, arms

    def predict(self, features: np.ndarray) -> np.ndarray:
        return self.model.predict(_with_arm(features, self.arm, self.arms))


class DensityModel:
    """With `shared`, one model gives a point mass in every arm, so that their gaps are steadier.

    Survey `weights` count only as far as they depend on the outcome.
    """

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
        shared: bool = False,
        weights: np.ndarray | None = None,
    ) -> None:
        self.space, self.columns, features = space, columns, features[:, columns]
        design = Design(np.ones(len(arm)), clusters)
        arms, atoms = int(arm.max()) + 1, space.atoms
        if weights is not None:
            weights = outcome_weights(features, outcome, arm, weights, atoms)
        self.atom_weights = None if weights is None else mean_weights(weights, outcome, atoms)
        classifier = None if isinstance(settings.classifier, str) else settings.classifier
        self.ordered = None
        if len(space.atoms) > 2 and classifier is None:
            level, count = np.searchsorted(space.atoms, outcome), len(space.atoms)
            self.ordered = OrderedModel(
                features, level, count, arm, clusters, settings.regressor, rng
            )
            return
        modelled = space.atoms[1:] if space.is_binary else space.atoms

        def masses(columns: np.ndarray, own: np.ndarray | slice) -> list[ProbabilityModel]:
            return [
                ProbabilityModel(columns[own], outcome[own] == atom, rng, classifier, design[own])
                for atom in modelled
            ]

        self.mass_models: list[Sequence[ProbabilityModel | _InArm]]
        if shared and classifier is None:
            every = masses(_with_arm(features, arm, arms), slice(None))
            self.mass_models = [[_InArm(model, a, arms) for model in every] for a in range(arms)]
        else:
            self.mass_models = [masses(features, arm == a) for a in range(arms)]
        self.smooth = None
        if space.kind != "discrete":
            rest = ~np.isin(outcome, space.atoms)
            rest = rest if rest.any() else ~rest
            for own in (rest & (arm == a) for a in range(arms)):
                if weights is not None and own.sum() >= FEWEST_THINNED:
                    rest[own] = thinned(weights[own], rng)
            self.smooth = SmoothModel(
                features[rest], outcome[rest], arm[rest], arms, settings, rng, design[rest]
            )

    def predict(self, features: np.ndarray, arm: int) -> Distributions:
        atoms, features = self.space.atoms, features[:, self.columns]
        if self.ordered is not None:
            masses = in_population(self.ordered.predict(features, arm), self.atom_weights)
            return Distributions(masses @ atoms, atoms, masses, 1.0, None)
        masses = np.empty((len(features), len(self.mass_models[arm])))
        for column, model in enumerate(self.mass_models[arm]):
            masses[:, column] = np.clip(model.predict(features), 1e-9, 1 - 1e-9)
        if self.smooth is None:
            if self.space.is_binary:
                masses = np.hstack([1 - masses, masses])
            masses = in_population(masses / masses.sum(axis=1, keepdims=True), self.atom_weights)
            return Distributions(masses @ atoms, atoms, masses, 1.0, None)
        curves = self.smooth.predict(features, arm)
        masses = in_population(masses, self.atom_weights)
        mean = masses @ atoms + (1 - masses.sum(axis=1)) * in_chunks(Curves.mean, curves)
        mean = np.clip(mean, self.space.low, self.space.high)
        return Distributions(mean, atoms, masses, self.smooth.unit, curves)
