import io
from datetime import datetime

import numpy as np
import openpyxl
import pandas as pd
from python_calamine import CalamineWorkbook

from cdite_core.data import to_xlsx
from cdite_core.data.reading import sheet_xml


def test_every_kind_of_cell_comes_back_in_its_place(monkeypatch):
    monkeypatch.setattr(sheet_xml, "_ROWS_AT_ONCE", 2)
    days = [datetime(2020, 2, 29, 12, 30), datetime(1900, 1, 5), datetime(1850, 1, 1)]
    frame = pd.DataFrame(
        {
            "a & <b>": [" <r>é</r> ", None, "12"],
            "float": [0.1 + 0.2, np.inf, 1e-300],
            "whole": pd.array([-3, None, 2**60 + 1], "Int64"),
            "flag": pd.array([True, None, False], "boolean"),
            "day": pd.to_datetime(days),
            "mixed": [[(1.0, 2.0)], 1.5, True],
        }
    )
    sheet = openpyxl.load_workbook(io.BytesIO(to_xlsx(frame)), read_only=True).active
    assert list(sheet.values) == [
        tuple(frame.columns),
        (" <r>é</r> ", 0.1 + 0.2, -3, True, days[0], "[(1.0, 2.0)]"),
        (None, "inf", None, None, days[1], 1.5),
        (12, 1e-300, str(2**60 + 1), False, "1850-01-01 00:00:00", True),
    ]
    assert sheet["B1"].font.bold and not sheet["B2"].font.bold


def test_control_codes_and_their_lookalikes_survive():
    cells = ["a\x1b[2J", "_x0041_", "two\r\nlines"]
    book = CalamineWorkbook.from_filelike(io.BytesIO(to_xlsx(pd.DataFrame({"a": cells}))))
    assert book.get_sheet_by_index(0).to_python() == [["a"], *([cell] for cell in cells)]


def test_a_cell_is_cut_at_excels_length_and_never_inside_a_character():
    book = CalamineWorkbook.from_filelike(io.BytesIO(to_xlsx(pd.DataFrame({"a": ["😀" * 20_000]}))))
    assert book.get_sheet_by_index(0).to_python()[1] == ["😀" * 16_383]
