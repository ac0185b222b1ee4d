"""Further outcomes: each is analysed as the outcome of the same study."""

from collections.abc import Iterable
from dataclasses import replace

from cdite_core.data.concern import Remedy
from cdite_core.data.designs.choice import design_of
from cdite_core.data.reading.cells.labels import distinct_labels, plain_treated
from cdite_core.data.reading.cells.scales import scored
from cdite_core.data.reading.table import Table, as_text
from cdite_core.data.roles import Roles, single_roles
from cdite_core.errors import InputError
from cdite_core.models.inputs.option import after, without
from cdite_core.wording import counted, listed, quoted


def check_further(table: Table, roles: Roles) -> None:
    if why := next(filter(None, (_unusable(table, roles, name) for name in roles.also)), ""):
        raise InputError(why)


def _unusable(table: Table, roles: Roles, name: str) -> str:
    if why := design_of(roles).no_further_outcomes:
        return why
    values, kind = table.frame[name], table.types[name]
    count = values.nunique()
    if count > 1 and (kind == "number" or count == 2 or scored(table, name)):
        return ""
    return (
        f"The further outcome {quoted(name)} has {counted(count, 'distinct value')}: "
        f"{listed(distinct_labels(values), 5) or 'all are missing'}. Give a column of numbers "
        "that vary, or one with two values such as yes and no."
    )


def as_outcomes(table: Table, roles: Roles, columns: Iterable[str]) -> Remedy | None:
    """For columns that came after the treatment, if any could be an outcome."""
    taken = single_roles(roles).values()
    names = tuple(c for c in columns if c not in taken and not _unusable(table, roles, c))
    label = f"Report {listed(names, 2)} as {'outcomes' if names[1:] else 'an outcome'}"
    return Remedy(label, exclude=names, also=names) if names else None


def further_roles(table: Table, roles: Roles, name: str) -> Roles:
    """Of two labels that say no plain yes, the rarer is the event."""
    values, event = table.frame[name], None
    if table.types[name] != "number" and len(labels := distinct_labels(values)) == 2:
        counts = as_text(values.dropna()).value_counts()
        event = plain_treated(labels) or min(reversed(labels), key=counts.__getitem__)
    others = (roles.outcome, roles.status, roles.last_seen, roles.true_effect)
    # These lose their roles, and are still no sign of a design.
    as_is = (*roles.as_is, *(c for c in others if c and c != name and c in table.types))
    bare = without(after(roles, "outcome"), "also", "true_effect")
    same = {"per": roles.per, "complete": roles.complete}  # so that it is about the same people
    return replace(bare, outcome=name, event=event, as_is=as_is, **same)  # type: ignore[arg-type]
