"""JSON in each of its usual shapes reads as the CSV does."""

import json

import pandas as pd
import pytest

from cdite_core import InputError
from cdite_core.data import read_table

CLEAN = read_table("city,dose,visits\nZürich,1.234,3\nKöln,,4\n".encode(), "a.csv").frame
RECORDS = json.loads(CLEAN.to_json(orient="records"))
SHAPES = {
    **{shape: CLEAN.to_json(orient=shape) for shape in ("records", "columns", "index", "split")},
    "table": CLEAN.to_json(orient="table", index=False),
    "lines": CLEAN.to_json(orient="records", lines=True),
    "lists": json.dumps(CLEAN.to_dict("list")),
    "rows": json.dumps([list(CLEAN), *(list(record.values()) for record in RECORDS)]),
    "wrapped": json.dumps({"meta": {"page": 1}, "result": {"count": 2, "people": RECORDS}}),
    "pasted": f"Here:\n```json\n// exported today\n{json.dumps(RECORDS)}\n```\n",
    "wrapped alone": json.dumps({"data": RECORDS}),
}


@pytest.mark.parametrize("shape", SHAPES)
def test_reads_as_the_csv_does(shape):
    table = read_table(SHAPES[shape].encode("utf-8-sig"), "a.json")
    pd.testing.assert_frame_equal(table.frame, CLEAN)
    assert not table.problems


@pytest.mark.isolated
def test_nested_records_absent_keys_lists_and_long_ids():
    records = [{"id": 2**60 + 1, "at": {"age": 30}, "tags": [1]}, {"id": 2, "at": None, "ok": True}]
    table = read_table(json.dumps(records).encode(), "a.json")
    assert [table.text(name).tolist() for name in ("id", "at.age", "ok")] == [
        [str(2**60 + 1), "2"],
        ["30", ""],
        ["", "TRUE"],
    ]
    assert 'lists: "tags"' in table.notes[0]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ('{"a": 1}\n{"a": }', "line 2, column 7"),
        ('[{"a": 1, "a": 2}]', '"a" twice'),
        ("[[1, 2], [3]]", "Row 2"),
        ("[]", "no table"),
        (json.dumps([{str(key): 1} for key in range(2001)]), "2,000 columns"),
    ],
    ids=range(5),
)
def test_a_refusal_names_its_cause(text, cause):
    with pytest.raises(InputError, match=cause):
        read_table(text.encode(), "a.json")
