"""A sheet's rows as XML, a column at a time.

For 100,000 rows of 18 columns this takes 1.8 s, and XlsxWriter, a cell at a time, takes 15 s.
"""

import math
import re
from collections.abc import Iterator
from datetime import datetime, timedelta
from typing import Any
from xml.sax.saxutils import escape

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
from xlsxwriter.utility import xl_col_to_name

BOLD, DATE = 1, 2  # positions among the workbook's styles
_DAY_ZERO = datetime(1899, 12, 31)
_ROWS_AT_ONCE = 20_000
_CELL_UNITS = 32_767  # of UTF-16, in which an emoji takes two
# Text that comes back the same from a spreadsheet's 15 digits.
_EXACT_NUMBER = re.compile(r"0|-?[1-9][0-9]{0,14}|-(?=.{3,16}$)(0|[1-9][0-9]*)\.[0-9]*[1-9]")
# What XML cannot hold goes as _x001B_, so text that looks like that is escaped too.
_ESCAPED = re.compile(r"[\x00-\x08\x0b-\x1f\ufffe\uffff]|_(?=x[0-9A-Fa-f]{4}_)")


def sheet_rows(frame: pd.DataFrame) -> Iterator[bytes]:
    """The header, then the rows. No cell is ever a formula."""
    yield _rows([pa.array([f' s="{BOLD}"{_text(name)}']) for name in frame.columns], 1, 1)
    for start in range(0, len(frame), _ROWS_AT_ONCE):
        part = frame.iloc[start : start + _ROWS_AT_ONCE]
        yield _rows([_cells(column) for _, column in part.items()], start + 2, len(part))


def _rows(columns: list[pa.Array], first: int, count: int) -> bytes:
    numbers = pa.array(np.arange(first, first + count)).cast(pa.string())
    cells = [
        _joined(f'<c r="{xl_col_to_name(at)}', numbers, '"', column, "</c>").fill_null("")
        for at, column in enumerate(columns)
    ]
    return "".join(_joined('<row r="', numbers, '">', *cells, "</row>").to_pylist()).encode()


def _joined(*parts: Any) -> pa.Array:
    return pc.binary_join_element_wise(*parts, "")


def _cells(column: pd.Series) -> pa.Array:
    """Each cell, from after its address to before its closing tag. An empty one is null."""
    if isinstance(column.dtype, pd.StringDtype):
        codes, values = column.factorize(use_na_sentinel=False)
        return pa.array(map(_cell, values), pa.string()).take(codes)
    if column.dtype.kind not in "iuf":
        return pa.array(map(_cell, column), pa.string())
    numbers = column.to_numpy(float, na_value=np.nan)
    digits = pa.array(numbers, from_pandas=True).cast(pa.string())
    odd = np.isinf(numbers) if column.dtype.kind == "f" else np.abs(numbers) >= 1e15
    as_text = pa.array(map(_text, column[odd]), pa.string())
    return pc.replace_with_mask(_joined("><v>", digits, "</v>"), odd, as_text)


def _cell(value: Any) -> str | None:
    if pd.isna(value) is True or str(value) == "":
        return None
    if pd.api.types.is_bool(value):
        return f' t="b"><v>{int(value)}</v>'
    if pd.api.types.is_float(value) and math.isfinite(value):
        return f"><v>{float(value)!r}</v>"
    if isinstance(value, pd.Timestamp) and value.year >= 1900:
        days = (value.to_pydatetime(warn=False).replace(tzinfo=None) - _DAY_ZERO) / timedelta(1)
        return f' s="{DATE}"><v>{days + (days >= 60)!r}</v>'  # Excel has a 29 February 1900
    return f"><v>{value}</v>" if _EXACT_NUMBER.fullmatch(str(value)) else _text(value)


def _text(value: object) -> str:
    text = str(value)
    if len(text) > _CELL_UNITS // 2:
        text = text.encode("utf-16-le", "replace")[: 2 * _CELL_UNITS].decode("utf-16-le", "ignore")
    text = _ESCAPED.sub(lambda found: f"_x{ord(found[0]):04X}_", text)
    return f' t="inlineStr"><is><t xml:space="preserve">{escape(text)}</t></is>'
