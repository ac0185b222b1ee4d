"""Excel and OpenDocument workbooks."""

import io
import re
import zipfile
from operator import length_hint
from typing import Any
from xml.etree.ElementTree import iterparse

from python_calamine import (
    CalamineError,
    CalamineSheet,
    CalamineWorkbook,
    SheetTypeEnum,
    SheetVisibleEnum,
)

from . import Bounds, Merge, RefusalError

_NO_RESULT = re.compile(rb"</f>(?:<v ?/>|<v></v>)?</c>")


def parse(
    data: bytes, bounds: Bounds, chosen: str | None
) -> tuple[tuple[str, ...], str | None, list[list[Any]], list[Merge], bool]:
    """All sheets' names; the name, rows and merged cells of the one read; and `_has_errors`."""
    book = CalamineWorkbook.from_filelike(io.BytesIO(data))
    found = [sheet for sheet in book.sheets_metadata if sheet.typ == SheetTypeEnum.WorkSheet]
    sheets = tuple(sheet.name for sheet in found)
    if chosen is not None and chosen not in sheets:
        return sheets, None, [], [], False
    visible = [sheet.name for sheet in found if sheet.visible == SheetVisibleEnum.Visible]
    names = [chosen] if chosen is not None else visible or sheets
    # Cover pages and codebooks are small, so the largest sheet is the likeliest to be the data.
    try:
        sheet = max(map(book.get_sheet_by_name, names), key=lambda each: _size(each, bounds))
    except CalamineError as error:
        if "Cell limit" not in str(error):  # Calamine's limit is the same as ours
            raise
        raise RefusalError(
            f"A sheet is over the limit of {bounds.cells:,} cells, counting blank ones. Delete any "
            "stray value far from the table."
        ) from error
    last_row, last_column = sheet.end or (0, 0)  # from 0, so the header is not counted
    bounds.check(last_row, last_column + 1)
    rows = sheet.to_python(skip_empty_area=False)
    merges = sheet.merged_cell_ranges
    if merges is None and data.startswith(b"PK"):
        merges = _open_document_merges(data, sheet.name)
    # A range may reach past the last value.
    merges = [
        ((top, left), (min(bottom, last_row), min(right, last_column)))
        for (top, left), (bottom, right) in merges or ()
        if top < len(rows) and left <= last_column
    ]
    areas = [(end[0] - start[0] + 1) * (end[1] - start[1] + 1) for start, end in merges]
    if sum(areas) > (last_row + 1) * (last_column + 1):
        raise ValueError("merged cells overlap")
    text = sum(sum(map(length_hint, row)) for row in rows)
    for ((top, left), _), area in zip(merges, areas, strict=True):
        text += length_hint(rows[top][left]) * area
    bounds.check(last_row, last_column + 1, text)
    return sheets, sheet.name, rows, merges, data.startswith(b"PK") and _has_errors(data)


def _size(sheet: CalamineSheet, bounds: Bounds) -> int:
    """One stray cell can make a sheet too wide to read, and its blanks then do not count."""
    if sheet.width <= bounds.columns:
        return sheet.height * sheet.width
    return sum(len(row) - row.count("") for row in sheet.iter_rows())


def _has_errors(data: bytes) -> bool:
    """Whether some cell holds an error or an uncalculated formula. Calamine gives both as blank."""
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        for name in archive.namelist():
            if re.fullmatch(r"xl/worksheets/[^/]+\.xml", name):
                with archive.open(name) as sheet:
                    chunk = b""
                    while more := sheet.read(2**20):
                        chunk = chunk[-20:] + more
                        if b' t="e"' in chunk or _NO_RESULT.search(chunk):
                            return True
    return False


def _open_document_merges(data: bytes, sheet: str) -> list[Merge]:
    """Calamine reports merged cells only for Excel's formats."""
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        content = archive.read("content.xml") if "content.xml" in archive.namelist() else b""
    if b"-spanned" not in content:
        return []
    table = "{urn:oasis:names:tc:opendocument:xmlns:table:1.0}"
    merges: list[Merge] = []
    row = column = 0
    for _, element in iterparse(io.BytesIO(content)):
        if element.tag in (f"{table}table-cell", f"{table}covered-table-cell"):
            down, across, repeats = (
                int(element.get(f"{table}number-{count}", 1))
                for count in ("rows-spanned", "columns-spanned", "columns-repeated")
            )
            if down * across > 1:
                merges.append(((row, column), (row + down - 1, column + across - 1)))
            column += repeats
        elif element.tag == f"{table}table-row":
            row, column = row + int(element.get(f"{table}number-rows-repeated", 1)), 0
            element.clear()
        elif element.tag == f"{table}table":
            if element.get(f"{table}name") == sheet:
                return merges
            merges, row = [], 0
    return []
