"""A fold's predictions for some people."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from cdite_core.models.censoring_weights import Retention
from cdite_core.models.density.curves import Index
from cdite_core.models.density.distributions import Distributions
from cdite_core.models.propensity import People, Target, between, weights
from cdite_core.parallel import as_positions


@dataclass(frozen=True)
class Forecast:
    """A distribution and a chance for each arm, of the `rows` of `source`.

    In a contrast there are two arms, whose `propensities` need not add up to 1.
    `weight` is their survey weight, which only fitted rows have. `retention` is None if the
    study knows every outcome.
    """

    arms: tuple[Distributions, ...]
    propensities: np.ndarray
    source: People
    rows: np.ndarray
    weight: np.ndarray | None = None
    retention: Retention | None = None

    def __len__(self) -> int:
        return len(self.propensities)

    def __getitem__(self, some: Index) -> "Forecast":
        some = as_positions(some)
        weight = None if self.weight is None else self.weight[some]
        arms = tuple(arm[some] for arm in self.arms)
        retention = self.retention and self.retention[some]
        return Forecast(
            arms, self.propensities[some], self.source, self.rows[some], weight, retention
        )

    def of_arms(self, arms: Sequence[int]) -> "Forecast":
        retention = self.retention and self.retention.of_arms(arms)
        chosen = tuple(self.arms[arm] for arm in arms)
        return replace(
            self, arms=chosen, propensities=self.propensities[:, list(arms)], retention=retention
        )

    @property
    def propensity(self) -> np.ndarray:
        return between(self.propensities)

    @property
    def paired(self) -> np.ndarray:
        """The chance of being in either arm of a contrast."""
        return self.propensities[:, 0] + self.propensities[:, 1]

    def covariate_shift(self, arm: int, target: Target) -> np.ndarray:
        """Each person's likelihood ratio of `target` to `arm`, before any censoring weight."""
        staying = None if self.retention is None else self.retention.staying
        return weights(self.propensities, arm, target, staying)

    def followed(self, arm: int) -> np.ndarray | float:
        return 1.0 if self.retention is None else self.retention.followed[:, arm]

    @property
    def expected_effect(self) -> np.ndarray:
        return self.arms[1].mean - self.arms[0].mean
