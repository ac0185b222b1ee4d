"""Which column plays which part."""

from dataclasses import dataclass

from cdite_core.data.table import Table
from cdite_core.data.wording import no_such_column, quoted
from cdite_core.errors import InputError


@dataclass(frozen=True)
class Roles:
    """The parts that columns play. Open labels and covariates are filled in where plain.

    `treated` and `control` are labels of the treatment, and `event` is the label of a two-valued
    outcome that counts as 1. `propensity` names a column of known treatment probabilities.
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
    }
    return {role: column for role, column in named.items() if column is not None}


def check_roles(table: Table, roles: Roles) -> None:
    """Every column named exists, and none has two parts."""
    single = single_roles(roles)
    for column in (*single.values(), *(roles.covariates or ()), *roles.exclude):
        if column not in table.types:
            raise InputError(no_such_column(column, table.types))
    parts = [(f"the {role}", column) for role, column in single.items()]
    covariates = dict.fromkeys(roles.covariates or ())
    parts += [("a covariate", c) for c in covariates if c not in (roles.propensity, *roles.exclude)]
    taken: dict[str, str] = {}
    for part, column in parts:
        if taken.setdefault(column, part) != part:
            raise InputError(
                f"Column {quoted(column)} cannot be both {taken[column]} and {part}. "
                "Give it one role."
            )
