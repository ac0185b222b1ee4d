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
from cdite_core.data.layout import NO_ROWS, SAMPLE_ROWS, find_header
from cdite_core.data.source import Cells, Source
from cdite_core.data.table import ReadOptions
from cdite_core.data.wording import listed, quoted
from cdite_core.errors import InputError

_DIMENSION = re.compile(rb'<dimension ref="\w+:([A-Z]+)(\d+)"')
_FILLED_CELL = re.compile(rb'<c r="([A-Z]+)(\d+)"[^>/]*>')


def read_workbook(data: bytes, options: ReadOptions) -> Source:
    from python_calamine import CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

    if data.startswith(b"PK"):
        _check_extent(data)
    book = CalamineWorkbook.from_filelike(io.BytesIO(data))
    found = [sheet for sheet in book.sheets_metadata if sheet.typ == SheetTypeEnum.WorkSheet]
    sheets = tuple(sheet.name for sheet in found)
    if options.sheet is not None and options.sheet not in sheets:
        raise InputError(
            f"The workbook has no sheet {quoted(options.sheet)}. Choose from {listed(sheets)}."
        )
    visible = [sheet.name for sheet in found if sheet.visible == SheetVisibleEnum.Visible]
    names = [options.sheet] if options.sheet is not None else visible or sheets
    # Cover pages and codebooks are small, so the largest sheet is the likeliest to be the data.
    sheet = max(map(book.get_sheet_by_name, names), key=lambda s: s.height * s.width)
    limits.check_shape(sheet.height - 1, sheet.width)
    rows = sheet.to_python(skip_empty_area=False)
    head = [list(map(_text, row)) for row in rows[: (options.header_row or 0) + SAMPLE_ROWS]]
    header_row, start, notes = find_header(head, options.header_row)
    if len(rows) <= start:
        raise InputError(NO_ROWS)
    if options.sheet is None and len(sheets) > 1:
        notes.insert(0, f"Read {quoted(sheet.name)}, the largest of the sheets {listed(sheets)}.")
    columns = [_cells(column) for column in zip(*rows[start:], strict=True)]
    header = head[start - 1] if header_row else [""] * len(columns)
    detected = ReadOptions(header_row=header_row, sheet=sheet.name)
    return Source(header, columns, detected, notes, sheets)


def _check_extent(data: bytes) -> None:
    """A sheet is loaded as a full rectangle, so one far-off cell could take all the memory."""
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        limits.check_unpacked_size(sum(member.file_size for member in archive.infolist()))
        for name in archive.namelist():
            if not re.fullmatch(r"xl/worksheets/[^/]+\.xml", name):
                continue
            with archive.open(name) as stream:
                chunk = stream.read(limits.MEGABYTE)
                declared = _DIMENSION.search(chunk)
                if declared and _column(declared[1]) * int(declared[2]) <= limits.MAX_CELLS:
                    continue
                rows = columns = 0  # the declared extent counts cells that are only formatted
                while chunk:
                    for letters, row in _FILLED_CELL.findall(chunk):
                        rows, columns = max(rows, int(row)), max(columns, _column(letters))
                    limits.check_shape(rows, columns)
                    more = stream.read(limits.MEGABYTE)
                    chunk = more and chunk[-200:] + more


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
