"""Formats in which each cell has a type of its own: a sheet's rows, and JSON."""

import datetime as dt
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pyarrow as pa

from cdite_core.data.reading.formats.header import NO_ROWS, SAMPLE_ROWS, find_header
from cdite_core.data.reading.formats.isolation import run_parser
from cdite_core.data.reading.formats.parsers import Merge
from cdite_core.data.reading.read_options import ReadOptions
from cdite_core.data.reading.source import Cells, Source
from cdite_core.errors import InputError
from cdite_core.wording import counted, listed, quoted


def read_workbook(data: bytes, options: ReadOptions, room: int) -> Source:
    """Excel or OpenDocument."""
    try:
        sheets, sheet, rows, merges, has_errors = run_parser(
            "workbook", data, room, chosen=options.sheet
        )
    except InputError as error:
        raise InputError(f"{error} If the table is on another sheet, set the sheet.") from None
    if sheet is None:
        raise InputError(
            f"The workbook has no sheet {quoted(options.sheet)}. Choose from {listed(sheets)}."
        )
    source = _read_grid(rows, options.header_row, merges)
    source.sheets, source.detected = sheets, replace(source.detected, sheet=sheet)
    if options.sheet is None and len(sheets) > 1:
        source.notes.insert(0, f"Read {quoted(sheet)}, the largest of the sheets {listed(sheets)}.")
    if has_errors:
        source.notes.append(
            "The workbook has errors such as #DIV/0!, or formulas with no saved result. "
            "Any in the table count as missing."
        )
    return source


def read_json(data: bytes, options: ReadOptions, room: int) -> Source:
    columns, skipped, key = run_parser("json_table", data, room)
    if columns[0][0] is None:
        rows = [list(row) for row in zip(*(values for _, values in columns), strict=True)]
        source = _read_grid(rows, options.header_row)
    else:
        source = Source([name for name, _ in columns], [_cells(values) for _, values in columns])
    if key:
        source.notes.append(f"Read the table under {quoted(key)}, and nothing else in the JSON.")
    if skipped:
        source.notes.append(f"Skipped columns of lists: {listed(skipped)}.")
    return source


def _read_grid(
    rows: list[list[Any]], header_row: int | None, merges: Sequence[Merge] = ()
) -> Source:
    head = [list(map(_text, row)) for row in rows[: (header_row or 0) + SAMPLE_ROWS]]
    header = find_header(head, header_row)
    if len(rows) <= header.start:
        raise InputError(NO_ROWS)
    notes, names = header.notes, header.names
    if spread := _spread(rows, merges, header.row - 1 if header.row else header.start):
        notes.append(f"Each cell of {counted(spread, 'merged range')} took the range's value.")
        if header.row:
            own = map(_text, rows[header.row - 1])
            names = [name or cell for name, cell in zip(names, own, strict=True)]
    columns = [_cells(column) for column in zip(*rows[header.start :], strict=True)]
    return Source(names or [""] * len(columns), columns, ReadOptions(header_row=header.row), notes)


def _spread(rows: list[list[Any]], merges: Sequence[Merge], first_row: int) -> int:
    """Copy each merged range's value into its other cells, and count the ranges."""
    count, width = 0, len(rows[0])
    for (top, left), (bottom, right) in merges:
        if bottom < first_row or rows[top][left] == "":
            continue
        if right > left and rows[top].count("") == width - 1:
            continue  # a heading or a footnote across the table
        for row in rows[top : bottom + 1]:
            row[left : right + 1] = [rows[top][left]] * (right + 1 - left)
        count += 1
    return count


def _text(cell: Any) -> str:
    if cell is None:
        return ""
    if isinstance(cell, bool):
        return str(cell).upper()
    if isinstance(cell, float):
        return repr(cell).removesuffix(".0")
    return cell.isoformat() if isinstance(cell, dt.date) else str(cell)


def _cells(column: Sequence[Any]) -> Cells:
    # A whole number too long for a float stays text, so that an id keeps its digits.
    exact = (type(cell) is float or (type(cell) is int and abs(cell) < 2**53) for cell in column)
    numbers = np.array(
        [c if kept else np.nan for c, kept in zip(column, exact, strict=True)], float
    )
    if np.isnan(numbers).sum() == column.count("") + column.count(None):
        return Cells(pa.array(numbers, from_pandas=True))
    text = Cells.of_text(pa.array(map(_text, column), pa.string()))
    return text if np.isnan(numbers).all() else Cells(text.values, numbers)
