"""How the rows were sampled: which belong together, and how many people each stands for."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from cdite_core.errors import InputError
from cdite_core.lazy import cached_property
from cdite_core.models.inputs import arrays
from cdite_core.models.inputs.arms import Arms
from cdite_core.wording import counted

FEWEST_CLUSTERS = 10  # with rows in each arm, for a part of a study


@dataclass(frozen=True)
class Design:
    """`weights` are survey weights, about 1 on average. `clusters` holds a number for each row.

    A unit is what was sampled independently: a cluster, or a row if there are none.
    """

    weights: np.ndarray
    clusters: np.ndarray | None = None

    @classmethod
    def plain(cls, count: int) -> "Design":
        return cls(np.ones(count))

    def __len__(self) -> int:
        return len(self.weights)

    def __getitem__(self, rows: np.ndarray | slice) -> "Design":
        return Design(self.weights[rows], None if self.clusters is None else self.clusters[rows])

    @cached_property
    def units(self) -> np.ndarray:
        """Each row's unit, numbered from 0 with none skipped."""
        if self.clusters is None:
            return np.arange(len(self))
        return np.unique(self.clusters, return_inverse=True)[1]

    @property
    def noun(self) -> str:
        return "rows" if self.clusters is None else "clusters"

    @property
    def unit_count(self) -> int:
        return len(self if self.clusters is None else np.unique(self.clusters))

    @property
    def shares(self) -> np.ndarray:
        """Weights under which each cluster counts once."""
        if self.clusters is None:
            return self.weights
        return self.weights / np.bincount(self.clusters)[self.clusters]

    @property
    def typical_weight(self) -> float:
        """The mean weight of a person drawn from the population, for one whose own is unknown."""
        return float(self.weights @ self.weights / self.weights.sum())

    def totals(self, values: np.ndarray) -> np.ndarray:
        """Sums within each unit."""
        return values if self.clusters is None else np.bincount(self.units, values)

    def mean(self, values: np.ndarray) -> tuple[float, float]:
        """The weighted mean, and its standard error from the units' totals."""
        mean = float(np.average(values, weights=self.weights))
        totals = self.totals(self.weights * (values - mean)) / self.weights.sum()
        return mean, float(np.sqrt(totals @ totals * len(totals) / max(len(totals) - 1, 1)))

    def inflation(self, deviations: np.ndarray) -> float:
        """How many times the clusters multiply the variance of the sum of these: at least 1."""
        if self.clusters is None or not deviations.any():
            return 1.0
        totals = self.totals(deviations)
        return max(float(totals @ totals / (deviations @ deviations)), 1.0)

    def togetherness(self, treatment: np.ndarray, propensity: np.ndarray | float) -> float:
        """How far units share a treatment: 1 if wholly, near 0 if large ones are mixed within."""
        if self.clusters is None:
            return 1.0
        sizes, residual = np.bincount(self.units), treatment - propensity
        treated = self.totals(treatment)
        if not ((treated > 0) & (treated < sizes)).any():
            return 1.0
        shared = ((self.totals(residual) / sizes) ** 2).sum()
        return float(shared / (self.totals(residual**2) / sizes).sum())


def as_design(
    groups: Any, sample_weight: Any, frame: pd.DataFrame, arm: np.ndarray, arms: Arms
) -> Design:
    weights = np.ones(len(frame)) if sample_weight is None else _weights(sample_weight, frame)
    design = Design(weights, None if groups is None else _clusters(groups, frame))
    if groups is None:
        return design
    control, treated, *_ = sizes = [design[arm == a].unit_count for a in range(len(arms))]
    arms.check_sizes(sizes, arrays.FEWEST_FITTED, "clusters")
    if min(sizes) < arrays.FEWEST_FITTED:
        raise InputError(
            f"Too few clusters: treated rows lie in {treated:,}, and control rows in {control:,}. "
            f"Each arm needs at least {arrays.FEWEST_FITTED}. If the treatment varies within "
            "them, as in a trial at a few hospitals, name that column as the strata instead."
        )
    return design


def _weights(values: Any, frame: pd.DataFrame) -> np.ndarray:
    remedy = "Give every row a weight above zero, or remove those rows."
    weights = arrays.as_numbers(values, "weight", frame, remedy)
    if unusable := int((weights <= 0).sum()):
        raise InputError(f"The weight is zero or negative in {counted(unusable, 'row')}. {remedy}")
    weights = weights / weights.max()  # so that the sum cannot overflow
    return np.maximum(weights / weights.mean(), 1e-12)


def _clusters(values: Any, frame: pd.DataFrame) -> np.ndarray | None:
    remedy = "Fill it in, or give each of those rows a label of its own."
    codes, labels = arrays.as_labels(values, "cluster", frame, remedy)
    return codes if len(labels) < len(codes) else None


def effective_rows(weight: np.ndarray) -> float:
    """Kish's size: so many equally weighted rows are as informative as these."""
    return float(weight.sum() ** 2 / (weight**2).sum())
