"""A treatment given after a wait: those still followed at a landmark, as they stood then."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Self

import numpy as np
import pandas as pd

from cdite_core.data.assignment import WAIT
from cdite_core.data.columns.compared_arms import merged_arms
from cdite_core.data.columns.times import durations, time_unit
from cdite_core.data.designs.cross_section import CrossSection, Units
from cdite_core.data.kept_rows import KeptRows
from cdite_core.data.reading.table import Table
from cdite_core.data.roles import Roles
from cdite_core.errors import InputError
from cdite_core.models.inputs.horizon import rounded_down
from cdite_core.models.inputs.outcome import Bounds
from cdite_core.wording import quoted

if TYPE_CHECKING:
    from cdite_core.conformal.stage_two.fitted import Fitted
    from cdite_core.data.words import Words

# The suggested landmark is the first of these quantiles of the wait that leaves both arms enough.
_TREATED_BY_THEN, _FEWEST_IN_ARM = (0.75, 0.5, 0.25), 20
_MOST = 0.9


@dataclass(frozen=True, eq=False)
class Landmark(CrossSection):
    """Whoever is treated after `time` counts as a control."""

    time: float

    left_out_have_arms = False  # they never got as far as the landmark
    no_further_outcomes = (
        "Further outcomes cannot go with a wait, since the landmark is a point in the one "
        "outcome's time. Run each as an outcome of its own."
    )
    no_drop_outs = "Recover their times, which a landmark cannot do without."
    treated_when = " by the landmark"

    @classmethod
    def reshape(cls, units: Units, arms: tuple[str, ...]) -> tuple[Self, Units]:
        """Those with no time are left out, since nobody knows whether they reached the landmark."""
        table, roles, arm, time = units.table, units.roles, units.arm, units.outcome
        waits = _waits(table, roles, arm, time)
        design = cls(roles.landmark or suggested_landmark(waits[arm >= 0], time[arm >= 0]))
        if roles.horizon is not None and roles.horizon <= design.time:
            raise InputError(
                f"The horizon must lie beyond the landmark {design.time:,.10g}. Change one."
            )
        then = design.arms_of(table, roles, arm, time)
        later = ((then != arm) & (time > design.time)).sum()
        which = "suggested landmark" if roles.landmark is None else "landmark"
        note = (
            f"At the {which} of {design.time:,.10g}, the treated are those treated by then. The "
            f"{later:,} who were treated later count as controls."
        )
        roles = replace(roles, landmark=design.time, keep_drop_outs=False)
        return design, replace(units, roles=roles, arm=then, notes=[*units.notes, note])

    def arms_of(self, table: Table, roles: Roles, arm: pd.Series, outcome: pd.Series) -> pd.Series:
        then = arm.mask(_waits(table, roles, arm, outcome) > self.time, 0)
        if then[(outcome > self.time) & (arm >= 0)].nunique() <= arm.max():
            raise InputError(
                f"At the landmark {self.time:,.10g}, an arm has nobody who is still followed. "
                "Choose one by which some had been treated, and some had not."
            )
        return then

    def leaves_out(self, outcome: pd.Series) -> dict[str, pd.Series]:
        return {"not followed to the landmark": outcome.between(0, self.time)}

    def outcome_bounds(self, low: float | None, high: float | None) -> Bounds:
        return self.time if low is None else low, high

    def later_columns(self, rows: KeptRows) -> dict[str, str]:
        """Some controls are treated later, which hides what only the treated have."""
        never = merged_arms(rows.table, rows.roles)[0] == rows.roles.control
        known = rows.table.frame[rows.covariates].notna()
        theirs = (known[never].mean() <= 1 - _MOST) & (known[~never].mean() >= 0.5)
        return dict.fromkeys(theirs.index[theirs], "is recorded only for those who were treated")

    @classmethod
    def assignment(cls, stated: str | None) -> str:
        return WAIT

    def received(self, treated: bool, words: Words) -> str:
        unit = time_unit(words.study.table, words.study.roles).removesuffix("s")
        when = f"{unit} {self.time:,.10g}" if unit else f"the landmark of {self.time:,.10g}"
        return f"{super().received(treated, words)} by {when}"

    def inclusion(self, words: Words) -> str:
        return f"still followed at the landmark of {self.time:,.10g}{words.unit}"

    def methods(self, words: Words, fitted: Fitted) -> list[str]:
        return [
            f"To avoid immortal time bias, a landmark analysis kept those {self.inclusion(words)}, "
            "and compared those treated by then with the rest."
        ]


def _waits(table: Table, roles: Roles, arm: pd.Series, time: pd.Series) -> pd.Series:
    """Each treated person's wait, and NaN for the rest."""
    wait, treated = durations(table, str(roles.wait), roles.start), (arm > 0) & time.notna()
    if time.nunique() <= 2:
        raise InputError(
            f"A wait needs a time as the outcome, and {quoted(roles.outcome)} is a yes or no. "
            "Choose the time to the event as the outcome, with this column as its status."
        )
    if len(unknown := np.flatnonzero(treated & ~(wait >= 0))):
        raise InputError(
            f"The wait {quoted(roles.wait)} is missing or negative for {len(unknown):,} of the "
            f"treated, first in data row {unknown[0] + 1:,}. Give each the time until they were "
            "treated."
        )
    return wait.where(treated)


def suggested_landmark(wait: pd.Series, time: pd.Series) -> float:
    """A round time by which most of the treated had been, or an earlier one if too few are left.

    `wait` is NaN for the untreated.
    """

    def smaller_arm(landmark: float) -> int:
        treated = wait[time > landmark] <= landmark
        return min(treated.sum(), (~treated).sum(), _FEWEST_IN_ARM)

    if not (wait > 0).any():
        raise InputError("None of the treated had to wait. Name no wait.")
    times = wait[wait > 0].quantile(_TREATED_BY_THEN, interpolation="lower")
    return max(map(rounded_down, times), key=smaller_arm)
