"""Excel, Parquet, Feather, Stata, SPSS, SAS and R."""

import datetime as dt
import io
import zipfile
from concurrent.futures import ThreadPoolExecutor
from decimal import Decimal
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
import pyreadstat
import pytest
import xlsxwriter

from cdite_core import InputError
from cdite_core.data import ReadOptions, Roles, build_study, read_table
from cdite_core.data.reading import limits
from cdite_core.data.reading.formats import isolation
from cdite_core.models.inputs.text_type import TEXT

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
        if kind == "feather":
            frame.to_feather(tmp_path / "file", **settings)
            return (tmp_path / "file").read_bytes()
        write = getattr(pyreadstat, f"write_{kind}")
        write(frame, tmp_path / "file", **settings)
        return (tmp_path / "file").read_bytes()

    return save


KINDS = ["xlsx", "parquet", "dta", "sav"]


@pytest.mark.parametrize("kind", [*KINDS, "feather", "xport"])
@pytest.mark.isolated
def test_reads_as_the_csv_does_whatever_its_name(save, kind):
    table = read_table(save(CLEAN, kind), "misnamed.csv")
    pd.testing.assert_frame_equal(table.frame, CLEAN)
    assert not table.problems


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.isolated
def test_a_file_cut_short_is_refused(save, kind):
    with pytest.raises(InputError, match="damaged"):
        read_table(save(CLEAN, kind)[:200], "trial")


@pytest.mark.parametrize("kind", ["xlsx", "parquet", "sav"])
def test_the_row_limit_holds(save, kind, monkeypatch):
    monkeypatch.setattr(limits, "MAX_ROWS", 2)
    with pytest.raises(InputError, match="limit of 2 rows"):
        read_table(save(CLEAN, kind), "trial")


@pytest.mark.isolated
def test_a_parser_that_dies_takes_only_its_own_process(tmp_path, monkeypatch):
    script = tmp_path / "dies.py"
    script.write_text("import os; os._exit(139)")
    monkeypatch.setattr(isolation, "_SCRIPT", script)
    with pytest.raises(InputError, match="SPSS file cannot be read"):
        read_table(b"$FL2", "trial.sav")


@pytest.mark.filterwarnings("ignore:Feather V1")
def test_feather_version_one_and_an_arrow_stream(save):
    pd.testing.assert_frame_equal(read_table(save(CLEAN, "feather", version=1), "a").frame, CLEAN)
    order = pd.CategoricalDtype(["small", "fair", "vast"], ordered=True)
    batch = pa.record_batch(pd.DataFrame({"size": pd.Series(["vast", "small"], dtype=order)}))
    out = io.BytesIO()
    with pa.ipc.new_stream(out, batch.schema) as stream:
        stream.write(batch)
        stream.write(batch)
    table = read_table(out.getvalue(), "a.arrows")
    assert table.text("size").tolist() == ["vast", "small"] * 2
    assert table.scales["size"] == {"small": 1, "fair": 2, "vast": 3}


def test_a_sas_data_set():
    """ReadStat's writer made the file, since pyreadstat has none for this format."""
    data = Path(__file__).with_name("trial.sas7bdat.gz").read_bytes()
    pd.testing.assert_frame_equal(read_table(data, "trial").frame, CLEAN)


@pytest.mark.isolated
def test_an_r_workspace_gives_its_largest_data_frame(tmp_path):
    import rdata

    frame = pd.DataFrame(
        {
            "city": pd.array(["Zürich", None], "string[python]"),
            "dose": [0.1, np.nan],
            "visits": pd.array([None, 4], "Int32"),
            "seen": pd.array([True, None], "boolean"),
            "site": pd.Categorical(["2", "1"], pd.Index(["1", "2"], dtype=object)),
        },
        index=pd.RangeIndex(1, 3),
    )
    objects = {"pilot": frame[["dose"]], "seed": np.array([1.0]), "trial": frame}
    rdata.write_rda(tmp_path / "a.rda", objects, compression="xz")
    table = read_table((tmp_path / "a.rda").read_bytes(), "a.rda")
    assert (table.sheets, table.detected.sheet) == (("pilot", "trial"), "trial")
    assert table.frame.astype(object).fillna(-1).to_numpy().tolist() == [
        ["Zürich", 0.1, -1, "TRUE", "2"],
        [-1, -1, 4, -1, "1"],
    ]


def r_vector(values, **attributes):
    """A vector in R's text serialisation, with attributes that rdata cannot write."""
    kind = 16 if isinstance(values[0], str) else 19 if isinstance(values[0], list) else 14
    lines = [kind + (768 if attributes else 0), len(values)]
    for value in values:
        lines += [262153, len(value), value] if kind == 16 else value if kind == 19 else [value]
    for name, value in attributes.items():
        lines += [1026, 1, 262153, len(name), name, *value]
    return [*lines, 254] if attributes else lines


def test_r_dates_and_value_labels():
    def classed(values, name, **attributes):
        return r_vector(values, **attributes, **{"class": r_vector([name])})

    labels = r_vector([1, 2], names=r_vector(["drug", "placebo"]))
    columns = [
        classed([19756, 19766], "Date"),
        classed([0, 86400.5], "POSIXct", tzone=r_vector(["America/New_York"])),
        classed([2, 1], "haven_labelled", labels=labels, label=r_vector(["Given"])),
    ]
    names = {"names": r_vector(["seen", "at", "arm"]), "row.names": r_vector(["1", "2"])}
    lines = ["A", 2, 262400, 131840, *classed(columns, "data.frame", **names), ""]
    table = read_table("\n".join(map(str, lines)).encode(), "a.rds")
    later = [pd.Timestamp("2024-02-13"), pd.Timestamp("1970-01-01 19:00:00.5"), "drug"]
    assert table.frame.iloc[1].tolist() == later
    assert table.codes["arm"] == {"1": "drug", "2": "placebo"}
    assert table.labels == {"arm": "Given"}


@pytest.mark.isolated
def test_a_wide_sheet_stops_only_its_own_reading():
    data = workbook(data=[["a", "b"], *[[1, 2]] * 1100], calendar=[[1] * 2100])
    assert read_table(data, "a.xlsx").detected.sheet == "data"
    assert len(read_table(data, "a.xlsx", ReadOptions(sheet="data")).frame) == 1100
    with pytest.raises(InputError, match="2,000 columns"):
        read_table(data, "a.xlsx", ReadOptions(sheet="calendar"))


def test_a_stray_cell_far_to_the_right_does_not_make_its_sheet_the_largest():
    data = workbook(data=[["a", "b"], *[[1, 2]] * 20], notes=[["x"], ["y", *[None] * 2500, "z"]])
    assert read_table(data, "a.xlsx").detected.sheet == "data"


def test_merged_cells_take_their_range_s_value():
    out = io.BytesIO()
    with xlsxwriter.Workbook(out) as book:
        sheet = book.add_worksheet()
        merged = {"A1:E1": "Trial", "A2:A3": "site", "B2:C2": "Before", "D2:E2": "After"}
        merged |= {"A4:A5": "Bonn", "D6:E6": 0, "A7:E7": "Source: the registry"}
        sheet.write_row("B3", ["kg", "pain", "kg", "sleep"])
        sheet.write_row("B4", [70, 1, 71, 2])
        sheet.write_row("B5", [80, 3, 81, 4])
        sheet.write_row("A6", ["Cork", 90, 5])
        for cells, value in merged.items():
            sheet.merge_range(cells, value)
    table = read_table(out.getvalue(), "a.xlsx")
    assert list(table.frame) == ["site", "kg", "pain", "kg (2)", "sleep"]
    assert table.frame.to_numpy().tolist()[1:] == [["Bonn", 80, 3, 81, 4], ["Cork", 90, 5, 0, 0]]
    assert "merged range" in " ".join(table.notes)


def test_merged_cells_in_open_document():
    words = '<table:table-cell office:value-type="string" {}><text:p>{}</text:p></table:table-cell>'
    rows = [
        words.format("", "who") + words.format("", "site"),
        words.format("", "Al") + words.format('table:number-rows-spanned="2"', "Bonn"),
        words.format("", "Bo") + "<table:covered-table-cell/>",
    ]
    frame = read_table(
        open_document(f"<table:table-row>{r}</table:table-row>" for r in rows), "a"
    ).frame
    assert frame["site"].tolist() == ["Bonn", "Bonn"]


def open_document(rows):
    spaces = " ".join(
        f'xmlns:{name}="urn:oasis:names:tc:opendocument:xmlns:{name}:1.0"'
        for name in ("office", "table", "text")
    )
    out = io.BytesIO()
    with zipfile.ZipFile(out, "w") as archive:
        archive.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
        archive.writestr("META-INF/manifest.xml", "<manifest/>")
        archive.writestr(
            "content.xml",
            f"<office:document-content {spaces}><office:body><office:spreadsheet>"
            f'<table:table table:name="data">{"".join(rows)}</table:table>'
            "</office:spreadsheet></office:body></office:document-content>",
        )
    return out.getvalue()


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


@pytest.mark.isolated
def test_one_far_cell_is_refused():
    out = io.BytesIO()
    with xlsxwriter.Workbook(out) as book:
        sheet = book.add_worksheet()
        sheet.write(0, 0, "a")
        sheet.write(1_000_000, 1_500, 1)
    with pytest.raises(InputError, match="limit of"):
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


@pytest.mark.parametrize("kind", ["dta", "sav", "xport"])
def test_the_columns_own_labels_are_kept(save, kind):
    frame = pd.DataFrame({"arm": [1, 2], "age": [40, 99]})
    table = read_table(save(frame, kind, column_labels={"age": "Age in years"}), f"a.{kind}")
    assert table.labels == {"age": "Age in years"} and list(table.frame) == ["arm", "age"]


def test_spss_missing_codes_are_missing(save):
    data = save(pd.DataFrame({"n": [1, 2], "age": [40, 99]}), "sav", missing_ranges={"age": [99]})
    table = read_table(data, "trial.sav")
    assert table.frame["age"].isna().tolist() == [False, True]
    assert 'codes for missing in "age"' in table.notes[0]


@pytest.mark.isolated
def test_threads_each_get_their_own_table(save):
    frames = [pd.DataFrame({"a": np.full(500, float(user)), "b": "x"}) for user in range(9)]
    files = [frame.to_csv(index=False).encode() for frame in frames[:5]]
    files += [save(f, k) for f, k in zip(frames[5:], ["xlsx", "parquet"] * 2, strict=True)]
    with ThreadPoolExecutor(len(files)) as pool:
        tables = list(pool.map(read_table, files, ["same name"] * len(files)))
    for table, frame in zip(tables, frames, strict=True):
        pd.testing.assert_frame_equal(table.frame, frame.astype({"b": TEXT}))


def test_statas_single_precision_reads_as_it_was_typed():
    out = io.BytesIO()
    frame = pd.DataFrame(
        {"dose": np.float32([0.1, 0.2, 0.2, 9.9]), "y": [1, 2, 3, 4], "x": [*"abab"]}
    )
    frame.to_stata(out, write_index=False)
    options = ReadOptions(missing={"dose": ("9.899999618530273",)})  # as older settings spell it
    table = read_table(out.getvalue(), "a.dta", options)
    assert table.frame["dose"].dropna().tolist() == [0.1, 0.2, 0.2]
    for treated in ("0.2", "0.20000000298023224"):
        assert build_study(table, Roles("dose", "y", treated)).treatment.tolist() == [0, 1, 1]
