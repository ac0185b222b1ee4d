"""Kaplan-Meier's curve, and how far it shows that a study's follow-up goes."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd

from cdite_core.errors import InputError
from cdite_core.models.inputs.arrays import check_number

ARMS = ("control", "treated")
FEWEST_AT_RISK = 10  # after any censoring, or a fifth of a small arm
STILL_FOLLOWED, STILL_AT_RISK = 1 / 3, 0.05  # of each arm, at the horizon that is suggested
LEAST_FOLLOWED = 0.3  # of the people in an arm whom the covariates mark as censored soonest
CRITICAL_Z = 3.0  # the z at which a covariate counts as predicting censoring
MOST_SEARCHED = 4000  # rows of an arm


def at_risk(place: np.ndarray, weight: np.ndarray | None = None) -> np.ndarray:
    """The weight still at risk at each distinct time. `place` is the rank of each row's time."""
    return np.cumsum(np.bincount(place, weight)[::-1])[::-1]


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
        ends = np.bincount(place, weight * ended)
        share = np.cumprod(np.maximum(1 - ends / at_risk(place, weight), 0))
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


def martingale_residuals(time: np.ndarray, ended: np.ndarray) -> np.ndarray:
    """The event indicator, less the Nelson-Aalen cumulative hazard at that row's time."""
    place = np.unique(time, return_inverse=True)[1]
    return ended - np.cumsum(np.bincount(place, ended) / at_risk(place))[place]


def rounded_down(time: float) -> float:
    """To two figures."""
    decimals = 1 - math.floor(math.log10(time))
    return min(round(math.floor(time * 10**decimals) / 10**decimals, decimals), time)


def suggested_horizon(
    time: np.ndarray,
    event: np.ndarray,
    arm: np.ndarray,
    names: Sequence[str] = ARMS,
    covariates: pd.DataFrame | None = None,
) -> float:
    """A round time to which every arm was followed well, and so was every kind of person in it."""
    latest_times = []
    for at, (times, events) in enumerate(_by_arm(time, event, arm, names)):
        latest_times += [
            longest_horizon(times, events),
            _followed_until(times, events, STILL_FOLLOWED),
            np.quantile(times, 1 - STILL_AT_RISK, method="lower"),
        ]
        if covariates is not None:
            own = np.flatnonzero((arm == at) & ~np.isnan(time))
            own = np.random.default_rng(0).permutation(own)[:MOST_SEARCHED]
            if len(rows := own[_soonest_censored(time[own], event[own], covariates.iloc[own])]):
                # No horizon suits a kind of person who is lost at once, and the check says so.
                until = _followed_until(time[rows], event[rows], LEAST_FOLLOWED)
                latest_times.append(max(until, np.quantile(times[events == 1], 0.25)))
    horizon = float(min(latest_times))
    if horizon <= 0 or np.mean(time == horizon) >= STILL_AT_RISK:  # the end of the study
        return horizon
    return rounded_down(horizon)


def _followed_until(time: np.ndarray, event: np.ndarray, share: float) -> float:
    followed = KaplanMeier.of(time, event == 0)
    return float(followed.times[followed.share < share].min(initial=np.inf))


def _soonest_censored(time: np.ndarray, event: np.ndarray, covariates: pd.DataFrame) -> np.ndarray:
    """The positions of the 5% predicted to be censored soonest; none if nothing predicts it."""
    # Those who reach the end of the study all stop there, and are not lost sooner for that.
    residuals = martingale_residuals(time, (event == 0) & (time < time.max()))
    score, nobody = np.zeros(len(time)), np.empty(0, dtype=np.intp)
    if not residuals.any():
        return nobody
    for _, column in covariates.items():
        if column.dtype.kind in "fM":
            values = column.rank(pct=True).fillna(0.5).to_numpy()
        else:
            codes = pd.factorize(column, use_na_sentinel=False)[0]
            sizes, totals = np.bincount(codes), np.bincount(codes, residuals)
            values = (totals[codes] - residuals) / np.maximum(sizes[codes] - 1, 1)
        if np.ptp(values):
            values = (values - values.mean()) / values.std()
            z = values @ residuals / (np.linalg.norm(values * residuals) or 1)
            if (abs(z) if column.dtype.kind in "fM" else z) > CRITICAL_Z:
                score += z * values
    return np.argsort(-score, kind="stable")[: max(len(time) // 20, 8)] if score.any() else nobody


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
