"""The weighted conformal threshold, for scores where higher conforms better."""

import math

import numpy as np

_ROUNDING = 1 + 1e-12  # a share that equals α on paper must not exceed it by a rounding error


class WeightedScores:
    """Calibration scores. A score V is in the set when `p_value(V, w) > α`.

    >>> calibration = WeightedScores(np.arange(1.0, 20), np.ones(19))
    >>> calibration.threshold(np.array([1.0, 5.0]), alpha=0.1).tolist()
    [2.0, -inf]
    """

    def __init__(self, scores: np.ndarray, weights: np.ndarray) -> None:
        order = np.argsort(scores, kind="stable")
        # The test point's own mass sits at -inf, ahead of every calibration score.
        self.scores = np.append(-np.inf, scores[order])
        self.mass = np.append(0, np.cumsum(weights[order]))

    def threshold(self, test_weight: np.ndarray, alpha: float) -> np.ndarray:
        """The lowest score in the set: -inf when the test point's weight alone exceeds α."""
        needed = alpha * _ROUNDING * (test_weight + self.mass[-1]) - test_weight
        first = np.searchsorted(self.mass, needed, side="right")
        return self.scores[np.minimum(first, len(self.scores) - 1)]

    def p_value(self, score: np.ndarray, test_weight: np.ndarray) -> np.ndarray:
        below = self.mass[np.searchsorted(self.scores, score, side="right") - 1]
        return (test_weight + below) / (test_weight + self.mass[-1])


def own_thresholds(
    scores: np.ndarray, weights: np.ndarray, test_weight: np.ndarray, alpha: float
) -> np.ndarray:
    """As `WeightedScores.threshold`, where each person has a line of scores and weights."""
    order = np.argsort(scores, axis=1)
    mass = np.cumsum(np.column_stack([test_weight, np.take_along_axis(weights, order, 1)]), axis=1)
    first = (mass[:, :-1] <= alpha * _ROUNDING * mass[:, -1:]).sum(axis=1)
    rows = np.arange(len(scores))
    return np.where(first > 0, scores[rows, order[rows, first - 1]], -np.inf)


def confounded_alpha(alpha: float, gamma: float) -> float:
    """The level that is enough under hidden confounding Γ, and in the worst case is needed.

    Under Tan's model the unseen outcome's density is at most Γ times the seen one's, so a set
    misses it at most Γ times as often.
    """
    return alpha / gamma


def largest_gamma(p_value: np.ndarray, alpha: float) -> np.ndarray:
    """The inverse: the largest Γ at which a score with this p-value stays out of the set."""
    return alpha / p_value


def rounded_up(alpha: float) -> float:
    """To the next hundredth, or to one figure below that, so that the α shown is itself enough.

    >>> [rounded_up(alpha) for alpha in (0.1, 0.1234, 0.00312)]
    [0.1, 0.13, 0.004]
    """
    scale = 10 ** max(2, -math.floor(math.log10(alpha)))
    return math.ceil(alpha * scale * (1 - 1e-13)) / scale
