"""Numbers, dates and categories as people type them."""

import pandas as pd
import pytest

from cdite_core.data import ReadOptions, read_table
from cdite_core.data.reading.cells.labels import levels


def column(*cells, kind=None, **options):
    text = "n\tx\n" + "".join(f"{row}\t{cell}\n" for row, cell in enumerate(cells))
    types = {"x": kind} if kind else {}
    return read_table(text.encode(), "trial.tsv", ReadOptions(column_types=types, **options))


@pytest.mark.parametrize(
    ("cells", "values"),
    [
        (["1,234.5", "12"], [1234.5, 12]),
        (["1.234,5", "12"], [1234.5, 12]),
        (["1\u202f234,5", "1 000"], [1234.5, 1000]),
        (["1’234.5", "1'000"], [1234.5, 1000]),
        (["12,34,567", "1,000"], [1234567, 1000]),
        (["$1,200.50", "-$3", "($4.00)"], [1200.5, -3, -4]),
        (["1.200,50 €", "3 €"], [1200.5, 3]),
        (["12%", "0.7 %"], [0.12, 0.007]),
        (["−2.5", "3.5-", "+1e-3"], [-2.5, -3.5, 0.001]),
        (["1,5E+3", "2"], [1500, 2]),
    ],
)
def test_numbers_as_written(cells, values):
    table = column(*cells)
    assert table.frame["x"].tolist() == values
    assert not table.problems


def test_a_mark_that_reads_both_ways_is_a_problem_until_it_is_set():
    assert '"1,234" (data row 1)' in column("1,234", "2,500").problems["x"]
    assert column("1,234", "2,500", decimal=",").frame["x"].tolist() == [1.234, 2.5]
    assert column("1,234", "2,500", decimal=".").frame["x"].tolist() == [1234, 2500]


def test_another_column_settles_the_mark():
    table = read_table(b"dose;income\n1,5;1.234\n2,5;2.500\n", "trial.csv")
    assert table.frame["income"].tolist() == [1234, 2500]
    assert not table.problems


@pytest.mark.parametrize(
    "cells", [("$5", "€6"), ("12%", "0.5"), ("1.5", "2.5", "3,5"), ("1%", "2%", "1e5%")]
)
def test_mixed_units_and_marks_are_a_problem(cells):
    assert "x" in column(*cells).problems


@pytest.mark.parametrize(
    "word",
    [
        *("", "NA", "n/a", "NaN", "NULL", ".", "-", "?", "#N/A", "None", ".a", ".Z", "._"),
        *("#DIV/0!", "#VALUE!", "#NAME?", "#¡VALOR!", "#ДЕЛ/0!", "#N/D", "Err:502"),
    ],
)
def test_spellings_of_missing(word):
    table = column("1.5", word, "3")
    assert table.frame["x"].isna().tolist() == [False, True, False]
    assert not table.problems


@pytest.mark.parametrize(
    "cells", [("None", "mild", "severe"), ("NA", "EU", "APAC"), ("-", "+", "++")]
)
def test_a_real_label_is_not_missing(cells):
    assert column(*cells).frame["x"].tolist() == list(cells)


def test_either_reading_of_na_in_a_category_is_noted():
    assert "kept as a label" in column("NA", "DRUG", "CTRL").notes[0]
    assert "as missing" in column("NA", "mild", "severe").notes[0]
    assert column("NA", "mild", "severe", kind="category").frame["x"][0] == "NA"


@pytest.mark.parametrize("word", ["refused", "<0.1", "####"])
def test_stray_words_never_retype_a_column(word):
    cells = ["1.5", "2", word, "4"]
    table = column(*cells)
    assert table.types["x"] == "number"
    assert f'"{word}" (first in data row 3)' in table.problems["x"]
    as_number = column(*cells, kind="number")
    assert not as_number.problems
    assert as_number.frame["x"].isna().sum() == 1
    assert word in as_number.notes[0]
    assert column(*cells, kind="category").frame["x"].tolist() == cells


def test_one_stray_word_is_found_among_many_rows():
    cells = [f"{row}.5" for row in range(5000)]
    cells[1234] = "lost"
    assert "data row 1,235" in column(*cells).problems["x"]


@pytest.mark.parametrize(
    "cells", [["1", "2", "3+", "3+"], [f"{weight} kg" for weight in range(50, 80)]]
)
def test_a_category_that_may_be_numbers_is_noted(cells):
    table = column(*cells)
    assert table.types["x"] == "category"
    assert "read as a category" in table.notes[0]


def test_integer_codes_can_be_categories():
    assert levels(column("3", "1", "NA", "3", kind="category"), "x") == ["1", "3"]


def test_labels_that_differ_in_spelling_are_merged():
    table = column("Yes", "yes", "Yes", "no")
    assert levels(table, "x") == ["Yes", "no"]
    assert "merged" in table.notes[0]


def test_labels_that_differ_in_punctuation_stay_apart_with_a_warning():
    table = column("North", "North", "South", "North.")
    assert levels(table, "x") == ["North", "North.", "South"]
    assert '"North." beside "North" (first in data row 4)' in table.warnings["x"]
    assert "x" in column("Part-time", "Part time", "Full time").warnings
    assert not column("A", "A-", "A+", "v1.5", "v15", "a", "b").warnings


def test_full_width_characters_read_as_plain_ones():
    table = read_table("ＢＭＩ,arm,血型\n－２１．５,Ａ,Ａ型（東）\n３０,A,B型\n".encode(), "a.csv")
    assert table.frame.to_dict("list") == {
        "BMI": [-21.5, 30],
        "arm": ["A", "A"],
        "血型": ["A型（東）", "B型"],
    }
    assert 'plain ones in "BMI", "arm", "血型"' in table.notes[0]
    assert table.column("ｂｍｉ") == "BMI"


@pytest.mark.parametrize("ids", [["007", "010"], ["12345678901234567891", "12345678901234567892"]])
def test_ids_keep_their_text(ids):
    assert column(*ids).text("x").tolist() == ids


@pytest.mark.parametrize(
    "cells",
    [
        ("2024-02-03", "2024-02-13"),
        ("03/02/2024", "13/02/2024"),
        ("2/3/24", "2/13/24"),
        ("03.02.2024", "13.02.2024"),
        ("3 Feb 2024", "February 13, 2024"),
        ("03FEB2024", "13FEB2024"),
        ("2024-02-03T00:00:00+01:00", "2024-02-13T00:00:00Z"),
        ("2/3/2024 12:00 AM -0500", "2/13/2024 0:00 UTC"),
        ("2/3/2024 12:00 AM", "2/13/2024 0:00"),
    ],
)
def test_dates(cells):
    table = column(*cells)
    assert table.frame["x"].tolist() == [pd.Timestamp("2024-02-03"), pd.Timestamp("2024-02-13")]
    assert not table.problems


def test_a_time_with_a_zone_keeps_its_date():
    late = pd.Series(pd.to_datetime(["2024-02-03 23:30", "2024-07-03 23:30"]))
    zoned = pd.DataFrame({"x": late.dt.tz_localize("America/New_York"), "n": [1, 2]})
    text = read_table(zoned.to_csv(index=False).encode(), "a.csv")
    for table in (text, read_table(zoned.to_parquet(), "a.parquet")):
        assert table.frame["x"].tolist() == late.tolist()
    assert 'Column "x" has time zones. Its local times were kept.' in text.notes


def test_a_date_that_reads_both_ways_is_a_problem_until_the_order_is_set():
    assert "day or the month" in column("01/02/2024").problems["x"]
    assert column("01/02/2024", day_first=True).frame["x"][0].month == 2
    assert column("01/02/2024", day_first=False).frame["x"][0].month == 1


def test_an_impossible_date_is_named():
    assert "2024-02-30" in column("2024-02-01", "2024-02-02", "2024-02-30").problems["x"]
