"""Conformity scores, and the sets that a threshold on each gives. Higher conforms better.

`tail` is the probability aimed for beyond each wanted end. Only WCP's quantiles depend on it.
"""

from abc import ABC, abstractmethod

import numpy as np

from cdite_core.models.density.curves import End
from cdite_core.models.density.distributions import Distributions
from cdite_core.models.density.grid import read_off

# Sets are rounded outward by this much, so that tied scores stay in despite single precision.
SLACK = 1e-5


class Score(ABC):
    label: str
    title: str
    description: str
    depends_on_tail = False
    bands = 1  # the most bands of fitted spread, each of which is calibrated separately

    @abstractmethod
    def conformity(self, people: Distributions, y: np.ndarray, tail: float, end: End) -> np.ndarray:
        """With `end`, a one-sided score: only values beyond that end of the set score low."""


class DensityScore(Score):
    label = title = "CD"
    description = "Scores an outcome by its density. Usually the shortest on average."

    def conformity(self, people: Distributions, y: np.ndarray, tail: float, end: End) -> np.ndarray:
        return self.of_height(people, people.log_height(y, end))

    def of_height(self, people: Distributions, height: np.ndarray) -> np.ndarray:
        """For each person, the score rises with the log height of their density."""
        return height

    def level(self, people: Distributions, threshold: np.ndarray) -> np.ndarray:
        """The log height at which each person's density is cut."""
        return threshold - SLACK

    def least_mass(self, threshold: np.ndarray) -> np.ndarray:
        """The probability that each set must hold, even if that takes a lower cut."""
        return np.zeros(len(threshold))


class LocalDensityScore(DensityScore):
    """The log of the probability at densities below f(y|x): Izbicki's HPD score."""

    label = title = "CD-local"
    description = "Covers the quiet and the noisy alike, for somewhat longer intervals."
    bands = 6

    def of_height(self, people: Distributions, height: np.ndarray) -> np.ndarray:
        heights, below, shift = people.height_profile()
        height = height - shift
        score = read_off(height + SLACK / 10, heights, np.log(below), "right")
        return np.where(height < heights[..., 0] - SLACK, -np.inf, score)

    def level(self, people: Distributions, threshold: np.ndarray) -> np.ndarray:
        heights, below, shift = people.height_profile()
        return read_off(threshold - SLACK, np.log(below), heights) + shift - SLACK


class QuantileScore(Score):
    """Conformalised quantile regression, on the quantiles of the same fitted distributions."""

    label, title = "WCP", "WCP (CD's density)"
    description = "WCP's score on the quantiles of CD's density, so that only the score differs."
    depends_on_tail = True

    def quantiles(self, people: Distributions, tail: float) -> np.ndarray:
        """The low ones, then the high ones."""
        return people.quantiles(np.array([tail, 1 - tail])).T

    def conformity(self, people: Distributions, y: np.ndarray, tail: float, end: End) -> np.ndarray:
        low, high = self.quantiles(people, tail)
        return {"lower": y - low, "upper": high - y, None: np.minimum(y - low, high - y)}[end]

    def hull(
        self, people: Distributions, threshold: np.ndarray, tail: float, end: End
    ) -> np.ndarray:
        """The first and last y that score `threshold` or more; lower > upper if none does."""
        low, high = self.quantiles(people, tail)
        margin = threshold - SLACK * people.spread()
        if people.curves is not None:
            margin = np.where(threshold == 0, 0, margin)
        lower = np.where(end == "upper", -np.inf, low + margin)
        upper = np.where(end == "lower", np.inf, high - margin)
        if people.curves is None:
            inside = (people.atoms >= lower[:, None]) & (people.atoms <= upper[:, None])
            return people.atom_hull(inside)
        return np.array([lower, upper])


class RegressionScore(QuantileScore):
    """Lei and Candès' weighted CQR, on a quantile regression of its own."""

    label, title = "WCP-QR", "WCP (published)"
    description = (
        "Weighted conformalised quantile regression, the baseline. It keeps the stretch between "
        "two quantiles, and fits them on first use."
    )

    def quantiles(self, people: Distributions, tail: float) -> np.ndarray:
        if people.regressed is None:  # a small study's line is its quantile regression
            return super().quantiles(people, tail)
        found, atoms = people.regressed.between(tail), people.atoms
        if people.curves is None:  # the quantile of a few-valued outcome is one of its values
            return atoms[np.searchsorted((atoms[1:] + atoms[:-1]) / 2, found)]
        return found


CD, EVEN = DensityScore(), LocalDensityScore()
SCORES: dict[str, Score] = {
    "cd": CD,
    "cd-local": EVEN,
    "wcp-qr": RegressionScore(),
    "wcp": QuantileScore(),
}
