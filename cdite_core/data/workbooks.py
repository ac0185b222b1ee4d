"""Excel and OpenDocument workbooks."""

import datetime as dt
import io
import re
import zipfile
from collections.abc import Sequence
from typing import Any

import numpy as np
import pyarrow as pa

from cdite_core.data import limits
from cdite_core.data.isolation import run_parser
from cdite_core.data.layout import NO_ROWS, SAMPLE_ROWS, find_header
from cdite_core.data.source import Cells, Source
from cdite_core.data.table import ReadOptions
from cdite_core.data.wording import listed, quoted
from cdite_core.errors import InputError

_FILLED_CELL = re.compile(rb'<c r="([A-Z]+)(\d+)"[^>/]*>')
_NO_VALUE = re.compile(rb' t="e"|</f>(?:<v ?/>|<v></v>)?</c>')


def read_workbook(data: bytes, options: ReadOptions) -> Source:
    remarks = _inspect(data) if data.startswith(b"PK") else []
    shape, rows, sheet, sheets = run_parser("workbook", data, options.sheet, limits.shape_limits())
    if sheet is None:
        raise InputError(
            f"The workbook has no sheet {quoted(options.sheet)}. Choose from {listed(sheets)}."
        )
    limits.check_shape(*shape)
    head = [list(map(_text, row)) for row in rows[: (options.header_row or 0) + SAMPLE_ROWS]]
    header_row, start, notes = find_header(head, options.header_row)
    if len(rows) <= start:
        raise InputError(NO_ROWS)
    if options.sheet is None and len(sheets) > 1:
        notes.insert(0, f"Read {quoted(sheet)}, the largest of the sheets {listed(sheets)}.")
    columns = [_cells(column) for column in zip(*rows[start:], strict=True)]
    header = head[start - 1] if header_row else [""] * len(columns)
    detected = ReadOptions(header_row=header_row, sheet=sheet)
    return Source(header, columns, detected, notes + remarks, sheets)


def _inspect(data: bytes) -> list[str]:
    """Check each sheet's extent, and note the cells that the parser reports as merely empty.

    A sheet is loaded as a full rectangle, so one far-off cell could take all the memory. The
    extent that it declares is no guide: that counts cells that are only formatted.
    """
    valueless = False
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        limits.check_unpacked_size(sum(member.file_size for member in archive.infolist()))
        for name in archive.namelist():
            if not re.fullmatch(r"xl/worksheets/[^/]+\.xml", name):
                continue
            rows, columns, chunk = 0, 0, b""
            with archive.open(name) as stream:
                while more := stream.read(limits.MEGABYTE):
                    chunk = chunk[-200:] + more
                    if cells := _FILLED_CELL.findall(chunk):
                        rows = max(rows, int(cells[-1][1]))
                        columns = max(columns, *map(_column, {letters for letters, _ in cells}))
                    limits.check_shape(rows - 1, columns)
                    valueless = valueless or bool(_NO_VALUE.search(chunk))
    note = (
        "The workbook has errors such as #DIV/0!, or formulas with no saved result. "
        "Those cells count as missing."
    )
    return [note] if valueless else []


def _column(letters: bytes) -> int:
    return sum((letter - 64) * 26**at for at, letter in enumerate(reversed(letters)))


def _text(cell: Any) -> str:
    if isinstance(cell, bool):
        return str(cell).upper()
    if isinstance(cell, float):
        return repr(cell).removesuffix(".0")
    return cell.isoformat() if isinstance(cell, dt.date) else str(cell)


def _cells(column: Sequence[Any]) -> Cells:
    numbers = np.array([cell if type(cell) in (int, float) else np.nan for cell in column], float)
    if np.isnan(numbers).sum() == column.count(""):
        return Cells(pa.array(numbers, from_pandas=True))
    text = Cells.of_text(pa.array(map(_text, column), pa.string()))
    return text if np.isnan(numbers).all() else Cells(text.values, numbers)
