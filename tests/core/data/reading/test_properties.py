"""What holds for every file: written tables come back, and nothing but InputError escapes."""

import contextlib
import csv
import datetime as dt
import io

import pandas as pd
from hypothesis import given, settings
from hypothesis import strategies as st

from cdite_core import InputError
from cdite_core.data import ReadOptions, Roles, build_study, read_table

seeded = settings(derandomize=True, deadline=None, max_examples=60)

LABELS = st.text("bcd éüñ,;|\"'\n", max_size=6).map(lambda text: f"k{text}z")
NUMBERS = st.none() | st.floats(allow_nan=False, allow_infinity=False)
DAYS = st.dates(dt.date(1900, 1, 1), dt.date(2100, 1, 1))
PIECES = [*',;\t "\n\r|', "\n", ",", "a", "b", "0", "1", "2.5", "1,234", "NA", "-", "%", "$", "é"]
PIECES += ["1e999", "inf", "01/02/2024", "2024-13-01", "3 May 24", "Total", "#", "sep=", "\ufeff"]
OPTIONS = st.builds(
    ReadOptions,
    encoding=st.sampled_from([None, None, "utf-8", "utf-16", "cp1252", "hex"]),
    delimiter=st.sampled_from([None, None, ",", " ", "\t", "a", "\\"]),
    decimal=st.sampled_from([None, ".", ","]),
    header_row=st.sampled_from([None, None, 0, 1, 2]),
    day_first=st.sampled_from([None, True, False]),
)


def written(rows, delimiter, **dialect):
    out = io.StringIO()
    csv.writer(out, delimiter=delimiter, **dialect).writerows(rows)
    return out.getvalue()


@seeded
@given(
    rows=st.lists(st.tuples(LABELS, NUMBERS, DAYS), min_size=1, max_size=8),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "cp1252"]),
    delimiter=st.sampled_from(",;\t|"),
    decimal=st.sampled_from(".,"),
    quoting=st.sampled_from([csv.QUOTE_MINIMAL, csv.QUOTE_ALL]),
    ending=st.sampled_from(["\n", "\r\n"]),
)
def test_a_written_table_comes_back(rows, encoding, delimiter, decimal, quoting, ending):
    cells = [(a, "" if x is None else repr(x).replace(".", decimal), day) for a, x, day in rows]
    text = written(
        [("label", "x", "day"), *cells], delimiter, quoting=quoting, lineterminator=ending
    )
    # A code page is only ever a guess, so it is given.
    given_encoding = encoding if encoding == "cp1252" else None
    table = read_table(text.encode(encoding), "a.csv", ReadOptions(given_encoding))
    if "decimals or thousands" in table.problems.get("x", ""):
        options = ReadOptions(given_encoding, decimal=decimal)
        table = read_table(text.encode(encoding), "a.csv", options)
    labels, numbers, days = zip(*rows, strict=True)
    assert not table.problems
    assert table.text("label").tolist() == list(labels)
    assert table.frame["x"].equals(pd.Series(numbers, dtype=float))
    assert table.frame["day"].dt.date.tolist() == list(days)


@seeded
@given(
    amounts=st.lists(st.integers(-(10**11), 10**11), min_size=1, max_size=6),
    marks=st.sampled_from([",.", ".,", " ,", "'.", "\u00a0,"]),
    form=st.sampled_from(["{}", "${}", "{} €", "CHF {}"]),
)
def test_money_comes_back(amounts, marks, form):
    local = str.maketrans(",.", marks)
    rows = [("a", form.format(f"{cents / 100:,.2f}".translate(local))) for cents in amounts]
    table = read_table(written([("who", "paid"), *rows], ";").encode(), "a.csv")
    assert not table.problems
    assert table.frame["paid"].tolist() == [cents / 100 for cents in amounts]


@settings(seeded, max_examples=300)
@given(
    data=st.binary(max_size=60)
    | st.lists(st.sampled_from(PIECES), max_size=30).map(lambda p: "".join(p).encode()),
    start=st.sampled_from(
        [b"", b"", b"a,b\n", b"\xff\xfe", b"\x1f\x8b", b"PK\x03\x04", b"PAR1\x15"]
    ),
    options=st.none() | OPTIONS,
)
def test_any_bytes_give_a_table_or_an_input_error(data, start, options):
    with contextlib.suppress(InputError):
        table = read_table(start + data, "a.csv", options)
        assert len(table.frame) > 0
        assert list(table.frame) == list(table.types)


@seeded
@given(
    rows=st.lists(
        st.tuples(
            st.sampled_from(["0", "1", "1.0", "", "NA", "2"]),
            st.sampled_from(["1", "-2.5", "1e300", "", "inf"]),
            st.sampled_from(PIECES[10:]),
        ),
        min_size=2,
        max_size=40,
    ),
    kind=st.sampled_from(["number", "category", "date"]),
)
def test_a_study_accounts_for_every_row(rows, kind):
    text = written([("n", "t", "y", "x"), *((n, *row) for n, row in enumerate(rows))], ",")
    table = read_table(text.encode(), "a.csv", ReadOptions(column_types={"x": kind}))
    with contextlib.suppress(InputError):
        study = build_study(table, Roles("t", "y", "1", "0", covariates=("x",)))
        assert sorted([*study.outcome.index, *study.left_out.index]) == list(range(len(rows)))
