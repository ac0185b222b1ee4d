"""Results as CSV or Excel, in which no text can become a formula."""

import io
import re
import zipfile
from collections.abc import Mapping
from itertools import chain

import pandas as pd

from cdite_core.models.inputs.text_type import TEXT

_SHEET_ROWS = 1_048_575  # Excel's limit, less the header
_FORMULA = r"\s*[-=+@＝＋－＠]|[\t\n]"
_NUMBER = r"[-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?"


def to_csv(frame: pd.DataFrame, *, for_excel: bool = False) -> bytes:
    """UTF-8 CSV. Text that a spreadsheet would run gets a leading apostrophe.

    Parameters
    ----------
    frame : DataFrame
        Its index is not written.
    for_excel : bool, default False
        Add a byte-order mark if any text is beyond ASCII. Excel needs one to show such text, and
        many other programs trip on it.

    Returns
    -------
    bytes
        The file's content.

    Examples
    --------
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
    text = safe.to_csv(index=False, lineterminator="\n")
    return text.encode("utf-8-sig" if for_excel and not text.isascii() else "utf-8")


def _defuse(column: pd.Series) -> pd.Series:
    # A bare carriage return is written unquoted, and would start a new row.
    text = column.astype(TEXT).str.replace(r"\r\n?", "\n", regex=True)
    risky = text.str.match(f"(?:{_FORMULA})", na=False)
    risky &= ~text.str.fullmatch(f"(?:{_NUMBER}|-inf)", na=False)
    return text.mask(risky, "'" + text)


def to_xlsx(frame: pd.DataFrame, more: Mapping[str, pd.DataFrame] | None = None) -> bytes:
    """An Excel workbook, in which no cell is a formula.

    Parameters
    ----------
    frame : DataFrame
        It goes on the sheet "results". Rows past Excel's limit continue on "results 2", and so on.
    more : dict of DataFrame, optional
        Further sheets, by name.

    Returns
    -------
    bytes
        The file's content.

    Examples
    --------
    >>> from cdite_core.data import read_table
    >>> book = to_xlsx(pd.DataFrame({"id": ["=1+1", "b"], "lower": [-0.1, 0.2]}))
    >>> read_table(book).text("id").tolist()
    ['=1+1', 'b']
    """
    parts = {}
    for page, start in enumerate(range(0, len(frame) or 1, _SHEET_ROWS), 1):
        name = "results" if page == 1 else f"results {page}"
        parts[name] = frame.iloc[start : start + _SHEET_ROWS]
    parts.update(more or {})
    try:
        return _workbook(parts, zip64=False)
    except RuntimeError:  # a sheet passed 2 GB. Some programs trip on zip64, so it comes second
        return _workbook(parts, zip64=True)


def _workbook(parts: dict[str, pd.DataFrame], zip64: bool) -> bytes:
    from cdite_core.data.reading.sheet_xml import sheet_rows

    sheets = {f"xl/worksheets/sheet{page}.xml": p for page, p in enumerate(parts.values(), 1)}
    out = io.BytesIO()
    with (
        zipfile.ZipFile(_outline(parts)) as outline,
        zipfile.ZipFile(out, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as book,
    ):
        for name in outline.namelist():
            with book.open(name, "w", force_zip64=zip64 and name in sheets) as member:
                if name in sheets:
                    start, end = re.split(rb"<row .*</row>", outline.read(name))
                    member.writelines(chain([start], sheet_rows(sheets[name]), [end]))
                else:
                    member.write(outline.read(name))
    return out.getvalue()


def _outline(parts: dict[str, pd.DataFrame]) -> io.BytesIO:
    """A workbook with each sheet's extent and styles, whose rows are to be replaced."""
    import xlsxwriter

    out = io.BytesIO()
    with xlsxwriter.Workbook(out, {"in_memory": True}) as book:
        bold, date = map(book.add_format, ({"bold": True}, {"num_format": "yyyy-mm-dd hh:mm:ss"}))
        for name, part in parts.items():
            sheet = book.add_worksheet(name)
            sheet.freeze_panes(1, 0)
            # Styles are numbered in their order of use.
            sheet.write_blank(0, 0, None, bold)
            sheet.write_blank(max(len(part), 1), max(part.shape[1] - 1, 0), None, date)
    return out
