"""ConformalMetaLearner: CM-DR, conformalised quantile regression on a pseudo-outcome."""

from functools import partial
from typing import Any, Self

import numpy as np
import pandas as pd

from cdite_core.conformal.base import EffectEstimator
from cdite_core.conformal.stage_one.forecast import Forecast
from cdite_core.conformal.stage_one.pockets import find_pockets, lacking
from cdite_core.conformal.stage_one.scores import QuantileScore
from cdite_core.conformal.stage_one.threshold import WeightedScores
from cdite_core.conformal.stage_two.intervals import Intervals
from cdite_core.errors import InputError
from cdite_core.models.density.model import DensityModel
from cdite_core.models.density.smooth import DensitySettings
from cdite_core.models.inputs import arrays
from cdite_core.models.inputs.design import as_design
from cdite_core.models.inputs.observed_outcome import ObservedOutcome
from cdite_core.models.inputs.outcome import Bounds, OutcomeSpace, outcome_space
from cdite_core.models.learners.effect import doubly_robust
from cdite_core.models.learners.folds import stratified_parts
from cdite_core.parallel import in_chunks, single_threaded_algebra
from cdite_core.wording import counted

CALIBRATION_SHARE = 0.25


def pseudo_outcome(people: Forecast, treatment: np.ndarray, outcome: np.ndarray) -> np.ndarray:
    """The AIPW score for the effect: its mean is the average effect."""
    return doubly_robust([arm.mean for arm in people.arms], people.propensity, treatment, outcome)


class ConformalMetaLearner(EffectEstimator):
    """CM-DR, the conformal meta-learner of Alaa, Ahmad and van der Laan, with CD's learners.

    Parameters
    ----------
    regressor, propensity, outcome_bounds, n_jobs, random_state
        As in `ConformalITE`.

    Examples
    --------
    The methods' examples use the `X`, `treatment` and `outcome` of `ConformalITE`.

    >>> ConformalMetaLearner(propensity=0.5, random_state=0)
    ConformalMetaLearner(propensity=0.5, random_state=0)
    """

    def __init__(
        self,
        *,
        regressor: Any = None,
        propensity: Any = None,
        outcome_bounds: Bounds | None = None,
        n_jobs: int | None = -1,
        random_state: Any = None,
    ) -> None:
        self.regressor = regressor
        self.propensity = propensity
        self.outcome_bounds = outcome_bounds
        self.n_jobs = n_jobs
        self.random_state = random_state

    @single_threaded_algebra()
    def fit(
        self, X: Any, treatment: Any, outcome: Any, *, groups: Any = None, sample_weight: Any = None
    ) -> Self:
        """Fit the pseudo-outcome's distribution, and hold out a quarter of the rows to calibrate.

        Parameters
        ----------
        X, treatment, outcome, groups, sample_weight
            As in `ConformalITE.fit`, but the treatment is 0 or 1, and no outcome may be missing.

        Returns
        -------
        ConformalMetaLearner
            The model itself.

        Examples
        --------
        >>> ConformalMetaLearner(propensity=0.5).fit(X, treatment, outcome).n_features_in_
        2
        """
        frame, arms, arm, seen = self._checked(X, treatment, outcome)
        if missing := int(np.isnan(seen).sum()):
            raise InputError(
                f"The outcome is missing in {counted(missing, 'row')}, and CM-DR needs every one. "
                "ConformalITE allows for drop-outs."
            )
        space = outcome_space(seen, "auto", self.outcome_bounds)
        settings = DensitySettings(regressor=self.regressor)
        design = as_design(groups, sample_weight, frame, arm, arms)
        encoder, training = self._training(
            frame, arms, arm, ObservedOutcome.of(seen), design, space, settings
        )
        rng, people = training.rng("meta-learner"), training.people
        parts = stratified_parts(
            arm, [1 - CALIBRATION_SHARE, CALIBRATION_SHARE], rng, design.clusters
        )
        train, held = np.flatnonzero(parts == 0), np.flatnonzero(parts == 1)

        # Cross-fitting stays inside the training rows, so no model has seen a calibration row.
        folds = training.fit_folds(training.cross_splits(train, 3))
        rows = np.concatenate([fold.rows for fold in folds])
        pseudo = np.concatenate([pseudo_outcome(f.held, f.treatment, f.seen.value) for f in folds])
        line = OutcomeSpace("continuous", np.empty(0))
        one_arm = np.zeros(len(rows), dtype=int)
        self._model = DensityModel(
            people.features[rows],
            pseudo,
            one_arm,
            line,
            training.settings,
            rng,
            design[rows].clusters,
        )
        each = [pseudo_outcome(f.forecast(people[held]), arm[held], seen[held]) for f in folds]
        self._held = (self._model.predict(people.features[held], 0), np.mean(each, axis=0))
        self._encoder, self._fold, self._reach = encoder, folds[0], space.high - space.low
        self._held_design, self._arms = design[held], arms
        propensities = np.concatenate([fold.held.propensities for fold in folds])
        self._pockets = find_pockets(training, rows, propensities, encoder.of_many_labels)
        self.n_features_in_ = frame.shape[1]
        return self

    @single_threaded_algebra()
    def predict_interval(self, X: Any, alpha: float = 0.1) -> pd.DataFrame:
        """Give intervals for new people. They are calibrated on pseudo-outcomes, not on effects.

        Parameters
        ----------
        X, alpha
            As in `ConformalITE.predict_interval`.

        Returns
        -------
        DataFrame
            As from `ConformalITE.observed_interval`.

        Examples
        --------
        >>> learner = ConformalMetaLearner(random_state=0).fit(X, treatment, outcome)
        >>> learner.predict_interval(X.head(2), alpha=0.2)[["lower", "upper"]].shape
        (2, 2)
        """
        arrays.check_number("alpha", alpha, 0, 1)
        frame, people = self._people(X)
        score, new = QuantileScore(), self._model.predict(people.features, 0)
        scores = in_chunks(partial(score.conformity, tail=alpha / 2, end=None), *self._held)
        own_weight = np.full(len(new), self._held_design.typical_weight)
        threshold = WeightedScores(scores, self._held_design.shares).threshold(own_weight, alpha)
        lower, upper = in_chunks(partial(score.hull, tail=alpha / 2, end=None), new, threshold)
        forecast = self._fold.forecast(people)
        in_pocket = lacking(self._pockets, people.features, forecast.propensities).any(axis=0)
        extrapolated = self._fold.extrapolated(forecast) | in_pocket
        unbounded = np.isinf(threshold)
        intervals = Intervals.around(new.mean, lower, upper, unbounded, self._reach, extrapolated)
        marks = self._unfamiliar(frame)
        return self._labelled(intervals.frame(marks).set_axis(frame.index), "cm-dr", marks)
