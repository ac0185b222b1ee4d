"""The same people before and after: each has one row, whose outcome is their change."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Self

import pandas as pd

from cdite_core.conformal.flags import Flag
from cdite_core.conformal.stage_two.standing import AN_AVERAGE, ESTIMATED, GUARANTEED, under_design
from cdite_core.data.assignment import DATE, LOT
from cdite_core.data.columns import name_hints as hints
from cdite_core.data.concern import Refusal, Remedy
from cdite_core.data.designs.adoption import FROM_THE_START, NO_START
from cdite_core.data.designs.cross_section import Basis, CrossSection, Rows, Stacking, Units
from cdite_core.data.designs.panel_rows import one_row_for_each_person
from cdite_core.data.designs.stacking import Stack
from cdite_core.data.reading.table import Table, as_read
from cdite_core.data.roles import Roles, single_roles
from cdite_core.errors import InputError
from cdite_core.models.inputs.among import TREATED
from cdite_core.models.inputs.option import flag_of
from cdite_core.models.inputs.outcome import Bounds
from cdite_core.models.inputs.text_type import TEXT
from cdite_core.wording import listed, p_text, people_count, quoted

if TYPE_CHECKING:
    from cdite_core.conformal.stage_two.fitted import Fitted
    from cdite_core.data.designs.event_study import Trends
    from cdite_core.data.words import Words

PARALLEL_TRENDS = "parallel trends given the covariates, no anticipation"
DIFFERENCE_IN_DIFFERENCES = "a difference-in-differences study"
_REFUSED = {
    "status": "a time to an event",
    "last_seen": "a time to an event",
    "start": "a time to an event",
    "wait": "a wait",
    "count": "rows that stand for several people",
    "received": "take-up",
    "reached": "other people before and after",
}
_OF_CHANGES = (
    "if, without the treatment, the treated would have changed as controls like them did: on "
    "average (parallel trends), and in the spread of their changes too."
)
_STANDINGS = {
    GUARANTEED: under_design(
        GUARANTEED,
        line="On average over the treated, if they would otherwise have changed as controls did.",
        meaning="Covers the true effect, as a mean over their treated periods, for at least 1 − α "
        f"of the treated, {_OF_CHANGES} Earlier periods can put that in doubt, but cannot confirm "
        f"it. {AN_AVERAGE}",
    ),
    ESTIMATED: under_design(ESTIMATED, line=f"For people with these covariates, {_OF_CHANGES}"),
}


@dataclass(frozen=True, eq=False)
class Panel(CrossSection):
    """Its fields are those of `Reshaped`."""

    stack: Stack
    cohort: str
    early: tuple[str, ...]
    unfit: dict[str, str]

    unit = "people"
    outcome_is_change = True
    only_among = TREATED
    no_effects_for_others = (
        ". Before and after shows what the treatment did for the treated, and not what it would "
        "do for others."
    )
    may_be_another_design = False
    without_interval = Flag.PANEL_CONTROL
    study_kind = DIFFERENCE_IN_DIFFERENCES
    identifying_assumption = PARALLEL_TRENDS
    intervals_assumption = "untreated changes to be alike in distribution"

    @classmethod
    def check_roles(cls, table: Table, roles: Roles) -> None:
        for role, what in _REFUSED.items():
            if getattr(roles, role):
                raise InputError(
                    f"A study of before and after cannot yet allow for {what}. Keep one of the "
                    "two.",
                    f"drop {flag_of(role)}, or --period",
                )
        if roles.id is None:
            named = (c for c in table.types if hints.named(c, f"{hints.ID}|{hints.GROUP}"))
            raise Refusal(
                "To follow people over the periods, choose the id that names each one.",
                [
                    Remedy(f"Follow each {quoted(name)}", roles={"id": name})
                    for name in dict.fromkeys(filter(None, (roles.cluster, *named)))
                ][:3],
                "--id COL",
            )

    @classmethod
    def reshape(cls, units: Units, arms: tuple[str, ...]) -> tuple[Self, Units]:
        if len(arms) > 2:
            raise InputError(
                f"A study of before and after compares two arms, and this has {listed(arms)}. "
                "Choose two, or merge the treated ones.",
                "--treated VALUE --control VALUE",
            )
        found = one_row_for_each_person(units)
        return cls(found.stack, found.cohort, found.early, found.unfit), found.units

    def once_each(self, rows: Rows) -> Rows:
        return rows[rows.index < self.stack.people]

    def every_observation(self, table: Table) -> Table:
        return as_read(table)

    @property
    def stacking(self) -> Stacking | None:
        stack = self.stack
        return (
            Stacking(pd.Series(stack.person), pd.Series(stack.weights))
            if stack.is_stacked
            else None
        )

    @property
    def own_covariates(self) -> tuple[str, ...]:
        return (self.cohort,) if self.cohort else ()

    @property
    def baseline_covariates(self) -> tuple[str, ...]:
        return self.early

    def outcome_bounds(self, low: float | None, high: float | None) -> Bounds:
        if (low, high) != (None, None):
            raise InputError(
                "Limits on the outcome cannot go with before and after, whose outcome is a change. "
                "Leave them unset."
            )
        return None, None

    def as_checked(self, table: Table, roles: Roles) -> tuple[Table, Roles]:
        """Without what only the periods gave meaning to."""
        gone = {roles.period, roles.first_treated, self.cohort, *roles.also}
        gone |= {name for name, why in self.unfit.items() if why not in ("an id", "free text")}
        gone -= {*single_roles(roles).values()} - {roles.period}
        types = {name: kind for name, kind in table.types.items() if name not in gone}
        settled = (*roles.settled, *self.early)
        return replace(table, types=types), replace(roles, settled=settled, also=())

    def trends(self, fitted: Fitted) -> Trends:
        from cdite_core.data.designs.event_study import event_study  # it needs scikit-learn

        return fitted.remember("trends", lambda: event_study(self.stack, fitted))

    def columns(self, rows: pd.Index) -> dict[str, pd.Series]:
        before, after = self.stack.sides(rows.to_numpy())
        first = pd.array(self.periods, dtype=TEXT).take(self.stack.start[rows])
        found = {"first_treated": first, "mean_before": before, "mean_after": after}
        return {name: pd.Series(values, rows) for name, values in found.items()}

    def start_of(self, row: int) -> str:
        return self.periods[self.stack.start[row]]

    @classmethod
    def assignment(cls, stated: str | None) -> str:
        return LOT if stated == LOT else DATE

    @classmethod
    def basis(cls, assignment: str | None, loss: str) -> Basis:
        if assignment == LOT:
            return super().basis(assignment, loss)
        holds = (
            "the treated would otherwise have changed as controls like them did (parallel trends)"
        )
        if loss:
            holds += f", and the covariates and the arm explain the {loss}"
        return Basis(holds, _STANDINGS, loss)

    @property
    def periods(self) -> tuple[str, ...]:
        return self.stack.periods

    def inclusion(self, words: Words) -> str:
        some_lack_one = words.study.left_out.isin((FROM_THE_START, NO_START)).any()
        return "with a period before the treatment" if some_lack_one else ""

    def methods(self, words: Words, fitted: Fitted) -> list[str]:
        found = [
            "Each person's outcome was their mean from the first treated period on, less that "
            "before."
        ]
        if self.stack.is_stacked:
            found.append(
                "Each cohort was stacked with the untreated over its own window, with the cohort "
                "as a covariate and each person's rows as one cluster."
            )
        if early := int((words.study.left_out == FROM_THE_START).sum()):
            found.append(
                f"We excluded {people_count(early)} who had no period before the treatment."
            )
        if (trends := self.trends(fitted)).slope:
            found.append(
                "Earlier trends were checked by the slope of the gap between the arms and by its "
                f"last value ({p_text(trends.p, 'p ')})."
            )
        return found
