"""The order of a column's periods, be they numbers, dates or labels."""

import re
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from cdite_core.study import name_hints as hints
from cdite_core.tables.cells.labels import as_number, find_label
from cdite_core.tables.table import as_text, folded
from cdite_core.wording import in_natural_order

MOST_PERIODS = 2000
_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_PARTS_OF_YEAR = {name: at for at, name in enumerate(_MONTHS)} | {
    "winter": 0.5, "spring": 3.5, "summer": 6.5, "autumn": 9.5, "fall": 9.5,
}  # fmt: skip
_PART = rf"({'|'.join(_PARTS_OF_YEAR)})(uary|ruary|ch|il|e|y|ust|t|tember|ober|ember)?"
_YEAR, _NUMBER = r"(?<!\d)(?:19|20)\d\d(?!\d)", r"[-−+]?\d+(?:\.\d+)?"
_AFTERWARDS = r"post|after|follow\w*|fu|end\w*|final|last|exit"
Keys = Sequence[Any] | None


@dataclass(frozen=True)
class Periods:
    """`codes` give each row's place among the `values`, which are in order; or -1 for a gap.

    If nothing showed the order of labels, `is_known` is false, and they are in natural order.
    """

    codes: np.ndarray
    values: pd.Index
    is_known: bool = True

    @classmethod
    def of(cls, column: pd.Series, who: np.ndarray | None = None) -> "Periods":
        """With `who` each row is of, the order of their rows can speak for labels."""
        codes, values = pd.factorize(column, sort=True)
        if column.dtype.kind in "fM" or not len(values):
            return cls(codes, values)
        labels = [folded(label) for label in values]
        in_file = None if who is None else _file_order(codes, who)
        ways: tuple[Callable[[], Keys], ...] = (
            lambda: _by_year(labels),
            lambda: _by_month(labels, in_file),
            lambda: _by_number(labels),
            lambda: _by_phase(labels),
            lambda: None if in_file is None or (np.diff(in_file) > 0).all() else [*in_file],
        )
        keys = next(filter(None, (way() for way in ways)), None)
        order = sorted(
            range(len(labels)), key=(keys or [*map(in_natural_order, labels)]).__getitem__
        )
        places = np.append(np.argsort(order), -1)
        return cls(places[codes], values[order], keys is not None)

    def __len__(self) -> int:
        return len(self.values)

    @cached_property
    def labels(self) -> tuple[str, ...]:
        return tuple(as_text(self.values.to_series()))

    def first_from(self, starts: pd.Series) -> np.ndarray:
        """The first period at or after each. It is -1 for what is no period of this kind."""
        if starts.dtype.kind in "fM" and starts.dtype.kind == self.values.dtype.kind:
            return np.where(
                starts.isna(), -1, self.values.searchsorted(starts.fillna(self.values[0]))
            )
        codes, texts = pd.factorize(as_text(starts))
        return np.array([*map(self.place, texts), -1])[codes]

    def place(self, text: str) -> int:
        """The same, for one that was typed."""
        labels = list(self.labels)
        if (label := find_label(text, labels)) is not None:
            return labels.index(label)
        if self.values.dtype.kind == "f" and (number := as_number(text)) is not None:
            return int(self.values.searchsorted(number))
        if self.values.dtype.kind == "M" and re.match(_YEAR, text):
            with suppress(ValueError, TypeError):
                return int(self.values.searchsorted(pd.Timestamp(text)))
        return -1


def _distinct(keys: Sequence[Any]) -> Keys:
    return keys if len(set(keys)) == len(keys) else None


def _by_year(labels: list[str]) -> Keys:
    """As in "Q3 2019", "2020-w05" and "spring 2021"."""
    keys = []
    for label in labels:
        if not (year := re.search(_YEAR, label)):
            return None
        rest = label.replace(year[0], " ", 1)
        parts = [_PARTS_OF_YEAR[name] for name, _ in re.findall(rf"\b{_PART}\b", rest)]
        numbers = [*map(int, re.findall(r"\d+", rest))]
        if len(numbers) > 1 and year.start():  # a day and a month, in either order
            return None
        keys.append((int(year[0]), *parts, *numbers))
    return _distinct(keys)


def _by_month(labels: list[str], in_file: np.ndarray | None) -> Keys:
    """From the end of their longest break, so that November can come before January."""
    found = [re.fullmatch(rf"{_PART}\.?", label) for label in labels]
    if not all(found):
        return None
    months = np.array([_PARTS_OF_YEAR[each[1]] for each in found if each])
    rising = np.sort(months)
    breaks = np.diff(rising, prepend=rising[-1] - 12)
    # A whole year has no break, and so starts where the file does, if that runs through it.
    first = months[in_file.argmin()] if in_file is not None else rising[0]
    in_order = in_file is not None and (np.diff((months - first)[in_file.argsort()] % 12) > 0).all()
    first = first if in_order and not np.ptp(breaks) else rising[breaks.argmax()]
    return _distinct([*(months - first) % 12])


def _by_number(labels: list[str]) -> Keys:
    """Labels that differ only in a number. A dash before every one is no minus."""
    if len({re.sub(_NUMBER, "#", label).replace("s", "") for label in labels}) > 1:
        return None
    found = [[float(n.replace("−", "-")) for n in re.findall(_NUMBER, label)] for label in labels]
    dashed = all(numbers and numbers[0] < 0 for numbers in found)
    return _distinct([tuple(np.abs(numbers) if dashed else numbers) for numbers in found])


def _by_phase(labels: list[str]) -> Keys:
    """Those that say "before", the rest, and those that say "after"; each kind by its numbers."""
    words = [re.sub(r"[\d.]+|test\b", " ", label) for label in labels]
    phases = [hints.mentions(w, _AFTERWARDS) - hints.mentions(w, hints.EARLIER) for w in words]
    keys: dict[str, tuple] = {}
    for phase in set(phases):
        own = [label for label, each in zip(labels, phases, strict=True) if each == phase]
        if (numbers := _by_number(own)) is None:
            return None
        keys |= {label: (phase, number) for label, number in zip(own, numbers, strict=True)}
    return [keys[label] for label in labels]


def _file_order(codes: np.ndarray, who: np.ndarray) -> np.ndarray | None:
    """Each label's place, if the rows of all who have every label come in one order."""
    rows = pd.DataFrame({"who": who, "code": codes})[codes >= 0].drop_duplicates()
    each = rows.groupby("who")["code"]
    whole = each.transform("size") == codes.max() + 1
    places = each.cumcount()[whole].groupby(rows["code"][whole]).agg(["min", "max"])
    return places["min"].to_numpy() if len(places) and places["min"].equals(places["max"]) else None
