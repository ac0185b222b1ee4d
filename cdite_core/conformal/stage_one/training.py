"""Fitting folds: the training data, and the split into fitted and held-out rows."""

from dataclasses import dataclass, field
from functools import partial
from typing import Any

import numpy as np

from cdite_core.conformal.stage_one.fold import CalibrationRows, Fold
from cdite_core.conformal.stage_one.forecast import Forecast
from cdite_core.conformal.stage_one.full import WholeFold
from cdite_core.conformal.stage_one.quantiles import ArmQuantiles, FoldQuantiles
from cdite_core.conformal.stage_one.small_study import needs_split
from cdite_core.lazy import cached_property
from cdite_core.models.censoring_weights import FollowUpModel
from cdite_core.models.density.lines import PARTS, LineDensities
from cdite_core.models.density.model import DensityModel
from cdite_core.models.density.smooth import DensitySettings
from cdite_core.models.inputs.arms import among_arms
from cdite_core.models.inputs.design import Design
from cdite_core.models.inputs.observed_outcome import ObservedOutcome
from cdite_core.models.inputs.outcome import OutcomeSpace
from cdite_core.models.learners.folds import (
    at_most,
    fewest_units,
    halves_with_spare,
    stratified_parts,
    training_share,
)
from cdite_core.models.learners.quantile import QuantileRegression
from cdite_core.models.learners.structure import Structure
from cdite_core.models.lifetimes import Lifetimes
from cdite_core.models.propensity import People, PropensityModel
from cdite_core.parallel import Progress, run_tasks

THREE_FOLDS_FROM = 300  # units in the smaller arm; below it, calibration needs half of them
MOST_DRAWN = 15_000  # rows of an arm whose times are partly drawn; more barely shorten the sets


@dataclass(frozen=True)
class Split:
    """Positions of rows. `spare` ones calibrate this fold, and get their interval from another."""

    train: np.ndarray
    held: np.ndarray
    spare: np.ndarray = field(default_factory=lambda: np.empty(0, dtype=np.intp))

    @property
    def unseen(self) -> np.ndarray:
        return np.append(self.held, self.spare)


@dataclass(frozen=True)
class _TrainingRows:
    """The training `rows` that did not drop out, as a fold's outcome models learn from them."""

    rows: np.ndarray
    structure: Structure
    columns: np.ndarray
    outcome: np.ndarray
    lifetimes: Lifetimes | None


@dataclass(frozen=True)
class Training:
    """`arm` numbers each row's arm. The models learn them all, and the folds show `arms`.

    Only a small study has `keys`, one for each row, which take the place of a random order.
    """

    people: People
    arm: np.ndarray
    seen: ObservedOutcome
    design: Design
    space: OutcomeSpace
    settings: DensitySettings
    propensity_classifier: Any
    seed: int
    n_jobs: int | None
    arms: tuple[int, ...] = (0, 1)
    keys: np.ndarray | None = None

    @property
    def small(self) -> bool:
        return self.keys is not None

    @cached_property
    def order(self) -> np.ndarray:
        """All the rows. A small study's come in one order, however its file was sorted."""
        if self.keys is None:
            return np.arange(len(self.arm))
        return np.lexsort((self.keys, self.strata))

    def dealt(self, count: int) -> np.ndarray:
        """Each row's part: units are assigned to the parts in turn, following `order`."""
        firsts = np.unique(self.design.units[self.order], return_index=True)[1]
        return np.argsort(np.argsort(firsts))[self.design.units] % count

    @cached_property
    def treatment(self) -> np.ndarray:
        """Each row's place among `arms`; in a contrast, `OUTSIDE` for the other arms' rows."""
        return among_arms(self.arm, self.arms)

    @cached_property
    def compared(self) -> np.ndarray:
        """Who is in one of `arms`."""
        return self.treatment < len(self.arms)

    @cached_property
    def all_arms(self) -> range:
        return range(self.arm.max() + 1)

    @cached_property
    def smaller_arm(self) -> int:
        """Of `arms`, in units with a known outcome: clusters if there are any, else rows."""
        known = self.seen.known & self.compared
        return fewest_units(self.arm[known], self.design[known].clusters)

    @cached_property
    def strata(self) -> np.ndarray:
        """The arm, set apart for a unit with no known outcome in it: every fold needs some."""
        if self.seen.known.all():
            return self.arm
        cells = len(self.all_arms) * self.design.units + self.arm
        return self.arm + len(self.all_arms) * (np.bincount(cells, self.seen.known) == 0)[cells]

    def rng(self, purpose: str) -> np.random.Generator:
        """A stream for each purpose, so that results do not depend on the order of calls."""
        return np.random.default_rng([self.seed, *purpose.encode()])

    def cross_splits(self, rows: np.ndarray, count: int | None) -> list[Split]:
        strata, design, rng = self.strata[rows], self.design[rows], self.rng("folds")
        if count is None and self.smaller_arm < THREE_FOLDS_FROM:
            shares = np.array(
                [training_share(design[strata == a].unit_count) for a in self.all_arms]
            )
            parts, spare = halves_with_spare(strata, np.tile(shares, 2), rng, design.clusters)
        else:
            parts = stratified_parts(strata, [1] * (count or 3), rng, design.clusters)
            spare = np.zeros(len(rows), dtype=bool)
        masks = (parts == part for part in np.unique(parts))
        return [Split(rows[~held & ~spare], rows[held], rows[~held & spare]) for held in masks]

    def folds(self, count: int | None, progress: Progress) -> list[Fold]:
        """Full or split conformal, by sizes, settings and kind of outcome; never by the fit."""
        split = needs_split(self.seen, self.design.clusters is not None, self.space.kind)
        if self.small and not split and count is None and self.settings == DensitySettings():
            return run_tasks([self._whole_fold], 1, progress)
        return self.fit_folds(self.cross_splits(self.order, count), progress)

    def _whole_fold(self) -> Fold:
        people, seen, design, rows = self.people, self.seen, self.design, np.arange(len(self.arm))
        features, parts = people.features, self.dealt(PARTS)
        density = LineDensities(features, seen.value, self.arm, seen.known, parts, self.space)
        propensity = self._whole_propensity
        follow_up = retention = censoring_weights = None
        if not seen.known.all():
            rng = self.rng("staying")
            follow_up = FollowUpModel(
                features, seen, self.arm, design, seen, rng, slice(None), small_study=True
            )
            retention = follow_up.predict(features)
            censoring_weights = follow_up.restore(features, seen, self.arm)
        arms = tuple(map(density.held_out, self.all_arms))
        forecast = Forecast(
            arms, propensity.predict(people), people, rows, design.weights, retention
        )
        unseen = CalibrationRows(rows, forecast, self.arm, seen, design, censoring_weights)
        models = (Structure(), density, propensity)
        return WholeFold(*models, rows, unseen, slice(None), None, follow_up, tuple(self.all_arms))

    @cached_property
    def _whole_propensity(self) -> PropensityModel:
        """Fitted on all rows: it needs no outcome, and holding out would add random imbalance."""
        rng = self.rng("propensity")
        return PropensityModel(self.people, self.arm, self.design, None, rng, small_study=True)

    def fit_folds(self, splits: list[Split], progress: Progress = None) -> list[Fold]:
        """The long tasks go first, so that the short ones fill the idle cores."""
        searches = [
            partial(self._training_rows, split, number) for number, split in enumerate(splits)
        ]
        prepared = run_tasks(searches, self.n_jobs)
        # The keys name the random streams, so a new spelling would change every result.
        steps = {"_density": self._density, "_propensity": self._propensity}
        if not self.seen.known.all():
            steps["_follow_up"] = self._follow_up
        fits = [
            partial(fit, split, prepared[number], self.rng(f"{stream} {number}"))
            for stream, fit in steps.items()
            for number, split in enumerate(splits)
        ]
        done, folds = run_tasks(fits, self.n_jobs, progress), []
        for number, split in enumerate(splits):
            (density, arms), (propensity, propensities), *loss = done[number :: len(splits)]
            follow_up, retention, censoring_weights = loss[0] if loss else (None, None, None)
            rows = split.unseen
            design, structure = self.design[rows], prepared[number].structure
            later = (partial(self._quantiles, split, number, arm) for arm in self.all_arms)
            quantiles = FoldQuantiles(structure, [ArmQuantiles(f, self.n_jobs) for f in later])
            arms = quantiles.beside(arms, self.people, rows)
            forecast = Forecast(arms, propensities, self.people, rows, design.weights, retention)
            unseen = CalibrationRows(
                rows, forecast, self.arm[rows], self.seen[rows], design, censoring_weights
            )
            models = (structure, density, propensity)
            parts = (split.train, unseen, slice(len(split.held)))
            fold = Fold(*models, *parts, quantiles, follow_up, tuple(self.all_arms))
            folds.append(fold.of_arms(self.arms))
        return folds

    def _training_rows(self, split: Split, number: int) -> _TrainingRows:
        """Drop-outs are left out, which is unbiased if outcomes are missing at random."""
        settings = self.settings
        own_outcome = settings.regressor is not None or not isinstance(settings.classifier, str)
        structure = Structure(own_outcome, self.propensity_classifier is not None)
        rows = split.train[~self.seen.left[split.train]]
        people, design, arm = self.people[rows], self.design[rows], self.arm[rows]
        outcome, lifetimes = self.seen.value[rows], None
        if self.seen.censored.any():
            top, rng = self.seen.value[self.seen.known].max(), self.rng(f"lifetimes {number}")
            lifetimes = Lifetimes(people.features, self.seen[rows], arm, design, top, rng)
            smooth = self.space.kind != "discrete"
            outcome = lifetimes.filled(people.features, self.seen[rows], arm, smooth, rng)
        if self.small:  # its Bayesian linear models have their own product terms
            return _TrainingRows(rows, structure, people.features, outcome, lifetimes)
        rng = self.rng(f"structure {number}")
        columns = structure.fit(people.features, people.labels, outcome, arm, design.clusters, rng)
        return _TrainingRows(rows, structure, columns, outcome, lifetimes)

    def _extended(self, train: _TrainingRows, more: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The training rows and their columns, with `more` rows appended."""
        if not len(more):
            return train.rows, train.columns
        columns = self.people[more].through(train.structure).features
        return np.append(train.rows, more), np.vstack([train.columns, columns])

    def _density(self, split: Split, train: _TrainingRows, rng: np.random.Generator) -> tuple:
        some: Any = slice(None)
        structure = train.structure
        if train.lifetimes:
            some = at_most(MOST_DRAWN, self.arm[train.rows], rng)
        rows, columns, outcome = train.rows[some], train.columns[some], train.outcome[some]
        arguments = (columns, outcome, self.arm[rows], self.space, self.settings)
        design, shared = self.design[rows], train.lifetimes is not None or self.small
        model = DensityModel(
            *arguments, rng, design.clusters, structure.for_outcome, shared, design.weights
        )
        unseen = self.people[split.unseen].through(structure)
        each_arm = [partial(model.predict, unseen.features, arm) for arm in self.all_arms]
        return model, tuple(run_tasks(each_arm))

    def _quantiles(self, split: Split, number: int, arm: int) -> QuantileRegression:
        """The columns are found again: to keep them would cost every fit a copy of the data."""
        train, rng = self._training_rows(split, number), self.rng(f"quantiles {number} {arm}")
        own = self.arm[train.rows] == arm
        clusters = self.design[train.rows[own]].clusters
        return QuantileRegression(train.columns[own], train.outcome[own], clusters, rng)

    def _propensity(self, split: Split, train: _TrainingRows, rng: np.random.Generator) -> tuple:
        """Spare rows train it too: it needs no outcome, and without them an arm seems rarer."""
        if self.small:
            model = self._whole_propensity
            return model, model.predict(self.people[split.unseen])
        left = split.train[self.seen.left[split.train]]
        rows, columns = self._extended(train, np.append(left, split.spare))
        known = self.people.known_propensity
        people = People(columns, None if known is None else known[rows])
        model = PropensityModel(
            people,
            self.arm[rows],
            self.design[rows],
            self.propensity_classifier,
            rng,
            train.structure.for_propensity,
        )
        unseen = self.people[split.unseen].through(train.structure)
        return model, model.predict(unseen)

    def _follow_up(self, split: Split, train: _TrainingRows, rng: np.random.Generator) -> tuple:
        rows, columns = self._extended(train, split.train[self.seen.left[split.train]])
        own = (self.seen[rows], self.arm[rows], self.design[rows])
        model = FollowUpModel(columns, *own, self.seen, rng, train.structure.for_propensity)
        rows = split.unseen
        unseen = self.people[rows]
        columns = unseen.through(train.structure).features
        seen, arm = self.seen[rows], self.arm[rows]
        weights = model.restore(columns, seen, arm, train.lifetimes, unseen.features)
        return model, model.predict(columns), weights
