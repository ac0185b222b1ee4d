"""The usual design, with a row for each person. Every other design says how it differs from it."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, ClassVar, NamedTuple, Self, TypeVar

import pandas as pd

from cdite_core.conformal.flags import Flag
from cdite_core.conformal.stage_two.standing import BY_LOT, Standing, given_loss
from cdite_core.data.assignment import LOT
from cdite_core.data.concern import Concern
from cdite_core.data.designs.file_rows import Selection
from cdite_core.data.kept_rows import KeptRows
from cdite_core.data.reading.table import Table
from cdite_core.data.roles import Roles
from cdite_core.errors import InputError
from cdite_core.models.inputs.outcome import Bounds

if TYPE_CHECKING:
    from cdite_core.conformal.stage_two.fitted import Fitted
    from cdite_core.data.designs.event_study import Trends
    from cdite_core.data.words import Words

Rows = TypeVar("Rows", pd.Series, pd.DataFrame)
_UNTESTABLE = "which no data can confirm"


@dataclass(frozen=True)
class Units:
    """A table on its way to a `Study`. `arm` is each row's place among the arms, or else -1.

    `left_out` marks rows by their reason, and `unused` gives the reason for each unused column.
    """

    table: Table
    roles: Roles
    arm: pd.Series
    outcome: pd.Series
    left_out: dict[str, pd.Series]
    covariates: list[str]
    unused: dict[str, str]
    notes: list[str]
    selection: Selection


class Stacking(NamedTuple):
    """By row: the person whom it is about, and its weight."""

    person: pd.Series
    weight: pd.Series


@dataclass(frozen=True)
class Basis:
    """What an answer rests on.

    `assumption` follows "They hold if". `standings` take the place of the methods' usual ones.
    `loss` is "drop-out", "censoring", both, or "".
    """

    assumption: str
    standings: Mapping[Standing, Standing]
    loss: str

    def standing(self, usual: Standing) -> Standing:
        """What a method promises in such a study, whatever its checks found."""
        return given_loss(self.standings.get(usual, usual), self.loss)


@dataclass(frozen=True, eq=False)
class CrossSection:
    """Each row is one person, seen once. A subclass overrides what differs for it."""

    # Its rows.
    unit: ClassVar[str] = "rows"
    outcome_is_change: ClassVar[bool] = False
    left_out_have_arms: ClassVar[bool] = True

    @classmethod
    def check_roles(cls, table: Table, roles: Roles) -> None:
        """Refuse the roles that cannot go with it."""

    @classmethod
    def reshape(cls, units: Units, arms: tuple[str, ...]) -> tuple[Self, Units]:
        """The design of this study, and a row for each of its units."""
        return cls(), units

    def arms_of(self, table: Table, roles: Roles, arm: pd.Series, outcome: pd.Series) -> pd.Series:
        """The arm in which each row of a later file counts, given its recorded `arm`."""
        return arm

    def leaves_out(self, outcome: pd.Series) -> dict[str, pd.Series]:
        """The rows that their outcomes rule out, by their reason."""
        return {}

    def once_each(self, rows: Rows) -> Rows:
        """One row for each person, so that rows can be counted as people."""
        return rows

    def every_observation(self, table: Table) -> Table:
        """The table that has a row for each outcome that was seen."""
        return table

    @property
    def stacking(self) -> Stacking | None:
        """None unless some people have several rows in the fit."""
        return None

    @property
    def exposure(self) -> pd.Series | None:
        """By row, if the outcome is a rate: what it is over."""
        return None

    @property
    def own_covariates(self) -> tuple[str, ...]:
        """Those that it adds to the file's."""
        return ()

    @property
    def baseline_covariates(self) -> tuple[str, ...]:
        """Those that it took before anyone was treated, so that nobody need vouch for them."""
        return ()

    # The questions that it allows.
    only_among: ClassVar[str | None] = None
    no_effects_for_others: ClassVar[str] = ""  # why not, to follow "A plan is not offered"
    no_further_outcomes: ClassVar[str] = ""
    no_drop_outs: ClassVar[str] = ""  # what to do about them instead

    @classmethod
    def not_offered(cls, what: str) -> str:
        """Why it cannot give `what`, which needs the effect for anyone; or "" if it can."""
        why = cls.no_effects_for_others
        return f"{what} is not offered{why}" if why else ""

    @classmethod
    def check_offered(cls, what: str) -> None:
        if why := cls.not_offered(what):
            raise InputError(why)

    @property
    def treated_group(self) -> tuple[str, str] | None:
        """A column and its label, if the answer is that group's effect less the others'."""
        return None

    def outcome_bounds(self, low: float | None, high: float | None) -> Bounds:
        """The limits of the fit's outcome, given those that the analyst stated."""
        return low, high

    # Its checks.
    may_be_another_design: ClassVar[bool] = True

    def as_checked(self, table: Table, roles: Roles) -> tuple[Table, Roles]:
        """What the checks of a file look at."""
        return table, roles

    def concerns(self, rows: KeptRows) -> list[Concern]:
        """Its own, which need no fit."""
        return []

    def later_columns(self, rows: KeptRows) -> dict[str, str]:
        """The covariates that it shows to have come after the treatment, each with its reason."""
        return {}

    def trends(self, fitted: Fitted) -> Trends | None:
        """The effect over time, if people are followed over periods."""
        return None

    # Its lines of results.
    flags: ClassVar[tuple[Flag, ...]] = ()  # on every interval
    without_interval: ClassVar[Flag] = Flag.OTHER_ARM  # on a fitted row that has none

    def columns(self, rows: pd.Index) -> dict[str, pd.Series]:
        """Its own, for the rows that have an interval."""
        return {}

    def start_of(self, row: int) -> str:
        """When that person's treatment began, if that is known."""
        return ""

    # Its assumption.
    @classmethod
    def assignment(cls, stated: str | None) -> str | None:
        """How the treatment was given, from what the analyst said or implied."""
        return stated

    @classmethod
    def basis(cls, assignment: str | None, loss: str) -> Basis:
        if assignment == LOT:
            holds = "the treatment was given by lot, as stated"
            if loss:
                holds += f", and the covariates and the arm explain the {loss}, {_UNTESTABLE}"
            return Basis(holds, BY_LOT, loss)
        causes = f"both treatment{cls.treated_when} and outcome"
        holds = f"the covariates include all that drives {causes}"
        if loss:
            holds += f", and explain the {loss}"
        return Basis(f"{holds}, {_UNTESTABLE}", {}, loss)

    # Its words.
    study_kind: ClassVar[str] = "an observational study"  # unless it is a trial
    identifying_assumption: ClassVar[str] = "no unmeasured confounding"
    intervals_assumption: ClassVar[str] = ""  # what they need besides, outside a trial
    treated_when: ClassVar[str] = ""  # follows the treatment's name

    def received(self, treated: bool, words: Words) -> str:
        """Follows "This person was"."""
        return "treated" if treated else "not treated"

    @property
    def periods(self) -> tuple[str, ...]:
        return ()

    def inclusion(self, words: Words) -> str:
        """Whom it keeps, as in "the 80 people still followed at the landmark"; or ""."""
        return ""

    def methods(self, words: Words, fitted: Fitted) -> list[str]:
        """Its sentences in a paper's methods."""
        return []
