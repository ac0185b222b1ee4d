"""What every method is asked, and what it answers."""

from collections.abc import Callable
from dataclasses import dataclass, field, fields, replace
from typing import Any, Protocol

import numpy as np
import pandas as pd

from cdite_core.conformal.flags import Flag, Mark, marked
from cdite_core.conformal.stage_one.forecast import Forecast
from cdite_core.conformal.stage_one.scores import Score
from cdite_core.conformal.stage_one.sets import CORE, EVEN_SET, MODE, SetRequest
from cdite_core.conformal.stage_one.strata import CovariateGroups
from cdite_core.models.density.curves import End
from cdite_core.models.inputs.arrays import check_number
from cdite_core.models.inputs.observed_outcome import ObservedOutcome
from cdite_core.models.inputs.text_type import TEXT
from cdite_core.models.propensity import Target

SIDES = ("both", "lower", "upper")
_WHEN_EMPTY = {MODE: Flag.EMPTY_MODE, EVEN_SET: Flag.EMPTY_EVEN, CORE: Flag.EMPTY_CORE}
# With neither outcome known, only the hulls of a person's sets are reported.
_FOR_ONE_PIECE = ("everyone", "whole other arm", "drop-outs")


def check_numbers(alpha: float, gamma: float, rho: float, above: float | None) -> None:
    check_number("alpha", alpha, 0, 1)
    check_number("gamma", gamma, 1, 1e6, ends=True)
    check_number("rho", rho, -1, 1, ends=True)
    if above is not None:
        check_number("above", above, -np.inf, np.inf)


class Proof(Protocol):
    def proven_gammas(
        self, people: Forecast, seen: ObservedOutcome, own: int, other: int, alpha: float
    ) -> np.ndarray:
        """Up to this Γ, the data show that the `other` arm would have changed their outcome."""


@dataclass(frozen=True)
class Question:
    """With `proof`, a person's own outcome stays in their set unless the data rule it out."""

    score: Score
    alpha: float
    side: str = "both"
    gamma: float = 1.0
    rho: float = 0.0
    above: float | None = None
    lower_is_better: bool = False
    within: CovariateGroups | None = None
    fill: str = MODE
    proof: Proof | None = None

    def for_arm(self, arm: int, target: Target) -> SetRequest:
        """A lower bound on the effect needs one on Y(1), or an upper bound on Y(0)."""
        ends: dict[str, tuple[End, End]] = {
            "both": (None, None),
            "lower": ("upper", "lower"),
            "upper": ("lower", "upper"),
        }
        options = (ends[self.side][arm], self.gamma, self.within, self.fill)
        return SetRequest(self.score, self.alpha, target, *options, target in _FOR_ONE_PIECE)

    def halved(self) -> "Question":
        return replace(self, alpha=self.alpha / 2)


@dataclass(frozen=True)
class Intervals:
    estimate: np.ndarray
    lower: np.ndarray
    upper: np.ndarray
    expected_effect: np.ndarray
    unbounded: np.ndarray
    empty: np.ndarray
    extrapolated: np.ndarray
    extra: dict[str, np.ndarray] = field(default_factory=dict)

    @classmethod
    def around(
        cls,
        expected: np.ndarray,
        lower: np.ndarray,
        upper: np.ndarray,
        unbounded: np.ndarray | bool,
        reach: float,
        extrapolated: np.ndarray,
        side: str = "both",
    ) -> "Intervals":
        """From predicted ends, which may cross or leave the possible range ±`reach`."""
        unbounded = np.broadcast_to(unbounded, len(expected))
        lower = np.where(unbounded | (side == "upper"), -np.inf, lower)
        upper = np.where(unbounded | (side == "lower"), np.inf, upper)
        crossed = lower > upper
        lower[crossed] = upper[crossed] = (lower[crossed] + upper[crossed]) / 2
        lower, upper = np.clip([lower, upper], -reach, reach)
        empty = np.zeros(len(expected), dtype=bool)
        return cls(expected, lower, upper, expected, unbounded, empty, extrapolated)

    @classmethod
    def joined(
        cls, parts: list["Intervals"], join: Callable[[list[np.ndarray]], np.ndarray]
    ) -> "Intervals":
        names = [each.name for each in fields(cls) if each.name != "extra"]
        columns: list[Any] = [join([getattr(part, name) for part in parts]) for name in names]
        return cls(*columns)

    def put(self, rows: np.ndarray, others: "Intervals") -> "Intervals":
        """With `others` in place of those at `rows`."""

        def merged(parts: list[np.ndarray]) -> np.ndarray:
            found = parts[0].copy()
            found[rows] = parts[1]
            return found

        return self.joined([self, others], merged)

    def expecting(self, effect: np.ndarray, is_estimate: np.ndarray | bool) -> "Intervals":
        """With a better expected effect than that of the one split behind the ends."""
        estimate = np.where(is_estimate, effect, self.estimate)
        return replace(self, expected_effect=effect, estimate=estimate)

    def marking(self, extrapolated: np.ndarray) -> "Intervals":
        return replace(self, extrapolated=self.extrapolated | extrapolated)

    def frame(self, marks: list[Mark], fill: str = MODE) -> pd.DataFrame:
        """With its own flags first, and then the other `marks`."""
        blank = pd.array([""], dtype=TEXT).repeat(len(self.lower))
        columns = {
            "estimate": np.clip(self.estimate, self.lower, self.upper),
            "lower": self.lower,
            "upper": self.upper,
            "note": blank,
            "flags": blank,
            "expected_effect": self.expected_effect,
        }
        own = [
            Mark(self.unbounded, Flag.UNBOUNDED),
            Mark(self.extrapolated, Flag.POOR_OVERLAP),
            Mark(self.empty, _WHEN_EMPTY[fill]),
        ]
        return marked(pd.DataFrame(columns | self.extra), [*own, *marks])
