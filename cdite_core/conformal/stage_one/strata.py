"""Calibration within strata, so that the guarantee holds in each (Mondrian prediction).

A stratum is a group of a covariate, a band of fitted spread, or everyone.
"""

from collections.abc import Callable, Hashable
from dataclasses import dataclass
from functools import partial

import numpy as np
import pandas as pd

from cdite_core.conformal.stage_one.forecast import Forecast
from cdite_core.conformal.stage_one.threshold import WeightedScores
from cdite_core.models.inputs.binning import group_rows
from cdite_core.models.inputs.column_codes import Category
from cdite_core.models.inputs.design import Design, effective_rows
from cdite_core.models.inputs.encoding import Encoder
from cdite_core.models.propensity import People

UNITS_IN_TAIL = 8  # effective calibration units beyond each band's threshold
TOLERATED_UNBOUNDED = 0.002  # the share of sets that the bands may leave unbounded


class CovariateGroups:
    """A number's quintiles, or each label by itself. A label not seen before is in none of them."""

    def __init__(self, encoder: Encoder, name: Hashable, fitted: People) -> None:
        self.encoder, self.name = encoder, name
        self.edges: np.ndarray | None = None
        if isinstance(code := encoder.columns[name], Category):
            self.names = code.names
        else:
            levels = self._levels(fitted, slice(None))
            codes, self.names = group_rows(code.values_at(levels))
            self.edges = pd.Series(levels).groupby(codes).max().dropna().to_numpy()[:-1]

    def _levels(self, people: People, rows: np.ndarray | slice) -> np.ndarray:
        return self.encoder.levels(self.name, people.features, people.labels, rows)

    def of(self, people: People, rows: np.ndarray | slice = slice(None)) -> np.ndarray:
        levels = self._levels(people, rows)
        if self.edges is None:
            return levels
        return np.where(np.isnan(levels), len(self.names) - 1, np.searchsorted(self.edges, levels))

    def __call__(self, people: Forecast) -> np.ndarray:
        return self.of(people.source, people.rows)


@dataclass(frozen=True)
class Strata:
    """`of` numbers each person's stratum.

    A test point weighs as much as its cluster, of which a share `together` is in its stratum.
    """

    of: Callable[[Forecast], np.ndarray]
    together: np.ndarray

    @classmethod
    def among(
        cls, people: Forecast, design: Design, of: Callable[[Forecast], np.ndarray], count: int
    ) -> "Strata":
        if design.clusters is None or count == 1:
            return cls(of, np.ones(count))
        codes, units = of(people), design.units
        pairs = np.unique(units * count + codes, return_inverse=True)[1]
        share = np.bincount(pairs)[pairs] / np.bincount(units)[units]
        total, shared = (np.bincount(codes, design.shares * s, count) for s in (1, share))
        return cls(of, np.divide(shared, total, np.ones(count), where=total > 0))

    def members(self, people: Forecast) -> list[np.ndarray]:
        """The positions of those in each stratum."""
        if len(self.together) == 1:
            return [np.arange(len(people))]
        codes = self.of(people)
        stops = np.bincount(codes, minlength=len(self.together)).cumsum()
        return np.split(np.argsort(codes, kind="stable"), stops[:-1])

    def least_alpha(
        self, people: Forecast, weight: np.ndarray, calibrators: Forecast, mass: np.ndarray
    ) -> np.ndarray:
        """Each person's share of their stratum's weight. At a smaller α their set is unbounded."""
        codes = self.of(people)
        own = weight * self.together[codes]
        return own / (own + np.bincount(self.of(calibrators), mass, len(self.together))[codes])


def _band(arm: int, edges: np.ndarray, people: Forecast) -> np.ndarray:
    return np.searchsorted(edges, people.arms[arm].spread())


def _one_stratum(people: Forecast) -> np.ndarray:
    return np.zeros(len(people), dtype=np.intp)


POOLED = Strata(_one_stratum, np.ones(1))


def spread_bands(
    people: Forecast,
    design: Design,
    arm: int,
    mass: np.ndarray,
    test_weight: np.ndarray,
    alpha: float,
    most: int,
) -> Strata:
    """As many equal bands as have rows enough for α. No outcome enters the choice.

    `mass` is each person's weight as a calibration row, and 0 outside `arm`.
    """

    def unbounded(strata: Strata) -> float:
        return float(np.mean(strata.least_alpha(people, test_weight, people, mass) > alpha))

    spread = people.arms[arm].spread()
    affordable = int(alpha * effective_rows(design.totals(mass)) / UNITS_IN_TAIL)
    for count in range(min(most, affordable), 1, -1):
        edges = np.unique(np.quantile(spread, np.arange(1, count) / count))
        edges = edges[edges < spread.max()]
        bands = Strata.among(people, design, partial(_band, arm, edges), len(edges) + 1)
        totals = (design[rows].totals(mass[rows]) for rows in bands.members(people))
        enough = all(
            each.any() and alpha * effective_rows(each) >= UNITS_IN_TAIL for each in totals
        )
        if enough and unbounded(bands) <= unbounded(POOLED) + TOLERATED_UNBOUNDED:
            return bands
    return POOLED


class Calibration:
    """`WeightedScores` in each stratum. A person is ranked within their own stratum."""

    def __init__(
        self, strata: Strata, people: Forecast, scores: np.ndarray, weight: np.ndarray
    ) -> None:
        self.strata, self.scores = strata, scores
        self.margins: list | None = None  # kept here by `own_coverage`, for as long as the strata
        self._parts = [WeightedScores(scores[own], weight[own]) for own in strata.members(people)]

    def threshold(self, people: Forecast, weight: np.ndarray, alpha: float) -> np.ndarray:
        return self._each(people, weight, lambda part, _, own: part.threshold(own, alpha))

    def p_value(self, people: Forecast, score: np.ndarray, weight: np.ndarray) -> np.ndarray:
        return self._each(people, weight, lambda part, rows, own: part.p_value(score[rows], own))

    def _each(self, people: Forecast, weight: np.ndarray, ask: Callable) -> np.ndarray:
        found, strata = np.empty(len(people)), self.strata
        for part, rows, share in zip(
            self._parts, strata.members(people), strata.together, strict=True
        ):
            found[rows] = ask(part, rows, weight[rows] * share)
        return found
