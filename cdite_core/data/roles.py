"""Which column plays which part."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import MISSING, dataclass, replace
from typing import TYPE_CHECKING, Any

from cdite_core.data.assignment import ASSIGNMENTS
from cdite_core.errors import InputError
from cdite_core.models.inputs.option import (
    THE_ARMS,
    after,
    check_options,
    option,
    options_of,
    without,
)
from cdite_core.wording import quoted

if TYPE_CHECKING:  # `--help` reads the roles, and does not wait for pandas
    from cdite_core.data.reading.table import Table

ROLES = "roles"
ARMS = "several arms (all are compared, without --treated)"
GIVEN = "how the treatment was given"
UNSEEN = "outcomes not fully seen"
ROWS = "what a row, or a blank, is"
WORDS = "your own words, for sentences and the report"

UNKNOWN = "unknown"  # as `blank_outcome`
EVERY_ROW = "no"  # as `one_row`
ONE_ROW = {
    "mean": "Their mean",
    "sum": "Their total",
    "first": "Their first",
    "last": "Their last",
    EVERY_ROW: "Every row counts",
}


def _column(about: str, section: str = ROLES, default: Any = None, **more: Any) -> Any:
    return option(default, "column", section, about, **more)


def _list(about: str, **more: Any) -> Any:
    return option((), "columns", ROLES, about, repeats=True, **more)


@dataclass(frozen=True)
class Roles:
    """Which column plays which part. The fields not listed here have their help where declared.

    Parameters
    ----------
    treatment, outcome : str
        The names of those columns.
    treated, control, event : str, optional
        Labels, where they are not plain. With no `treated`, every value is kept as an arm.
    covariates, exclude : sequence of str, optional
        The columns to use, or to leave out. By default, all that describe a person are used.
    settled, as_is : sequence of str, optional
        Columns that were fixed before the treatment, and those whose warnings are dismissed.
    id, cluster, weight, count, propensity : str, optional
        The columns with those roles.
    status, horizon : str and float, optional
        For a time to an event: the column that says if the event ended it, and where it is cut.

    Examples
    --------
    >>> Roles("arm", "weight_change", treated="drug", exclude=["weight_after"]).exclude
    ('weight_after',)
    """

    treatment: str = _column(
        "the column that says who was treated", default=MISSING, follows_treatment=True
    )
    outcome: str = _column(
        "the column that the treatment may change", default=MISSING, follows_treatment=True
    )
    treated: str | None = option(
        None, "label", ROLES, "the treatment's value that means treated",
        resets_with=(*THE_ARMS, "control"),
    )  # fmt: skip
    control: str | None = option(
        None, "label", ROLES, "the value to compare it with", resets_with=(*THE_ARMS, "treated")
    )
    covariates: tuple[str, ...] | None = option(
        None, "columns", ROLES, "use these (default: all that describe a person)"
    )
    exclude: tuple[str, ...] = _list("use all but these", resets_with=("covariates",))
    id: str | None = _column("copied to the output", as_text=True)
    propensity: str | None = option(
        None, "column or number", ROLES, "the known chance of treatment (default: estimated)",
        covariate_too=True, resets_with=("chance_columns",),
    )  # fmt: skip
    true_effect: str | None = _column(
        "known effects, used only to check coverage",
        follows_treatment=True,
        resets_with=("outcome", "treatment"),
    )
    event: str | None = option(
        None, "label", ROLES, "the value that counts as 1, in the outcome or the status",
        resets_with=("outcome", "status"),
    )  # fmt: skip
    cluster: str | None = _column(
        "rows that share its value are not independent", as_text=True, covariate_too=True
    )
    weight: str | None = _column("survey weights")
    count: str | None = _column("the number of people that each row stands for")
    settled: tuple[str, ...] = _list(
        "these were fixed before the treatment", resets_with=("treatment",)
    )
    as_is: tuple[str, ...] = _list("dismiss guesses at what these mean")
    names: Mapping[str, str] = option(
        dict, "text", WORDS, "what to call a column", by="column", keyword="name"
    )
    arm_names: Mapping[str, str] = option(
        dict, "text", WORDS, "what to call an arm", by="arm", keyword="arm_name",
        resets_with=THE_ARMS,
    )  # fmt: skip
    unit: str | None = option(
        None, "text", WORDS, "the outcome's unit, such as kg", resets_with=("outcome",)
    )
    status: str | None = _column(
        "the outcome is a time, and this says if the event ended it", UNSEEN,
        follows_treatment=True, resets_with=("outcome",),
    )  # fmt: skip
    horizon: float | None = option(
        None, "number", UNSEEN, "count the time up to X (default: suggested)",
        resets_with=("outcome",),
    )  # fmt: skip
    keep_drop_outs: bool = option(
        True, "switch", UNSEEN, "keep rows with no outcome (the default)",
        opposite="leave_out_drop_outs",
    )  # fmt: skip
    arm_columns: tuple[str, ...] = option(
        (), "columns", ARMS, "join these columns, which each mark an arm",
        resets_with=("treatment", "cut"),
    )  # fmt: skip
    cut: tuple[float, ...] = option(
        (), "numbers", ARMS, "cut a dose into ranges that end at these",
        resets_with=("treatment", "arm_columns"),
    )  # fmt: skip
    merge_arms: Mapping[str, str] = option(
        dict, "label", ARMS, "count two as one", by="arm", metavar="ARM=INTO", resets_with=THE_ARMS
    )
    drop_arms: tuple[str, ...] = option(
        (), "labels", ARMS, "leave these arms' rows out", resets_with=THE_ARMS
    )
    chance_columns: Mapping[str, str] = option(
        dict, "column or number", ARMS, "an arm's known chance", by="arm", keyword="chance",
        resets_with=(*THE_ARMS, "propensity"),
    )  # fmt: skip
    assignment: str | None = option(
        None, "text", GIVEN, "by lot, by choice, from a date on, after a wait, or by a cut-off",
        metavar="|".join(ASSIGNMENTS), choices="data.assignment:ASSIGNMENTS",
        resets_with=("treatment",),
    )  # fmt: skip
    strata: str | None = _column(
        "it was given within these groups, such as sites, which are adjusted for", GIVEN,
        covariate_too=True,
    )  # fmt: skip
    received: str | None = _column(
        "who took up the offer: adds the effect among compliers", GIVEN,
        follows_treatment=True, resets_with=("treatment",),
    )  # fmt: skip
    wait: str | None = _column(
        "the time until each person was treated", GIVEN, follows_treatment=True,
        resets_with=("treatment",),
    )  # fmt: skip
    landmark: float | None = option(
        None, "number", GIVEN, "compare those still followed at X (default: suggested)",
        between=(0, math.inf), resets_with=("treatment", "outcome", "wait"),
    )  # fmt: skip
    start: str | None = _column(
        "the date from which other dates are counted, in days", UNSEEN, covariate_too=True,
        resets_with=("outcome",),
    )  # fmt: skip
    last_seen: str | None = _column(
        "when people were last seen, where the outcome's time is blank", UNSEEN,
        follows_treatment=True, resets_with=("outcome",),
    )  # fmt: skip
    censored: tuple[str, ...] = option(
        (), "labels", UNSEEN, "the status's values that all mean censored",
        resets_with=("outcome", "status"),
    )  # fmt: skip
    also: tuple[str, ...] = _list("further outcomes, for the table of results")
    period: str | None = _column(
        "a row is one --id in one of these: compare before and after", GIVEN
    )
    first_treated: str | None = option(
        None, "label", GIVEN, "the period in which it began, or a column of them",
        metavar="PERIOD", resets_with=("period", "treatment"),
    )  # fmt: skip
    reached: Mapping[str, str] = option(
        dict, "label", GIVEN, "other people before and after: the group that it reached",
        by="column", resets_with=("treatment", "period"),
    )  # fmt: skip
    per: str | None = _column(
        "the outcome is a total over this many trials, or this much time", ROWS,
        follows_treatment=True, resets_with=("outcome",),
    )  # fmt: skip
    one_row: str | None = option(
        None, "text", ROWS, "make one row of each --id's rows; with no id, of identical rows",
        metavar="|".join(ONE_ROW), choices="data.roles:ONE_ROW",
    )  # fmt: skip
    where: Mapping[str, str] = option(dict, "label", ROWS, "use only these rows", by="column")
    blank_outcome: str | None = option(
        None, "label", ROWS, f'what a blank outcome stands for, such as 0, or "{UNKNOWN}"',
        resets_with=("outcome",),
    )  # fmt: skip
    complete: tuple[str, ...] = option(
        (), "columns", ROWS, "set aside those with a gap in these covariates", repeats=True,
        resets_with=("treatment", "outcome"),
    )  # fmt: skip

    def __post_init__(self) -> None:
        # JSON brings tuples back as lists.
        for name in _SEQUENCES:
            if (values := getattr(self, name)) is not None:
                object.__setattr__(self, name, tuple(values))


DECLARED = options_of(Roles)
LISTS = tuple(name for name, each in DECLARED.items() if each.repeats)  # that remedies add to
_SEQUENCES = [n for n, each in DECLARED.items() if each.kind in ("columns", "labels", "numbers")]
_SINGLE = [
    name
    for name, each in DECLARED.items()
    if each.kind in ("column", "column or number") and not each.by
]
_SHARED = {
    ("the id", "the cluster"),
    ("the cluster", "the strata"),
    ("the group that was reached", "a covariate"),
    *((f"the {name}", "a covariate") for name, each in DECLARED.items() if each.covariate_too),
}


def unnamed(roles: Roles) -> Roles:
    return without(roles, *(name for name, each in DECLARED.items() if each.section == WORDS))


def with_role(roles: Roles, role: str, column: str | None) -> Roles:
    """Without the choices that hung on the column that had it."""
    changed: dict = {role: column}
    return roles if column == getattr(roles, role) else replace(after(roles, role), **changed)


def with_new_arms(roles: Roles) -> Roles:
    """Without the choices that name an arm."""
    return after(roles, "arms")


def known_propensities(roles: Roles) -> tuple[str, ...]:
    """The columns that hold them."""
    return tuple(dict.fromkeys(filter(None, (roles.propensity, *roles.chance_columns.values()))))


def always_covariates(roles: Roles) -> tuple[str, ...]:
    """Those that the design rests on."""
    return (*known_propensities(roles), *filter(None, [roles.strata]), *roles.reached)


def single_roles(roles: Roles, **traits: bool) -> dict[str, str]:
    """Role -> column, for the roles that one column fills and that are declared with `traits`."""
    return {
        role.replace("_", " "): column
        for role in _SINGLE
        if (column := getattr(roles, role)) is not None
        and all(getattr(DECLARED[role], trait) == value for trait, value in traits.items())
    }


def with_a_role(roles: Roles, **traits: bool) -> set[str]:
    """The columns of `single_roles`, and those of `never_covariates`."""
    return {*single_roles(roles, **traits).values(), *never_covariates(roles)}


def never_covariates(roles: Roles) -> tuple[str, ...]:
    """Those that mark an arm, the further outcomes, and those that pick the rows."""
    return (*roles.arm_columns, *roles.also, *roles.where)


def check_roles(table: Table, roles: Roles) -> Roles:
    """The roles, spelt as the table spells them. Every column exists, and none has two parts."""
    check_options(roles)
    spelt: dict = {
        role.replace(" ", "_"): table.column(name) for role, name in single_roles(roles).items()
    }
    for name in _SEQUENCES:
        if DECLARED[name].kind == "columns" and (columns := getattr(roles, name)) is not None:
            spelt[name] = tuple(dict.fromkeys(map(table.column, columns)))
    spelt["chance_columns"] = {arm: table.column(c) for arm, c in roles.chance_columns.items()}
    spelt["reached"] = {table.column(c): label for c, label in roles.reached.items()}
    spelt["where"] = {table.column(c): label for c, label in roles.where.items()}
    spelt["also"] = tuple(c for c in spelt["also"] if c != spelt["outcome"])
    roles = replace(roles, **spelt)
    parts = [(f"the {role}", column) for role, column in single_roles(roles).items()]
    parts += [("an arm", c) for c in roles.arm_columns if c != roles.treatment]
    parts += [("the propensity", c) for c in known_propensities(roles) if c != roles.propensity]
    parts += [("the group that was reached", c) for c in roles.reached]
    parts += [("a further outcome", c) for c in roles.also]
    gone = (*roles.exclude, *never_covariates(roles))
    parts += [("a covariate", c) for c in dict.fromkeys(roles.covariates or ()) if c not in gone]
    taken: dict[str, list[str]] = {}
    for part, column in parts:
        for other in taken.setdefault(column, []):
            if (other, part) not in _SHARED:
                raise InputError(
                    f"Column {quoted(column)} cannot be both {other} and {part}. Give it one role."
                )
        taken[column].append(part)
    return roles


def from_column_on(table: Table, roles: Roles, first: str) -> tuple[str, ...]:
    """That column and all after it in the file, short of those with a role of their own."""
    columns, taken = list(table.types), (*single_roles(roles).values(), *roles.also)
    return tuple(c for c in columns[columns.index(table.column(first)) :] if c not in taken)
