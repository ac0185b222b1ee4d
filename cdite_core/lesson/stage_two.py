"""Step 6: one person's effect interval from their missing outcome, and by every other method."""

from dataclasses import dataclass

from cdite_core.effects.registry import METHODS
from cdite_core.lesson.study import Record, fitted_model, fresh_intervals, world
from cdite_core.lesson.trial import ALPHA

PERSONS = tuple(range(1, 13))


@dataclass(frozen=True)
class StageTwo:
    """`intervals` are this person's and `records` are over all fresh people, both by method."""

    treatment: int
    seen: float
    missing: float
    missing_set: tuple[float, float]
    effect: float
    intervals: dict[str, tuple[float, float]]
    records: dict[str, Record]


def stage_two(number: int) -> StageTwo:
    fresh, row = world()[1], number - 1
    observed = fitted_model().observed_interval(
        fresh.covariates, fresh.treatment, fresh.outcome, ALPHA
    )
    frames = {"observed": observed} | {method: fresh_intervals(method) for method in METHODS}
    intervals = {m: (f["lower"].iloc[row], f["upper"].iloc[row]) for m, f in frames.items()}
    records = {method: Record.of(frame, fresh.effect) for method, frame in frames.items()}
    arm, seen, (low, high) = int(fresh.treatment[row]), fresh.outcome[row], intervals["observed"]
    # The estimator's own subtraction, undone.
    missing_set = (seen - high, seen - low) if arm else (seen + low, seen + high)
    missing = (fresh.y0 if arm else fresh.y1)[row]
    return StageTwo(arm, seen, missing, missing_set, fresh.effect[row], intervals, records)
