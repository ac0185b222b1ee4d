"""A table as read from a file."""

import unicodedata
from collections.abc import Collection, Mapping
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

from cdite_core.data.reading.read_options import ColumnType, ReadOptions
from cdite_core.errors import InputError
from cdite_core.models.inputs.text_type import TEXT
from cdite_core.wording import listed, no_such_column, quoted

NARROW = {wide: wide - 0xFEE0 for wide in range(0xFF01, 0xFF5F)}  # full-width forms -> ASCII


@dataclass(frozen=True)
class Table:
    """A typed table, as `read_table` returns it.

    Parameters
    ----------
    name, digest : str
        The file's name, and the SHA-256 digest of its bytes.
    frame : DataFrame
        The values.
    options, detected : ReadOptions
        The options that were given, and those in force after detection.
    types : dict
        By column: "number", "category" or "date".
    sheets : tuple of str
        A workbook's sheets, or an R file's data frames.
    notes : tuple of str
        What was skipped, guessed or merged.
    problems, warnings : dict
        By column: what must be settled before it is used, and what may be a slip.
    codes, scales, labels : dict
        By column: each code's label, each rating's number, and the file's label for the column.
    counted_from, file_rows : optional
        If its rows were picked or rearranged: the table before that, and each row's in the file.

    Examples
    --------
    >>> from cdite_core.data import read_table
    >>> table = read_table(b"id,Age\\n007,30\\n008,41")
    >>> table.column("age"), table.types["Age"], table.text("id").tolist()
    ('Age', 'number', ['007', '008'])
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
    labels: dict[str, str] = field(default_factory=dict, repr=False)
    # The file's own text, kept only for columns where `frame` loses some of it.
    _verbatim: dict[str, pd.Series] = field(default_factory=dict, repr=False)
    _source: "Table | None" = field(default=None, repr=False)  # before any column was derived

    def column(self, name: str) -> str:
        """The column of that name, or else the only one that differs from it in letter case."""
        return find_column(name, self.types)

    def repeated(self, times: np.ndarray) -> "Table":
        """Each row so many times, numbered afresh."""
        return taking(self, np.repeat(np.arange(len(self.frame)), times))

    def text(self, column: str) -> pd.Series:
        """The column for display and for ids, with "" where it is missing."""
        column = self.column(column)
        values = self._verbatim.get(column, self.frame[column])
        return as_text(values).fillna("").rename(column)


def taking(table: Table, rows: np.ndarray, own: Mapping[str, np.ndarray] | None = None) -> Table:
    """Those rows, numbered afresh. Some columns may be taken from rows of their `own`."""

    def taken(name: str, values: pd.Series) -> pd.Series:
        return values.iloc[(own or {}).get(name, rows)].reset_index(drop=True)

    frame = pd.DataFrame({name: taken(name, table.frame[name]) for name in table.types})
    verbatim = {name: taken(name, values) for name, values in table._verbatim.items()}
    in_file = rows if table.file_rows is None else table.file_rows[rows]
    return replace(table, frame=frame, counted_from=table, file_rows=in_file, _verbatim=verbatim)


def as_read(table: Table) -> Table:
    """Before its rows were rearranged, or a column was derived."""
    source = table.counted_from or table._source
    return table if source is None else as_read(source)


def with_column(table: Table, name: str, values: pd.Series) -> Table:
    """With a derived column of numbers or of labels, in place of any that has its name."""
    frame = table.frame.copy(deep=False)
    frame[name] = values
    kind: ColumnType = "number" if values.dtype.kind == "f" else "category"
    verbatim = {column: text for column, text in table._verbatim.items() if column != name}
    types = {**table.types, name: kind}
    return replace(table, frame=frame, types=types, _verbatim=verbatim, _source=table)


def identity(table: Table) -> tuple[str, str]:
    """A key that tells it from any other table."""
    return table.digest, repr(table.options)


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
