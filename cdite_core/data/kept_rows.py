"""What the checks of a study look at."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from cdite_core.data.assignment import LOT, NO_CHANCE
from cdite_core.data.columns.covariates import truth_columns
from cdite_core.data.columns.recorded import marks
from cdite_core.data.columns.status import events
from cdite_core.data.reading.table import Table
from cdite_core.data.roles import Roles, always_covariates, known_propensities, single_roles
from cdite_core.lazy import cached_property
from cdite_core.models.inputs.design import Design
from cdite_core.models.inputs.horizon import martingale_residuals

_MOST_ROWS, _FEWEST_ROWS, _MOST_CELLS = 4000, 400, 1_000_000
CONVINCING = 3.3  # a `gap_in_errors` that chance gives 1 time in 1,000


def beside_control(treatment: pd.Series) -> list[pd.Series]:
    """For each arm but the control: 1 in its rows, and 0 in the control's."""
    arms = range(1, treatment.max() + 1)
    return [treatment[treatment.isin((0, arm))].clip(upper=1) for arm in arms]


@dataclass(frozen=True)
class KeptRows:
    """The kept rows, with their arms numbered from the control.

    `unused` gives the reason for each column that has no part. A rate has an `exposure`.
    `assigned` has the arms of the drop-outs too.
    """

    table: Table
    roles: Roles
    treatment: pd.Series
    outcome: pd.Series
    unused: dict[str, str]
    exposure: pd.Series | None = None
    stated_chance: bool = False
    assigned: pd.Series | None = None

    @property
    def is_trial(self) -> bool:
        roles = self.roles
        return self.stated_chance or roles.assignment == LOT or bool(known_propensities(roles))

    def given_by(self, assignment: str) -> dict:
        """The roles that say so, and that drop any stated chance."""
        stated = self.stated_chance or known_propensities(self.roles)
        changed = {} if assignment == self.roles.assignment else {"assignment": assignment}
        return changed | (NO_CHANCE if stated else {})

    @cached_property
    def covariates(self) -> list[str]:
        """Strata and a known propensity may predict the treatment, so they are above suspicion."""
        meant = always_covariates(self.roles)
        return [name for name in self.roles.covariates or () if name not in meant]

    @cached_property
    def evidence(self) -> list[str]:
        """The columns that may show the design. To leave one out does not unsay what it shows."""
        roles, table = self.roles, self.table
        spoken_for = {*single_roles(roles).values(), *roles.arm_columns, *known_propensities(roles)}
        spoken_for |= {*roles.as_is, *roles.where, *table.problems}
        spoken_for |= truth_columns(table, roles.outcome)
        return [name for name in table.types if name not in spoken_for]

    @cached_property
    def design(self) -> Design:
        cluster, weight = self.roles.cluster, self.roles.weight
        weights = np.ones(len(self.outcome)) if weight is None else self.column(weight).to_numpy()
        if self.exposure is not None:
            weights = weights * self.exposure[self.outcome.index].to_numpy()
        weights = weights / weights.max()
        clusters = None if cluster is None else pd.factorize(self.column(cluster))[0]
        return Design(weights / weights.mean(), clusters)

    @cached_property
    def fared(self) -> pd.Series:
        """The outcome; or for a time, how much later the event came than is usual."""
        if self.roles.status is None:
            return self.outcome
        ended = events(self.table, self.roles).loc[self.outcome.index].to_numpy()
        return pd.Series(-martingale_residuals(self.outcome.to_numpy(), ended), self.outcome.index)

    @cached_property
    def marked(self) -> dict[str, np.ndarray]:
        """Each yes or no of the `evidence`, as 1, 0 or NaN for the rows of `sample`."""
        found = {name: marks(self.sample[name]) for name in self.evidence}
        return {name: flag.to_numpy() for name, flag in found.items() if flag is not None}

    def sampled(self, values: pd.Series) -> np.ndarray:
        """For the rows of `sample`."""
        return values.loc[self.sample.index].to_numpy(float)

    @cached_property
    def treated(self) -> np.ndarray:
        """Which rows of `sample` are in any arm but the control."""
        return self.sampled(self.treatment) > 0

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


def gap_in_errors(values: np.ndarray, flag: np.ndarray) -> float:
    """How much higher the flagged rank, in standard errors. Gaps are left out."""
    known = ~np.isnan(values)
    ranks, flag = pd.Series(values[known]).rank().to_numpy(), flag[known]
    if flag.all() or not flag.any() or not np.ptp(ranks):
        return 0.0
    return float(np.corrcoef(ranks, flag)[0, 1] * np.sqrt(len(ranks) - 1))
