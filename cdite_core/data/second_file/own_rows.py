"""Which rows of a later file are the study's own, on which it would pass whatever the truth.

New people can resemble the study's, and its people can come again and fare differently. So rows
count as copies only where the two files agree far more often than chance allows.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd
from pandas.util import hash_array
from scipy.signal import correlate
from scipy.special import chdtr, pdtr, pdtrc

from cdite_core.data.build import Study
from cdite_core.data.reading.table import Table
from cdite_core.data.second_file.new_people import id_of

LEVEL = 1e-4  # of each test
KAPPA = 0.7  # Cohen's, from which the same people's arms and outcomes are copies
NEARLY_ALL = 0.95
BLOCKS = 8  # of covariates, any one of which may have been corrected
_FEW_VALUES, _UNCOMMON, _UPDATED = 20, 0.02, 0.3
_MOST_DECIMALS, _FEWEST_CHANGES = 8, 10


class Pairs(NamedTuple):
    """Positions in the study, and in the later file."""

    then: np.ndarray
    now: np.ndarray


def own_rows(study: Study, table: Table, arm: pd.Series, outcome: pd.Series) -> np.ndarray:
    """A mask over the later rows that `arm` and `outcome` index."""
    if arm.empty:
        return np.zeros(0, dtype=bool)
    frame = table.frame.loc[arm.index]
    blocks = [np.zeros(len(study.outcome) + len(arm), np.uint64)] * BLOCKS
    for at, (name, values) in enumerate(study.covariates.items()):
        blocks[at % BLOCKS] = _key(blocks[at % BLOCKS], _comparable(values, frame[name]))
    blocks = blocks[: study.covariates.shape[1]]
    ids = []
    if (column := id_of(table, study)) is not None and column in study.table.types:
        both = study.table.text(column)[study.outcome.index], table.text(column)[arm.index]
        ids = [_key(pd.factorize(pd.concat(both))[0])]
    rows = _Rows(
        len(study.outcome),
        np.append(study.treatment, arm),
        _comparable(study.outcome, outcome),
        np.append(study.outcome.notna(), outcome.notna()),
        _key(*blocks),
    )
    return rows.copies(_ways_to_match(blocks, ids))


def _ways_to_match(blocks: list[np.ndarray], ids: list[np.ndarray]) -> Iterator[np.ndarray]:
    """By all that describes a person, then by all but a part of it, and last by the id alone."""
    parts = [*ids, *blocks]
    yield _key(*parts)
    for at in range(len(parts)):
        if others := parts[:at] + parts[at + 1 :]:
            yield _key(*others)
    yield from ids


def _key(*columns: np.ndarray) -> np.ndarray:
    key = np.zeros(len(columns[0]), np.uint64)
    for column in columns:
        key = hash_array(key + hash_array(column))
    return key


def _comparable(then: pd.Series, now: pd.Series) -> np.ndarray:
    """Codes for both files' values. Numbers are compared to the digits that both have kept."""
    both = pd.concat([then, now])
    if both.dtype.kind == "f":
        with np.errstate(over="ignore", invalid="ignore"):
            for decimals in range(_MOST_DECIMALS + 1):
                if any(each.round(decimals).equals(each) for each in (then, now)):
                    return pd.factorize(both.round(decimals))[0]
            both = both.astype(np.float32)
    return pd.factorize(both)[0]


@dataclass(frozen=True)
class _Rows:
    """Each array holds the study's `size` rows, and then the later file's."""

    size: int
    arm: np.ndarray
    outcome: np.ndarray
    known: np.ndarray
    covariates: np.ndarray

    def copies(self, ways: Iterator[np.ndarray]) -> np.ndarray:
        size, whole = self.size, _key(self.covariates, self.arm, self.outcome)
        own = np.zeros(len(whole), dtype=bool)
        for found in self._in_order(whole), self._all_within(whole):
            if found is not None:
                own[np.append(*found)] = True
                break
        for who in ways:
            exact = _key(who, self.arm, self.outcome)
            if own[:size].mean() >= NEARLY_ALL:  # the few that are left were corrected
                self._take(own, exact)
                self._take(own, who)
            elif share := self._share_of_people(who, ~own):
                self._take(own, exact, share)
                self._take(own, who, float(share >= NEARLY_ALL))
            elif share := self._share_of_outcomes(exact, ~own):
                self._take(own, exact, share)
        # A row that nobody else resembles may have been pasted in more than once.
        rare = (self._counts(self.outcome)[0] == 1) & (self._counts(self.covariates)[0] == 1)
        return (own | (rare & np.isin(whole, whole[own])))[size:]

    def _counts(self, key: np.ndarray, among: np.ndarray | None = None) -> list[np.ndarray]:
        """For each row, how many have its key in the study, and how many in the later file."""
        codes = pd.factorize(key)[0]
        weights = np.ones(len(key)) if among is None else among
        sides = slice(self.size), slice(self.size, None)
        return [np.bincount(codes[s], weights[s], codes.max() + 1)[codes] for s in sides]

    def _pairs(self, key: np.ndarray, free: np.ndarray, share: float = 1) -> Pairs:
        """One to one. Of the study's rows that are alike, only a `share` are taken to be copied."""
        rows = pd.DataFrame({"key": key, "at": np.arange(len(key))})[free]
        rows["turn"] = rows.groupby([rows["at"] < self.size, "key"]).cumcount()
        alike = self._counts(key)[0][free]
        rows = rows[(alike == 1) | (rows["turn"] < np.round(share * alike))]
        is_study = rows["at"] < self.size
        met = rows[is_study].merge(rows[~is_study], on=["key", "turn"])
        return Pairs(met["at_x"].to_numpy(), met["at_y"].to_numpy())

    def _take(self, own: np.ndarray, key: np.ndarray, share: float = 1) -> None:
        if not own[: self.size].all():
            own[np.append(*self._pairs(key, ~own, share))] = True

    def _in_order(self, whole: np.ndarray) -> Pairs | None:
        """A run of rows in the same order in both files, which shows even if values are common."""
        turns = np.exp(2j * np.pi * (whole % 1009) / 1009)
        then, now = np.split(turns - turns.mean(), [self.size])
        shift = int(correlate(now, then).real.argmax()) + 1  # the place of the study's first row
        at = np.arange(self.size)
        at = at[(at + shift >= self.size) & (at + shift < len(whole))]
        for key in whole, self.outcome:
            # Sorted files agree in order too, but then neighbouring rows agree as well.
            changes = np.count_nonzero(key[at[1:]] != key[at[:-1]])
            if changes < _FEWEST_CHANGES or (key[at] != key[at + shift]).sum() > changes / 10:
                return None
        return Pairs(at, at + shift)

    def _all_within(self, whole: np.ndarray) -> Pairs | None:
        """Where nearly every row is matched, and like people fare too much alike for chance."""
        found = self._pairs(whole, np.ones(len(whole), dtype=bool))
        if len(found.then) < NEARLY_ALL * min(self.size, len(whole) - self.size):
            return None
        cell = _key(self.covariates, self.arm)
        usual = self.outcome < max(np.median(self.outcome), 1)  # any split of the codes will do
        first = np.unique(cell, return_index=True)[1]
        n, m, a, b = (c[first] for each in (None, usual) for c in self._counts(cell, each))
        rate = (a + b) / (n + m)
        judged = np.minimum(n, m) * np.minimum(rate, 1 - rate) >= 2
        n, m, a, b, rate = (each[judged] for each in (n, m, a, b, rate))
        pearson = ((a / n - b / m) ** 2 / (rate * (1 - rate) * (1 / n + 1 / m))).sum()
        return found if len(n) > 1 and chdtr(len(n), pearson) < LEVEL else None

    def _share_of_people(self, who: np.ndarray, free: np.ndarray) -> float:
        """The share of the study that is copied, by the people whom `who` tells apart; or 0."""
        in_study, in_later = self._counts(who)[0], self._counts(who, free)[1]
        single = (in_study == 1) & free & self.known & (np.arange(len(who)) < self.size)
        if not (met := single & (in_later > 0)).any():
            return 0

        def misses(values: np.ndarray, rows: np.ndarray) -> tuple[int, float]:
            """Those whose value no later row of theirs has: in fact, and by chance."""
            differs = self._counts(_key(who, values), free)[1][rows] == 0
            common = np.add(*self._counts(values))[rows] / len(values)
            return int(differs.sum()), float(((1 - common) ** in_later[rows]).sum())

        arms, outcomes = misses(self.arm, met), misses(self.outcome, met)
        agree = outcomes[0] <= (1 - KAPPA) * outcomes[1]
        if not agree and self.outcome.max() >= _FEW_VALUES:
            # After longer follow-up, only some outcomes are as they were.
            uncommon = met & (self._counts(self.outcome)[0] <= _UNCOMMON * self.size)
            found, by_chance = misses(self.outcome, uncommon)
            agree = by_chance >= _FEW_VALUES and found <= (1 - _UPDATED) * by_chance
        agree = agree and arms[0] <= (1 - KAPPA) * arms[1]
        if agree and pdtr(arms[0] + outcomes[0], arms[1] + outcomes[1]) < LEVEL:
            return met.sum() / single.sum()
        return 0

    def _share_of_outcomes(self, exact: np.ndarray, free: np.ndarray) -> float:
        """The same, by the outcomes that only one of the study's rows has.

        By Good and Turing, the values seen twice say how often a new row meets one seen once.
        """
        is_study = np.arange(len(exact)) < self.size
        outcomes, alike = self._counts(self.outcome)[0], self._counts(exact)[0]
        single = is_study & free & (outcomes == 1)
        if not (met := int((single & (self._counts(exact, free)[1] > 0)).sum())):
            return 0
        twice = (is_study & (alike == 2) & (outcomes == 2)).sum()
        by_chance = (twice + 1) * free[self.size :].sum() / self.size
        return (
            met / single.sum() if met > 3 * by_chance and pdtrc(met - 1, by_chance) < LEVEL else 0
        )
