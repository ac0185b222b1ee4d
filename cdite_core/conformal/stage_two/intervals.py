"""What every method is asked, and what it answers."""

from collections.abc import Callable
from dataclasses import dataclass, field, fields, replace
from typing import Any, Protocol

import numpy as np
import pandas as pd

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
UNBOUNDED_NOTE = "unbounded: too few comparable rows for this α"
EMPTY_NOTE = "empty set: the outcome is too noisy for the threshold, so its mode is used"
EVEN_NOTE = "empty set: no outcome reaches the threshold, so the even interval is used"
CORE_NOTE = "empty set: no outcome reaches the threshold, so their likeliest ones are used"
EXTRAPOLATES = "so the interval extrapolates"
OVERLAP_NOTE = f"poor overlap: almost nobody like this is in one arm, {EXTRAPOLATES}"
SELDOM_NOTE = f"seldom followed: almost nobody like this was followed to the end, {EXTRAPOLATES}"
DROP_OUT_NOTE = "drop-out: no outcome, so this is a new person's interval"
CENSORED_NOTE = "censored: their own time is only known to lie between their last and the horizon"
_FILL_NOTES = {MODE: EMPTY_NOTE, EVEN_SET: EVEN_NOTE, CORE: CORE_NOTE}
# With neither outcome known, a person is handed only the ends of their sets.
_FOR_ONE_PIECE = ("everyone", "whole other arm", "drop-outs")

Flags = list[tuple[np.ndarray, str]]  # rows, by mask or by position, each with their note


def check_dials(alpha: float, gamma: float, rho: float, above: float | None) -> None:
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
    """If it asks for `proof`, a person's own outcome stays in their set until there is some."""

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
        dials = (ends[self.side][arm], self.gamma, self.within, self.fill)
        return SetRequest(self.score, self.alpha, target, *dials, target in _FOR_ONE_PIECE)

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

    def frame(self, flags: Flags, fill: str = MODE) -> pd.DataFrame:
        flags = [
            (self.unbounded, UNBOUNDED_NOTE),
            (self.extrapolated, OVERLAP_NOTE),
            (self.empty, _FILL_NOTES[fill]),
            *flags,
        ]
        columns = {
            "estimate": np.clip(self.estimate, self.lower, self.upper),
            "lower": self.lower,
            "upper": self.upper,
            "note": _notes(flags),
            "expected_effect": self.expected_effect,
        }
        return pd.DataFrame(columns | self.extra)


def _notes(flags: Flags) -> pd.api.extensions.ExtensionArray:
    """Each distinct combination of flags is worded once."""
    codes, texts = np.zeros(len(flags[0][0]), dtype=np.intp), [""]
    for rows, reason in flags:
        before, which = np.unique(codes[rows], return_inverse=True)
        codes[rows] = len(texts) + which
        texts += [f"{texts[code]}; {reason}".removeprefix("; ") for code in before]
    return pd.array(texts, dtype=TEXT).take(codes)
