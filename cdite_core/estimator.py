"""ConformalITE: one fit, then any score, method and α."""

import copy
from collections.abc import Callable
from typing import Any, Self

import numpy as np
import pandas as pd
from sklearn.utils.validation import check_is_fitted

from cdite_core.base import EffectEstimator
from cdite_core.conformal.propensity import People
from cdite_core.conformal.scores import SCORES
from cdite_core.density.classifiers import CLASSIFIERS
from cdite_core.density.pieces import Pieces
from cdite_core.density.smooth import REFERENCES, DensitySettings
from cdite_core.effects.copula import Coupling
from cdite_core.effects.fitted import Fitted
from cdite_core.effects.intervals import SIDES, Intervals, Question, check_dials
from cdite_core.effects.observed import fitted_pieces, gamma_values, observed, observed_pieces
from cdite_core.effects.person import Person, arm_outcome
from cdite_core.effects.registry import METHODS
from cdite_core.errors import InputError
from cdite_core.inputs import arrays
from cdite_core.inputs.design import as_design
from cdite_core.inputs.outcome import OUTCOME_TYPES, Bounds, outcome_space
from cdite_core.parallel import single_threaded_algebra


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
        self.n_jobs = n_jobs
        self.random_state = random_state

    @single_threaded_algebra()
    def fit(
        self,
        X: Any,
        treatment: Any,
        outcome: Any,
        *,
        groups: Any = None,
        sample_weight: Any = None,
        progress: Callable[[float], None] | None = None,
    ) -> Self:
        """`treatment` is 1 or 0. Rows with one value of `groups` are a cluster.

        `sample_weight` holds survey weights. `progress` is called with the share of the work done.
        """
        arrays.check_choice("score", self.score, SCORES)
        arrays.check_choice("reference", self.reference, REFERENCES)
        arrays.check_choice("outcome_type", self.outcome_type, OUTCOME_TYPES)
        if not hasattr(self.classifier, "predict_proba"):
            arrays.check_choice("A classifier without predict_proba", self.classifier, CLASSIFIERS)
        frame, arm, seen = self._checked(X, treatment, outcome)
        space = outcome_space(seen, self.outcome_type, self.outcome_bounds)
        settings = DensitySettings(self.reference, self.classifier, self.regressor)
        design = as_design(groups, sample_weight, frame, arm)
        encoder, training = self._training(frame, arm, seen, design, space, settings)
        if self.n_folds is not None:
            arrays.check_whole("n_folds", self.n_folds, 2, training.smaller_arm)
        splits = training.cross_splits(np.arange(len(frame)), self.n_folds)
        self._fitted = Fitted(training, training.fit_folds(splits, progress), encoder, frame.index)
        self._encoder = encoder
        self.n_features_in_, self.outcome_type_ = frame.shape[1], space.kind
        return self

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
    ) -> pd.DataFrame:
        """Intervals for people with an outcome: the fitted rows, each out of fold, or others.

        `pieces` adds each set's stretches as a list of (lower, upper), and their total `size`.
        """
        question = self._question(alpha, side, gamma=gamma)
        if X is None and treatment is None and outcome is None:
            intervals = self._fitted.observed(question)
            result = intervals.expecting(self._fitted.expected_effect).frame()
            result = self._labelled(result, self._fitted.index, "observed")
            return _with(result, fitted_pieces(self._fitted.folds, question)) if pieces else result
        if X is None or treatment is None or outcome is None:
            raise InputError(
                "Give X, treatment and outcome together, or none of them for the fitted rows. "
                "For people with no outcome, use predict_interval."
            )
        frame, people = self._people(X)
        arm, seen = arrays.as_treatment(treatment, frame), arrays.as_outcome(outcome, frame)
        self._fitted.training.space.check(seen)
        fold = self._fitted.for_new_people
        asked = (fold, fold.forecast(people), arm, seen, question)
        intervals = observed(*asked).marking(np.choose(1 - arm, self._fitted.lacking_for(people)))
        result = self._for_others(intervals, frame, people, "observed")
        result = self._labelled(result, frame.index, "observed")
        return _with(result, observed_pieces(*asked)) if pieces else result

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
    ) -> pd.DataFrame:
        """Intervals for people who have only covariates. `rho` and `above` are the copula's."""
        arrays.check_choice("method", method, METHODS)
        question = self._question(alpha, side, rho=rho, above=above)
        if side != "both" and not METHODS[method].one_sided:
            raise InputError(f"The {method} method has no one-sided form. Use naive or exact.")
        frame, people = self._people(X)
        intervals = METHODS[method].intervals(self._fitted, people, question)
        intervals = intervals.marking(np.logical_or(*self._fitted.lacking_for(people)))
        result = self._for_others(intervals, frame, people, method)
        return self._labelled(result, frame.index, method)

    @single_threaded_algebra()
    def gamma_values(self, alpha: float = 0.1, *, side: str = "both") -> pd.Series:
        """For each fitted row, the most hidden confounding Γ at which it still excludes zero."""
        question = self._question(alpha, side)
        values = self._fitted.each_row(lambda fold: gamma_values(fold, *fold.held_out, question))
        return pd.Series(values, self._fitted.index, name="gamma_value")

    def explain_observed(
        self, position: int, alpha: float = 0.1, *, side: str = "both", gamma: float = 1.0
    ) -> Person:
        """The densities and the set behind the fitted row at `position`, counted from 0."""
        question = self._question(alpha, side, gamma=gamma)
        arrays.check_whole("position", position, 0, len(self._fitted.index) - 1)
        fold = next(fold for fold in self._fitted.folds if position in fold.rows)
        at = np.flatnonzero(fold.rows == position)
        person, own = fold.held[at], int(fold.treatment[at[0]])
        control, treated = (
            arm_outcome(fold, person, a, None if a == own else question.for_arm(a, "other arm"))
            for a in (0, 1)
        )
        return Person(control, treated, person.propensity[0], own, float(fold.outcome[at[0]]))

    def explain_new(self, X: Any, alpha: float = 0.1, *, side: str = "both") -> Person:
        """The densities of the one person in X, and the two sets behind their Naive interval."""
        question, fold = self._question(alpha, side).halved(), self._fitted.for_new_people
        frame, people = self._people(X)
        if len(frame) != 1:
            raise InputError(f"X must hold one person, not {len(frame):,}.")
        person = fold.forecast(people)
        control, treated = (
            arm_outcome(fold, person, arm, question.for_arm(arm, "everyone")) for arm in (0, 1)
        )
        return Person(control, treated, person.propensity[0])

    @single_threaded_algebra()
    def effect_distribution(self, X: Any, rho: float = 0.0) -> np.ndarray:
        """Under the copula at `rho`: for each row, equally likely effects in rising order."""
        arrays.check_number("rho", rho, -1, 1, ends=True)
        people = self._people(X)[1]
        coupling = Coupling(self._fitted, rho)
        return coupling.effects(*coupling.outcomes(coupling.fold.forecast(people)))

    def _for_others(
        self, intervals: Intervals, frame: pd.DataFrame, people: People, method: str
    ) -> pd.DataFrame:
        expected = self._fitted.expected_effect_of(people)
        intervals = intervals.expecting(expected, is_estimate=method != "observed")
        return intervals.frame(self._encoder.unfamiliar(frame))

    def _question(
        self,
        alpha: float,
        side: str,
        gamma: float = 1.0,
        rho: float = 0.0,
        above: float | None = None,
    ) -> Question:
        check_is_fitted(self)
        arrays.check_choice("score", self.score, SCORES)
        arrays.check_choice("side", side, SIDES)
        check_dials(alpha, gamma, rho, above)
        return Question(SCORES[self.score], alpha, side, gamma, rho, above, self.lower_is_better)


def _with(result: pd.DataFrame, pieces: Pieces) -> pd.DataFrame:
    at = list(result).index("standing")
    result.insert(at, "size", pieces.sizes())
    result.insert(at, "pieces", np.fromiter(pieces.lists(), object, len(result)))
    return result


def fit_of(model: ConformalITE) -> Fitted:
    """The one way for other packages to read a fit."""
    if not isinstance(model, ConformalITE):
        raise InputError(f"This needs a fitted ConformalITE, not a {type(model).__name__}.")
    check_is_fitted(model)
    return model._fitted


def question_of(
    model: ConformalITE, alpha: float, side: str = "both", gamma: float = 1.0
) -> Question:
    """Intervals at `alpha`, under the model's score."""
    return model._question(alpha, side, gamma)
