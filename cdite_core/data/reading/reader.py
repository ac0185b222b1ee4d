"""The one way in: a file's bytes -> a typed table."""

import hashlib
from collections.abc import Collection
from dataclasses import replace
from typing import Any

import pandas as pd
import pyarrow as pa

from cdite_core.data.reading import limits
from cdite_core.data.reading.cells.codebook import apply_labels, blank_codes
from cdite_core.data.reading.cells.column import Column, Expected
from cdite_core.data.reading.cells.column_types import ColumnReader
from cdite_core.data.reading.cells.labels import label_key
from cdite_core.data.reading.cells.widths import narrow_forms
from cdite_core.data.reading.contents import contents
from cdite_core.data.reading.formats.layout import drop_non_data_rows, name_columns
from cdite_core.data.reading.formats.opening import open_file
from cdite_core.data.reading.formats.subheaders import drop_subheaders
from cdite_core.data.reading.read_options import ReadOptions
from cdite_core.data.reading.source import Source
from cdite_core.data.reading.table import Table, find_column
from cdite_core.errors import InputError
from cdite_core.wording import listed, quoted


def read_table(data: Any, name: str = "", options: ReadOptions | None = None) -> Table:
    """Read delimited text, JSON, a workbook, Parquet, Feather, or a statistics package's file.

    Parameters
    ----------
    data : bytes, path or DataFrame
        The content decides the format, and a compressed file is unpacked first.
    name : str, optional
        What to call the file in messages and settings. A path gives its own name.
    options : ReadOptions, optional
        Whatever should not be left to detection.

    Returns
    -------
    Table
        The typed columns, with notes on what was skipped, guessed or merged.

    Raises
    ------
    InputError
        If the file holds no table, is damaged, or is over a limit.

    Examples
    --------
    >>> table = read_table(b"id;dose\\n007;1,5\\n008;2", "trial.csv")
    >>> table.frame["dose"].tolist(), table.text("id").tolist()
    ([1.5, 2.0], ['007', '008'])
    """
    content, own_name = contents(data)
    return read_expecting(content, name or own_name, options or ReadOptions(), Expected())


def read_expecting(data: bytes, name: str, options: ReadOptions, expected: Expected) -> Table:
    options.check()
    try:
        return _read(data, name, options, expected)
    except MemoryError:
        pass  # raised out here, the error does not keep what was read alive
    raise limits.out_of_memory()


def _read(data: bytes, name: str, options: ReadOptions, expected: Expected) -> Table:
    digest = hashlib.sha256(data).hexdigest()
    source = open_file(data, options, (options.detected_encoding or {}).get(digest))
    encoding = None if options.encoding else source.detected.encoding
    options = replace(options, detected_encoding={digest: encoding} if encoding else None)
    narrow_forms(source)
    drop_non_data_rows(source)
    drop_subheaders(source)
    name_columns(source)
    _adopt_names(source, expected.names)
    options = _with_exact_names(options, source.header)
    blank_codes(source, options, expected.options.missing, expected.codes)
    types = {**expected.types, **options.column_types}
    apply_labels(source, [name for name, kind in types.items() if kind == "number"])
    named = dict(zip(source.header, source.columns, strict=True))
    codes = {name: dict(cells.labels) for name, cells in named.items() if cells.labels}
    labels = {name: cells.title for name, cells in named.items() if cells.title}
    del named

    reader = ColumnReader(source, options, expected)
    # Popping frees each column's text as soon as it is typed.
    columns = {column: reader.read(column, source.columns.pop(0)) for column in source.header}
    frame = pd.DataFrame({n: column.values for n, column in columns.items()}, copy=False)
    pa.default_memory_pool().release_unused()
    notes = [*source.notes, *(note for column in columns.values() for note in column.notes)]
    return Table(
        name=name,
        digest=digest,
        frame=frame,
        options=options,
        detected=replace(
            source.detected,
            decimal=reader.decimal.overall if reader.decimal.evidence else None,
            day_first=reader.day_first.overall if reader.day_first.evidence else None,
            column_types=options.column_types,
            missing=options.missing,
        ),
        types={n: column.kind for n, column in columns.items()},
        sheets=source.sheets,
        notes=(*notes, *_missing_notes(columns)),
        problems={n: column.problem for n, column in columns.items() if column.problem},
        warnings={n: column.warning for n, column in columns.items() if column.warning},
        codes=codes,
        labels=labels,
        scales={n: column.scale for n, column in columns.items() if column.scale},
        _verbatim={n: c.verbatim for n, c in columns.items() if c.verbatim is not None},
    )


def _with_exact_names(options: ReadOptions, header: list[str]) -> ReadOptions:
    def exact(name: str, purpose: str) -> str:
        try:
            return find_column(name, header)
        except InputError as error:
            raise InputError(f"{purpose} cannot be set. {error}") from None

    missing: dict[str, tuple[str, ...]] = {}
    for name, codes in options.missing.items():
        column = exact(name, "A code for missing")
        given = [codes] if isinstance(codes, str | int | float) else codes
        missing[column] = tuple(dict.fromkeys([*missing.get(column, ()), *map(str, given)]))
    types = {exact(name, "A type"): kind for name, kind in options.column_types.items()}
    return replace(options, column_types=types, missing=missing)


def _adopt_names(source: Source, names: Collection[str]) -> None:
    """Respell headers that differ from an expected name only in letter case."""
    for name in names:
        alike = [h for h in source.header if label_key(h) == label_key(name) and h not in names]
        if name not in source.header and len(alike) == 1:
            source.header[source.header.index(alike[0])] = name
            source.notes.append(f"Column {quoted(alike[0])} was taken to be {quoted(name)}.")


def _missing_notes(columns: dict[str, Column]) -> list[str]:
    notes = []
    for in_categories in (False, True):
        found = {
            name: column.missing
            for name, column in columns.items()
            if column.missing and (column.kind == "category") == in_categories
        }
        if found:
            spellings = sorted({word for words in found.values() for word in words})
            remedy = " If it is a real label, set the type to category." if in_categories else ""
            notes.append(f"Read {listed(spellings)} as missing in {listed(found)}.{remedy}")
    return notes
