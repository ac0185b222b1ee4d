"""A mean with its 95% interval."""

from dataclasses import dataclass

import numpy as np
from scipy.special import stdtrit

from cdite_core.diagnostics.average import CONFIDENCE
from cdite_core.effects.fitted import Fitted
from cdite_core.learners.folds import fewest_units


@dataclass(frozen=True)
class Estimate:
    """`lower` and `upper` are the ends of a 95% confidence interval."""

    estimate: float
    lower: float
    upper: float

    @classmethod
    def around(cls, mean: float, error: float, units: int) -> "Estimate":
        """`units` are those of the smaller arm, which holds most of the noise."""
        margin = float(stdtrit(max(units - 1, 1), (1 + CONFIDENCE) / 2) * error)
        return cls(mean, mean - margin, mean + margin)


def mean_of(fitted: Fitted, values: np.ndarray, rows: np.ndarray) -> tuple[float, float, int]:
    """The mean over `rows`, its standard error, and the units in their smaller arm."""
    design, arm = fitted.training.design[rows], fitted.training.treatment[rows]
    units = fewest_units(arm, design.clusters) if 0 < arm.sum() < len(arm) else 0
    return (*design.mean(values[rows]), units) if units else (0.0, np.inf, 0)
