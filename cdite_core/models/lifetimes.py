"""What a censored person's time may have been. No guarantee rests on this model."""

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
        lasting: Callable[[Any], np.ndarray],
    ) -> np.ndarray:
        """Robins and Rotnitzky's pseudo-outcomes for the time, and for the event by the horizon.

        Each is what was last expected of a person, weighted, less what was expected of them each
        time that their weight grew. `lasting` gives their chance of not being censored by a time.
        """
        weight = later = 1 / lasting(seen.value)
        last = np.array([np.minimum(seen.value, self.top), seen.ended])
        owed, censored = np.zeros_like(last), seen.censored
        for start, end, awaited in self._ahead(features, arm):
            earlier = np.minimum(1 / lasting(start), weight)
            owed, later = owed + awaited * (later - earlier), earlier
            lost = censored & (seen.value >= start) & (seen.value < end)
            last[:, lost] = awaited[:, lost]
        return last * weight - owed

    def _ahead(self, features: np.ndarray, arm: int) -> Iterator[tuple[float, float, np.ndarray]]:
        """For each cell of time, the last first: its ends, and what awaits those who enter it.

        That is two lines: their expected time, and their chance of the event before the horizon.
        """
        risk, edges = self.hazard.risk(features, arm), self.edges
        remaining, free = np.zeros(len(risk)), np.full(len(risk), float(self.top == self.horizon))
        for start, end in zip(edges[-2::-1], edges[:0:-1], strict=True):
            so_far = self.hazard.baseline(arm, start)
            middle, last = self.hazard.baseline(arm, np.array([(start + end) / 2, end])) - so_far
            lasts = np.exp(-risk * last)
            remaining = (end - start) * np.exp(-risk * middle) + lasts * remaining
            free = lasts * free
            yield start, end, np.array([start + remaining, 1 - free])
