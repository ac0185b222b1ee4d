import gzip
import io
import zipfile

import pandas as pd
import pytest

from cdite_core.data import Roles, build_study, limits, read_table
from cdite_core.errors import InputError

TABLE = b"a,b,c\n" + b"1,2,3\n" * 10
REPETITIVE = b"a,b\n" + b"1,2\n" * 300_000


def test_the_limits_are_above_what_analysts_bring():
    assert limits.MAX_UNPACKED_BYTES >= limits.MAX_BYTES >= 200 * limits.MEGABYTE
    limits.check_shape(1_000_000, 100)
    limits.check_shape(100_000, 1_000)


@pytest.mark.parametrize(
    ("limit", "size", "unit"),
    [
        ("MAX_BYTES", len(TABLE), "MB"),
        ("MAX_ROWS", 10, "rows"),
        ("MAX_COLUMNS", 3, "columns"),
        ("MAX_CELLS", 30, "cells"),
    ],
)
def test_a_file_is_taken_at_the_limit_and_refused_past_it(limit, size, unit, monkeypatch):
    monkeypatch.setattr(limits, limit, size)
    assert read_table(TABLE, "trial.csv").frame.shape == (10, 3)
    monkeypatch.setattr(limits, limit, size - 1)
    with pytest.raises(InputError, match=f"over the limit of .* {unit}"):
        read_table(TABLE, "trial.csv")


def zipped(name):
    out = io.BytesIO()
    with zipfile.ZipFile(out, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr(name, REPETITIVE)
    return out.getvalue()


PACKED = {
    "gzip": lambda: gzip.compress(REPETITIVE),
    "gzip with a small last member": lambda: gzip.compress(REPETITIVE) + gzip.compress(b"1,2\n"),
    "zip": lambda: zipped("trial.csv"),
    "workbook": lambda: zipped("xl/workbook.xml"),
    "parquet": lambda: pd.DataFrame({"a": ["x" * 1000] * 2000}).to_parquet(),
}


@pytest.mark.parametrize("form", PACKED)
def test_the_unpacked_size_counts(form, monkeypatch):
    monkeypatch.setattr(limits, "MAX_UNPACKED_BYTES", limits.MEGABYTE)
    with pytest.raises(InputError, match="Unpacked, the file is over the limit of 1 MB"):
        read_table(PACKED[form](), "trial")


def test_too_many_categories_are_left_out_or_refused():
    rows = "".join(f"{n % 2},{n % 7},{n % 5},town{n % 1001}\n" for n in range(3003))
    table = read_table(f"t,y,x,town\n{rows}".encode(), "trial.csv")
    assert 'over 1,000 categories): "town"' in " ".join(build_study(table, Roles("t", "y")).notes)
    with pytest.raises(InputError, match='"town" is over the limit of 1,000 categories'):
        build_study(table, Roles("t", "y", covariates=("town",)))
