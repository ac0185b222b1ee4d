"""The lesson's steps, in order. A story must hold at every setting of its control."""

from cdite_core.experiments.lesson import (
    average,
    dependence,
    reference,
    shapes,
    stage_two,
    threshold,
    weighting,
    worst_case,
)
from cdite_core.experiments.lesson.step import Control, Step

__all__ = ["STEPS", "Control", "Step"]
_IN_ORDER = (average, reference, threshold, shapes, weighting, stage_two, dependence, worst_case)
STEPS = tuple(module.STEP for module in _IN_ORDER)
