"""Kaplan-Meier's curve, and how far it shows that a study's follow-up goes."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np

from cdite_core.errors import InputError
from cdite_core.inputs.arrays import check_number

ARMS = ("control", "treated")
FEWEST_AT_RISK = 10  # after any censoring, or a fifth of a small arm
STILL_FOLLOWED, STILL_AT_RISK = 1 / 3, 0.05  # of each arm, at the horizon that is suggested


@dataclass(frozen=True)
class KaplanMeier:
    """`share` is that still free of the event, from each of `times` on."""

    times: np.ndarray
    share: np.ndarray

    @classmethod
    def of(cls, time: np.ndarray, ended: np.ndarray, weight: np.ndarray | None = None) -> Self:
        """By hand, since SciPy's takes no weights.

        >>> KaplanMeier.of(np.array([1, 2, 3, 4]), np.array([1, 0, 1, 0])).share.tolist()
        [1.0, 0.75, 0.375]
        """
        weight = np.ones(len(time)) if weight is None else weight
        times, place = np.unique(time, return_inverse=True)
        at_risk = np.cumsum(np.bincount(place, weight)[::-1])[::-1]
        ends = np.bincount(place, weight * ended)
        share = np.cumprod(np.maximum(1 - ends / at_risk, 0))
        return cls(np.append(0, times[ends > 0]), np.append(1, share[ends > 0]))

    def at(self, time: np.ndarray) -> np.ndarray:
        return self.share[np.searchsorted(self.times, time, "right") - 1]

    def mean_up_to(self, horizon: float) -> float:
        """The restricted mean: the area under the curve."""
        return float(self.share @ np.diff(np.minimum(self.times, horizon), append=horizon))


def longest_horizon(time: np.ndarray, event: np.ndarray) -> float:
    """Of one arm: the first censoring after which too few are left to stand in for it."""
    fewest = min(FEWEST_AT_RISK, math.ceil(len(time) / 5))
    return float(time[(event == 0) & (time >= np.sort(time)[-fewest])].min(initial=np.inf))


def _by_arm(
    time: np.ndarray, event: np.ndarray, arm: np.ndarray, names: Sequence[str]
) -> list[tuple]:
    own = ((arm == a) & ~np.isnan(time) for a in range(len(names)))
    found = [(time[rows], event[rows]) for rows in own]
    for name, (_, events) in zip(names, found, strict=True):
        if not events.any():
            raise InputError(
                f"The {name} arm has no events, so its times cannot be modelled. Check which "
                "value marks the event. If it is right, take the status as a yes or no outcome."
            )
    return found


def suggested_horizon(
    time: np.ndarray, event: np.ndarray, arm: np.ndarray, names: Sequence[str] = ARMS
) -> float:
    """A round time to which every arm was followed well."""
    reached, arms = [], _by_arm(time, event, arm, names)
    for times, events in arms:
        followed = KaplanMeier.of(times, events == 0)
        reached += [
            longest_horizon(times, events),
            followed.times[followed.share < STILL_FOLLOWED].min(initial=np.inf),
            np.quantile(times, 1 - STILL_AT_RISK, method="lower"),
        ]
    horizon = float(min(reached))
    if horizon <= 0 or np.mean(time == horizon) >= STILL_AT_RISK:  # the end of the study
        return horizon
    decimals = 1 - math.floor(math.log10(horizon))
    return min(round(math.floor(horizon * 10**decimals) / 10**decimals, decimals), horizon)


def check_horizon(
    horizon: float,
    time: np.ndarray,
    event: np.ndarray,
    arm: np.ndarray,
    names: Sequence[str] = ARMS,
) -> None:
    check_number("The horizon", horizon, 0, np.inf)
    arms = _by_arm(time, event, arm, names)
    limits = [longest_horizon(*each) for each in arms]
    if horizon > min(limits):
        shortest = int(np.argmin(limits))
        raise InputError(
            f"The horizon {horizon:,.10g} is beyond the follow-up. The {names[shortest]} arm was "
            f"followed to {arms[shortest][0].max():,.10g} at most, and too few remain after "
            f"{limits[shortest]:,.10g}. Choose a shorter horizon, such as "
            f"{suggested_horizon(time, event, arm, names):.10g}."
        )
    for name, (times, events) in zip(names, arms, strict=True):
        if (first := times[events == 1].min()) >= horizon:
            raise InputError(
                f"The {name} arm has no events before the horizon {horizon:,.10g}: its first is at "
                f"{first:,.10g}. Choose a longer horizon, if the follow-up allows one."
            )
