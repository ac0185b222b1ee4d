"""Periods are put in the order of time, or are refused. They are never sorted wrongly."""

import numpy as np
import pandas as pd
import pytest

from cdite_core.data import read_table
from cdite_core.data.designs.periods import Periods


def quarters(form, year=2022, first=0, count=8):
    steps = [(year + at // 4, at % 4 + 1) for at in range(first, first + count)]
    return [form.format(Y=y, y=f"{y % 100:02}", q=q, m=3 * q - 2) for y, q in steps]


def months(form, start="2021-09", count=8):
    dates = pd.date_range(start, periods=count, freq="MS")
    return [each.strftime(form.replace("{m}", str(each.month))) for each in dates]


def order_of(labels, rows, name="when", as_text=True):
    """The file's labels in the order that is found, or None if that is refused."""
    places = {"in time": np.arange(len(labels)), "sorted": np.argsort(labels)}
    each = [places.get(rows, np.random.default_rng(at).permutation(len(labels))) for at in range(6)]
    frame = pd.DataFrame({name: np.take(labels, np.ravel(each)), "x": 1})
    table = read_table(frame.to_csv(index=False).encode() if as_text else frame.astype(float))
    found = Periods.of(table.frame[name], np.repeat(np.arange(6), len(labels)))
    if name in table.problems or not found.is_known:
        return None
    return [*frame[name].groupby(found.codes).first()]


QUARTERS = "Q{q} {y}|{q}Q{y}|Q{q} FY{y}|FY{y}Q{q}|{y}Q{q}|Q{q}'{y}|Q{q}-{y}|T{q} {Y}|{m:02}/{y}"
MONTHS = "%m/%y|{m}/%y|%m.%Y|{m}.%Y|%m-%Y|%Y.{m}|%y-%m|%b-%y|%B '%y|%b%y|%b%Y|%m%Y|%Y{m}|%YM{m}"
PLAIN = [
    *(quarters(form, year, 1) for form in QUARTERS.split("|") for year in (1999, 2009, 2022)),
    *(months(form, start) for form in MONTHS.split("|") for start in ("1999-09", "2021-09")),
    months("%Y.{m}", "2021-01", 24),
    months("%m/%y", "2010-01", 24),
    quarters("Q{q}{Y}"),
    ["H2 21", "H1 22", "H2 22", "H1 23"],
    ["2H99", "1H00", "2H00"],
    ["W51 22", "W52 22", "W01 23", "W02 23"],
    ["22-W52", "23-W01", "23-W02"],
    ["FY98", "FY99", "FY00", "FY01"],
    ["1998/99", "1999/00", "2000/01"],
    ["Q3 2021/22", "Q4 2021/22", "Q1 2022/23"],
    ["Summer 21", "Autumn 21", "Winter 21", "Spring 22", "Summer 22"],
    ["Fall 21", "Winter 22", "Spring 22", "Summer 22"],
    ["Dec 15", "Dec 22", "Dec 29", "Jan 5"],
    ["Q1 Y1", "Q2 Y1", "Q1 Y2", "Q2 Y2"],
    ["cycle 1 day 1", "cycle 1 day 8", "cycle 2 day 1"],
    ["0-3 months", "3-6 months", "6-12 months"],
    *(each.split() for each in ("0 7 90", "1 3 6 12", "0.5 1 1.5 4", "101 102 201 202")),
    ["2021.25", "2021.5", "2021.75", "2022"],
    months("%Y-%m-%d", "2021-01", 30),
    *([*pd.date_range("2022-07-03", periods=6, freq=step).astype(str)] for step in ("7D", "30D")),
    [f"{year}-01-01" for year in range(2005, 2020)],
]
NEED_THE_ROWS = [
    *(months(form) for form in ("%m.%y", "%m%y")),
    months("%y%m", "1999-09"),
    quarters("Q{q}{y}"),
    ["98", "99", "00", "01"],
    ["Q3", "Q4", "Q1"],
    ["W51", "W52", "W1", "W2"],
    months("%b", "2021-07", 12),
    months("%b FY22", "2021-07", 12),
    ["Spring 2021", "Summer 2021", "Autumn 2021", "Winter 2021"],
    ["Okt 2021", "Nov 2021", "Dez 2021", "Jan 2022"],
]


@pytest.mark.parametrize("labels", PLAIN, ids=" ".join)
def test_these_are_ordered_whatever_the_order_of_the_rows(labels):
    assert order_of(labels, "sorted") == order_of(labels, "shuffled") == labels


@pytest.mark.parametrize("labels", NEED_THE_ROWS, ids=" ".join)
def test_these_follow_the_rows_and_are_otherwise_refused(labels):
    assert order_of(labels, "in time") == labels
    assert order_of(labels, "shuffled") in (labels, None)


@pytest.mark.parametrize("form", ["%m.%Y", "%Y.{m}"])
def test_months_that_have_already_become_decimals_are_ordered(form):
    labels = months(form, "2019-09", 7)
    assert order_of(labels, "in time", as_text=False) == labels
    assert order_of(labels, "shuffled", as_text=False) in (labels, None)


@pytest.mark.parametrize(
    "labels",
    [*(months("%y/%m/%d", count=n) for n in (8, 12)), [f"31/12/{year}" for year in range(66, 72)]],
    ids=["the year first", "a whole year of those", "across the reader's century"],
)
def test_dates_that_were_misread_are_refused(labels):
    assert order_of(labels, "in time") is None


def test_the_columns_name_says_when_a_number_starts_again():
    assert order_of(["99", "0"], "sorted", "year") == ["99", "0"]
    assert order_of([*"3412"], "in time", "quarter") == [*"3412"]
    assert order_of(["11", "12", "1", "2"], "shuffled", "month") is None


def test_a_start_is_found_among_numbers_that_are_not_in_order_of_size():
    found = Periods.of(pd.Series([11.2022, 12.2022, 1.2023, 2.2023]))
    assert found.place("01.2023") == 2 and found.place("5") == -1
    assert found.first_from(pd.Series([12.2022, np.nan, 2.2023])).tolist() == [1, -1, 3]
