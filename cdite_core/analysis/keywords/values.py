"""A flag's text, or a keyword's Python value, as the value that its option stores."""

import csv
from collections.abc import Callable, Iterable, Mapping
from contextlib import suppress
from numbers import Integral, Real
from typing import Any

import numpy as np
import pandas as pd

from cdite_core.data.reading.cells.labels import find_label
from cdite_core.data.reading.table import Table
from cdite_core.errors import InputError
from cdite_core.models.inputs.option import Option, flag_of
from cdite_core.wording import quoted

Labels = Callable[[], list[str]]
_OWN_NAMES = ("name", "arm_name")  # which may hold "=", where other options' keys may


def value_of(
    keyword: str, declared: Option, given: Any, table: Table | None = None, labels: Labels = list
) -> Any:
    """Columns are spelt as the `table` spells them. `labels` are those that a list may name."""
    flag = flag_of(keyword)
    if not declared.by:
        return _one(flag, declared.kind, given, table, labels)
    found: dict[str, Any] = {}
    for key, value in _pairs(keyword, declared, given):
        key = table.column(_label(key)) if table and declared.by == "column" else _label(key)
        if declared.kind == "labels":
            found[key] = (*found.get(key, ()), *map(_label, _items(value)))
        else:
            found[key] = _one(f"{flag} for {quoted(key)}", declared.kind, value, table, labels)
    return found


def _pairs(keyword: str, declared: Option, given: Any) -> Iterable[tuple[Any, Any]]:
    if isinstance(given, Mapping | pd.Series):
        yield from given.items()
        return
    for text in map(str, _items(given)):
        key, mark, value = text.partition("=") if keyword in _OWN_NAMES else text.rpartition("=")
        if not mark:
            raise InputError(
                f"{flag_of(keyword)} takes the {declared.by}, = and a value, not {quoted(text)}. "
                "In Python, give a dict."
            )
        yield key, value


def _one(title: str, kind: str, given: Any, table: Table | None, labels: Labels) -> Any:
    match kind:
        case "path":
            return given
        case "number":
            return _number(title, given)
        case "numbers":
            return _numbers(title, given)
        case "whole":
            return _whole(title, given)
        case "switch" if given in (True, False):
            return bool(given)
        case "switch":
            raise InputError(f"{title} must be True or False, not {given!r}.")
        case "labels" if isinstance(given, str) and not find_label(given, labels()):
            return _split(given)
        case "labels":
            return tuple(map(_label, _items(given)))
        case "columns" if table:
            return tuple(name for each in _items(given) for name in _columns(_label(each), table))
    if _is_list(given):
        raise InputError(f"{title} takes one value, not {quoted(given)}.")
    text = _label(given)
    if table is None or kind in ("text", "label"):
        return text
    if kind == "column or number" and (isinstance(given, float) or text not in table.types):
        with suppress(ValueError):
            return float(text)
    return table.column(text) if text else None


def _is_list(given: Any) -> bool:
    return isinstance(given, Iterable) and not isinstance(given, str | bytes)


def _items(given: Any) -> list:
    return list(given) if _is_list(given) else [given]


def _label(given: Any) -> str:
    """As a table spells it.

    >>> [_label(each) for each in (1.0, np.int64(2), True, "1.0")]
    ['1', '2', 'True', '1.0']
    """
    return str(given).removesuffix(".0") if isinstance(given, float | np.floating) else str(given)


def _number(title: str, given: Any) -> float:
    if isinstance(given, str | Real) and not isinstance(given, bool):
        with suppress(ValueError):
            return float(given.replace("−", "-") if isinstance(given, str) else given)
    raise InputError(f"{title} must be a number, not {quoted(given)}.")


def _numbers(title: str, given: Any) -> tuple[float, ...]:
    try:
        each = _split(given) if isinstance(given, str) else _items(given)
        return tuple(_number(title, one) for one in each)
    except InputError:
        raise InputError(f"{title} takes numbers in rising order, not {quoted(given)}.") from None


def _whole(title: str, given: Any) -> int:
    if isinstance(given, Integral) and not isinstance(given, bool):
        return int(given)
    if not (number := _number(title, given)).is_integer():
        raise InputError(f"{title} must be a whole number, not {quoted(given)}.")
    return int(number)


def _columns(text: str, table: Table) -> tuple[str, ...]:
    """A name with a comma goes in double quotes, unless it stands alone."""
    with suppress(InputError):
        return (table.column(text),)
    return tuple(map(table.column, _split(text)))


def _split(text: str) -> tuple[str, ...]:
    names = next(csv.reader([" ".join(text.splitlines())], skipinitialspace=True), [])
    return tuple(filter(None, map(str.strip, names)))
