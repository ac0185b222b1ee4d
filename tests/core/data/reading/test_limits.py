import gzip
import io
import lzma
import zipfile

import pandas as pd
import pyarrow as pa
import pytest

from cdite_core import InputError
from cdite_core.data import Roles, build_study, read_table
from cdite_core.data.reading import limits
from cdite_core.data.reading.formats import isolation, opening

TABLE = b"a,b,c\n" + b"1,2,3\n" * 10
REPETITIVE = b"a,b\n" + b"1,2\n" * 300_000

pytestmark = pytest.mark.isolated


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


def feather(column):
    out = io.BytesIO()
    with pa.ipc.new_file(out, pa.schema({"a": column.type})) as file:
        file.write(pa.record_batch({"a": column}))
    return out.getvalue()


def shared_strings():
    out = io.BytesIO()
    pd.DataFrame({"a": ["x" * 30_000] * 50}).to_excel(out, engine="xlsxwriter")
    return out.getvalue()


def long_label():
    out = io.BytesIO()
    labels = pd.Categorical.from_codes([0] * 100, ["x" * 30_000])
    pd.DataFrame({"a": labels}).to_stata(out, version=118)
    return out.getvalue()


PACKED = {
    "a long label": long_label,
    "xz": lambda: lzma.compress(REPETITIVE, preset=0),
    "a workbook's repeated text": shared_strings,
    "a dictionary": lambda: feather(pa.DictionaryArray.from_arrays([0] * 2000, ["x" * 1000])),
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


def test_a_small_file_may_expand_less_than_a_large_one():
    rooms = [limits.room_for(size * limits.MEGABYTE) // limits.MEGABYTE for size in (0, 2, 100)]
    assert rooms == [200, 300, 1000]


@pytest.mark.parametrize("content", [b"1.5," * 100, b"a,b\n" + b'"x\n",' * 100])
def test_an_endless_line_is_refused(content, monkeypatch):
    monkeypatch.setattr(limits, "MAX_LINE_BYTES", 99)
    with pytest.raises(InputError, match=r"Line [12] is over the limit"):
        read_table(content, "trial.csv")


@pytest.mark.parametrize(
    ("script", "cause"),
    [
        ("held = b'x' * 60_000_000\nimport time; time.sleep(30)", "limit of 45 MB of memory"),
        ("while True: pass", "limit of 0 seconds"),
        ("raise SystemExit('memory allocation of 64 bytes failed')", "computer's limit of memory"),
    ],
)
def test_a_greedy_parser_is_stopped_and_the_file_is_not_blamed(
    script, cause, tmp_path, monkeypatch
):
    (tmp_path / "greedy.py").write_text(script)
    monkeypatch.setattr(isolation, "_SCRIPT", tmp_path / "greedy.py")
    monkeypatch.setattr(limits, "MAX_UNPACKED_BYTES", limits.MEGABYTE)
    monkeypatch.setattr(limits, "PARSER_MEGABYTES", 40)
    if "seconds" in cause:
        monkeypatch.setattr(limits, "PARSER_SECONDS", 0)
    with pytest.raises(InputError, match=cause):
        read_table(b"$FL2", "trial.sav")


def test_running_out_of_memory_is_named(monkeypatch):
    monkeypatch.setattr(opening, "read_delimited", lambda *_: bytes(2**62))
    with pytest.raises(InputError, match="limit of memory"):
        read_table(TABLE, "trial.csv")


def test_too_many_categories_are_left_out_or_refused():
    rows = "".join(f"{n % 2},{n % 7},{n % 5},town{n % 1001}\n" for n in range(3003))
    table = read_table(f"t,y,x,town\n{rows}".encode(), "trial.csv")
    assert 'over 1,000 categories): "town"' in " ".join(build_study(table, Roles("t", "y")).notes)
    with pytest.raises(InputError, match='"town" is over the limit of 1,000 categories'):
        build_study(table, Roles("t", "y", covariates=("town",)))
