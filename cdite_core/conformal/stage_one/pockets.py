"""Pockets: kinds of people of whom everybody was treated, or nobody.

An estimated propensity never reaches 0 or 1, so it does not show them. A pocket is a run at one
end of a column, or of the propensity, that lacks an arm where the people next to it have plenty.
"""

from dataclasses import dataclass
from functools import partial
from itertools import product

import numpy as np

from cdite_core.conformal.stage_one.training import Training
from cdite_core.parallel import run_tasks

FALSE_ALARM = 0.01  # the share of studies in which chance alone makes a pocket
MOST_CELLS, FEWEST_SEARCHED, MOST_SEARCHED = 1_000_000, 5000, 50_000
TOLERATED = 0.04  # a pocket may hold this fraction of the rows expected of the lacking arm


@dataclass(frozen=True)
class Pocket:
    """Those whose encoded `column` times `sign` is at least `edge`. None is the propensity."""

    column: int | None
    sign: int
    edge: float
    lacking: int  # the arm

    def holds(self, features: np.ndarray, propensities: np.ndarray) -> np.ndarray:
        values = propensities[:, self.lacking] if self.column is None else features[:, self.column]
        return self.sign * values >= self.edge


def lacking(pockets: list[Pocket], features: np.ndarray, propensities: np.ndarray) -> np.ndarray:
    """Arms × rows: whether a pocket that holds the row lacks the arm."""
    found = np.zeros((max(propensities.shape[-1], 2), len(features)), dtype=bool)
    for pocket in pockets:
        found[pocket.lacking] |= pocket.holds(features, propensities)
    return found


def find_pockets(
    training: Training, rows: np.ndarray, propensities: np.ndarray, skipped: list[int]
) -> list[Pocket]:
    """`propensities` are held out, for `rows`. Only treatments are read, so no outcome leaks."""
    if training.people.known_propensity is not None:
        return []
    width, arms = training.people.features.shape[1], range(len(training.arms))
    count = np.clip(MOST_CELLS // max(width, 1), FEWEST_SEARCHED, MOST_SEARCHED)
    some = training.rng("pockets").permutation(len(rows))[:count]
    features, propensities = training.people.features[rows[some]], propensities[some]
    arm, design = training.treatment[rows[some]], training.design[rows[some]]
    # With no pocket, each next row of an arm is as likely to fall on either side of the edge.
    inflation = design.inflation((arm == 1) - np.mean(arm == 1))
    needed = np.log2(2 * len(arms) * (width + 1) / FALSE_ALARM) * inflation

    def search(
        column: int | None, values: np.ndarray, arm: np.ndarray, *scarce: int
    ) -> list[Pocket]:
        found = []
        distinct, place, sizes = np.unique(values, return_inverse=True, return_counts=True)
        if len(distinct) < 2:
            return []
        for sign, each in product((1, -1), scarce):
            counts = np.bincount(place, arm == each)[::-sign]
            if counts.any() and (last := _cliff(sizes[::-sign], counts, needed)) is not None:
                found.append(Pocket(column, sign, sign * distinct[::-sign][last], each))
        return found

    columns = sorted({*range(width)} - {*skipped})
    searches = [partial(search, at, features[:, at], arm, *arms) for at in columns]
    threads = training.n_jobs if len(some) > FEWEST_SEARCHED else 1
    pockets = [pocket for found in run_tasks(searches, threads) for pocket in found]
    # The propensity is searched last, for the pockets that no one column explains.
    unexplained = ~lacking(pockets, features, propensities).any(axis=0)
    return pockets + [
        p for a in arms for p in search(None, propensities[unexplained, a], arm[unexplained], a)
    ]


def _cliff(sizes: np.ndarray, counts: np.ndarray, needed: float) -> int | None:
    """The last value of the run that most plainly lacks an arm, which has `counts` at each."""
    rows, inside = np.cumsum(sizes), np.cumsum(counts)
    beside = np.interp(2 * rows, rows, inside) - inside
    contrast = (inside <= TOLERATED * rows * inside[-1] / rows[-1]) * beside / (inside + 1)
    last = len(rows) - 1 - int(contrast[::-1].argmax())
    return last if contrast[last] >= needed else None
