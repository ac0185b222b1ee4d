"""The one way in: a file's bytes -> a typed table."""

import hashlib
import re
from collections.abc import Collection
from dataclasses import replace

import pandas as pd
import pyarrow as pa

from cdite_core.data import limits
from cdite_core.data.archives import unpack
from cdite_core.data.columns import Column, ColumnReader, Expected
from cdite_core.data.delimited import read_delimited
from cdite_core.data.labels import label_key
from cdite_core.data.layout import drop_non_data_rows, name_columns
from cdite_core.data.source import Source
from cdite_core.data.table import ReadOptions, Table
from cdite_core.data.typed_files import read_labelled, read_parquet
from cdite_core.data.wording import listed, no_such_column, quoted
from cdite_core.data.workbooks import read_workbook
from cdite_core.errors import InputError

# The content decides, because extensions lie: many an ".xls" is tab-separated text.
_SIGNATURES = {
    "Excel": rb"PK\x03\x04|\xd0\xcf\x11\xe0",
    "Parquet": rb"PAR1[\x00-\x08\x15]",
    "Stata": rb"<stata_dta>|[\x66-\x73][\x01\x02]\x01",
    "SPSS": rb"\$FL[23]",
}


def read_table(data: bytes, name: str, options: ReadOptions | None = None) -> Table:
    """Read delimited text, a workbook, Parquet, Stata or SPSS, plain or in a gzip or zip file.

    >>> table = read_table(b"id;dose\\n007;1,5\\n008;2", "trial.csv")
    >>> table.frame["dose"].tolist(), table.text("id").tolist()
    ([1.5, 2.0], ['007', '008'])
    """
    return read_expecting(data, name, options or ReadOptions(), Expected())


def read_expecting(data: bytes, name: str, options: ReadOptions, expected: Expected) -> Table:
    options.check()
    limits.check_size(len(data))
    types = {**expected.types, **options.column_types}
    source = _open(unpack(data), options, [n for n, kind in types.items() if kind == "number"])
    drop_non_data_rows(source)
    name_columns(source)
    _adopt_names(source, expected.types)
    for column in options.column_types:
        if column not in source.header:
            raise InputError(f"A type cannot be set. {no_such_column(column, source.header)}")

    reader = ColumnReader(source, options, expected)
    # Popping frees each column's text as soon as it is typed.
    columns = {column: reader.read(column, source.columns.pop(0)) for column in source.header}
    frame = pd.DataFrame({n: column.values for n, column in columns.items()}, copy=False)
    pa.default_memory_pool().release_unused()
    notes = [*source.notes, *(note for column in columns.values() for note in column.notes)]
    return Table(
        name=name,
        digest=hashlib.sha256(data).hexdigest(),
        frame=frame,
        options=options,
        detected=replace(
            source.detected,
            decimal=reader.decimal.overall if reader.decimal.evidence else None,
            day_first=reader.day_first.overall if reader.day_first.evidence else None,
            column_types=dict(options.column_types),
        ),
        types={n: column.kind for n, column in columns.items()},
        sheets=source.sheets,
        notes=(*notes, *_missing_notes(columns)),
        problems={n: column.problem for n, column in columns.items() if column.problem},
        _verbatim={n: c.verbatim for n, c in columns.items() if c.verbatim is not None},
    )


def _open(data: bytes, options: ReadOptions, numeric: Collection[str]) -> Source:
    if not data:
        raise InputError("The file is empty. It needs a header, then one row for each person.")
    kind = next((kind for kind, start in _SIGNATURES.items() if re.match(start, data)), None)
    if kind is None:
        return read_delimited(data, options)
    try:
        if kind == "Excel":
            return read_workbook(data, options)
        if kind == "Parquet":
            return read_parquet(data)
        return read_labelled(data, kind, options.encoding, numeric)
    except (InputError, ImportError):
        raise
    except Exception as error:  # each library has its own errors
        raise InputError(
            f"This {kind} file cannot be read: {quoted(error, 120)}. It may be damaged or have a "
            "password. Save it again, or export it as CSV."
        ) from error


def _adopt_names(source: Source, names: Collection[str]) -> None:
    """Respell headers that differ from an expected name only in letter case."""
    for name in names:
        alike = [h for h in source.header if label_key(h) == label_key(name) and h not in names]
        if name not in source.header and len(alike) == 1:
            source.header[source.header.index(alike[0])] = name
            source.notes.append(f"Column {quoted(alike[0])} was taken to be {quoted(name)}.")


def _missing_notes(columns: dict[str, Column]) -> list[str]:
    notes = []
    for labels in (False, True):
        found = {
            name: column.missing
            for name, column in columns.items()
            if column.missing and (column.kind == "category") == labels
        }
        if found:
            spellings = sorted({word for words in found.values() for word in words})
            remedy = " If it is a real label, set the type to category." if labels else ""
            notes.append(f"Read {listed(spellings)} as missing in {listed(found)}.{remedy}")
    return notes
