"""Which column plays which part."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace

from cdite_core.errors import InputError
from cdite_core.tables.table import Table
from cdite_core.wording import quoted

LISTS = ("exclude", "settled", "as_is")  # the roles that any number of columns may have
_SHARED = {
    ("the id", "the cluster"),
    ("the cluster", "a covariate"),
    ("the propensity", "a covariate"),
}


@dataclass(frozen=True)
class Roles:
    """The parts that columns play. Open labels and covariates are filled in where plain.

    `treated` and `control` are labels of the treatment, and `event` is the label of a two-valued
    outcome that counts as 1. `propensity` names a column of known treatment probabilities.
    Rows that share a value of `cluster` are not independent. `weight` holds survey weights, and
    `count` the number of people in each row. The analyst vouches that the `settled` columns were
    fixed before the treatment, and that those `as_is` need no other role, type or codes.
    With a `status`, the outcome is a time, counted up to `horizon`, and `event` is the status's
    label for an event that was seen. `keep_drop_outs` keeps the rows that have no outcome.
    `names` by column, `arm_names` by label and the outcome's `unit` are only for people to read.

    With no `treated`, a treatment of more than two values keeps them all as arms. `arm_columns`
    mark one arm each, and `cut` holds the upper ends of a dose's ranges. `merge_arms` says which
    arm each goes into, and `drop_arms` are left out. `chance_columns` hold known chances, by arm.
    """

    treatment: str
    outcome: str
    treated: str | None = None
    control: str | None = None
    covariates: tuple[str, ...] | None = None
    exclude: tuple[str, ...] = ()
    id: str | None = None
    propensity: str | None = None
    true_effect: str | None = None
    event: str | None = None
    cluster: str | None = None
    weight: str | None = None
    count: str | None = None
    settled: tuple[str, ...] = ()
    as_is: tuple[str, ...] = ()
    names: Mapping[str, str] = field(default_factory=dict, hash=False)
    arm_names: Mapping[str, str] = field(default_factory=dict, hash=False)
    unit: str | None = None
    status: str | None = None
    horizon: float | None = None
    keep_drop_outs: bool = False
    arm_columns: tuple[str, ...] = ()
    cut: tuple[float, ...] = ()
    merge_arms: Mapping[str, str] = field(default_factory=dict, hash=False)
    drop_arms: tuple[str, ...] = ()
    chance_columns: Mapping[str, str] = field(default_factory=dict, hash=False)

    def __post_init__(self) -> None:
        # JSON brings tuples back as lists.
        if self.covariates is not None:
            object.__setattr__(self, "covariates", tuple(self.covariates))
        for name in (*LISTS, "arm_columns", "cut", "drop_arms"):
            object.__setattr__(self, name, tuple(getattr(self, name)))


def unnamed(roles: Roles) -> Roles:
    return replace(roles, names={}, arm_names={}, unit=None)


def with_treatment(roles: Roles, treatment: str) -> Roles:
    """Without the choices that hung on another treatment."""
    if treatment == roles.treatment:
        return roles
    roles = replace(roles, treatment=treatment, settled=(), arm_columns=(), cut=())
    return with_new_arms(roles)


def with_new_arms(roles: Roles) -> Roles:
    """Without the choices that name an arm."""
    by_label: dict = {"arm_names": {}, "merge_arms": {}, "drop_arms": (), "chance_columns": {}}
    return replace(roles, treated=None, control=None, **by_label)


def known_chances(roles: Roles) -> tuple[str, ...]:
    """The columns that hold them."""
    return tuple(dict.fromkeys(filter(None, (roles.propensity, *roles.chance_columns.values()))))


def with_outcome(roles: Roles, outcome: str) -> Roles:
    """Without the choices that hung on another outcome."""
    if outcome == roles.outcome:
        return roles
    return replace(roles, outcome=outcome, event=None, unit=None, status=None, horizon=None)


def single_roles(roles: Roles) -> dict[str, str]:
    """Role -> column, for the roles that one column fills."""
    named = {
        "treatment": roles.treatment,
        "outcome": roles.outcome,
        "id": roles.id,
        "propensity": roles.propensity,
        "true effect": roles.true_effect,
        "cluster": roles.cluster,
        "weight": roles.weight,
        "count": roles.count,
        "status": roles.status,
    }
    return {role: column for role, column in named.items() if column is not None}


def check_roles(table: Table, roles: Roles) -> Roles:
    """The roles, spelt as the table spells them. Every column exists, and none has two parts."""
    spelt: dict = {
        role.replace(" ", "_"): table.column(name) for role, name in single_roles(roles).items()
    }
    if roles.covariates is not None:
        spelt["covariates"] = tuple(map(table.column, roles.covariates))
    spelt |= {each: tuple(map(table.column, getattr(roles, each))) for each in LISTS}
    spelt["arm_columns"] = tuple(dict.fromkeys(map(table.column, roles.arm_columns)))
    spelt["chance_columns"] = {arm: table.column(c) for arm, c in roles.chance_columns.items()}
    roles = replace(roles, **spelt)
    parts = [(f"the {role}", column) for role, column in single_roles(roles).items()]
    parts += [("an arm", c) for c in roles.arm_columns if c != roles.treatment]
    parts += [("the propensity", c) for c in known_chances(roles) if c != roles.propensity]
    covariates = dict.fromkeys(roles.covariates or ())
    parts += [
        ("a covariate", c) for c in covariates if c not in (*roles.exclude, *roles.arm_columns)
    ]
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
    columns, taken = list(table.types), single_roles(roles).values()
    return tuple(c for c in columns[columns.index(table.column(first)) :] if c not in taken)
