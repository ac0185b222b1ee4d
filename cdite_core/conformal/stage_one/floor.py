"""CD with a floor: a density score that keeps some coverage for the noisiest people.

Let p₁ be the rank of f(y|x) among everyone's densities, and p₂ the person's own probability of a
value no denser than y. The score is max(p₁, p₂ / k), put back on the scale of a log density. With
even noise p₁ = p₂, and it is CD.
"""

import numpy as np

from cdite_core.conformal.stage_one.scores import SLACK, DensityScore
from cdite_core.models.density.distributions import Distributions

# k above. A large k gives the paper's CD. This one covers the noisiest tenth three times in four
# with fitted densities, whose spread is shrunk, for up to 4% of length.
MOST_MISSES = 1.3
NEGLIGIBLE = 1e-9  # a probability; the grid's far tails would only add ties


class FlooredDensityScore(DensityScore):
    """p₁ is the share of outcomes that the model expects at each log height or below.

    It is over `people` under their `weight`. They must be training rows, so that the score is
    independent of the calibration rows.
    """

    label = "CD with a floor"

    def __init__(self, people: Distributions, weight: np.ndarray) -> None:
        heights, below, shift = people.height_profile()
        masses = np.diff(below, prepend=0) * (weight / weight.sum())[:, None]
        counted = masses > NEGLIGIBLE
        heights = (heights + shift[:, None])[counted].round(3)
        self._heights, place = np.unique(heights, return_inverse=True)
        self._log_ranks = np.log(np.bincount(place, masses[counted]).cumsum())

    def of_height(self, people: Distributions, height: np.ndarray) -> np.ndarray:
        own = np.maximum(1 - people.mass_above(height + SLACK / 10), NEGLIGIBLE)
        floor = np.interp(np.log(own / MOST_MISSES), self._log_ranks, self._heights, left=-np.inf)
        return np.maximum(height, floor)

    def least_mass(self, threshold: np.ndarray) -> np.ndarray:
        rank = np.exp(np.interp(threshold, self._heights, self._log_ranks))
        return 1 - MOST_MISSES * rank + SLACK
