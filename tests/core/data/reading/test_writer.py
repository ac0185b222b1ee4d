import csv
import io
import zipfile

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from python_calamine import CalamineWorkbook

from cdite_core.data import to_csv, to_xlsx
from cdite_core.data.reading import writer

STARTS = ["", "=", "+", "-", "@", "\t", "\r", "\n", " =", "{=", "＝", "<r>", "http://"]
TEXT = st.builds(str.__add__, st.sampled_from(STARTS), st.text('1aA=+-(),;"\r\n }', max_size=6))


def csv_rows(frame):
    return list(csv.reader(io.StringIO(to_csv(frame).decode(), newline="")))


def sheets(frame):
    book = CalamineWorkbook.from_filelike(io.BytesIO(to_xlsx(frame)))
    return [book.get_sheet_by_name(name).to_python() for name in book.sheet_names]


def test_formulas_stay_text_and_negative_numbers_stay_numbers():
    frame = pd.DataFrame({"=id": ["=1+1", "-5", "007"], "lower": [-0.1 - 0.2, -np.inf, np.nan]})
    assert csv_rows(frame) == [
        ["'=id", "lower"],
        ["'=1+1", "-0.30000000000000004"],
        ["-5", "-inf"],
        ["007", ""],
    ]
    assert sheets(frame) == [[["=id", "lower"], ["=1+1", -0.1 - 0.2], [-5, "-inf"], ["007", ""]]]


@pytest.mark.parametrize("dtype", ["str", "object", "category"])
def test_every_kind_of_text_column_is_defused(dtype):
    frame = pd.DataFrame({"a": pd.Series(["@SUM(A1)", None], dtype=dtype), "b": [1, 2]})
    assert csv_rows(frame)[1:] == [["'@SUM(A1)", "1"], ["", "2"]]


def test_long_results_continue_on_further_sheets(monkeypatch):
    monkeypatch.setattr(writer, "_SHEET_ROWS", 2)
    assert sheets(pd.DataFrame({"a": [1, 2, 3]})) == [[["a"], [1], [2]], [["a"], [3]]]


@settings(derandomize=True, deadline=None, max_examples=60)
@given(name=TEXT, cells=st.lists(TEXT, min_size=1, max_size=8))
def test_no_export_holds_a_formula(name, cells):
    frame = pd.DataFrame({name: cells, "row": range(len(cells))})
    rows = csv_rows(frame)
    assert len(rows) == len(cells) + 1
    for cell, _ in rows:
        if cell.lstrip().startswith(tuple("=+-@＝")) or cell.startswith(("\t", "\r")):
            float(cell)
    with zipfile.ZipFile(io.BytesIO(to_xlsx(frame))) as book:
        sheet = book.read("xl/worksheets/sheet1.xml")
    assert b"<f" not in sheet
    assert b"<hyperlink" not in sheet


def test_only_a_download_with_text_beyond_ascii_gets_a_byte_order_mark():
    plain, accented = pd.DataFrame({"id": ["Al"]}), pd.DataFrame({"id": ["Zoë"]})
    assert to_csv(plain, for_excel=True) == to_csv(plain) == b"id\nAl\n"
    assert to_csv(accented) == "id\nZoë\n".encode()
    assert to_csv(accented, for_excel=True) == b"\xef\xbb\xbf" + to_csv(accented)


def test_a_sheet_over_the_zip_limit_is_still_a_workbook(monkeypatch):
    frame = pd.DataFrame({"lower": range(3000)})
    with monkeypatch.context() as patch:
        patch.setattr("zipfile.ZIP64_LIMIT", 50_000)
        content = to_xlsx(frame)
    assert pd.read_excel(io.BytesIO(content), engine="openpyxl").equals(frame)
