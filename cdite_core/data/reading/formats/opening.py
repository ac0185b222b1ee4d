"""Tell a file's format, and hand it to its reader."""

import re
from dataclasses import replace

from cdite_core.data.reading import limits
from cdite_core.data.reading.formats import typed_files
from cdite_core.data.reading.formats.archives import unpack
from cdite_core.data.reading.formats.decoding import to_utf8
from cdite_core.data.reading.formats.delimited import read_delimited
from cdite_core.data.reading.formats.grids import read_json, read_workbook
from cdite_core.data.reading.read_options import ReadOptions
from cdite_core.data.reading.source import Source
from cdite_core.errors import InputError
from cdite_core.wording import listed, quoted

# The content decides, because extensions lie: many an ".xls" is tab-separated text.
_SIGNATURES = {
    "Excel": rb"PK\x03\x04|\xd0\xcf\x11\xe0",
    "Parquet": rb"PAR1[\x00-\x08\x15]",
    "Feather": rb"FEA1\0|ARROW1\0|\xff\xff\xff\xff",
    "Stata": rb"<stata_dta>|[\x66-\x73][\x01\x02]\x01",
    "SPSS": rb"\$FL[23]",
    "SAS": rb"\0{12}\xc2\xea\x81\x60",
    "SAS transport": rb"HEADER RECORD\*{7}LIB",
    "R": rb"RD[ABX][23]\r?\n|[BX]\n(\0\0\0[\2\3]|[\2\3]\0\0\0)|A\r?\n[23]\r?\n\d{6}\r?\n\d{6}\r?\n",
}
_JSON = re.compile(rb'(?P<comments>(?:\s*+(?://|#).*+){0,99})[\s\x1e]*+(\{\s*["}]|\[\s*[{\[\]])')
_FENCE = re.compile(rb"^(?:```|~~~).*", re.MULTILINE)


def open_file(data: bytes, options: ReadOptions, stored_encoding: str | None) -> Source:
    limits.check_size(len(data))
    room, data = limits.room_for(len(data)), unpack(data)
    if not data:
        raise InputError("The file is empty. It needs a header, then one row for each person.")
    if data.startswith(b"**COMPRESSED**"):
        raise InputError("This SAS file is from PROC CPORT. Export the table as XPORT or CSV.")
    kind = next((kind for kind, start in _SIGNATURES.items() if re.match(start, data)), None)
    if kind is None:
        return _text(data, options, stored_encoding, room)
    return _parsed(kind, data, options, room)


def _text(data: bytes, options: ReadOptions, stored_encoding: str | None, room: int) -> Source:
    data, encoding, notes = to_utf8(data, options.encoding, stored_encoding)
    data, skipped = _unfenced(data)
    if found := _JSON.match(data):
        if comments := found["comments"]:
            skipped.append(f"Skipped the comment {quoted(comments.decode())}.")
            data = b"\n" * comments.count(b"\n") + data[found.end("comments") :]
        source = _parsed("JSON", data, options, room)
    else:
        source = read_delimited(data, options)
    source.detected = replace(source.detected, encoding=encoding)
    source.notes[:0] = [*notes, *skipped]
    return source


def _unfenced(data: bytes) -> tuple[bytes, list[str]]:
    """What lies between Markdown fences, as in a table pasted from a chat."""
    opening = _FENCE.search(data, 0, 2000)
    closing = opening and _FENCE.search(data, opening.end())
    if not opening or not closing or data.count(b'"', 0, opening.start()) % 2:
        return data, []
    above, below = data[: opening.start()], data[closing.end() :]
    outside = [text[:200].decode(errors="ignore") for text in (above, below) if text.strip()]
    note = "Skipped the Markdown fences" + (f", and {listed(outside)}." if outside else ".")
    # The line numbers stay true.
    return b"\n" * above.count(b"\n") + data[opening.end() : closing.start()], [note]


def _parsed(kind: str, data: bytes, options: ReadOptions, room: int) -> Source:
    try:
        if kind == "Excel":
            return read_workbook(data, options, room)
        if kind == "JSON":
            return read_json(data, options, room)
        if kind == "R":
            return typed_files.read_r(data, options, room)
        if kind in ("Parquet", "Feather"):
            return typed_files.read_columnar(data, room)
        return typed_files.read_labelled(data, kind, options, room)
    except (InputError, ImportError, MemoryError):
        raise
    except Exception as error:  # each library has its own errors
        raise InputError(
            f"This {kind} file cannot be read: {quoted(error, 120)}. It may be damaged or have a "
            "password. Save it again, or export it as CSV."
        ) from error
