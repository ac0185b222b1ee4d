"""Fitting folds: the training data, and the split into fitted and held-out rows."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial
from typing import Any

import numpy as np

from cdite_core.conformal.fold import Fold, Unseen
from cdite_core.conformal.forecast import Forecast
from cdite_core.conformal.propensity import People, PropensityModel
from cdite_core.conformal.quantiles import ArmQuantiles, FoldQuantiles
from cdite_core.density.model import DensityModel
from cdite_core.density.smooth import DensitySettings
from cdite_core.inputs.design import Design
from cdite_core.inputs.outcome import OutcomeSpace
from cdite_core.learners.folds import (
    fewest_units,
    halves_with_spare,
    stratified_parts,
    training_share,
)
from cdite_core.learners.quantile import QuantileRegression
from cdite_core.learners.structure import Structure
from cdite_core.parallel import run_tasks

THREE_FOLDS_FROM = 300  # units in the smaller arm; below it, calibration needs half of them

Progress = Callable[[float], None] | None


@dataclass(frozen=True)
class Split:
    """Positions of rows. `spare` ones calibrate this fold, and get their interval from another."""

    train: np.ndarray
    held: np.ndarray
    spare: np.ndarray = field(default_factory=lambda: np.empty(0, dtype=np.intp))


@dataclass(frozen=True)
class Training:
    people: People
    treatment: np.ndarray
    outcome: np.ndarray
    design: Design
    space: OutcomeSpace
    settings: DensitySettings
    propensity_classifier: Any
    seed: int
    n_jobs: int | None

    @property
    def smaller_arm(self) -> int:
        """In units: clusters if there are any, else rows."""
        return fewest_units(self.treatment, self.design.clusters)

    def rng(self, purpose: str) -> np.random.Generator:
        """A stream for each purpose, so that results do not depend on the order of calls."""
        return np.random.default_rng([self.seed, *purpose.encode()])

    def cross_splits(self, rows: np.ndarray, count: int | None = None) -> list[Split]:
        arm, design, rng = self.treatment[rows], self.design[rows], self.rng("folds")
        if count is None and self.smaller_arm < THREE_FOLDS_FROM:
            shares = np.array([training_share(design[arm == a].unit_count) for a in (0, 1)])
            parts, spare = halves_with_spare(arm, shares, rng, design.clusters)
        else:
            parts = stratified_parts(arm, [1] * (count or 3), rng, design.clusters)
            spare = np.zeros(len(rows), dtype=bool)
        masks = (parts == part for part in np.unique(parts))
        return [Split(rows[~held & ~spare], rows[held], rows[~held & spare]) for held in masks]

    def fit_folds(self, splits: list[Split], progress: Progress = None) -> list[Fold]:
        """The long tasks go first, so that the short ones fill the idle cores."""
        searches = [partial(self._structure, split, number) for number, split in enumerate(splits)]
        found = run_tasks(searches, self.n_jobs)
        fits: list[Callable[[], Any]] = [
            partial(fit, split, *found[number], self.rng(f"{fit.__name__} {number}"))
            for fit in (self._density, self._propensity)
            for number, split in enumerate(splits)
        ]
        done, folds = run_tasks(fits, self.n_jobs, progress), []
        for number, split in enumerate(splits):
            (density, arms), (propensity, chance) = done[number :: len(splits)]
            rows = np.append(split.held, split.spare)
            design, structure = self.design[rows], found[number][0]
            later = (partial(self._quantiles, split, number, arm) for arm in (0, 1))
            quantiles = FoldQuantiles(structure, [ArmQuantiles(f, self.n_jobs) for f in later])
            arms = quantiles.beside(arms, self.people, rows)
            forecast = Forecast(arms, chance, self.people, rows, design.weights)
            unseen = Unseen(rows, forecast, self.treatment[rows], self.outcome[rows], design)
            folds.append(
                Fold(
                    structure, density, propensity, split.train, unseen, len(split.held), quantiles
                )
            )
        return folds

    def _structure(self, split: Split, number: int) -> tuple[Structure, np.ndarray]:
        own_outcome = self.settings.regressor is not None or not isinstance(
            self.settings.classifier, str
        )
        structure, rows = (
            Structure(own_outcome, self.propensity_classifier is not None),
            split.train,
        )
        people, clusters = self.people[rows], self.design[rows].clusters
        seen = (self.outcome[rows], self.treatment[rows], clusters, self.rng(f"structure {number}"))
        return structure, structure.fit(people.features, people.labels, *seen)

    def _density(
        self, split: Split, structure: Structure, columns: np.ndarray, rng: np.random.Generator
    ) -> tuple:
        rows = split.train
        seen = (self.outcome[rows], self.treatment[rows], self.space, self.settings)
        model = DensityModel(columns, *seen, rng, self.design[rows].clusters, structure.for_outcome)
        unseen = self.people[np.append(split.held, split.spare)].through(structure)
        return model, tuple(model.predict(unseen.features, arm) for arm in (0, 1))

    def _quantiles(self, split: Split, number: int, arm: int) -> QuantileRegression:
        """The columns are found again: to keep them would cost every fit a copy of the data."""
        own = self.treatment[split.train] == arm
        columns, rows = self._structure(split, number)[1][own], split.train[own]
        rng = self.rng(f"quantiles {number} {arm}")
        return QuantileRegression(columns, self.outcome[rows], self.design[rows].clusters, rng)

    def _propensity(
        self, split: Split, structure: Structure, columns: np.ndarray, rng: np.random.Generator
    ) -> tuple:
        """Spare rows train it too: it needs no outcome, and without them an arm seems rarer."""
        rows = np.append(split.train, split.spare)
        if len(split.spare):
            columns = np.vstack([columns, self.people[split.spare].through(structure).features])
        known = self.people.known_propensity
        people = People(columns, None if known is None else known[rows])
        model = PropensityModel(
            people,
            self.treatment[rows],
            self.design[rows],
            self.propensity_classifier,
            rng,
            structure.for_propensity,
        )
        unseen = self.people[np.append(split.held, split.spare)].through(structure)
        return model, model.predict(unseen)
