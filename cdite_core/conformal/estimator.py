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
from cdite_core.conformal.stage_two.intervals import SIDES, Question, check_numbers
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

    Parameters
    ----------
    score : {"cd", "cd-local", "wcp-qr", "wcp"}, default "cd"
        The conformity score: the density, its rank within the person, or a pair of quantiles.
    reference : {"conditional", "gaussian"}, default "conditional"
        The reference density that the classifier corrects. The paper's is "gaussian".
    classifier : {"xgboost", "forest", "logistic"} or classifier, default "xgboost"
        Learns the ratio of the outcome's density to the reference.
    regressor : scikit-learn regressor, optional
        Learns the outcome's location.
    propensity : float, column name, array, dict of those by arm, or classifier, optional
        The chance of treatment, estimated by default. An array serves only the fitted rows.
    n_folds : int, optional
        The number of folds. By default it goes by the study's size.
    outcome_type : {"auto", "continuous", "discrete", "heaped"}, default "auto"
        The kind of outcome. After the fit, `outcome_type_` has the choice.
    outcome_bounds : (low, high), optional
        Known bounds of the outcome, of which either may be None.
    lower_is_better : bool, default False
        Swaps benefit and harm. Effects keep their sign.
    within : column name, optional
        A covariate within each of whose groups the guarantee holds.
    empty_sets : {"core", "mode", "even"}, default "core"
        "core" is CD with a floor. The others replace an empty set by the mode, or by CD-local's.
    horizon : float, optional
        Where a time to an event is cut.
    n_jobs, random_state : int, default -1 and None
        The number of threads, which changes no result, and the seed.

    Examples
    --------
    Other docstrings' examples use this `X`, `treatment`, `outcome` and `model`.

    >>> import numpy as np, pandas as pd
    >>> rng = np.random.default_rng(0)
    >>> X = pd.DataFrame({"age": rng.integers(20, 80, 180), "smoker": rng.integers(2, size=180)})
    >>> treatment = rng.integers(2, size=180)
    >>> outcome = X["age"] / 10 + 8 * treatment * X["smoker"] + rng.normal(size=180)
    >>> model = ConformalITE(random_state=0).fit(X, treatment, outcome)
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
        """Fit the outcome's densities and the propensity, once for every score, method and α.

        Parameters
        ----------
        X : array, or pandas, Polars or Arrow table
            The covariates, which may hold text, dates and missing values.
        treatment, outcome : array-like
            Each row's arm, 0 or 1, and its outcome. A missing outcome is a drop-out.
        control : label, optional
            The control arm. With it, `treatment` may hold any labels, for up to 12 arms.
        event : array-like, optional
            With a `horizon`, the outcome is a time, and this is 0 where that is censored.
        groups, sample_weight : array-like, optional
            Each row's cluster, and its survey weight.
        progress : callable, optional
            Called with the share of the work done.

        Returns
        -------
        ConformalITE
            The model itself.

        Examples
        --------
        >>> arm = ["drug" if each else "placebo" for each in treatment]  # as in `ConformalITE`
        >>> ConformalITE().fit(X, arm, outcome, control="placebo").arms_
        ['placebo', 'drug']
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
        """Set one arm against another, with no refit.

        Parameters
        ----------
        treated, control : label
            The two arms. By default the second is the fit's control.

        Returns
        -------
        ConformalITE
            Its intervals are for the rows in those two arms, and its averages are over everyone.

        Examples
        --------
        >>> model.contrast(0, control=1).arms_  # with the `model` of `ConformalITE`
        [1, 0]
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
        """Use another conformity score, with no refit.

        Parameters
        ----------
        score : {"cd", "cd-local", "wcp-qr", "wcp"}

        Returns
        -------
        ConformalITE
            A copy that shares the fit.

        Examples
        --------
        >>> model.with_score("wcp-qr").score, model.score  # with the `model` of `ConformalITE`
        ('wcp-qr', 'cd')
        """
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
        """Give intervals for people whose arm and outcome are known.

        Parameters
        ----------
        X, treatment, outcome, event : optional
            Other people, as in `fit`. By default the intervals are for the fitted rows.
        alpha : float, default 0.1
            The share of intervals that may miss.
        side : {"both", "lower", "upper"}, default "both"
            Which ends are bounded.
        gamma : float, default 1.0
            The largest factor by which hidden confounding may move the odds of treatment.
        pieces : bool, default False
            Adds each set's `pieces`, as a list of (lower, upper), and their total `size`.
        within : column name, optional
            Takes the place of the model's own `within`.
        rho : float, optional
            Gives up the guarantee, and assumes this correlation between a person's ranks in the
            two arms. It goes with no `gamma`, `pieces` or `within`.

        Returns
        -------
        DataFrame
            `estimate`, `lower`, `upper`, `expected_effect` and `standing`, on the input's index.
            Any caveat is worded in `note`, and has a stable code in `flags`.

        Examples
        --------
        >>> rows = model.observed_interval(alpha=0.1)  # with the `model` and `X` of `ConformalITE`
        >>> bool((rows["lower"] > 0)[X["smoker"] == 1].mean() > 0.9)
        True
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
        """Give intervals for new people, of whom only the covariates are known.

        Parameters
        ----------
        X : array or table
            Their covariates. A table's columns are matched by name.
        method : {"naive", "exact", "copula", "inexact", "x"}, default "naive"
            Only Naive and Exact have a guarantee, and only they take one `side`.
        alpha, side, within
            As in `observed_interval`. Only Naive takes `within`.
        rho : float, default 0.0
            The copula's correlation between Y(0) and Y(1).
        above : float, optional
            With the copula, adds `p_above`: the probability of an effect over this.

        Returns
        -------
        DataFrame
            As from `observed_interval`. The copula adds `p_benefit`, with its `_min` and `_max`.

        Examples
        --------
        >>> rows = model.predict_interval(X.head(2))  # with the `model` and `X` of `ConformalITE`
        >>> rows["standing"].tolist()
        ['guaranteed', 'guaranteed']
        """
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
        """Estimate how often each fitted row's interval holds for people with its covariates.

        Parameters
        ----------
        alpha, side, gamma, within
            As in `observed_interval`.

        Returns
        -------
        Series
            The conditional coverage, which has no guarantee.

        Examples
        --------
        >>> bool(model.own_coverage(alpha=0.1).mean() > 0.8)  # with the `model` of `ConformalITE`
        True
        """
        question = self._question(alpha, side, gamma, within=within)
        values = self._fitted.each_row(lambda fold: coverages(fold, question), self._rows)
        return self._compared(pd.Series(values, name="own_coverage"))

    @single_threaded_algebra()
    def chances(
        self, X: Any = None, treatment: Any = None, outcome: Any = None, *, event: Any = None
    ) -> pd.DataFrame:
        """Estimate the risk in each arm: of a yes, of an event by the horizon, or of a rare value.

        Parameters
        ----------
        X, treatment, outcome, event : optional
            As in `observed_interval`. For new people, give X alone.

        Returns
        -------
        DataFrame
            The risks `control` and `treated`; and `decided_min` and `decided_max`, which bound the
            probability that the arm decides the outcome. Unless it is a yes or no, `amount_control`
            and `amount_treated` are its means given the event.

        Examples
        --------
        >>> high = ConformalITE().fit(X, treatment, outcome > 6)  # with the data of `ConformalITE`
        >>> high.chances(X.head(2)).columns.tolist()
        ['control', 'treated', 'decided_min', 'decided_max']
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
        """Find the most hidden confounding at which each fitted row's interval excludes zero.

        Parameters
        ----------
        alpha, side, within
            As in `observed_interval`.

        Returns
        -------
        Series
            The largest such Γ. It is NaN for a drop-out, and if the interval holds zero at Γ = 1.

        Examples
        --------
        >>> bool(model.gamma_values().median() > 1)  # with the `model` of `ConformalITE`
        True
        """
        question = self._question(alpha, side, within=within)
        values = self._fitted.each_row(
            lambda fold: gamma_values(fold, *fold.held_out, question), self._rows
        )
        return self._compared(pd.Series(values, name="gamma_value"))

    def explain_observed(
        self, position: int, alpha: float = 0.1, *, side: str = "both", gamma: float = 1.0
    ) -> Person:
        """Give the densities and the conformal set behind one fitted row's interval.

        Parameters
        ----------
        position : int
            A line of `observed_interval()`, counted from 0.
        alpha, side, gamma
            As in `observed_interval`.

        Returns
        -------
        Person
            For `person_figure` to draw.

        Examples
        --------
        >>> person = model.explain_observed(0)  # with the `model` and data of `ConformalITE`
        >>> bool(person.outcome == outcome[0])
        True
        """
        question = self._question(alpha, side, gamma=gamma)
        rows = np.flatnonzero(self._fitted.training.compared)
        arrays.check_whole("position", position, 0, len(rows) - 1)
        return observed_person(self._fitted, rows[position], question)

    def explain_new(self, X: Any, alpha: float = 0.1, *, side: str = "both") -> Person:
        """Give the densities and the two conformal sets behind a new person's Naive interval.

        Parameters
        ----------
        X : array or table
            One row of covariates.
        alpha, side
            As in `observed_interval`.

        Returns
        -------
        Person
            For `person_figure` to draw.

        Examples
        --------
        >>> person = model.explain_new(X.head(1))  # with the `model` and `X` of `ConformalITE`
        >>> person.outcome is None
        True
        """
        question, (frame, people) = self._question(alpha, side), self._people(X)
        if len(frame) != 1:
            raise InputError(f"X must hold one person, not {len(frame):,}.")
        return new_person(self._fitted, people, question)

    @single_threaded_algebra()
    def effect_distribution(self, X: Any, rho: float = 0.0) -> np.ndarray:
        """Give each new person's distribution of effects under a Gaussian copula.

        Parameters
        ----------
        X, rho
            As in `predict_interval`.

        Returns
        -------
        ndarray
            A row for each person, of equally likely effects in rising order.

        Examples
        --------
        >>> effects = model.effect_distribution(X.head(3), rho=0.5)  # names as in `ConformalITE`
        >>> (effects > 0).mean(axis=1).shape  # each person's probability of a rise
        (3,)
        """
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
        check_numbers(alpha, gamma, rho, above)
        arrays.check_choice("empty_sets", self.empty_sets, FILLS)
        within = self.within if within is None else within
        groups = None if within is None else groups_of(self._whole, within)
        options = (alpha, side, gamma, rho, above, self.lower_is_better)
        proof = Causation.of(self._whole) if self.empty_sets == CORE else None
        return Question(SCORES[self.score], *options, groups, self.empty_sets, proof)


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
