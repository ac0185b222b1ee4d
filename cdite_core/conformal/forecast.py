"""What a fold's models say of some people."""

from dataclasses import dataclass

import numpy as np

from cdite_core.conformal.follow_up import Following
from cdite_core.conformal.propensity import People, Target, weights
from cdite_core.density.curves import Index
from cdite_core.density.distributions import Distributions


@dataclass(frozen=True)
class Forecast:
    """A distribution for each arm, and the propensity, of the `rows` of `source`.

    `weight` is their survey weight, which only fitted rows have. `following` is None if the
    study knows every outcome.
    """

    arms: tuple[Distributions, Distributions]
    propensity: np.ndarray
    source: People
    rows: np.ndarray
    weight: np.ndarray | None = None
    following: Following | None = None

    def __len__(self) -> int:
        return len(self.propensity)

    def __getitem__(self, some: Index) -> "Forecast":
        weight = None if self.weight is None else self.weight[some]
        arms = (self.arms[0][some], self.arms[1][some])
        following = self.following and self.following[some]
        return Forecast(
            arms, self.propensity[some], self.source, self.rows[some], weight, following
        )

    def standing_in(self, arm: int, target: Target) -> np.ndarray:
        """Each one's weight as a row of `arm`, were every outcome there known."""
        staying = None if self.following is None else self.following.staying
        return weights(self.propensity, arm, target, staying)

    def followed(self, arm: int) -> np.ndarray | float:
        return 1.0 if self.following is None else self.following.followed[:, arm]

    @property
    def expected_effect(self) -> np.ndarray:
        return self.arms[1].mean - self.arms[0].mean
