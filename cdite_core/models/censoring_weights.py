"""The chance of being followed until an outcome is known, and the weights that undo the loss.

It is the chance of not dropping out, times that of not being censored sooner.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any, Self

import numpy as np

from cdite_core.models.density.curves import Index
from cdite_core.models.inputs.design import Design
from cdite_core.models.inputs.observed_outcome import ObservedOutcome
from cdite_core.models.learners.hazard import HazardModel
from cdite_core.models.learners.probability import ProbabilityModel
from cdite_core.models.lifetimes import Lifetimes
from cdite_core.models.propensity import probability_floor


@dataclass(frozen=True)
class Retention:
    """Rows × arms: the chance of staying, and of being `followed` to the end.

    `seldom` marks where that is too small to estimate.
    """

    staying: np.ndarray
    followed: np.ndarray
    seldom: np.ndarray

    def __getitem__(self, rows: Index) -> Self:
        return type(self)(self.staying[rows], self.followed[rows], self.seldom[rows])

    def of_arms(self, arms: Sequence[int]) -> Self:
        return type(self)(*(each[:, list(arms)] for each in vars(self).values()))


@dataclass(frozen=True)
class CensoringWeights:
    """`weight` is one over the chance of being followed that long, and 0 for an unknown outcome.

    `times` has two columns that stand in for the time, and for the event before the horizon. Their
    means are right if either the censoring or the event is modelled rightly.
    """

    weight: np.ndarray
    times: np.ndarray | None


class FollowUpModel:
    """`whole` is every row of the study, and says which kinds of loss there are."""

    def __init__(
        self,
        features: np.ndarray,
        seen: ObservedOutcome,
        arm: np.ndarray,
        design: Design,
        whole: ObservedOutcome,
        rng: np.random.Generator,
        columns: np.ndarray | slice,
        small_study: bool = False,
    ) -> None:
        self.columns, features = columns, features[:, columns]
        self.horizon, self.limit = whole.horizon, probability_floor(len(arm))
        stayed, self.censoring, self.arms = ~seen.left, None, range(arm.max() + 1)
        self.staying = []
        if whole.left.any():
            self.staying = [
                ProbabilityModel(features[own], stayed[own], rng, None, design[own], small_study)
                for own in (arm == a for a in self.arms)
            ]
        if whole.censored.any():
            # Someone whose event was seen could not have been censored at that same time.
            time = np.where(seen.known, np.nextafter(seen.value, -np.inf), seen.value)
            data = (features[stayed], time[stayed], seen.censored[stayed], arm[stayed])
            self.censoring = HazardModel(*data, design[stayed], rng)

    def predict(self, features: np.ndarray) -> Retention:
        features = features[:, self.columns]
        staying, uncensored = np.ones((2, len(features), len(self.arms)))
        for arm in self.arms:
            if self.staying:
                staying[:, arm] = self.staying[arm].predict(features)
            if self.censoring:
                risk = self.censoring.risk(features, arm)
                uncensored[:, arm] = self._uncensored(risk, arm, self.horizon)
        seldom = staying * uncensored <= self.limit
        staying = np.maximum(staying, self.limit)
        return Retention(staying, staying * uncensored, seldom)

    def _uncensored(self, risk: np.ndarray, arm: int, time: Any) -> np.ndarray:
        assert self.censoring
        return np.maximum(np.exp(-risk * self.censoring.baseline(arm, time, "left")), self.limit)

    def restore(
        self,
        features: np.ndarray,
        seen: ObservedOutcome,
        arm: np.ndarray,
        lifetimes: Lifetimes | None = None,
        covariates: np.ndarray | None = None,
    ) -> CensoringWeights:
        """The weights of held-out rows. `covariates` are the columns that `lifetimes` takes."""
        features = features[:, self.columns]
        weight, times = seen.known.astype(float), np.full((len(arm), 2), np.nan)
        for a in self.arms:
            rows = np.flatnonzero((arm == a) & ~seen.left)
            if self.staying:
                weight[rows] /= np.maximum(self.staying[a].predict(features[rows]), self.limit)
            if self.censoring:
                uncensored = partial(self._uncensored, self.censoring.risk(features[rows], a), a)
                weight[rows] /= uncensored(seen.value[rows])
                if lifetimes and covariates is not None:
                    times[rows] = lifetimes.augmented(covariates[rows], a, seen[rows], uncensored).T
        return CensoringWeights(weight, times if lifetimes else None)
