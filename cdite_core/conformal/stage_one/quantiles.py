"""A fold's own quantile regressions, for WCP as published. Each is fitted on first use."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from cdite_core.lazy import cached_property, most_recent
from cdite_core.models.density.curves import Index
from cdite_core.models.density.distributions import Distributions
from cdite_core.models.learners.quantile import Quantile, QuantileRegression
from cdite_core.models.learners.structure import Structure
from cdite_core.models.propensity import People
from cdite_core.parallel import run_tasks, single_threaded_algebra

CACHED_MODELS, CACHED_PREDICTIONS = 12, 2  # pairs of levels, each of which goes with one α


class ArmQuantiles:
    """One arm's quantile regression, on one fold's training rows."""

    def __init__(self, fit: Callable[[], QuantileRegression], n_jobs: int | None) -> None:
        self._fit, self._n_jobs = fit, n_jobs
        self._pairs: dict[float, list[Quantile]] = {}

    @cached_property
    def regression(self) -> QuantileRegression:
        return run_tasks([self._fit], self._n_jobs)[0]

    def pair(self, tail: float) -> list[Quantile]:
        fits = [partial(self.regression.at, level) for level in (tail, 1 - tail)]
        return most_recent(self._pairs, tail, CACHED_MODELS, partial(run_tasks, fits, self._n_jobs))


class Batch:
    """Some of `people`, whose quantiles are predicted together."""

    def __init__(
        self, model: ArmQuantiles, structure: Structure, people: People, rows: Index
    ) -> None:
        self._model, self._structure, self._people, self._rows = model, structure, people, rows
        self._mean: np.ndarray | None = None
        self._predictions: dict[float, np.ndarray] = {}

    def quantiles(self, tail: float) -> np.ndarray:
        return most_recent(
            self._predictions, tail, CACHED_PREDICTIONS, partial(self._predict, tail)
        )

    @single_threaded_algebra()
    def _predict(self, tail: float) -> np.ndarray:
        features = self._people[self._rows].through(self._structure).features
        if self._mean is None:
            self._mean = self._model.regression.mean(features)
        return np.array([each.predict(features, self._mean) for each in self._model.pair(tail)])


@dataclass(frozen=True)
class BatchRows:
    """Positions in a batch, so that taking some of the people copies no covariates."""

    batch: Batch
    positions: np.ndarray

    def __getitem__(self, rows: Index) -> "BatchRows":
        return replace(self, positions=self.positions[rows])

    def between(self, tail: float) -> np.ndarray:
        if not len(self.positions):
            return np.empty((2, 0))
        return self.batch.quantiles(tail)[:, self.positions]


@dataclass(frozen=True)
class FoldQuantiles:
    structure: Structure
    arms: list[ArmQuantiles]

    def of_arms(self, arms: tuple[int, ...]) -> "FoldQuantiles":
        return replace(self, arms=[self.arms[arm] for arm in arms])

    def beside(
        self, arms: tuple[Distributions, ...], people: People, rows: Index = slice(None)
    ) -> tuple[Distributions, ...]:
        """The distributions of `people[rows]`, each able to ask for its regression's quantiles."""
        positions = np.arange(len(arms[0]))
        return tuple(
            replace(own, regressed=BatchRows(Batch(model, self.structure, people, rows), positions))
            for own, model in zip(arms, self.arms, strict=True)
        )
