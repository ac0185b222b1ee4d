"""ConformalITE: one fit, then any score, method and α."""

import copy
from collections.abc import Callable, Hashable
from dataclasses import replace
from functools import partial
from typing import Any, Self

import numpy as np
import pandas as pd
from sklearn.utils.validation import check_is_fitted

from cdite_core.conformal.base import EffectEstimator
from cdite_core.conformal.person.causation import Causation
from cdite_core.conformal.person.explanation import Person, new_person, observed_person
from cdite_core.conformal.person.risks import risks_of, with_bounds
from cdite_core.conformal.stage_one.scores import SCORES
from cdite_core.conformal.stage_one.sets import CORE, FILLS, MODE
from cdite_core.conformal.stage_one.small_study import is_small
from cdite_core.conformal.stage_two.copula import Coupling
from cdite_core.conformal.stage_two.fitted import ALL, Fitted
from cdite_core.conformal.stage_two.intervals import SIDES, Question, check_dials
from cdite_core.conformal.stage_two.luck import given_luck
from cdite_core.conformal.stage_two.observed import (
    coverages,
    fitted_pieces,
    gamma_values,
    loss_marks,
    needing,
    observed,
    observed_pieces,
)
from cdite_core.conformal.stage_two.registry import METHODS, OWN_LUCK, check_offered
from cdite_core.conformal.stage_two.within import group_marks, groups_of
from cdite_core.errors import InputError
from cdite_core.models.density.curves import Index
from cdite_core.models.density.pieces import Pieces
from cdite_core.models.density.ratio import CLASSIFIERS
from cdite_core.models.density.smooth import REFERENCES, DensitySettings
from cdite_core.models.inputs import arrays
from cdite_core.models.inputs.among import EVERYONE
from cdite_core.models.inputs.design import as_design
from cdite_core.models.inputs.observed_outcome import ObservedOutcome, as_observed, check_known
from cdite_core.models.inputs.outcome import OUTCOME_TYPES, Bounds, outcome_space
from cdite_core.models.propensity import People
from cdite_core.parallel import Progress, single_threaded_algebra
from cdite_core.wording import counted, quoted

# A contrast, and other people or None for the fitted rows -> their expected effects.
Expectation = Callable[[Fitted, People | None], np.ndarray]


class ConformalITE(EffectEstimator):
    """Conformal prediction intervals for individual treatment effects, Y(1) − Y(0).

    The parameters are described in docs/reference.md.

    >>> rng = np.random.default_rng(0)
    >>> X, treatment = rng.normal(size=(400, 2)), rng.integers(2, size=400)
    >>> outcome = X[:, 0] + 5 * treatment + rng.normal(size=400)
    >>> model = ConformalITE(random_state=0).fit(X, treatment, outcome)
    >>> intervals = model.observed_interval(alpha=0.1)
    >>> bool((intervals["lower"] > 0).mean() > 0.95)
    True
    """

    _rows: Index = ALL
    _expect: Expectation | None = None

    def __init__(
        self,
        score: str = "cd",
        *,
        reference: str = "conditional",
        classifier: Any = "xgboost",
        regressor: Any = None,
        propensity: Any = None,
        n_folds: int | None = None,
        outcome_type: str = "auto",
        outcome_bounds: Bounds | None = None,
        lower_is_better: bool = False,
        within: Hashable | None = None,
        empty_sets: str = "core",
        horizon: float | None = None,
        n_jobs: int | None = -1,
        random_state: Any = None,
    ) -> None:
        self.score = score
        self.reference = reference
        self.classifier = classifier
        self.regressor = regressor
        self.propensity = propensity
        self.n_folds = n_folds
        self.outcome_type = outcome_type
        self.outcome_bounds = outcome_bounds
        self.lower_is_better = lower_is_better
        self.within = within
        self.empty_sets = empty_sets
        self.horizon = horizon
        self.n_jobs = n_jobs
        self.random_state = random_state

    @single_threaded_algebra()
    def fit(
        self,
        X: Any,
        treatment: Any,
        outcome: Any,
        *,
        control: Any = None,
        event: Any = None,
        groups: Any = None,
        sample_weight: Any = None,
        progress: Progress = None,
    ) -> Self:
        """`treatment` is 1 or 0; or up to 12 labels, if one of them is named as the `control`.

        A missing `outcome` is a drop-out.
        With a horizon, `outcome` is a time, and `event` is 1 if it ended then and 0 if censored.
        Rows with one value of `groups` are a cluster, and `sample_weight` holds survey weights.
        `progress` is called with the share of the work done.
        """
        arrays.check_choice("score", self.score, SCORES)
        arrays.check_choice("reference", self.reference, REFERENCES)
        arrays.check_choice("outcome_type", self.outcome_type, OUTCOME_TYPES)
        if not hasattr(self.classifier, "predict_proba"):
            arrays.check_choice("A classifier without predict_proba", self.classifier, CLASSIFIERS)
        frame, arms, arm, values = self._checked(X, treatment, outcome, control)
        seen = as_observed(values, event, self.horizon, frame, arm, arms)
        design = as_design(groups, sample_weight, frame, arm, arms)
        check_known(seen, arm, design, arms)
        known = seen.value[seen.known]
        space = outcome_space(known, self.outcome_type, self.outcome_bounds, seen.horizon)
        settings = DensitySettings(self.reference, self.classifier, self.regressor)
        encoder, training = self._training(frame, arms, arm, seen, design, space, settings)
        if self.n_folds is not None:
            arrays.check_whole("n_folds", self.n_folds, 2, training.smaller_arm)
        own = (self.regressor, self.classifier, self.propensity)
        default_learners = not any(hasattr(learner, "fit") for learner in own)
        if default_learners and is_small(arm[~seen.left], len(encoder.sources)):
            encoder, training = self._as_small(frame, arms, training)
        self._whole = Fitted(training, training.folds(self.n_folds, progress), encoder, frame.index)
        self._encoder, self._arms, self._shown, self._expect = encoder, arms, training.arms, None
        self.n_features_in_, self.outcome_type_ = frame.shape[1], space.kind
        return self

    @property
    def arms_(self) -> list[Hashable]:
        """The labels of the arms, or of a contrast's two, with the control first."""
        return [self._arms.labels[arm] for arm in self._shown]

    def contrast(self, treated: Hashable, control: Hashable | None = None) -> Self:
        """One arm against another, by default the fit's control. Nothing is refitted.

        Its intervals are for the rows in those two arms, and its averages are over everyone.
        """
        check_is_fitted(self)
        view = copy.copy(self)
        first = 0 if control is None else self._arms.number(control)
        view._shown = (first, self._arms.number(treated))
        if first == view._shown[1]:
            raise InputError(
                f"A contrast needs two arms, and {quoted(treated)} is both. Change one."
            )
        return view

    @property
    def _fitted(self) -> Fitted:
        check_is_fitted(self)
        if len(self._shown) > 2:
            raise InputError(
                f"This model has {len(self._shown)} arms, so choose two to compare, as in "
                f"model.contrast({self.arms_[1]!r})."
            )
        return self._whole.contrast(*self._shown)

    def with_score(self, score: str) -> Self:
        """The same fit under another score. Nothing is refitted."""
        arrays.check_choice("score", score, SCORES)
        return copy.copy(self).set_params(score=score)

    @single_threaded_algebra()
    def observed_interval(
        self,
        X: Any = None,
        treatment: Any = None,
        outcome: Any = None,
        alpha: float = 0.1,
        *,
        side: str = "both",
        gamma: float = 1.0,
        pieces: bool = False,
        within: Hashable | None = None,
        rho: float | None = None,
        event: Any = None,
    ) -> pd.DataFrame:
        """Intervals for people with an outcome: the fitted rows, each out of fold, or others.

        `pieces` adds each set's stretches as a list of (lower, upper), and their total `size`.
        `rho` gives up the guarantee, and assumes that luck correlates so between the arms.
        """
        question = self._question(alpha, side, gamma, 0.0 if rho is None else rho, within=within)
        method, name = (observed, "observed") if rho is None else (given_luck, OWN_LUCK)
        if rho is not None and (gamma != 1 or pieces or question.within):
            raise InputError("With rho there is no conformal set, so no gamma, pieces or within.")
        fitted = self._fitted
        if all(each is None for each in (X, treatment, outcome, event)):
            rows, training = self._rows, fitted.training
            arm, seen = training.treatment[rows], training.seen[rows]
            intervals = fitted.observed(question, method, rows)
            intervals = intervals.expecting(expected_of(self)[rows], seen.left & (rho is None))
            marks = group_marks(fitted, question, intervals, training.people[rows])
            retention = fitted.retention and fitted.retention[rows]
            marks += loss_marks(retention, arm, seen, rho is not None)
            result = intervals.frame(marks, question.fill)
            result = _with(result, fitted_pieces(fitted.folds, question)) if pieces else result
            return self._labelled(self._compared(result), name, marks)
        frame, people, arm, seen = self._with_outcomes(X, treatment, outcome, event)
        fold = fitted.for_new_people
        forecast = fold.forecast(people)
        asked = (fold, forecast, arm, seen, question)
        intervals = method(*asked).marking(needing(fitted.lacking_for(people), arm, seen))
        intervals = intervals.expecting(expected_of(self, people), is_estimate=False)
        marks = self._unfamiliar(frame) + group_marks(fitted, question, intervals, people, frame)
        marks += loss_marks(forecast.retention, arm, seen, rho is not None)
        result = intervals.frame(marks, question.fill).set_axis(frame.index)
        result = _with(result, observed_pieces(*asked)) if pieces else result
        return self._labelled(result, name, marks)

    @single_threaded_algebra()
    def predict_interval(
        self,
        X: Any,
        method: str = "naive",
        alpha: float = 0.1,
        *,
        side: str = "both",
        rho: float = 0.0,
        above: float | None = None,
        within: Hashable | None = None,
    ) -> pd.DataFrame:
        """Intervals for people who have only covariates. `rho` and `above` are the copula's."""
        arrays.check_choice("method", method, METHODS)
        question = self._question(alpha, side, rho=rho, above=above, within=within)
        check_offered(method, side, question.within is not None)
        question = question if METHODS[method].of_sets else replace(question, fill=MODE)
        frame, people = self._people(X)
        fitted = self._fitted
        intervals = METHODS[method].intervals(fitted, people, question)
        intervals = intervals.marking(np.logical_or(*fitted.lacking_for(people)))
        intervals = intervals.expecting(expected_of(self, people), is_estimate=True)
        marks = self._unfamiliar(frame)
        marks += group_marks(fitted, question, intervals, people, frame, new=True)
        marks += loss_marks(fitted.retention_for(people))
        result = intervals.frame(marks, question.fill).set_axis(frame.index)
        return self._labelled(result, method, marks)

    @single_threaded_algebra()
    def own_coverage(
        self,
        alpha: float = 0.1,
        *,
        side: str = "both",
        gamma: float = 1.0,
        within: Hashable | None = None,
    ) -> pd.Series:
        """For each fitted row, how often its interval holds for people with its covariates."""
        question = self._question(alpha, side, gamma, within=within)
        values = self._fitted.each_row(lambda fold: coverages(fold, question), self._rows)
        return self._compared(pd.Series(values, name="own_coverage"))

    @single_threaded_algebra()
    def chances(
        self, X: Any = None, treatment: Any = None, outcome: Any = None, *, event: Any = None
    ) -> pd.DataFrame:
        """Each arm's chance of a yes or an event, and bounds on that of the treatment deciding it.

        For the fitted rows, each out of fold; for others with an outcome; or for new people.
        """
        fitted, chances = self._fitted, risks_of(self._fitted)
        if treatment is None and outcome is None:
            if X is None:
                own = (fitted.training.treatment[self._rows], fitted.training.seen[self._rows])
                found = chances.of_rows(fitted, self._rows, partial(expected_of, self))
                return self._compared(with_bounds(found, chances.usual, *own))
            (frame, people), arm, seen = self._people(X), None, None
        else:
            frame, people, arm, seen = self._with_outcomes(X, treatment, outcome, event)
        found = chances.of(fitted, people, partial(expected_of, self, people))
        found = with_bounds(found, chances.usual, arm, seen)
        return found.set_axis(frame.index)

    @single_threaded_algebra()
    def gamma_values(
        self, alpha: float = 0.1, *, side: str = "both", within: Hashable | None = None
    ) -> pd.Series:
        """For each fitted row, the most hidden confounding Γ at which it still excludes zero."""
        question = self._question(alpha, side, within=within)
        values = self._fitted.each_row(
            lambda fold: gamma_values(fold, *fold.held_out, question), self._rows
        )
        return self._compared(pd.Series(values, name="gamma_value"))

    def explain_observed(
        self, position: int, alpha: float = 0.1, *, side: str = "both", gamma: float = 1.0
    ) -> Person:
        """The densities and the set behind a line of `observed_interval()`, counted from 0."""
        question = self._question(alpha, side, gamma=gamma)
        rows = np.flatnonzero(self._fitted.training.compared)
        arrays.check_whole("position", position, 0, len(rows) - 1)
        return observed_person(self._fitted, rows[position], question)

    def explain_new(self, X: Any, alpha: float = 0.1, *, side: str = "both") -> Person:
        """The densities of the one person in X, and the two sets behind their Naive interval."""
        question, (frame, people) = self._question(alpha, side), self._people(X)
        if len(frame) != 1:
            raise InputError(f"X must hold one person, not {len(frame):,}.")
        return new_person(self._fitted, people, question)

    @single_threaded_algebra()
    def effect_distribution(self, X: Any, rho: float = 0.0) -> np.ndarray:
        """Under the copula at `rho`: for each row, equally likely effects in rising order."""
        arrays.check_number("rho", rho, -1, 1, ends=True)
        people = self._people(X)[1]
        coupling = Coupling(self._fitted, rho)
        return coupling.effects(*coupling.outcomes(coupling.fold.forecast(people)))

    def _compared(self, result: Any) -> Any:
        """A result for each of `_rows`, on their index and without those outside the contrast."""
        rows = self._fitted.training.compared[self._rows]
        result = result.set_axis(self._fitted.index[self._rows])
        return result if rows.all() else result[rows]

    def _with_outcomes(
        self, X: Any, treatment: Any, outcome: Any, event: Any
    ) -> tuple[pd.DataFrame, People, np.ndarray, ObservedOutcome]:
        if X is None or treatment is None or outcome is None:
            raise InputError(
                "Give X, treatment and outcome together, or none of them for the fitted rows. "
                "For people with no outcome, use predict_interval, or chances with X alone."
            )
        frame, people = self._people(X)
        arm = replace(self._arms, labels=tuple(self.arms_)).numbers(treatment, frame)
        values = arrays.as_outcome(outcome, frame)
        training = self._fitted.training
        seen = as_observed(values, event, training.seen.horizon, frame)
        if seen.left.any() and not training.seen.left.any():
            raise InputError(
                f"The outcome is missing in {counted(seen.left.sum(), 'row')}, and the fit had no "
                "drop-outs. Use predict_interval for those people."
            )
        training.space.check(seen.value[seen.known])
        return frame, people, arm, seen

    def _question(
        self,
        alpha: float,
        side: str,
        gamma: float = 1.0,
        rho: float = 0.0,
        above: float | None = None,
        within: Hashable | None = None,
    ) -> Question:
        check_is_fitted(self)
        arrays.check_choice("score", self.score, SCORES)
        arrays.check_choice("side", side, SIDES)
        check_dials(alpha, gamma, rho, above)
        arrays.check_choice("empty_sets", self.empty_sets, FILLS)
        within = self.within if within is None else within
        groups = None if within is None else groups_of(self._whole, within)
        dials = (alpha, side, gamma, rho, above, self.lower_is_better)
        proof = Causation.of(self._whole) if self.empty_sets == CORE else None
        return Question(SCORES[self.score], *dials, groups, self.empty_sets, proof)


def _with(result: pd.DataFrame, pieces: Pieces) -> pd.DataFrame:
    return result.assign(
        pieces=np.fromiter(pieces.lists(), object, len(result)), size=pieces.sizes()
    )


def fit_of(model: ConformalITE) -> Fitted:
    """The one way for other packages to read a fit."""
    if not isinstance(model, ConformalITE):
        raise InputError(f"This needs a fitted ConformalITE, not a {type(model).__name__}.")
    return model._fitted


def every_arm(model: ConformalITE) -> ConformalITE:
    """The model that a contrast came from."""
    whole = copy.copy(model)
    whole._shown = model._whole.training.arms
    return whole


def one_row(model: ConformalITE, position: int) -> ConformalITE:
    """The same model, whose results for the fitted rows are of that one alone."""
    view = copy.copy(model)
    view._rows = np.array([position])
    return view


def expecting(model: ConformalITE, expect: Expectation) -> ConformalITE:
    """The same model, whose every result has that expected effect."""
    view = copy.copy(model)
    view._expect = expect
    return view


def expected_of(model: ConformalITE, people: People | None = None) -> np.ndarray:
    """The one expected effect that the model reports: for all the fitted rows, or for `people`."""
    fitted = fit_of(model)
    if model._expect is None:
        return fitted.expected_among(EVERYONE, people)
    return np.clip(model._expect(fitted, people), -fitted.reach, fitted.reach)


def people_of(model: ConformalITE, X: Any) -> People:
    return model._people(X)[1]


def arms_of(model: ConformalITE) -> Fitted:
    """As `fit_of`, with all of `model.arms_`."""
    several = isinstance(model, ConformalITE) and len(getattr(model, "arms_", ())) > 2
    return model._whole if several else fit_of(model)


def question_of(
    model: ConformalITE, alpha: float, side: str = "both", gamma: float = 1.0
) -> Question:
    """Intervals at `alpha`, under the model's score."""
    return model._question(alpha, side, gamma)
