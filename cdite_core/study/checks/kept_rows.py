"""What the checks of a study look at."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd

from cdite_core.study.roles import Roles, known_chances
from cdite_core.tables.table import Table

_MOST_ROWS, _FEWEST_ROWS, _MOST_CELLS = 4000, 400, 1_000_000


def beside_control(treatment: pd.Series) -> list[pd.Series]:
    """For each arm but the control: 1 in its rows, and 0 in the control's."""
    arms = range(1, treatment.max() + 1)
    return [treatment[treatment.isin((0, arm))].clip(upper=1) for arm in arms]


@dataclass(frozen=True)
class KeptRows:
    """The kept rows, with their arms numbered from the control.

    `unused` gives the reason for each column that has no part.
    """

    table: Table
    roles: Roles
    treatment: pd.Series
    outcome: pd.Series
    unused: dict[str, str]

    @cached_property
    def covariates(self) -> list[str]:
        """A known propensity is meant to predict the treatment, so it is above suspicion."""
        return [
            name for name in self.roles.covariates or () if name not in known_chances(self.roles)
        ]

    def contrasts(self) -> list["KeptRows"]:
        """Each arm's rows with the control's, as a study of two arms."""
        if self.treatment.max() < 2:
            return [self]
        return [
            replace(self, treatment=arm, outcome=self.outcome.loc[arm.index])
            for arm in beside_control(self.treatment)
        ]

    def column(self, name: str) -> pd.Series:
        values = self.table.frame[name]
        return values if len(values) == len(self.outcome) else values.loc[self.outcome.index]

    @cached_property
    def sample(self) -> pd.DataFrame:
        """Every column, for rows in a random order, with enough of a rare arm to judge by."""
        arm, rng = self.treatment.to_numpy(), np.random.default_rng(0)
        size = int(np.clip(_MOST_CELLS // len(self.table.types), _FEWEST_ROWS, _MOST_ROWS))
        parts = []
        for rows in (np.flatnonzero(arm == each) for each in range(arm.max() + 1)):
            count = min(len(rows), max(50, size * len(rows) // len(arm)))
            parts.append(rng.choice(rows, count, replace=False))
        return self.table.frame.loc[self.outcome.index[rng.permutation(np.concatenate(parts))]]


def is_whole(values: pd.Series) -> bool:
    return values.dtype.kind == "f" and np.array_equal(values, np.trunc(values), equal_nan=True)
