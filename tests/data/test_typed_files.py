"""Excel, Parquet, Stata and SPSS."""

import datetime as dt
import io
from concurrent.futures import ThreadPoolExecutor
from decimal import Decimal

import numpy as np
import pandas as pd
import pyreadstat
import pytest
import xlsxwriter

from cdite_core.data import ReadOptions, isolation, limits, read_table
from cdite_core.errors import InputError

CSV = "city,dose,visits,seen\nZürich,0.1,3,2024-02-03\nKöln,,4,2024-02-13\nBern,-2.25,5,\n"
CLEAN = read_table(CSV.encode(), "trial.csv").frame


def workbook(**sheets):
    out = io.BytesIO()
    with xlsxwriter.Workbook(out, {"default_date_format": "dd/mm/yyyy"}) as book:
        for name, rows in sheets.items():
            sheet = book.add_worksheet(name)
            for at, row in enumerate(rows):
                sheet.write_row(at, 0, row)
    return out.getvalue()


@pytest.fixture
def save(tmp_path):
    def save(frame, kind, **settings):
        if kind == "xlsx":
            cells = frame.astype(object).where(frame.notna(), None).to_numpy().tolist()
            return workbook(data=[list(frame), *cells])
        if kind == "parquet":
            return frame.to_parquet()
        write = pyreadstat.write_dta if kind == "dta" else pyreadstat.write_sav
        write(frame, tmp_path / "file", **settings)
        return (tmp_path / "file").read_bytes()

    return save


KINDS = ["xlsx", "parquet", "dta", "sav"]


@pytest.mark.parametrize("kind", KINDS)
def test_reads_as_the_csv_does_whatever_its_name(save, kind):
    table = read_table(save(CLEAN, kind), "misnamed.csv")
    pd.testing.assert_frame_equal(table.frame, CLEAN)
    assert not table.problems


@pytest.mark.parametrize("kind", KINDS)
def test_a_file_cut_short_is_refused(save, kind):
    with pytest.raises(InputError, match="damaged"):
        read_table(save(CLEAN, kind)[:200], "trial")


@pytest.mark.parametrize("kind", ["xlsx", "parquet", "sav"])
def test_the_row_limit_holds(save, kind, monkeypatch):
    monkeypatch.setattr(limits, "MAX_ROWS", 2)
    with pytest.raises(InputError, match="limit of 2 rows"):
        read_table(save(CLEAN, kind), "trial")


def test_a_parser_that_dies_takes_only_its_own_process(tmp_path, monkeypatch):
    script = tmp_path / "dies.py"
    script.write_text("import os; os._exit(139)")
    monkeypatch.setattr(isolation, "_SCRIPT", script)
    with pytest.raises(InputError, match="SPSS file cannot be read"):
        read_table(b"$FL2", "trial.sav")


def test_the_largest_sheet_is_read_unless_one_is_chosen():
    data = workbook(pilot=[["a"], [1]], main=[["Trial"], [], ["a", "b"], [2, 3], [4, 5]])
    table = read_table(data, "trial.xlsx")
    assert table.frame.to_dict("list") == {"a": [2, 4], "b": [3, 5]}
    assert table.sheets == ("pilot", "main")
    assert (table.detected.sheet, table.detected.header_row) == ("main", 3)
    assert read_table(data, "trial.xlsx", ReadOptions(sheet="pilot")).frame["a"].tolist() == [1]
    with pytest.raises(InputError, match='Choose from "pilot", "main"'):
        read_table(data, "trial.xlsx", ReadOptions(sheet="other"))


def test_an_empty_workbook_is_refused():
    with pytest.raises(InputError, match="no rows"):
        read_table(workbook(data=[]), "trial.xlsx")


def test_a_decimal_comma_in_text_leaves_true_numbers_alone():
    table = read_table(workbook(data=[["n", "x"], [1, 1.234], [2, "2,5"]]), "trial.xlsx")
    assert table.frame["x"].tolist() == [1.234, 2.5]


def test_error_cells_are_missing_and_noted():
    out = io.BytesIO()
    with xlsxwriter.Workbook(out) as book:
        sheet = book.add_worksheet()
        sheet.write_column(0, 0, ["n", 1, 2])
        sheet.write_column(0, 1, ["x", 5])
        sheet.write_formula(2, 1, "=1/0", None, "#DIV/0!")
    table = read_table(out.getvalue(), "trial.xlsx")
    assert table.frame["x"].isna().tolist() == [False, True]
    assert "#DIV/0!" in table.notes[0]


def test_one_far_cell_is_refused_before_the_sheet_is_loaded():
    out = io.BytesIO()
    with xlsxwriter.Workbook(out) as book:
        sheet = book.add_worksheet()
        sheet.write(0, 0, "a")
        sheet.write(1_000_000, 1_500, 1)
    with pytest.raises(InputError, match="cells"):
        read_table(out.getvalue(), "trial.xlsx")


def test_parquet_types():
    frame = pd.DataFrame(
        {
            "id": [2**60 + 1, 2**60 + 2],
            "site": pd.Categorical(["1", "2"]),
            "treated": [True, False],
            "single": np.float32([0.1, 2.5]),
            "price": [Decimal("1.234"), Decimal("2.500")],
            "day": [dt.date(2024, 2, 3), None],
            "tags": [[1], [2, 3]],
        }
    )
    table = read_table(frame.to_parquet(), "trial.parquet")
    assert table.text("id")[0] == str(2**60 + 1)
    first = table.frame.iloc[0].tolist()[1:]
    assert first == ["1", "TRUE", 0.1, 1.234, pd.Timestamp("2024-02-03")]
    assert '"tags"' in table.notes[0]


def test_damaged_parquet_text_is_refused():
    data = pd.DataFrame({"a": ["first", "second", "third"]}).to_parquet(compression=None)
    with pytest.raises(InputError, match="damaged"):
        read_table(data.replace(b"second", b"sec\xffnd"), "trial.parquet")


def test_value_labels_replace_codes_only_when_they_cover_the_column(save):
    frame = pd.DataFrame({"arm": [1, 2], "site": [1, 2], "age": [40, 99]})
    labels = {"arm": {1: "drug", 2: "placebo"}, "site": {1: "a", 2: "b"}, "age": {99: "refused"}}
    data = save(frame, "dta", variable_value_labels=labels)
    table = read_table(data, "trial.dta", ReadOptions(column_types={"site": "number"}))
    assert table.frame.iloc[1].tolist() == ["placebo", 2, 99]
    assert '"age"' in table.notes[1]


def test_spss_missing_codes_are_missing(save):
    data = save(pd.DataFrame({"n": [1, 2], "age": [40, 99]}), "sav", missing_ranges={"age": [99]})
    assert read_table(data, "trial.sav").frame["age"].isna().tolist() == [False, True]


def test_threads_each_get_their_own_table(save):
    frames = [pd.DataFrame({"a": np.full(500, float(user)), "b": "x"}) for user in range(9)]
    files = [frame.to_csv(index=False).encode() for frame in frames[:5]]
    files += [save(f, k) for f, k in zip(frames[5:], ["xlsx", "parquet"] * 2, strict=True)]
    with ThreadPoolExecutor(len(files)) as pool:
        tables = list(pool.map(read_table, files, ["same name"] * len(files)))
    for table, frame in zip(tables, frames, strict=True):
        pd.testing.assert_frame_equal(table.frame, frame)
