"""Which design the roles describe. This is the only place that asks."""

from cdite_core.data.assignment import ASSIGNMENTS, WAIT
from cdite_core.data.designs.cross_section import CrossSection
from cdite_core.data.designs.landmark import Landmark
from cdite_core.data.designs.panel import Panel
from cdite_core.data.designs.rates import Rates
from cdite_core.data.designs.repeated import RepeatedCrossSections
from cdite_core.data.reading.table import Table
from cdite_core.data.roles import Roles
from cdite_core.errors import InputError


def design_of(roles: Roles) -> type[CrossSection]:
    if roles.per is not None:
        return Rates
    if roles.period is not None:
        return Panel
    if roles.reached:
        return RepeatedCrossSections
    return CrossSection if roles.wait is None else Landmark


def check_design_roles(table: Table, roles: Roles) -> None:
    """Refuse roles that belong to different designs, or that lack the one that they need."""
    if roles.wait is not None and roles.assignment not in (None, WAIT):
        raise InputError(
            f"A wait is named, and the treatment is said to be given "
            f"{ASSIGNMENTS[str(roles.assignment)].lower()}. Keep one of the two."
        )
    if roles.landmark is not None and roles.wait is None:
        raise InputError("A landmark needs each person's wait.", "--wait COL")
    if roles.censored and roles.status is None:
        raise InputError("Censored values need a status.", "--status COL")
    if roles.first_treated is not None and roles.period is None:
        raise InputError("A first treated period needs the periods.", "--period COL")
    design_of(roles).check_roles(table, roles)
