"""What both estimators do with their input: check it, encode it, and label the results."""

import warnings
from collections.abc import Mapping
from dataclasses import replace
from numbers import Integral
from typing import Any

import numpy as np
import pandas as pd
from sklearn.base import BaseEstimator
from sklearn.utils.validation import check_is_fitted

from cdite_core.conformal.flags import EXTRAPOLATING, Flag, Mark, has_flag
from cdite_core.conformal.stage_one.small_study import row_keys
from cdite_core.conformal.stage_one.training import Training
from cdite_core.conformal.stage_two.registry import STANDINGS
from cdite_core.conformal.stage_two.standing import EXTRAPOLATED
from cdite_core.errors import InputError, UnboundedIntervalWarning
from cdite_core.models.density.smooth import DensitySettings
from cdite_core.models.inputs import arrays
from cdite_core.models.inputs.arms import Arms, as_arms
from cdite_core.models.inputs.column_codes import Category, Number
from cdite_core.models.inputs.design import Design
from cdite_core.models.inputs.encoding import Encoder
from cdite_core.models.inputs.observed_outcome import ObservedOutcome
from cdite_core.models.inputs.outcome import OutcomeSpace
from cdite_core.models.inputs.text_type import TEXT
from cdite_core.models.learners.custom import UserLearner, picks_by_name
from cdite_core.models.propensity import People, known_propensity


class EffectEstimator(BaseEstimator):
    propensity: Any
    n_jobs: int | None
    random_state: Any
    _encoder: Encoder
    _arms: Arms
    _warns = True  # of unbounded intervals

    def _checked(
        self, X: Any, treatment: Any, outcome: Any, control: Any = None
    ) -> tuple[pd.DataFrame, Arms, np.ndarray, np.ndarray]:
        frame = arrays.as_frame(X)
        return frame, *as_arms(treatment, control, frame), arrays.as_outcome(outcome, frame).copy()

    def _training(
        self,
        frame: pd.DataFrame,
        arms: Arms,
        arm: np.ndarray,
        seen: ObservedOutcome,
        design: Design,
        space: OutcomeSpace,
        settings: DensitySettings,
    ) -> tuple[Encoder, Training]:
        _check_learners(settings, self.propensity)
        if self.n_jobs is not None and not (isinstance(self.n_jobs, Integral) and self.n_jobs):
            raise InputError(f"n_jobs must be a count of cores or -1, not {self.n_jobs!r}.")
        learners = (settings.regressor, settings.classifier, self.propensity)
        own = any(hasattr(each, "fit") for each in learners)
        encoder = Encoder(frame, reversible=any(map(picks_by_name, learners)), as_given=own)
        regressor, ratio, classifier = (
            UserLearner(each, role, encoder if picks_by_name(each) else None)
            if hasattr(each, "fit")
            else each
            for each, role in zip(learners, ("regressor", "classifier", "propensity"), strict=True)
        )
        settings = replace(settings, regressor=regressor, classifier=ratio)
        people = self._encoded(encoder, frame, arms)
        classifier = classifier if people.known_propensity is None else None
        seed, every = _seed(self.random_state), tuple(range(len(arms)))
        return encoder, Training(
            people, arm, seen, design, space, settings, classifier, seed, self.n_jobs, every
        )

    def _as_small(
        self, frame: pd.DataFrame, arms: Arms, training: Training
    ) -> tuple[Encoder, Training]:
        """The seed and the columns' order come from the covariates, so no random_state matters."""
        keys = row_keys(training.people.features)
        encoder, seed = Encoder(frame.iloc[np.argsort(keys)]), int(keys.sum() >> np.uint64(33))
        people = self._encoded(encoder, frame, arms)
        return encoder, replace(training, people=people, seed=seed, keys=keys)

    def _people(self, X: Any) -> tuple[pd.DataFrame, People]:
        check_is_fitted(self)
        frame = arrays.as_frame(X, list(self._encoder.columns))
        given = self.propensity
        if any(map(arrays.is_array, given.values() if isinstance(given, Mapping) else [given])):
            raise InputError(
                "The propensity is an array, which speaks only of the fitted rows. For other "
                "people, make it a column of X, and give that column's name as the propensity."
            )
        return frame, self._encoded(self._encoder, frame, self._arms)

    def _encoded(self, encoder: Encoder, frame: pd.DataFrame, arms: Arms) -> People:
        features = encoder.encode(frame)
        return People(
            features, known_propensity(self.propensity, frame, arms), encoder.label_codes(frame)
        )

    def _unfamiliar(self, frame: pd.DataFrame) -> list[Mark]:
        """The rows with a value unlike any that was fitted."""
        marks = []
        for name, code in self._encoder.columns.items():
            flag = Flag.NEW_CATEGORY if isinstance(code, Category) else Flag.FAR_OUTSIDE
            marks.append(Mark(code.unfamiliar(frame[name]), flag, str(name)))
            is_empty = isinstance(code, Number) and np.isinf(code.low)
            if not (code.has_missing or is_empty):
                marks.append(Mark(frame[name].isna().to_numpy(), Flag.NEW_GAP, str(name)))
        return marks

    def _labelled(self, result: pd.DataFrame, method: str, marks: list[Mark]) -> pd.DataFrame:
        """With each row's standing. It warns of unbounded rows, and names any small groups."""
        result.attrs["standing"] = STANDINGS[method].name
        names = pd.array([STANDINGS[method].name, EXTRAPOLATED.name], dtype=TEXT)
        result["standing"] = names.take(has_flag(result, *EXTRAPOLATING).astype(int))
        if self._warns and (unbounded := has_flag(result, Flag.UNBOUNDED).sum()):
            small = [m.detail for m in marks if m.flag == Flag.SMALL_GROUP and len(m.rows)]
            warnings.warn(
                f"{unbounded:,} of {len(result):,} intervals span the whole outcome range: too "
                "few comparable rows for this α. Raise α, or add rows."
                + "".join(f" Too small a group: {group}." for group in small[:5]),
                UnboundedIntervalWarning,
                stacklevel=4,  # the caller of a public method, past its decorator
            )
        return result


def _check_learners(settings: DensitySettings, propensity: Any) -> None:
    regressor = settings.regressor
    for learner in (regressor, settings.classifier, propensity):
        if isinstance(learner, type):
            raise InputError(f"Give a learner, not its class: write {learner.__name__}().")
    regresses = hasattr(regressor, "predict") and not hasattr(regressor, "predict_proba")
    if regressor is not None and not regresses:
        raise InputError("The regressor must be a scikit-learn regressor, or left unset.")


def _seed(random_state: Any) -> int:
    if isinstance(random_state, np.random.RandomState):
        return int(random_state.randint(2**31 - 1))
    if isinstance(random_state, np.random.Generator) or random_state is None:
        return int(np.random.default_rng(random_state).integers(2**31 - 1))
    if not isinstance(random_state, Integral) or int(random_state) < 0:
        raise InputError(f"The seed must be a whole number, 0 or more, not {random_state!r}.")
    return int(np.random.default_rng(int(random_state)).integers(2**31 - 1))
