"""Other people before and after a policy that reached one of two groups.

The mark for after is the treatment, and the answer is the gap between the two groups' changes.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from itertools import product
from typing import TYPE_CHECKING, Self

import pandas as pd

from cdite_core.conformal.flags import Flag
from cdite_core.conformal.stage_two.standing import ESTIMATED, GUARANTEED, under_design
from cdite_core.data.assignment import DATE
from cdite_core.data.columns.outcome_coding import chosen_label, has_label
from cdite_core.data.concern import Concern
from cdite_core.data.designs.cross_section import Basis, CrossSection, Units
from cdite_core.data.designs.panel import DIFFERENCE_IN_DIFFERENCES, PARALLEL_TRENDS
from cdite_core.data.kept_rows import KeptRows
from cdite_core.data.reading.cells.labels import decoded, levels
from cdite_core.data.reading.table import Table
from cdite_core.data.roles import Roles
from cdite_core.data.strata import in_one_arm
from cdite_core.errors import InputError
from cdite_core.wording import quoted

if TYPE_CHECKING:
    from cdite_core.conformal.stage_two.fitted import Fitted
    from cdite_core.data.words import Words

_STANDINGS = {
    usual: under_design(usual, line="For after against before, whatever the cause.")
    for usual in (GUARANTEED, ESTIMATED)
}


@dataclass(frozen=True, eq=False)
class RepeatedCrossSections(CrossSection):
    """The policy reached those whose `column` is `label`."""

    column: str
    label: str

    no_effects_for_others = ", since other people were seen before and after."
    may_be_another_design = False
    flags = (Flag.AFTER_AGAINST_BEFORE,)
    study_kind = DIFFERENCE_IN_DIFFERENCES
    identifying_assumption = PARALLEL_TRENDS

    @classmethod
    def check_roles(cls, table: Table, roles: Roles) -> None:
        if roles.wait is not None:
            raise InputError(
                "A study of before and after cannot yet allow for a wait. Keep one of the two.",
                "drop --wait, or --reached",
            )

    @classmethod
    def reshape(cls, units: Units, arms: tuple[str, ...]) -> tuple[Self, Units]:
        """The rows stay as they are, and the group's label is spelt as the file spells it."""
        table, ((column, label), *others) = units.table, units.roles.reached.items()
        if others or len(arms) > 2 or len(labels := levels(table, column)) != 2:
            raise InputError(
                "Other people before and after need a yes or no for after, as the treatment, and "
                "one column with two values, for the group that was reached and the rest."
            )
        label = str(chosen_label(decoded(table, column, label), labels, column))
        roles = replace(units.roles, reached={column: label})
        return cls(column, label), replace(units, roles=roles)

    @property
    def treated_group(self) -> tuple[str, str]:
        return self.column, self.label

    def concerns(self, rows: KeptRows) -> list[Concern]:
        brief = "nobody has an interval for the policy"
        sentence = f"Other people were seen before and after, so {brief}."
        return [Concern("no_individual_effects", (), brief, sentence, kind="scope").advising()]

    def later_columns(self, rows: KeptRows) -> dict[str, str]:
        """Such as the product of the group and the mark for after."""
        found, reached = {}, has_label(rows.sample[self.column], self.label).to_numpy()
        for name, own in product(rows.covariates, (reached, ~reached)):
            values, after = rows.sample[name][own], pd.Series(rows.treated, rows.sample.index)[own]
            if values.nunique() == after.nunique() == 2 and in_one_arm(values, after).all():
                found[name] = f"tells before from after in one group of {quoted(self.column)}"
        return found

    @classmethod
    def assignment(cls, stated: str | None) -> str:
        return DATE

    @classmethod
    def basis(cls, assignment: str | None, loss: str) -> Basis:
        holds = (
            "the two groups would otherwise have changed alike (parallel trends), which two "
            "periods cannot check"
        )
        return Basis(holds, _STANDINGS, loss)

    def methods(self, words: Words, fitted: Fitted) -> list[str]:
        after, group = (
            words.in_sentence(words.study.roles.treatment),
            words.in_sentence(self.column),
        )
        return [
            f"Different people were seen before and after, so {after} was the treatment, and the "
            f"policy's effect is its interaction with {group}."
        ]
