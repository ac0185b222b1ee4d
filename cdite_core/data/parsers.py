"""The calls into native libraries, as a script that `isolation` runs. It imports no cdite code.

Each returns the table's shape, and its content only if that is within the limits.
"""

import io
import os
import pickle
import sys
from typing import Any

Limits = tuple[int, int, int]  # rows, columns, cells


def _most_rows(columns: int, limits: Limits) -> int:
    return -1 if columns > limits[1] else min(limits[0], limits[2] // max(columns, 1))


def labelled(data: bytes, kind: str, encoding: str | None, limits: Limits) -> tuple[Any, ...]:
    """Stata or SPSS -> shape, frame, value labels."""
    import pyreadstat

    read = pyreadstat.read_dta if kind == "Stata" else pyreadstat.read_sav
    _, meta = read(io.BytesIO(data), metadataonly=True, encoding=encoding)
    rows, columns = meta.number_rows or 0, meta.number_columns or 0
    most = _most_rows(columns, limits)
    if rows > most:
        return (rows, columns), None, {}
    # SPSS may not declare its rows.
    frame, meta = read(io.BytesIO(data), encoding=encoding, row_limit=most + 1)
    return frame.shape, frame, meta.variable_value_labels


def workbook(data: bytes, chosen: str | None, limits: Limits) -> tuple[Any, ...]:
    """A workbook -> shape, rows, the name of the sheet read, the names of all."""
    from python_calamine import CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

    book = CalamineWorkbook.from_filelike(io.BytesIO(data))
    found = [sheet for sheet in book.sheets_metadata if sheet.typ == SheetTypeEnum.WorkSheet]
    sheets = tuple(sheet.name for sheet in found)
    if chosen is not None and chosen not in sheets:
        return (0, 0), None, None, sheets
    visible = [sheet.name for sheet in found if sheet.visible == SheetVisibleEnum.Visible]
    names = [chosen] if chosen is not None else visible or sheets
    # Cover pages and codebooks are small, so the largest sheet is the likeliest to be the data.
    sheet = max(map(book.get_sheet_by_name, names), key=lambda s: s.height * s.width)
    rows, last_column = sheet.end or (0, 0)  # from 0, so the header is not counted
    fits = rows <= _most_rows(last_column + 1, limits)
    cells = sheet.to_python(skip_empty_area=False) if fits else None
    return (rows, last_column + 1), cells, sheet.name, sheets


if __name__ == "__main__":
    with os.fdopen(os.dup(1), "wb") as answer:
        os.dup2(2, 1)  # whatever a library prints must stay out of the answer
        parser: Any = {"labelled": labelled, "workbook": workbook}[sys.argv[1]]
        pickle.dump(parser(*pickle.load(sys.stdin.buffer)), answer)
