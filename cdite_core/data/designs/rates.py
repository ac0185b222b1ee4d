"""An outcome that is a total over some exposure, such as visitors or years at risk."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Self

import numpy as np
import pandas as pd

from cdite_core.data.columns.outcome_coding import numbers_of
from cdite_core.data.designs.cross_section import CrossSection, Units
from cdite_core.data.reading.table import Table
from cdite_core.data.roles import Roles, known_propensities
from cdite_core.errors import InputError
from cdite_core.models.inputs.option import flag_of
from cdite_core.wording import quoted

if TYPE_CHECKING:
    from cdite_core.conformal.stage_two.fitted import Fitted
    from cdite_core.data.words import Words

_REFUSED = {
    "status": "a censored time",
    "last_seen": "a censored time",
    "wait": "a wait",
    "period": "a study of before and after",
    "reached": "a study of before and after",
    "count": "rows that stand for several people",
    "received": "take-up",
}


@dataclass(frozen=True, eq=False)
class Rates(CrossSection):
    """Each row's rate is weighted by its exposure, so an arm's mean is its total over its total."""

    amounts: pd.Series

    no_effects_for_others = ", since each row's outcome is a rate over its own exposure."

    @classmethod
    def check_roles(cls, table: Table, roles: Roles) -> None:
        for role, what in _REFUSED.items():
            if getattr(roles, role):
                raise InputError(
                    f"A rate cannot go with {what}. Keep one of the two.",
                    f"drop {flag_of(role)}, or --per",
                )
        if known_propensities(roles):
            raise InputError(
                "A rate cannot go with a column of chances, since its rows are weighted by their "
                "exposure. Name the strata within which the chance was the same.",
                "--strata COL",
            )

    @classmethod
    def reshape(cls, units: Units, arms: tuple[str, ...]) -> tuple[Self, Units]:
        name, total = str(units.roles.per), units.outcome
        exposure = numbers_of(units.table, name, "exposure")
        usable = exposure.between(0, np.inf, "neither")
        idle = (exposure == 0) & (total == 0)
        if len(wrong := np.flatnonzero(~usable & ~idle & total.notna() & (units.arm >= 0))):
            row = wrong[0] if units.table.file_rows is None else units.table.file_rows[wrong[0]]
            raise InputError(
                f"The exposure {quoted(name)} is {units.table.text(name).iloc[wrong[0]] or 'blank'}"
                f" in data row {row + 1:,}, which has an outcome. Give each such row an amount "
                "above 0."
            )
        note = (
            f"The outcome is {quoted(units.roles.outcome)} per {quoted(name)}, and each row counts "
            "in proportion to that exposure."
        )
        return cls(exposure), replace(
            units,
            outcome=total / exposure.where(usable),
            left_out=units.left_out | {"no exposure": ~usable},
            notes=[*units.notes, note],
        )

    @property
    def exposure(self) -> pd.Series:
        return self.amounts

    def methods(self, words: Words, fitted: Fitted) -> list[str]:
        per = words.in_sentence(str(words.study.roles.per))
        return [f"The outcome was a rate per {per}, and each row was weighted by that exposure."]
