"""What the analyst, or their file, calls the columns and the arms."""

from collections import Counter
from dataclasses import replace

from cdite_core.data.columns.compared_arms import arm_label
from cdite_core.data.reading.table import Table, folded
from cdite_core.data.roles import Roles
from cdite_core.errors import InputError
from cdite_core.wording import listed, one_line, quoted

LONGEST_NAME = 80  # as in Stata: a longer label would swamp a sentence


def checked_names(table: Table, roles: Roles, labels: tuple[str, ...]) -> Roles:
    """Names tidied, and keyed as the table spells its columns and arms. A blank one is none."""
    names = {table.column(c): _tidy(name) for c, name in roles.names.items()}
    arms = {arm_label(table, roles, a): _tidy(name) for a, name in roles.arm_names.items()}
    names, arms = ({key: name for key, name in each.items() if name} for each in (names, arms))
    for given, keys in ((names, table.types), (arms, (*arms, *labels))):
        shown = {key: folded(given.get(str(key), key)) for key in keys}
        for key, name in given.items():
            if (alike := [other for other in shown if shown[other] == shown[key]])[1:]:
                raise InputError(
                    f"{listed(alike)} cannot share the name {quoted(name)}. Change one."
                )
    return replace(roles, names=names, arm_names=arms, unit=_tidy(roles.unit or "") or None)


def usable_labels(table: Table, roles: Roles) -> dict[str, str]:
    """The file's labels that are short, and that nothing else is called."""
    labels = {c: one_line(label) for c, label in table.labels.items()}
    labels = {c: label for c, label in labels.items() if 0 < len(label) <= LONGEST_NAME}
    taken = Counter(map(folded, [*labels.values(), *roles.names.values(), *table.types]))
    taken.subtract(folded(c) for c, label in labels.items() if folded(c) == folded(label))
    return {c: label for c, label in labels.items() if taken[folded(label)] == 1}


def _tidy(name: str) -> str:
    if len(name := one_line(name)) > LONGEST_NAME:
        raise InputError(f"{quoted(name)} is over {LONGEST_NAME} characters. Shorten that name.")
    return name
