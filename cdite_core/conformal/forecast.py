"""What a fold's models say of some people."""

from dataclasses import dataclass

import numpy as np

from cdite_core.conformal.propensity import People
from cdite_core.density.curves import Index
from cdite_core.density.distributions import Distributions


@dataclass(frozen=True)
class Forecast:
    """A distribution for each arm, and the propensity, of the `rows` of `source`.

    `weight` is their survey weight, which only fitted rows have.
    """

    arms: tuple[Distributions, Distributions]
    propensity: np.ndarray
    source: People
    rows: np.ndarray
    weight: np.ndarray | None = None

    def __len__(self) -> int:
        return len(self.propensity)

    def __getitem__(self, some: Index) -> "Forecast":
        weight = None if self.weight is None else self.weight[some]
        arms = (self.arms[0][some], self.arms[1][some])
        return Forecast(arms, self.propensity[some], self.source, self.rows[some], weight)

    @property
    def expected_effect(self) -> np.ndarray:
        return self.arms[1].mean - self.arms[0].mean
