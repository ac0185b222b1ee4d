"""The search for a rule of one or two conditions that parts high effects from low ones."""

from collections.abc import Hashable
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np
import pandas as pd

from cdite_core.models.inputs.encoding import Encoder
from cdite_core.models.learners.effect import Evidence

CUTS = 40
DAY = 86_400  # seconds
TAILS = np.array([0.002, 0.005, 0.01, 0.015, 0.02, 0.03, 0.04])  # further cuts, at each end
FEWEST_ROWS = 10  # on each side of a rule
SECOND_CONDITION = 10.0  # the χ² that it must add
FIRST_TRIED = 3
MOST_NAMED = 5  # labels in one condition


@dataclass(frozen=True)
class Condition:
    """A number above `cut`, or a label among `labels`; or, if `negated`, everyone else.

    `missing` says whether a gap meets the condition before any negation.
    """

    column: Hashable
    cut: float | None = None
    labels: tuple[str, ...] = ()
    missing: bool = False
    negated: bool = False

    def __invert__(self) -> "Condition":
        return replace(self, negated=not self.negated)

    def holds(self, values: np.ndarray | pd.Series) -> np.ndarray:
        """`values` are from `Encoder.as_read`."""
        met = pd.Series(values).isin(self.labels) if self.cut is None else values > self.cut
        return np.where(pd.isna(values), self.missing, met) != self.negated


@dataclass(frozen=True)
class Rule:
    """Holds where all its conditions do; or, with `either`, where any does."""

    conditions: tuple[Condition, ...]
    either: bool = False

    def __invert__(self) -> "Rule":
        return Rule(tuple(~each for each in self.conditions), not self.either)

    def holds(self, encoder: Encoder, frame: pd.DataFrame) -> np.ndarray:
        each = [c.holds(encoder.as_read(frame[c.column])) for c in self.conditions]
        return np.any(each, axis=0) if self.either else np.all(each, axis=0)


class _Bins:
    """One covariate as codes: a range or a label each, and a last one for gaps."""

    def __init__(self, encoder: Encoder, column: pd.Series) -> None:
        self.column, self.cuts, values = column.name, None, encoder.as_read(column)
        if isinstance(values, pd.Series):
            codes, self.labels = pd.factorize(values, sort=True)
            self.count = len(self.labels)
        else:
            self.cuts = _cuts(values[~np.isnan(values)])
            if column.dtype.kind == "M" and len(self.cuts) and np.ptp(self.cuts) > CUTS * DAY:
                self.cuts = np.unique(self.cuts // DAY * DAY)
            codes, self.count = np.searchsorted(self.cuts, values), len(self.cuts) + 1
        self.codes = np.where(pd.isna(values), self.count, codes).astype(np.int32)

    def choices(self, sums: np.ndarray, weights: np.ndarray) -> np.ndarray:
        """Choices × codes: which codes meet each condition. Labels are sorted by their effect."""
        if self.cuts is not None:
            known = np.arange(self.count) > np.arange(self.count)[:, None]
        else:
            shrunk = (sums - weights * sums.sum() / weights.sum()) / (weights + weights.mean())
            place = np.argsort(np.argsort(shrunk[:-1], kind="stable"))
            few = np.arange(min(self.count, MOST_NAMED + 1))[:, None]
            known = np.vstack([place < few, place >= self.count - few])
        gaps = (False, True) if weights[-1] else (False,)
        return np.vstack([np.column_stack([known, np.full(len(known), gap)]) for gap in gaps])

    def condition(self, met: np.ndarray) -> Condition:
        if self.cuts is None:
            return Condition(self.column, None, tuple(self.labels[met[:-1]]), bool(met[-1]))
        cut = np.append(self.cuts, np.inf)[self.count - 1 - met[:-1].sum()]
        return Condition(self.column, float(cut), (), bool(met[-1]))


def _cuts(known: np.ndarray) -> np.ndarray:
    """Round numbers near the quantiles. With few distinct values, one between each two."""
    distinct = np.unique(known)
    if len(distinct) <= CUTS:
        return np.array([_roundest(low, high, low) for low, high in pairwise(distinct)])
    levels = np.concatenate([np.linspace(0, 1, CUTS + 1), TAILS, 1 - TAILS])
    points = np.unique(np.quantile(known, levels, method="lower"))
    middles = points[:-1] / 2 + points[1:] / 2
    cuts = [_roundest(*ends) for ends in pairwise(middles)]
    # A heap at either end is set apart exactly.
    ends = (_roundest(low, high, low) for low, high in (distinct[:2], distinct[-2:]))
    return np.unique([*cuts, *ends])


def _roundest(low: float, high: float, preferred: float = np.nan) -> float:
    """The shortest number from `low` up to but not `high`; or `preferred`, if it is short.

    >>> _roundest(1.29521593563, 1.41), _roundest(-0.03, 0.2), _roundest(0.25, 0.5, 0.25)
    (1.4, 0.0, 0.25)
    """
    if preferred % 1 == 0 or float(f"{preferred:.4g}") == preferred:
        return preferred
    if low <= 0 < high:
        return 0.0
    tries = (float(f"{low / 2 + high / 2:.{digits}g}") for digits in range(1, 18))
    return next((each for each in tries if low <= each < high), low)


class _Search:
    def __init__(self, evidence: Evidence) -> None:
        design, target = evidence.design, evidence.target
        self.weights = design.weights / design.weights.sum()
        terms = self.weights * (target - self.weights @ target)
        self.terms = terms / (np.linalg.norm(terms) or 1)
        self.squares, self.inflation = self.terms**2, design.inflation(terms)

    def best(self, bins: _Bins, rows: np.ndarray) -> tuple[float, Condition, np.ndarray]:
        """The condition that best sets some of `rows` apart from all the others, and its χ²."""
        codes = bins.codes[rows]
        sums, weights, squares, counts = (
            np.bincount(codes, each, bins.count + 1)
            for each in (self.terms[rows], self.weights[rows], self.squares[rows], None)
        )
        choices = bins.choices(sums, weights)
        both = np.vstack([choices, ~choices])
        share, count = both @ weights, both @ counts
        lead, own, others = (both @ sums) ** 2, both @ squares, len(self.terms) - count
        # Each side's own noise counts, or one wild outcome would make a few people a rule.
        inside, outside = own - lead / np.maximum(count, 1), 1 - own - lead / np.maximum(others, 1)
        variance = np.maximum(share * (1 - share), (1 - share) ** 2 * inside + share**2 * outside)
        allowed = np.minimum(count, others) >= FEWEST_ROWS
        strength = allowed * lead / np.maximum(variance * self.inflation, 1e-12)
        at = int(strength.argmax())
        condition = bins.condition(choices[at % len(choices)])
        condition = condition if at < len(choices) else ~condition
        return float(strength[at]), condition, rows[both[at][codes]]

    def parts(self, rows: np.ndarray, some: np.ndarray) -> bool:
        """Whether `some` differ from the rest of `rows`, by those rows' own noise.

        Beside a strong first condition, to trim a few unlucky people adds much to the χ².
        """
        weights, inside = self.weights[rows], np.isin(rows, some)
        if min(len(some), len(rows) - len(some)) < FEWEST_ROWS:
            return False
        terms = self.terms[rows] - weights * self.terms[rows].sum() / weights.sum()
        share = weights[inside].sum() / weights.sum()
        variance = share * (1 - share) * (terms @ terms) * self.inflation
        return bool(terms[inside].sum() ** 2 > SECOND_CONDITION * variance)


def best_rule(encoder: Encoder, frame: pd.DataFrame, evidence: Evidence) -> Rule | None:
    """The rule whose people have the clearest lead in effect; None if nothing divides them."""
    search, everyone = _Search(evidence), np.arange(len(frame))
    columns = [_Bins(encoder, frame[name]) for name in frame.columns]
    singles = sorted((search.best(bins, everyone) for bins in columns), key=lambda s: -s[0])
    strongest, first, inside = singles[0]
    if not strongest:
        return None
    rule, needed = Rule((first,)), strongest + SECOND_CONDITION
    for _, first, rows in (single for single in singles[:FIRST_TRIED] if single[0]):
        for side, within in ((first, rows), (~first, np.setdiff1d(everyone, rows, True))):
            strength, second, both = max(
                (search.best(bins, within) for bins in columns), key=lambda found: found[0]
            )
            if strength <= needed:
                continue
            alone = np.flatnonzero(second.holds(encoder.as_read(frame[second.column])))
            if search.parts(within, both) and search.parts(alone, both):
                rule, needed, inside = Rule((side, second)), strength, both
    return rule if search.terms[inside].sum() > 0 else ~rule
