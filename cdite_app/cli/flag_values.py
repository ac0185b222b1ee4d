"""A flag's text as columns, labels or numbers."""

import csv
from contextlib import suppress

from cdite_core.data import Table
from cdite_core.errors import InputError
from cdite_core.tables.cells.labels import find_label
from cdite_core.wording import quoted


def labels_in(text: str, labels: list[str]) -> tuple[str, ...]:
    """A label with a comma goes in double quotes, unless it stands alone."""
    return (text,) if find_label(text, labels) else _split(text)


def _split(text: str) -> tuple[str, ...]:
    names = next(csv.reader([" ".join(text.splitlines())], skipinitialspace=True), [])
    return tuple(filter(None, map(str.strip, names)))


def column_or_chance(text: str, table: Table) -> tuple[str | None, float | None]:
    if text not in table.types:
        with suppress(ValueError):
            return None, float(text)
    return table.column(text), None


def columns_in(text: str, table: Table) -> tuple[str, ...]:
    """A name with a comma goes in double quotes, unless it stands alone."""
    with suppress(InputError):
        return (table.column(text),)
    return tuple(map(table.column, _split(text)))


def cost_in(arm: str, text: str) -> float:
    try:
        return float(text)
    except ValueError:
        raise InputError(
            f"The cost of {quoted(arm)} must be a number, not {quoted(text)}."
        ) from None
