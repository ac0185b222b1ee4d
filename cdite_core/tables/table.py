"""A table as read from a file, and the options that steer the reading."""

import unicodedata
from collections.abc import Collection, Mapping
from dataclasses import dataclass, field, replace
from typing import Literal, get_args

import numpy as np
import pandas as pd

from cdite_core.errors import InputError
from cdite_core.text_type import TEXT
from cdite_core.wording import listed, no_such_column, quoted

ColumnType = Literal["number", "category", "date"]
NARROW = {wide: wide - 0xFEE0 for wide in range(0xFF01, 0xFF5F)}  # full-width forms -> ASCII


@dataclass(frozen=True)
class ReadOptions:
    """How to read a file. None means detect.

    A `delimiter` of " " stands for runs of spaces. `header_row` counts from 1, blank rows
    included, and 0 says that the file has no header. `missing` lists, by column, the values
    that stand for a gap.
    """

    encoding: str | None = None
    delimiter: str | None = None
    decimal: str | None = None
    header_row: int | None = None
    sheet: str | None = None
    day_first: bool | None = None
    column_types: Mapping[str, ColumnType] = field(default_factory=dict)
    missing: Mapping[str, tuple[str, ...]] = field(default_factory=dict)

    def check(self) -> None:
        mark = self.delimiter
        if mark is not None and (len(mark) != 1 or not mark.isascii() or mark in '"\r\n\0'):
            raise InputError(
                f"{quoted(mark)} cannot be the delimiter. Give one character, such as a comma, "
                "a semicolon or a tab."
            )
        if self.decimal not in (None, ".", ","):
            raise InputError(f'The decimal mark must be "." or ",", not {quoted(self.decimal)}.')
        if self.header_row is not None and self.header_row < 0:
            raise InputError("The header row must be 1 or more, or 0 for a file with no header.")
        for column, kind in self.column_types.items():
            if kind not in get_args(ColumnType):
                raise InputError(
                    f"Column {quoted(column)} cannot have the type {quoted(kind)}. "
                    "Choose number, category or date."
                )


@dataclass(frozen=True)
class Table:
    """A typed table. A column listed in `problems` must be settled before it is used.

    One listed in `warnings` can be used, but may hold a slip. `codes` gives the label of each
    code in a labelled column, and `scales` the number of each label in a rating scale.
    A table with a row for each person may be `counted_from` one with a row for each cell, whose
    positions are in `file_rows`.
    """

    name: str
    digest: str
    frame: pd.DataFrame = field(repr=False)
    options: ReadOptions
    detected: ReadOptions
    types: dict[str, ColumnType]
    sheets: tuple[str, ...] = ()
    notes: tuple[str, ...] = ()
    problems: dict[str, str] = field(default_factory=dict)
    warnings: dict[str, str] = field(default_factory=dict)
    codes: dict[str, dict[str, str]] = field(default_factory=dict, repr=False)
    scales: dict[str, dict[str, float]] = field(default_factory=dict, repr=False)
    counted_from: "Table | None" = field(default=None, repr=False)
    file_rows: np.ndarray | None = field(default=None, repr=False)
    labels: dict[str, str] = field(default_factory=dict, repr=False)  # the file's, by column
    # The file's own text, kept only for columns where `frame` loses some of it.
    _verbatim: dict[str, pd.Series] = field(default_factory=dict, repr=False)

    def column(self, name: str) -> str:
        """The column of that name, or else the only one that differs from it in letter case."""
        return find_column(name, self.types)

    def repeated(self, times: np.ndarray) -> "Table":
        """Each row so many times, numbered afresh."""
        rows = np.repeat(np.arange(len(self.frame)), times)
        verbatim = {c: v.iloc[rows].reset_index(drop=True) for c, v in self._verbatim.items()}
        frame = self.frame.iloc[rows].reset_index(drop=True)
        return replace(self, frame=frame, counted_from=self, file_rows=rows, _verbatim=verbatim)

    def text(self, column: str) -> pd.Series:
        """The column for display and for ids, with "" where it is missing."""
        column = self.column(column)
        values = self._verbatim.get(column, self.frame[column])
        return as_text(values).fillna("").rename(column)


def find_column(name: str, columns: Collection[str]) -> str:
    if name in columns:
        return name
    alike = [column for column in columns if folded(column) == folded(name)]
    if len(alike) > 1:
        raise InputError(f"{quoted(name)} could be any of {listed(alike)}. Give the exact name.")
    if not alike:
        raise InputError(no_such_column(name, columns))
    return alike[0]


def folded(text: object) -> str:
    """Text without its letter case, spacing and full-width forms."""
    return " ".join(unicodedata.normalize("NFC", str(text).translate(NARROW)).casefold().split())


def as_text(values: pd.Series) -> pd.Series:
    """Values as strings, whole numbers without a decimal point. Missing stays missing."""
    text = values.astype(TEXT)
    return text.str.removesuffix(".0") if values.dtype.kind == "f" else text
