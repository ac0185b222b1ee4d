"""Everything that one fit has learnt. No score or α enters it, so all methods share it."""

from collections.abc import Callable, Hashable
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any, TypeVar

import numpy as np
import pandas as pd

from cdite_core.conformal.means.cate import ExpectedEffect, ModelledGap, fit_expected
from cdite_core.conformal.means.population import Population
from cdite_core.conformal.means.ranking import Ranking, rank
from cdite_core.conformal.means.shared_means import SharedMeans
from cdite_core.conformal.stage_one.fold import Fold
from cdite_core.conformal.stage_one.forecast import Forecast
from cdite_core.conformal.stage_one.full import WholeFold
from cdite_core.conformal.stage_one.pockets import Pocket, find_pockets, lacking
from cdite_core.conformal.stage_one.training import Training
from cdite_core.conformal.stage_two.intervals import Intervals, Question
from cdite_core.conformal.stage_two.nested import NestedSplit
from cdite_core.conformal.stage_two.observed import needing, observed
from cdite_core.errors import InputError
from cdite_core.lazy import cached_property
from cdite_core.models.censoring_weights import CensoringWeights, Retention
from cdite_core.models.density.curves import Index
from cdite_core.models.density.distributions import Distributions
from cdite_core.models.inputs import arrays
from cdite_core.models.inputs.among import EVERYONE
from cdite_core.models.inputs.arms import in_own_arm
from cdite_core.models.inputs.design import Design
from cdite_core.models.inputs.encoding import Encoder
from cdite_core.models.learners.effect import Evidence, without_outliers
from cdite_core.models.propensity import People, between
from cdite_core.parallel import run_tasks, single_threaded_algebra

ROWS_COMPARED = 500
THREADS_FROM = 20_000  # rows; with fewer, threads only wait for the interpreter
ALL = slice(None)

T = TypeVar("T")


def _means(people: Forecast) -> np.ndarray:
    return np.column_stack([arm.mean for arm in people.arms])


def _at_limit(fold: Fold, arm: int) -> np.ndarray:
    return fold.extrapolated(fold.held, arm)


def _deviation(people: Distributions) -> np.ndarray:
    """Roughly the standard deviation."""
    if people.curves is not None and not len(people.atoms):
        return people.curves.scale
    variance = ((people.atoms - people.mean[:, None]) ** 2 * people.masses).sum(axis=1)
    if (curves := people.curves) is not None:
        variance += people.smooth_share * (curves.scale**2 + (curves.location - people.mean) ** 2)
    return np.sqrt(variance)


@dataclass(frozen=True)
class Fitted:
    """What checks and decisions may read of a fit, which they get from `estimator.fit_of`.

    Arrays are in the order of the fitted data, and each row's value is from models that did not
    see it. The densities are in `folds`, as `held.arms`.

    A fit of several arms is read through `contrast`. That keeps every row, since its means are
    over everyone, but only the rows in its two arms have residuals and intervals.
    """

    training: Training
    folds: list[Fold]
    encoder: Encoder
    index: pd.Index
    _lines: dict[float | None, SharedMeans] = field(default_factory=dict, repr=False)
    _of_every_arm: tuple[list[Pocket], np.ndarray] | None = field(default=None, repr=False)
    _remembered: dict[Hashable, Any] = field(default_factory=dict, init=False, repr=False)

    def contrast(self, control: int, treated: int) -> "Fitted":
        """The same fit, seen from two of its arms."""
        if len(self.training.arms) == 2 and (control, treated) == (0, 1):
            return self
        arms = (control, treated)

        def view() -> Fitted:
            folds = [fold.of_arms(arms) for fold in self.folds]
            training, every = replace(self.training, arms=arms), (self.pockets, self.in_any_pocket)
            return replace(self, training=training, folds=folds, _of_every_arm=every)

        return self.remember(("contrast", arms), view)

    @cached_property
    def propensities(self) -> np.ndarray:
        """Rows × arms: the chance of being in each."""
        return self.each_row(lambda fold: fold.held.propensities)

    @cached_property
    def propensity(self) -> np.ndarray:
        """The chance of the treated arm, were each person in one of the two."""
        return between(self.propensities)

    @cached_property
    def paired(self) -> np.ndarray:
        """The chance of being in one of the two."""
        return self.propensities.sum(axis=1)

    @cached_property
    def means(self) -> np.ndarray:
        """Rows × arms: the expected outcome under control, and under treatment."""
        if self.training.small:
            return self._small_study_means(None)
        return self.each_row(lambda fold: _means(fold.held))

    def spread(self, arm: int) -> np.ndarray:
        """The spread of each row's held-out distribution in `arm`."""
        return self.remember(
            ("spread", arm), lambda: self.each_row(lambda fold: fold.held.arms[arm].spread())
        )

    def linear_means(self, people: People | None, usual: float | None = None) -> np.ndarray:
        """Rows × arms, in a small study: the mean, or the chance of anything but `usual`.

        It is of `people`, or else of the fitted rows. All the contrasts share the model.
        """
        if usual not in self._lines:
            seen, times = self.training.seen, self.censoring_weights.times
            values = seen.value if usual is None else 1.0 * (seen.value != usual)
            values = values if times is None else times[:, int(usual is not None)]
            given = (self.training, np.where(seen.left, np.nan, values))
            with single_threaded_algebra():
                self._lines[usual] = SharedMeans(*given, "normal" if usual is None else "logistic")
        line = self._lines[usual]
        found = line.fitted if people is None else line.predict(people.features)
        return found[:, list(self.training.arms)]

    def _small_study_means(self, people: People | None) -> np.ndarray:
        space = self.training.space
        if space.is_binary and self.censoring_weights.times is None:
            return space.atoms[0] + np.ptp(space.atoms) * self.linear_means(people, space.atoms[0])
        return np.clip(self.linear_means(people), space.low, space.high)

    @cached_property
    def retention(self) -> Retention | None:
        """None if every outcome is known."""
        if self.folds[0].follow_up is None:
            return None
        each: list[Any] = [vars(fold.held.retention).values() for fold in self.folds]
        return Retention(*(self.in_row_order(list(part)) for part in zip(*each, strict=True)))

    def retention_for(self, people: People) -> Retention | None:
        """The same, for people outside the fit."""
        fold = self.for_new_people
        return fold.retention(people.through(fold.structure)) if fold.follow_up else None

    @property
    def seldom_followed(self) -> np.ndarray:
        """Arms × rows, as `lacking` is."""
        nobody = np.zeros((len(self.training.arms), len(self.index)), dtype=bool)
        return self.retention.seldom.T if self.retention else nobody

    @cached_property
    def censoring_weights(self) -> CensoringWeights:
        """With weights of 1 if every outcome is known."""
        parts = [
            (own, fold.reported) for fold in self.folds if (own := fold.unseen.censoring_weights)
        ]
        if not parts:
            return CensoringWeights(np.ones(len(self.index)), None)
        times = [own.times[rows] for own, rows in parts if own.times is not None]
        weight = self.in_row_order([own.weight[rows] for own, rows in parts])
        return CensoringWeights(weight, self.in_row_order(times) if times else None)

    def completed(
        self, values: np.ndarray, expected: np.ndarray, timed: int | None = None
    ) -> np.ndarray:
        """A pseudo-outcome for a function of the outcome, which has `values` where that is known.

        It is doubly robust: unbiased if `expected` (rows × arms) or the censoring model is right.
        `timed` is the function's column of `CensoringWeights.times`, which uses the censored too.
        """
        if self.retention is None:
            return values
        arm, weight = self.training.treatment, self.censoring_weights.weight
        if timed is not None and self.censoring_weights.times is not None:
            values = self.censoring_weights.times[:, timed]
            weight = ~self.training.seen.left / in_own_arm(self.retention.staying, arm)
        own = in_own_arm(expected, arm)
        return own + weight * np.where(weight > 0, values - own, 0)

    @cached_property
    def outcome(self) -> np.ndarray:
        """The outcomes, or their pseudo-outcomes if some are not known."""
        return self.completed(self.training.seen.value, self.means, timed=0)

    @cached_property
    def residuals(self) -> np.ndarray:
        """`outcome` less its expectation in the row's own arm; and 0 outside a contrast."""
        training = self.training
        return (self.outcome - in_own_arm(self.means, training.treatment)) * training.compared

    @cached_property
    def pockets(self) -> list[Pocket]:
        """Those that lack one of its arms."""
        if self._of_every_arm:
            arms, every = self.training.arms, self._of_every_arm[0]
            return [replace(p, lacking=arms.index(p.lacking)) for p in every if p.lacking in arms]
        rows = np.arange(len(self.index))
        return find_pockets(self.training, rows, self.propensities, self.encoder.of_many_labels)

    @cached_property
    def lacking(self) -> np.ndarray:
        """Arms × rows: who is in a pocket that lacks the arm."""
        return lacking(self.pockets, self.training.people.features, self.propensities)

    @cached_property
    def in_any_pocket(self) -> np.ndarray:
        """Whose kind lacks any arm of the study, so that every contrast has the same people."""
        return self._of_every_arm[1] if self._of_every_arm else np.logical_or.reduce(self.lacking)

    def lacking_for(self, people: People) -> np.ndarray:
        """The same, for people outside the fit."""
        propensities, fold = np.empty((0, len(self.training.arms))), self.for_new_people
        if any(pocket.column is None for pocket in self.pockets):
            propensities = fold.propensities(people.through(fold.structure))
        return lacking(self.pockets, people.features, propensities)

    @cached_property
    def held_at_limit(self) -> np.ndarray:
        """Arms × rows: whose estimated chance of the arm is as low as the model allows."""
        return np.array([self.each_row(partial(_at_limit, arm=arm)) for arm in (0, 1)])

    @property
    def extrapolated(self) -> np.ndarray:
        """The rows whose own interval is flagged for poor overlap."""
        training = self.training
        return needing(self.held_at_limit | self.lacking, training.treatment, training.seen)

    def population(self, among: str = EVERYONE) -> Population:
        training = self.training
        known = training.seen.known & training.compared
        rows = training.treatment, self.propensity, self.paired, known, training.design

        def build() -> Population:
            anywhere = self.in_any_pocket
            found = Population.of(among, *rows, self.lacking, self.held_at_limit, anywhere)
            people = training.people
            features = people.features if people.known_propensity is None else None
            return found.balanced(features) if training.small else found

        return self.remember(("population", among), build)

    def aipw_scores(self, among: str) -> np.ndarray:
        """For `decisions.estimate.mean_of`."""
        if among == EVERYONE:
            return self.pseudo_outcomes
        return self.population(among).aipw_scores(self.means.T, self.outcome)

    @cached_property
    def set_aside(self) -> np.ndarray:
        return self.population().set_aside

    @cached_property
    def answered(self) -> Design:
        """The people whom the answers for everyone are about: all but those set aside."""
        return self.population().design

    @property
    def answered_training(self) -> Training:
        return replace(self.training, design=self.answered)

    def set_aside_of(self, people: People) -> np.ndarray:
        """Who would be set aside, of people outside the fit."""
        if not self.set_aside.any():
            return np.zeros(len(people), dtype=bool)
        if self._of_every_arm is None:
            return np.logical_or.reduce(self.lacking_for(people))
        fold = self.for_new_people
        propensities = fold.propensity.predict(people.through(fold.structure))
        return np.logical_or.reduce(lacking(self._of_every_arm[0], people.features, propensities))

    @cached_property
    def paired_design(self) -> Design:
        """The two arms' rows, weighted to represent the people of `answered`."""
        return replace(self.answered, weights=self.answered.weights * self.population().presence)

    @cached_property
    def pseudo_outcomes(self) -> np.ndarray:
        """Each row's AIPW score, for the average over everyone."""
        return self._pseudo(self.outcome)

    def _pseudo(self, outcome: np.ndarray) -> np.ndarray:
        pseudo = self.population().aipw_scores(self.means.T, outcome)
        # A scale-free test would use a pocket's scores however small their weight.
        return np.where(self.set_aside, self.answered.mean(pseudo)[0], pseudo)

    @property
    def _evidence(self) -> Evidence:
        """The scores to learn from. Estimates with an interval use the outcomes as they are."""
        return Evidence(self._pseudo(without_outliers(self.outcome)), self.precision)

    @cached_property
    def precision(self) -> Design:
        """Weights for the scores, which are noisy where an arm is rare or outcomes vary most."""
        spreads = self.each_row(lambda f: np.column_stack([*map(_deviation, f.held.arms)]))
        # The added 1 keeps the rows with the least variance from taking all the weight.
        control, treated = 1 + (spreads / (np.median(spreads) or 1)).T ** 2
        if self.retention:
            control, treated = np.array([control, treated]) / self.retention.followed.T
        design, propensity = self.answered, self.propensity
        variance = (treated / propensity + control / (1 - propensity)) / self.paired
        return Design(design.weights / variance, design.clusters)

    @cached_property
    @single_threaded_algebra()
    def _expected(self) -> ExpectedEffect | ModelledGap:
        return fit_expected(self.answered_training, self.means, self._evidence)

    def expected_among(self, among: str, people: People | None = None) -> np.ndarray:
        """The CATE of the fitted rows or of `people`, shifted to average to the effect `among`."""

        def gap() -> float:
            own = self.population(among)
            left = own.aipw_scores(self.means.T, without_outliers(self.outcome))
            left -= own.members * self.expected_effect
            return float(own.design.weights @ left / (own.design.weights @ own.members))

        found = self.expected_effect if people is None else self.expected_effect_of(people)
        return found if among == EVERYONE else found + self.remember(("level", among), gap)

    @property
    def expected_effect(self) -> np.ndarray:
        return np.clip(self._expected.fitted, -self.reach, self.reach)

    def means_of(self, people: People) -> np.ndarray:
        """For people outside the fit. They enter no interval, so the folds are averaged."""
        if self.training.small:
            return self._small_study_means(people)
        return np.mean([_means(fold.forecast(people)) for fold in self.folds], axis=0)

    def expected_effect_of(self, people: People) -> np.ndarray:
        found = self._expected.predict(people.features, self.means_of(people))
        return np.clip(found, -self.reach, self.reach)

    @property
    def ranking(self) -> Ranking:
        """Takes about as long as the fit, so no interval asks for it."""
        given = (self.answered_training, self.censoring_weights.weight, self.outcome)
        return self.remember("ranking", lambda: rank(*given, self._evidence))

    def remember(self, name: Hashable, compute: Callable[[], T]) -> T:
        """A result that is kept with the fit, and shared by the copies that `with_score` makes."""
        if name not in self._remembered:
            with single_threaded_algebra():
                self._remembered[name] = compute()
        return self._remembered[name]

    @property
    def for_new_people(self) -> Fold:
        """One split, since merging the folds' sets would weaken the guarantee."""
        return self.folds[0]

    @property
    def is_split(self) -> bool:
        """False if the sets are by full conformal prediction."""
        return not isinstance(self.folds[0], WholeFold)

    @property
    def reach(self) -> float:
        """The largest possible effect."""
        return self.training.space.high - self.training.space.low

    def typical(self, values: np.ndarray) -> float:
        """The median; or the mean for a few-valued outcome, whose median jumps by whole steps."""
        return float((np.mean if self.training.space.kind == "discrete" else np.median)(values))

    def covariates(self, X: Any) -> pd.DataFrame:
        """X, once its length and a spread of its rows match what the model was fitted on."""
        features, columns = self.training.people.features, list(self.encoder.columns)
        frame = arrays.as_frame(X, columns)
        remedy = "Give the covariates that the model was fitted on, in the same row order."
        if len(frame) != len(features):
            raise InputError(f"X has {len(frame):,} rows, and the fit {len(features):,}. {remedy}")
        some = slice(None, None, max(1, len(frame) // ROWS_COMPARED))
        if not np.allclose(self.encoder.encode(frame.iloc[some]), features[some], atol=1e-4):
            raise InputError(f"X holds other values than the fit saw. {remedy}")
        return frame[columns]

    def in_row_order(self, by_fold: list[np.ndarray]) -> np.ndarray:
        """Values for each fold's held-out rows, put back in the order of the fitted data."""
        joined = np.concatenate(by_fold)
        ordered = np.empty_like(joined)
        ordered[np.concatenate([fold.rows for fold in self.folds])] = joined
        return ordered

    def holding(self, position: int) -> tuple[Fold, np.ndarray]:
        """The fold that held a fitted row out, and its place there, as an array of one."""
        fold = next(fold for fold in self.folds if position in fold.rows)
        return fold, np.flatnonzero(fold.rows == position)

    def each_row(self, values: Callable[[Fold], np.ndarray], rows: Index = ALL) -> np.ndarray:
        """`rows` are all of them, or an array of one position."""
        return self._joined(self._each_fold(values, rows), rows)

    def _each_fold(self, compute: Callable[[Fold], T], rows: Index) -> list[T]:
        if not isinstance(rows, slice):
            fold, at = self.holding(rows.item())
            return [compute(fold.reporting(at))]
        threads = self.training.n_jobs if len(self.index) >= THREADS_FROM else 1
        return run_tasks([partial(compute, fold) for fold in self.folds], threads)

    def _joined(self, by_fold: list[np.ndarray], rows: Index) -> np.ndarray:
        return self.in_row_order(by_fold) if isinstance(rows, slice) else by_fold[0]

    def centred_by_fold(self, predicted: np.ndarray) -> np.ndarray:
        """The folds' models differ in level, which says nothing about people."""
        return self.each_row(lambda fold: predicted[fold.rows] - predicted[fold.rows].mean())

    def observed(
        self, question: Question, method: Callable[..., Intervals] = observed, rows: Index = ALL
    ) -> Intervals:
        """Fitted rows' intervals, each from the fold that held it out."""
        parts = self._each_fold(lambda fold: method(fold, *fold.held_out, question), rows)
        lacks = needing(
            self.lacking[:, rows], self.training.treatment[rows], self.training.seen[rows]
        )
        return Intervals.joined(parts, partial(self._joined, rows=rows)).marking(lacks)

    @cached_property
    def nested(self) -> NestedSplit:
        return NestedSplit(self.training, self.propensities)
