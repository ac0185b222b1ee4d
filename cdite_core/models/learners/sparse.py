"""A line with few slopes, and the evidence for each column, from a very noisy target."""

from dataclasses import dataclass

import numpy as np
from scipy.special import softmax

from cdite_core.models.inputs.design import Design
from cdite_core.models.learners.linear import Line
from cdite_core.parallel import slices

SIZES = np.array([2.5, 6.0, 20.0, 100.0])  # of a real slope, in standard errors
SIZE_PRIOR = np.array([0.5, 0.3, 0.15, 0.05])
MOST_SLOPES, SWEEPS = 10, 4
MOST_COLUMNS = 60
CELLS_AT_ONCE = 2_000_000


@dataclass(frozen=True)
class ScoreStatistics:
    """Each centred column's weighted sum of products with a target, and that sum's variance."""

    centre: np.ndarray
    sums: np.ndarray
    variances: np.ndarray

    @classmethod
    def of(cls, features: np.ndarray, target: np.ndarray, design: Design) -> "ScoreStatistics":
        """A variance is the largest of the robust, the clustered and the plain one.

        The robust one alone is far too small for a rare column.
        """
        weights = design.weights
        centre = weights.astype(np.float32) @ features / np.float32(weights.sum())
        terms = (weights * (target - np.average(target, weights=weights))).astype(np.float32)
        by_row = np.array([terms**2, weights * (terms @ terms) / weights.sum()], dtype=np.float32)
        units = None if design.clusters is None else design.units
        sums, variances = np.empty((2, features.shape[1]))
        for some in slices(features.shape[1], max(CELLS_AT_ONCE // len(target), 8)):
            columns = features[:, some] - centre[some]
            sums[some], variances[some] = terms @ columns, (by_row @ columns**2).max(axis=0)
            if units is not None:
                totals = (np.bincount(units, terms * column) for column in columns.T)
                variances[some] = np.maximum(variances[some], [each @ each for each in totals])
        return cls(centre, sums, variances + 1e-6)

    @property
    def strength(self) -> np.ndarray:
        """In standard errors."""
        return np.abs(self.sums) / np.sqrt(self.variances)

    def strongest(self, count: int) -> np.ndarray:
        return np.sort(np.argsort(-self.strength, kind="stable")[:count])


def sparse_lines(
    features: np.ndarray,
    target: np.ndarray,
    design: Design,
    left_out: list[np.ndarray],
) -> list[Line]:
    """A line for each set of rows left out. All pass through zero at the columns' means.

    `target` has a spread near 1.
    """
    scores = ScoreStatistics.of(features, target, design)
    selected = scores.strongest(MOST_COLUMNS)
    root = np.sqrt(design.weights).astype(np.float32)
    rows = np.empty((len(target), len(selected) + 1), dtype=np.float32)
    rows[:, :-1] = features if len(selected) == features.shape[1] else features[:, selected]
    rows[:, -1] = target
    rows -= np.append(scores.centre[selected], np.float32(design.mean(target)[0]))
    rows *= root[:, None]
    whole = (rows.T @ rows).astype(float)
    products = np.array([whole - part.T @ part for part in (rows[out] for out in left_out)])
    lengths = np.sqrt(whole.diagonal()[:-1] + 1e-3)
    gram = products[:, :-1, :-1] / np.outer(lengths, lengths)
    noise = (scores.variances[selected] + 1e-3) / lengths**2
    slopes = np.zeros((len(left_out), features.shape[1]), dtype=np.float32)
    sums = products[:, -1, :-1] / lengths
    slopes[:, selected] = _single_effects(gram, sums, noise, features.shape[1]) / lengths
    return [Line(each, -float(each @ scores.centre)) for each in slopes]


def _single_effects(
    gram: np.ndarray, sums: np.ndarray, noise: np.ndarray, width: int
) -> np.ndarray:
    """Posterior mean slopes under the sum of single effects (Wang, Sarkar, Carbonetto, Stephens).

    Each effect sits on one column or on none, so a slope that may be luck is shrunk, not cut.
    The first axis runs over separate problems. `width` counts the columns before screening.
    """
    length = np.maximum(np.einsum("pii->pi", gram), 1e-6)[..., None]
    error = noise[:, None] / length
    prior = SIZES**2 * np.median(noise)
    shrink = prior / (prior + error)
    start = np.log(SIZE_PRIOR / width) + np.log(error / (prior + error)) / 2
    effects = np.zeros((MOST_SLOPES, *sums.shape))
    for _ in range(SWEEPS):
        for number in range(MOST_SLOPES):
            others = effects.sum(axis=0) - effects[number]
            slope = (sums - np.einsum("pij,pj->pi", gram, others))[..., None] / length
            odds = (start + shrink * slope**2 / error / 2).reshape(len(sums), -1)
            none = np.full((len(sums), 1), np.log(1.0 + 2 * number**2))
            inclusion = softmax(np.hstack([odds, none]), axis=1)[:, :-1].reshape(shrink.shape)
            effects[number] = (inclusion * shrink * slope).sum(axis=2)
    return effects.sum(axis=0)
