"""Results as CSV or Excel, in which no text can become a formula."""

import io
import math
import re
from typing import Any

import pandas as pd

_SHEET_ROWS = 1_048_575  # Excel's limit, less the header
_CELL_CHARACTERS = 32_767
_FORMULA = r"\s*[-=+@＝＋－＠]|[\t\n]"
_NUMBER = r"[-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?"
# Text that comes back the same from a spreadsheet's 15 digits.
_EXACT_NUMBER = re.compile(r"0|-?[1-9][0-9]{0,14}|-(?=.{3,16}$)(0|[1-9][0-9]*)\.[0-9]*[1-9]")


def to_csv(frame: pd.DataFrame) -> bytes:
    """UTF-8 CSV. Text that a spreadsheet would run gets a leading apostrophe.

    >>> to_csv(pd.DataFrame({"id": ["=1+1", "-5"], "lower": [-0.1, float("-inf")]}))
    b"id,lower\\n'=1+1,-0.1\\n-5,-inf\\n"
    """
    safe = pd.DataFrame(
        {
            at: column if column.dtype.kind in "biufM" else _defuse(column)
            for at, (_, column) in enumerate(frame.reset_index(drop=True).items())
        }
    )
    safe.columns = pd.Index(_defuse(pd.Series(list(map(str, frame.columns)))))
    return safe.to_csv(index=False, lineterminator="\n").encode()


def _defuse(column: pd.Series) -> pd.Series:
    # A bare carriage return is written unquoted, and would start a new row.
    text = column.astype("str").str.replace(r"\r\n?", "\n", regex=True)
    risky = text.str.match(f"(?:{_FORMULA})") & ~text.str.fullmatch(f"(?:{_NUMBER}|-inf)")
    return text.mask(risky, "'" + text)


class _Exact(float):
    """XlsxWriter formats numbers to 16 digits, and a float can need 17."""

    def __format__(self, spec: str) -> str:
        return float.__repr__(self).upper()


def to_xlsx(frame: pd.DataFrame) -> bytes:
    """An Excel workbook. Rows past a sheet's limit continue on further sheets."""
    import xlsxwriter

    out = io.BytesIO()
    settings = {
        "constant_memory": True,
        "default_date_format": "yyyy-mm-dd hh:mm:ss",
        "remove_timezone": True,
    }
    with xlsxwriter.Workbook(out, settings) as book:
        bold = book.add_format({"bold": True})
        for page, start in enumerate(range(0, max(len(frame), 1), _SHEET_ROWS), 1):
            sheet = book.add_worksheet("results" if page == 1 else f"results {page}")
            sheet.freeze_panes(1, 0)
            for at, name in enumerate(frame.columns):
                sheet.write_string(0, at, _cell_text(name), bold)
            part = frame.iloc[start : start + _SHEET_ROWS]
            for row, values in enumerate(part.itertuples(index=False, name=None), 1):
                for at, value in enumerate(values):
                    _write(sheet, row, at, value)
    return out.getvalue()


def _write(sheet: Any, row: int, at: int, value: Any) -> None:
    if pd.isna(value) is True:
        return
    if pd.api.types.is_bool(value):
        sheet.write_boolean(row, at, bool(value))
    elif pd.api.types.is_float(value) and math.isfinite(value):
        sheet.write_number(row, at, _Exact(value))
    elif isinstance(value, pd.Timestamp) and value.year >= 1900:
        sheet.write_datetime(row, at, value.to_pydatetime(warn=False))
    elif _EXACT_NUMBER.fullmatch(str(value)):
        sheet.write_number(row, at, float(value))
    elif value != "":
        sheet.write_string(row, at, _cell_text(value))


def _cell_text(value: object) -> str:
    text = str(value)[: _CELL_CHARACTERS - 1]
    # XlsxWriter takes text inside these tags for its own markup, and writes it unescaped.
    return f"{text} " if text.startswith("<r>") and text.endswith("</r>") else text
