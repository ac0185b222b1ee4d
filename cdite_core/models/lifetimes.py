"""A model of the event times, to impute the censored ones. No guarantee rests on this model."""

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from cdite_core.models.inputs.design import Design
from cdite_core.models.inputs.observed_outcome import ObservedOutcome
from cdite_core.models.learners.hazard import HazardModel

CELLS = 40


class Lifetimes:
    """Fitted on rows that have a time. `top` is the longest known: as a rule, the horizon."""

    def __init__(
        self,
        features: np.ndarray,
        seen: ObservedOutcome,
        arm: np.ndarray,
        design: Design,
        top: float,
        rng: np.random.Generator,
    ) -> None:
        self.hazard = HazardModel(features, seen.value, seen.ended, arm, design, rng)
        self.top, self.horizon = top, seen.horizon
        levels = np.linspace(0, 1, CELLS, endpoint=False)
        early = np.append(seen.value[seen.value < top], 0)
        self.edges = np.unique([*np.quantile(early, levels, method="lower"), top])

    def filled(
        self,
        features: np.ndarray,
        seen: ObservedOutcome,
        arm: np.ndarray,
        smooth: bool,
        rng: np.random.Generator,
    ) -> np.ndarray:
        """With each censored time drawn anew from beyond it, so that any learner can take them.

        A density needs `smooth` draws: it would take copies of the seen times for peaks.
        """
        times = seen.value.copy()
        for a in range(arm.max() + 1):
            rows = seen.censored & (arm == a)
            further = rng.exponential(size=rows.sum()) / self.hazard.risk(features[rows], a)
            drawn = self.hazard.time_of(a, self.hazard.baseline(a, times[rows]) + further, smooth)
            times[rows] = np.clip(drawn, np.minimum(times[rows], self.top), self.top)
        return times

    def augmented(
        self,
        features: np.ndarray,
        arm: int,
        seen: ObservedOutcome,
        uncensored: Callable[[Any], np.ndarray],
    ) -> np.ndarray:
        """Robins and Rotnitzky's pseudo-outcomes for the time, and for the event by the horizon.

        Each is the weighted last value (for a censored row, its conditional expectation), less the
        conditional expectation at each earlier time, times the rise in the weight there.
        `uncensored` gives the probability of not being censored by a time.
        """
        weight = later = 1 / uncensored(seen.value)
        last = np.array([np.minimum(seen.value, self.top), seen.ended])
        augmentation, censored = np.zeros_like(last), seen.censored
        for start, end, expected in self._conditional_expectations(features, arm):
            earlier = np.minimum(1 / uncensored(start), weight)
            augmentation, later = augmentation + expected * (later - earlier), earlier
            lost = censored & (seen.value >= start) & (seen.value < end)
            last[:, lost] = expected[:, lost]
        return last * weight - augmentation

    def _conditional_expectations(
        self, features: np.ndarray, arm: int
    ) -> Iterator[tuple[float, float, np.ndarray]]:
        """For each interval of time, the last first: its ends, and two rows of expectations.

        Given survival to its start, they are the time, and the event before the horizon.
        """
        risk, edges = self.hazard.risk(features, arm), self.edges
        remaining = np.zeros(len(risk))
        event_free = np.full(len(risk), float(self.top == self.horizon))
        for start, end in zip(edges[-2::-1], edges[:0:-1], strict=True):
            at_start = self.hazard.baseline(arm, start)
            middle, last = self.hazard.baseline(arm, np.array([(start + end) / 2, end])) - at_start
            survives = np.exp(-risk * last)
            remaining = (end - start) * np.exp(-risk * middle) + survives * remaining
            event_free = survives * event_free
            yield start, end, np.array([start + remaining, 1 - event_free])
