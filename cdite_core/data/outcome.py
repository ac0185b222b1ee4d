"""What values an outcome can take: a continuum, a few values, or a heap and a continuum."""

from dataclasses import dataclass

import numpy as np

from cdite_core.errors import InputError

OUTCOME_TYPES = ("auto", "continuous", "discrete", "heaped")
FEW_VALUES = 12
MOST_VALUES = 50
HEAP_SHARE = 0.1

Bounds = tuple[float | None, float | None]


@dataclass(frozen=True)
class OutcomeSpace:
    """`atoms` are the values that carry a probability of their own."""

    kind: str
    atoms: np.ndarray
    low: float = -np.inf
    high: float = np.inf

    @property
    def is_binary(self) -> bool:
        return self.kind == "discrete" and len(self.atoms) == 2

    def check(self, outcome: np.ndarray) -> None:
        outside = outcome[(outcome < self.low) | (outcome > self.high)]
        if len(outside):
            raise InputError(
                f"The outcome should lie between {self.low:g} and {self.high:g}, but "
                f"{len(outside):,} of its values do not, such as {outside[0]:g}. Correct them, or "
                "set wider outcome bounds."
            )


def outcome_space(outcome: np.ndarray, kind: str, bounds: Bounds | None) -> OutcomeSpace:
    values, counts = np.unique(outcome, return_counts=True)
    if len(values) < 2:
        raise InputError(
            f"The outcome is {values[0]:g} for everyone, so there is no effect to estimate. "
            "Choose an outcome that varies."
        )
    if kind == "auto":
        kind = _detect(counts)
    if kind == "discrete" and len(values) > MOST_VALUES:
        raise InputError(
            f"A discrete outcome can have at most {MOST_VALUES} values, and this one has "
            f"{len(values):,}. Treat it as continuous."
        )
    atoms = {"discrete": values, "heaped": values[[counts.argmax()]], "continuous": values[:0]}
    widest = (values[0], values[-1]) if kind == "discrete" else (-np.inf, np.inf)
    try:
        low, high = (
            float(default if given is None else given)
            for given, default in zip(bounds or (None, None), widest, strict=True)
        )
    except (TypeError, ValueError):
        low = high = np.nan
    if np.isnan([low, high]).any() or (low >= high and None not in (bounds or ())):
        raise InputError(
            f"The outcome bounds must be two numbers, the smaller first, not {bounds}. "
            "Leave an end empty if it is open."
        )
    space = OutcomeSpace(kind, atoms[kind], low, high)
    space.check(outcome)
    return space


def _detect(counts: np.ndarray) -> str:
    if len(counts) == 2 or len(counts) <= min(FEW_VALUES, counts.sum() / 4):
        return "discrete"
    runner_up, most = np.sort(counts)[-2:]
    is_heap = most >= max(HEAP_SHARE * counts.sum(), 2 * runner_up, 5)
    return "heaped" if is_heap else "continuous"
