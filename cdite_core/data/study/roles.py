"""Which column plays which part."""

from dataclasses import dataclass, replace

from cdite_core.data.table import Table
from cdite_core.errors import InputError
from cdite_core.wording import quoted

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
    Rows that share a value of `cluster` are not independent. `weight` holds survey weights.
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

    def __post_init__(self) -> None:
        # JSON brings tuples back as lists.
        if self.covariates is not None:
            object.__setattr__(self, "covariates", tuple(self.covariates))
        object.__setattr__(self, "exclude", tuple(self.exclude))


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
    }
    return {role: column for role, column in named.items() if column is not None}


def check_roles(table: Table, roles: Roles) -> Roles:
    """The roles, spelt as the table spells them. Every column exists, and none has two parts."""
    spelt: dict = {
        role.replace(" ", "_"): table.column(name) for role, name in single_roles(roles).items()
    }
    if roles.covariates is not None:
        spelt["covariates"] = tuple(map(table.column, roles.covariates))
    roles = replace(roles, exclude=tuple(map(table.column, roles.exclude)), **spelt)
    parts = [(f"the {role}", column) for role, column in single_roles(roles).items()]
    covariates = dict.fromkeys(roles.covariates or ())
    parts += [("a covariate", c) for c in covariates if c not in roles.exclude]
    taken: dict[str, list[str]] = {}
    for part, column in parts:
        for other in taken.setdefault(column, []):
            if (other, part) not in _SHARED:
                raise InputError(
                    f"Column {quoted(column)} cannot be both {other} and {part}. Give it one role."
                )
        taken[column].append(part)
    return roles
