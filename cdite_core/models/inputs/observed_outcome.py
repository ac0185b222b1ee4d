"""What was seen of each outcome: its value, a time that it exceeds, or nothing."""

from dataclasses import dataclass
from typing import Any, Self

import numpy as np
import pandas as pd

from cdite_core.errors import InputError
from cdite_core.models.inputs import arrays
from cdite_core.models.inputs.arms import Arms
from cdite_core.models.inputs.design import Design
from cdite_core.models.inputs.horizon import check_horizon, suggested_horizon
from cdite_core.wording import counted

COMPETING = (
    "A competing event, which rules out the one of interest, cannot be modelled: count both as "
    "the event, for the time free of either."
)
_CODING = "Code an event as 1, and a censored time as 0."


@dataclass(frozen=True)
class ObservedOutcome:
    """Unless it is `known`, a `value` is a censored person's last time, or NaN for a drop-out."""

    value: np.ndarray
    known: np.ndarray
    horizon: float | None = None

    @classmethod
    def of(cls, outcome: np.ndarray) -> Self:
        return cls(outcome, ~np.isnan(outcome))

    def __len__(self) -> int:
        return len(self.value)

    def __getitem__(self, rows: np.ndarray | slice) -> Self:
        return type(self)(self.value[rows], self.known[rows], self.horizon)

    @property
    def left(self) -> np.ndarray:
        return np.isnan(self.value)

    @property
    def censored(self) -> np.ndarray:
        return ~self.known & ~self.left

    @property
    def latest(self) -> np.ndarray:
        """The most that each outcome can be. `value` is the least."""
        if self.horizon is None:
            return self.value
        return np.where(self.censored, self.horizon, self.value)

    @property
    def loss(self) -> str:
        """The kinds of missing outcome that occur, in words."""
        kinds = {"drop-out": self.left.any(), "censoring": self.censored.any()}
        return " and ".join(kind for kind, found in kinds.items() if found)

    @property
    def ended(self) -> np.ndarray:
        """Who is known to have had the event before the horizon."""
        return self.known & (self.value != self.horizon)


def as_observed(
    outcome: np.ndarray,
    event: Any,
    horizon: float | None,
    frame: pd.DataFrame,
    treatment: np.ndarray | None = None,
    arms: Arms | None = None,
) -> ObservedOutcome:
    """Given the `treatment`, each arm's follow-up must support the horizon."""
    if event is None:
        if horizon is not None:
            raise InputError(f"With a horizon, give event= too. {_CODING}")
        return ObservedOutcome.of(outcome)
    if (negative := outcome[outcome < 0]).size:
        raise InputError(
            f"The time is negative in {counted(len(negative), 'row')}, such as {negative[0]:g}. "
            "Count from the start of each person's follow-up, and leave an unknown time empty."
        )
    status = arrays.as_numbers(event, "event", frame, _CODING, gaps=True)
    if (other := status[~np.isin(status, (0, 1)) & ~np.isnan(status)]).size:
        raise InputError(f"The event holds the value {other[0]:g}. {_CODING} {COMPETING}")
    time = np.where(np.isnan(status), np.nan, outcome)
    names = (arms or Arms()).names
    if horizon is None:
        message = "With event=, the model needs a horizon."
        if treatment is not None and (
            followed_to := suggested_horizon(time, status, treatment, names)
        ):
            message += f" Each arm was followed well up to {followed_to:.10g}."
        raise InputError(message)
    if treatment is not None:
        check_horizon(horizon, time, status, treatment, names)
    known = ~np.isnan(time) & ((status == 1) | (time >= horizon))
    return ObservedOutcome(np.minimum(time, horizon), known, float(horizon))


def check_known(seen: ObservedOutcome, treatment: np.ndarray, design: Design, arms: Arms) -> None:
    fewest = arrays.FEWEST_FITTED if seen.horizon is None else arrays.FEWEST_PER_ARM
    sizes = [design[seen.known & (treatment == arm)].unit_count for arm in range(len(arms))]
    arms.check_sizes(sizes, fewest, f"{design.noun} with a known outcome")
    if min(sizes) < fewest:
        control, treated = sizes
        message = (
            f"Too few outcomes are known: in {treated:,} treated and {control:,} control "
            f"{design.noun}. Each arm needs at least {fewest}."
        )
        if seen.censored.any():
            message += " A shorter horizon would make more of them known."
        raise InputError(message)
