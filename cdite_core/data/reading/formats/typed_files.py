"""Formats that carry their own column types: Parquet, Feather, Stata, SPSS, SAS and R."""

from dataclasses import replace

import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from cdite_core.data.reading.formats.isolation import run_parser
from cdite_core.data.reading.formats.parsers import Variable
from cdite_core.data.reading.read_options import ReadOptions
from cdite_core.data.reading.source import Cells, Source
from cdite_core.data.reading.table import as_text
from cdite_core.errors import InputError
from cdite_core.wording import listed, quoted


def read_columnar(data: bytes, room: int) -> Source:
    if data.startswith(b"PAR1") and not data.endswith(b"PAR1"):
        raise ValueError("its end is missing")
    table, skipped = run_parser("columnar", data, room)
    variables: list[Variable] = [
        (n, c, {}, "") for n, c in zip(table.column_names, table.columns, strict=True)
    ]
    del table
    return _source(variables, skipped)


def read_labelled(data: bytes, kind: str, options: ReadOptions, room: int) -> Source:
    variables, with_gaps = run_parser("labelled", data, room, kind=kind, encoding=options.encoding)
    source = _source(variables, [])
    source.detected = ReadOptions(encoding=options.encoding)
    if with_gaps:
        source.notes.append(f"Used the file's own codes for missing in {listed(with_gaps)}.")
    return source


def read_r(data: bytes, options: ReadOptions, room: int) -> Source:
    """The data frames of a workspace count as its sheets."""
    frames, frame, variables, skipped = run_parser(
        "r_objects", data, room, chosen=options.sheet, encoding=options.encoding
    )
    if frame is None:
        raise InputError(
            f"The R file has no data frame {quoted(options.sheet)}. Choose from {listed(frames)}."
        )
    source = _source(variables, skipped)
    source.sheets = frames
    source.detected = ReadOptions(encoding=options.encoding, sheet=frame or None)
    if options.sheet is None and len(frames) > 1:
        source.notes.append(
            f"Read {quoted(frame)}, the largest of the data frames {listed(frames)}. For another, "
            "set the sheet."
        )
    return source


def _source(variables: list[Variable], skipped: list[str]) -> Source:
    source = Source([], [])
    while variables:  # one at a time, so that the table is never held twice
        name, values, labels, title = variables.pop(0)
        try:
            values = pa.array(values, from_pandas=True) if isinstance(values, pd.Series) else values
            cells = _cells(
                values.combine_chunks() if isinstance(values, pa.ChunkedArray) else values
            )
        except (pa.ArrowNotImplementedError, pa.ArrowInvalid):
            skipped.append(name)
            continue
        labels = {str(code).removesuffix(".0"): label for code, label in labels.items()}
        source.columns.append(replace(cells, labels=labels, title=title))
        source.header.append(name)
    if skipped:
        source.notes.append(f"Skipped columns of lists, records or raw bytes: {listed(skipped)}.")
    return source


def _cells(values: pa.Array) -> Cells:
    if pa.types.is_dictionary(values.type):
        levels = _cells(values.dictionary)
        order = levels.values.drop_null().to_pandas() if values.type.ordered else pd.Series()
        return Cells(levels.values.take(values.indices), None, True, tuple(as_text(order)))
    if pa.types.is_run_end_encoded(values.type):
        values = pc.run_end_decode(values)
    kind = values.type
    if pa.types.is_integer(kind):
        return Cells(values)
    if pa.types.is_float32(kind):  # through text, so that 0.1 stays 0.1 as it does in a CSV
        values = values.cast(pa.string())
    if pa.types.is_floating(kind) or pa.types.is_null(kind):
        return Cells(pa.array(values.cast(pa.float64()).to_pandas(), from_pandas=True))
    if pa.types.is_decimal(kind):  # through text, which rounds right and keeps long ids exact
        text = values.cast(pa.string())
        return Cells(text, text.cast(pa.float64()).to_numpy(zero_copy_only=False))
    if pa.types.is_timestamp(kind) and kind.tz:  # a late evening must stay on its own date
        values = pc.local_timestamp(values)
    if pa.types.is_timestamp(kind) or pa.types.is_date(kind):
        return Cells(values.cast(pa.timestamp("us"), safe=False))
    if pa.types.is_duration(kind):
        return Cells(pa.array(values.to_pandas().dt.total_seconds(), from_pandas=True))
    if pa.types.is_boolean(kind):
        return Cells(pc.if_else(values, "TRUE", "FALSE"))
    if getattr(kind, "extension_name", None) == "arrow.uuid":
        return Cells(pa.array(as_text(pd.Series(values.to_pylist())), pa.string()))
    return Cells.of_text(values.cast(pa.string()))
