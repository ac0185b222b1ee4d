"""Fitting folds: the training data, and the split into fitted and held-out rows."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from cdite_core.conformal.fold import Fold, Forecast
from cdite_core.conformal.propensity import People, PropensityModel
from cdite_core.data.outcome import OutcomeSpace
from cdite_core.density.model import DensityModel
from cdite_core.density.smooth import DensitySettings
from cdite_core.learners.folds import stratified_parts
from cdite_core.parallel import run_tasks

THREE_FOLDS_FROM = 300  # rows in the smaller arm; below it, calibration needs half of them

Progress = Callable[[float], None] | None
Split = tuple[np.ndarray, np.ndarray]  # positions of the training and the held-out rows


@dataclass(frozen=True)
class Training:
    people: People
    treatment: np.ndarray
    outcome: np.ndarray
    space: OutcomeSpace
    settings: DensitySettings
    propensity_classifier: Any
    seed: int
    n_jobs: int | None

    @property
    def smaller_arm(self) -> int:
        return int(np.bincount(self.treatment).min())

    def rng(self, purpose: str) -> np.random.Generator:
        """A stream for each purpose, so that results do not depend on the order of calls."""
        return np.random.default_rng([self.seed, *purpose.encode()])

    def cross_splits(self, rows: np.ndarray, count: int | None = None) -> list[Split]:
        count = count or (3 if self.smaller_arm >= THREE_FOLDS_FROM else 2)
        parts = stratified_parts(self.treatment[rows], [1] * count, self.rng("folds"))
        return [(rows[parts != part], rows[parts == part]) for part in range(count)]

    def fit_folds(self, splits: list[Split], progress: Progress = None) -> list[Fold]:
        """The long tasks go first, so that the short ones fill the idle cores."""
        fits: list[Callable[[], Any]] = [
            partial(fit, *split, self.rng(f"{fit.__name__} {number}"))
            for fit in (self._density, self._propensity)
            for number, split in enumerate(splits)
        ]
        done = run_tasks(fits, self.n_jobs, progress)
        return [
            Fold(
                density,
                propensity,
                held,
                Forecast(arms, chance),
                self.treatment[held],
                self.outcome[held],
            )
            for (_, held), (density, arms), (propensity, chance) in zip(
                splits, done[: len(splits)], done[len(splits) :], strict=True
            )
        ]

    def _density(self, train: np.ndarray, held: np.ndarray, rng: np.random.Generator) -> tuple:
        features, arm = self.people.features, self.treatment[train]
        model = DensityModel(
            features[train], self.outcome[train], arm, self.space, self.settings, rng
        )
        return model, tuple(model.predict(features[held], arm) for arm in (0, 1))

    def _propensity(self, train: np.ndarray, held: np.ndarray, rng: np.random.Generator) -> tuple:
        model = PropensityModel(
            self.people[train], self.treatment[train], self.propensity_classifier, rng
        )
        return model, model.predict(self.people[held])
