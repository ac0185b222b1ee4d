"""What values an outcome can take, and how it is freed of its unit and of gross outliers."""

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
    """`atoms` are the values that carry a probability of their own.

    `low` and `high` trim the sets. `allowed` is the range that an outcome is checked against: it
    is wider for a count, whose next value may exceed all those seen.
    """

    kind: str
    atoms: np.ndarray
    low: float = -np.inf
    high: float = np.inf
    allowed: tuple[float, float] = (-np.inf, np.inf)

    @property
    def is_binary(self) -> bool:
        return self.kind == "discrete" and len(self.atoms) == 2

    def check(self, outcome: np.ndarray) -> None:
        low, high = self.allowed
        outside = outcome[(outcome < low) | (outcome > high)]
        if len(outside):
            raise InputError(
                f"The outcome should lie between {low:g} and {high:g}, but "
                f"{len(outside):,} of its values do not, such as {outside[0]:g}. Correct them, or "
                "set wider outcome bounds."
            )


def outcome_space(
    outcome: np.ndarray, kind: str, bounds: Bounds | None, horizon: float | None = None
) -> OutcomeSpace:
    """A time lies between 0 and its `horizon`, which is the heap if anyone reaches it."""
    values, counts = np.unique(outcome, return_counts=True)
    if len(values) < 2:
        raise InputError(
            f"The outcome is {values[0]:g} for everyone, so there is no effect to estimate. "
            "Choose an outcome that varies."
        )
    at_horizon = values[-1] == horizon
    if kind == "auto":
        kind = detected_kind(counts, at_horizon)
    if kind == "discrete" and len(values) > MOST_VALUES:
        raise InputError(
            f"A discrete outcome can have at most {MOST_VALUES} values, and this one has "
            f"{len(values):,}. Treat it as continuous."
        )
    heap = values[-1:] if at_horizon else values[[counts.argmax()]]
    atoms = {"discrete": values, "heaped": heap, "continuous": values[:0]}
    stated = low, high = _stated_range(bounds)
    if horizon is not None:
        stated = low, high = max(low, 0), min(high, horizon)
    if kind == "discrete":
        low, high = np.where(np.isfinite(stated), stated, values[[0, -1]]).tolist()
    space = OutcomeSpace(kind, atoms[kind], low, high, (low, high) if len(values) == 2 else stated)
    space.check(outcome)
    return space


def _stated_range(bounds: Bounds | None) -> tuple[float, float]:
    try:
        low, high = (None, None) if bounds is None else bounds
        low, high = float(-np.inf if low is None else low), float(np.inf if high is None else high)
    except (TypeError, ValueError):
        low = high = np.nan
    if not low < high:
        raise InputError(
            f"The outcome bounds must be two numbers, the smaller first, not {bounds}. "
            "Leave an end empty if it is open."
        )
    return low, high


def detected_kind(counts: np.ndarray, at_horizon: bool) -> str:
    """From each value's count, and whether anyone is `at_horizon`."""
    if len(counts) <= 2 or len(counts) <= min(FEW_VALUES, counts.sum() / 4):
        return "discrete"
    runner_up, most = np.sort(counts)[-2:]
    is_heap = most >= max(HEAP_SHARE * counts.sum(), 2 * runner_up, 5)
    return "heaped" if is_heap or at_horizon else "continuous"


def standardised(outcome: np.ndarray) -> tuple[np.ndarray, float, float]:
    """The robustly standardised outcome, its median, and its median non-zero absolute deviation."""
    centre = float(np.median(outcome))
    distance = np.abs(outcome - centre)
    unit = float(np.median(distance[distance > 0])) if distance.any() else 1.0
    # Rounding to single precision makes a fit the same whatever the outcome's unit.
    standard = np.clip((outcome - centre) / unit, -1e12, 1e12).astype(np.float32)
    return standard.astype(float), centre, unit


def winsorised(values: np.ndarray) -> np.ndarray:
    """Gross outliers clipped, so that they cannot steer a least-squares fit."""
    skipped = max(len(values) // 100, int(len(values) > 3))
    low, high = np.sort(values)[[skipped, -1 - skipped]]
    return np.clip(values, 2 * low - high, 2 * high - low)


def winsorised_by_arm(values: np.ndarray, arm: np.ndarray) -> np.ndarray:
    clipped = values.copy()
    for a in np.unique(arm):
        clipped[arm == a] = winsorised(values[arm == a])
    return clipped
