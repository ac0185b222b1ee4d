"""A table in JSON, in any of the shapes that programs write.

`pandas.read_json` must be told the shape: otherwise it transposes one of its own and fails on two.
It also turns the id "007" into 7, and both it and `json_normalize` round long ids beside a gap.
"""

import json
import re
from collections.abc import Iterator
from itertools import pairwise
from operator import length_hint
from typing import Any

from . import Bounds, RefusalError

Columns = list[tuple[str | None, list[Any]]]
_NO_TABLE = "The JSON holds no table. Give a list of records, with one record for each person."
_GAP = re.compile(r"[\s,\x1e]*")


def parse(data: bytes, bounds: Bounds) -> tuple[Columns, list[str], str]:
    """The columns (with None for names if there are none), those of lists, and the table's key."""
    documents = list(_documents(data.decode(), bounds))
    content, path = documents[0] if len(documents) == 1 else documents, []
    while (columns := _columns(content, bounds)) is None:
        parts = content.items() if isinstance(content, dict) else ()
        if not (nested := {key: part for key, part in parts if isinstance(part, list | dict)}):
            raise RefusalError(_NO_TABLE)
        path.append(max(nested, key=lambda key: (key != "schema", _size(nested[key]))))
        content = nested[path[-1]]
    kept, skipped = [], []
    for name, values in columns:
        if {list, dict} & set(map(type, values)):
            skipped.append(name or "")
        else:
            kept.append((name, values))
    if not kept:
        raise RefusalError(_NO_TABLE)
    text = sum(sum(map(length_hint, values)) for _, values in kept)
    bounds.check(len(kept[0][1]), len(kept), text)
    return kept, skipped, ".".join(path)


def _documents(text: str, bounds: Bounds) -> Iterator[Any]:
    """The one document, or each of those that follow one another."""
    decoder, at, count = json.JSONDecoder(object_pairs_hook=_object, strict=False), 0, 0
    while (gap := _GAP.match(text, at)) and gap.end() < len(text):
        try:
            document, at = decoder.raw_decode(text, gap.end())
        except json.JSONDecodeError as error:
            raise RefusalError(
                f"The JSON has a fault at line {error.lineno:,}, column {error.colno:,}: "
                f"{error.msg.removesuffix(' at')}. Correct it, or export the table again."
            ) from error
        count += 1
        bounds.check(count, 1)
        yield document


def _object(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    found = dict(pairs)
    if len(found) < len(pairs):
        keys = sorted(key for key, _ in pairs)
        twice = next(key for key, after in pairwise(keys) if key == after)
        raise RefusalError(f"A JSON object has the key {json.dumps(twice[:60])} twice. Rename one.")
    return found


def _size(content: Any) -> int:
    if isinstance(content, dict):
        return sum(map(_size, content.values()))
    return len(content) * _size(content[0]) if content and isinstance(content, list) else 1


def _columns(content: Any, bounds: Bounds) -> Columns | None:
    if isinstance(content, list):
        if _all(content, dict):
            return _from_records(content, bounds)
        return _from_rows(content, None, bounds) if _all(content, list) else None
    if not isinstance(content, dict) or not content:
        return None
    names, rows = content.get("columns"), content.get("data", content.get("rows"))
    if isinstance(names, list) and isinstance(rows, list) and _all(rows, list):
        names = [name.get("name", "") if isinstance(name, dict) else name for name in names]
        return _indexed(content.get("index"), _from_rows(rows, list(map(str, names)), bounds))
    parts = list(content.values())
    if _all(parts, list) and len(set(map(len, parts))) == 1:
        return list(content.items()) if sum(map(_is_plain, parts)) > len(parts) / 2 else None
    if _all(parts, dict) and len(parts) > 1 and all(map(_is_record, parts)):
        return _from_nested(content, bounds)
    return _from_records([content], bounds) if _is_plain(parts) else None


def _all(items: list[Any], kind: type) -> bool:
    return bool(items) and all(isinstance(item, kind) for item in items)


def _is_plain(items: list[Any]) -> bool:
    return not {list, dict} & set(map(type, items))


def _is_record(part: dict[str, Any]) -> bool:
    """Whether it holds values, rather than a table of its own."""
    return not any(isinstance(v, list) and not _is_plain(v) for v in part.values())


def _from_records(records: list[dict[str, Any]], bounds: Bounds) -> Columns:
    columns: dict[str, list[Any]] = {}
    for row, record in enumerate(records):
        for name, value in _flattened(record):
            if name not in columns:
                bounds.check(len(records), len(columns) + 1)
                columns[name] = [None] * len(records)
            columns[name][row] = value
    return list(columns.items())


def _flattened(record: dict[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    for key, value in record.items():
        if isinstance(value, dict):
            yield from _flattened(value, f"{prefix}{key}.")
        else:
            yield prefix + key, value


def _from_rows(rows: list[list[Any]], names: list[str] | None, bounds: Bounds) -> Columns:
    width = len(rows[0] if names is None else names)
    bounds.check(len(rows) - 1, width)
    for at, row in enumerate(rows, 1):
        if len(row) != width:
            raise RefusalError(
                f"Row {at:,} of the JSON has {len(row):,} values, not {width:,}. Correct it."
            )
    columns = map(list, zip(*rows, strict=True))
    return [(names[at] if names else None, values) for at, values in enumerate(columns)]


def _from_nested(content: dict[str, dict[str, Any]], bounds: Bounds) -> Columns:
    """Column -> row -> value, or row -> column -> value."""
    inner = list(dict.fromkeys(key for part in content.values() for key in part))
    counted = [all(key.isdigit() for key in keys) for keys in (content, inner)]
    if counted[0] > counted[1] or (counted[0] == counted[1] and len(content) > len(inner)):
        return _indexed(list(content), _from_records(list(content.values()), bounds))
    bounds.check(len(inner), len(content))
    return _indexed(inner, [(name, list(map(part.get, inner))) for name, part in content.items()])


def _indexed(index: Any, columns: Columns) -> Columns:
    """Keys of rows become a column, unless they merely count from 0."""
    if not isinstance(index, list) or not columns or len(index) != len(columns[0][1]):
        return columns
    counting = all(str(key) == str(at) for at, key in enumerate(index))
    return columns if counting else [("index", index), *columns]
