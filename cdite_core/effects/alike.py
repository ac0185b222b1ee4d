"""The fitted rows most like one person: in what the models expect, and in what that rests on.

No row's own outcome has a part in choosing it, so their outcomes are a fair check of a set.
"""

import numpy as np

from cdite_core.conformal.forecast import Forecast
from cdite_core.effects.chances import usual_value
from cdite_core.effects.fitted import Fitted

SHOWN, SHOWN_OF_EVENTS, FEWEST = 20, 100, 5
LARGEST_SHARE = 0.2  # of an arm: any more would be unlike them
COLUMNS, ROWS_WEIGHED = 12, 5000


class _Pool:
    """One arm's rows, in a random order so that ties owe nothing to the file's."""

    def __init__(self, fitted: Fitted, arm: int) -> None:
        training = fitted.training
        own = np.flatnonzero((training.treatment == arm) & ~training.seen.left)
        self.rows = training.rng("alike").permutation(own)
        self.mean = fitted.means[self.rows, arm]
        self.spread = fitted.each_row(lambda fold: fold.held.arms[arm].spread())[self.rows]
        some = slice(ROWS_WEIGHED)
        features = training.people.features[self.rows[some]].astype(float)
        features -= features.mean(axis=0)
        variance = np.maximum(features.var(axis=0), 1e-12)
        expected = np.array([self.mean / self.spread.mean(), np.log(self.spread)])[:, some]
        # How much of the fitted mean and spread each column explains by itself.
        bearing = ((expected @ features / len(features)) ** 2).sum(axis=0) / variance + 1e-12
        self.columns = np.argsort(-bearing, kind="stable")[:COLUMNS]
        self.weights = (bearing / np.maximum(variance, 0.25))[self.columns] / bearing.sum()


def most_alike(fitted: Fitted, person: Forecast, arm: int, but: int | None) -> np.ndarray:
    """Positions of rows in `arm`, the nearest first. `but` is the person's own row."""
    pool, training = fitted.remember(("alike", arm), lambda: _Pool(fitted, arm)), fitted.training
    own, spread = person.source.features[person.rows[0]], person.arms[arm].spread()
    gaps = training.people.features[np.ix_(pool.rows, pool.columns)] - own[pool.columns]
    distance = gaps**2 @ pool.weights / 4
    distance += ((pool.mean - person.arms[arm].mean) / spread) ** 2
    distance += np.log(pool.spread / spread) ** 2
    distance[pool.rows == but] = np.inf
    counted = fitted.training.seen.horizon is None and usual_value(fitted) is not None
    most = SHOWN_OF_EVENTS if counted else SHOWN
    count = int(np.clip(LARGEST_SHARE * len(pool.rows), FEWEST, most))
    furthest = np.partition(distance, min(count, len(distance)) - 1)[:count].max()
    near = np.flatnonzero(~(distance > furthest))
    return pool.rows[near[np.argsort(distance[near], kind="stable")[:count]]]
