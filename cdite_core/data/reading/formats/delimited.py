"""CSV and its relatives. Arrow reads regular files; the others are straightened first.

Arrow alone cannot pad a short line or split on runs of spaces, and it lets an unclosed quotation
mark swallow the rest of the file in silence.
"""

import csv
import io
import re
from collections import Counter
from collections.abc import Iterator
from itertools import islice

import pyarrow as pa
import pyarrow.csv as arrow_csv

from cdite_core.data.reading import limits
from cdite_core.data.reading.formats.decoding import NOT_A_TABLE
from cdite_core.data.reading.formats.header import NO_ROWS, SAMPLE_ROWS, find_header
from cdite_core.data.reading.read_options import ReadOptions
from cdite_core.data.reading.source import Cells, Source, matches
from cdite_core.errors import InputError
from cdite_core.wording import counted, quoted

_DECLARED = re.compile(rb'"?sep=([ -~\t])"?[,;]*(?:\r\n?|\n)', re.IGNORECASE)
_OTHER_FORMAT = re.compile(rb"\s*(%PDF|<\?xml|<!doctype|<html|<table)", re.I)

Record = tuple[int, int, list[str]]  # first line, last line, cells


def read_delimited(data: bytes, options: ReadOptions) -> Source:
    """Read text that is already UTF-8."""
    if _OTHER_FORMAT.match(data):
        raise InputError(NOT_A_TABLE)
    _check_lines(data)
    delimiter = options.delimiter
    if declared := _DECLARED.match(data):
        delimiter = delimiter or declared[1].decode()
        data = b"\n" + data[declared.end() :]  # the line numbers stay true
    delimiter = delimiter or _guess_delimiter(data)

    head = []
    for record in islice(_records(data, delimiter), (options.header_row or 0) + SAMPLE_ROWS):
        limits.check_shape(0, len(record[2]))
        head.append(record)
    header_row, start, header, notes = find_header([c for *_, c in head], options.header_row)
    below = [cells for *_, cells in head[start:] if any(cells)]
    header = header or [""] * max(map(len, below))
    if _has_row_names(header, below, delimiter):
        header = ["", *header]
    limits.check_shape(0, len(header))
    if options.delimiter is None and len(header) == 1:
        _refuse_quoted_lines(header[0], below)

    offset = _line_offset(data, head[start - 1][1] if start else 0)
    table = None
    if _is_regular(data, offset, delimiter):
        table = _read_regular(data, offset, delimiter, len(header))
    if table is None:
        records = islice(_records(data, delimiter, check_from=start), start, None)
        straight = _straighten(records, len(header), delimiter, notes)
        table = _read_regular(straight, 0, ",", len(header)) if straight else None
    if table is None:
        raise InputError(NO_ROWS)
    columns = []
    while table:  # one at a time, so that the text is never held twice
        columns.append(Cells.of_text(table.pop(0)))
    detected = ReadOptions(delimiter=delimiter, header_row=header_row)
    return Source(header, columns, detected, notes)


def _check_lines(data: bytes) -> None:
    start, most = 0, limits.MAX_LINE_BYTES
    while start + most < len(data):
        end = max(data.rfind(mark, start, start + most + 1) for mark in (b"\n", b"\r"))
        if end < 0:
            limits.check_line_size(most + 1, data.count(b"\n", 0, start) + 1)
        start = end + 1


def _guess_delimiter(data: bytes) -> str:
    """The mark that splits the first rows most evenly.

    `csv.Sniffer` missed 7 of 18 ordinary files, among them European ones with decimal commas and
    those with a title, comments, short lines or free text.
    """
    scores = {}
    for mark in "\t;|, ":  # in a tie the rarer mark wins: commas also turn up in numbers
        lengths = []
        try:
            for *_, cells in islice(_records(data, mark), SAMPLE_ROWS):
                if any(cells):
                    lengths.append(len(cells))
                if len(cells) > 10 * limits.MAX_COLUMNS:
                    break
        except InputError:
            pass  # judge by the lines before the fault
        if split := Counter(length for length in lengths if length > 1):
            width, count = split.most_common(1)[0]
            if split.total() >= len(lengths) / 2 or (count > 1 and lengths[-1] == width):
                scores[mark] = (count / len(lengths), split.total() / len(lengths), width)
    spaces = scores.pop(" ", None)
    best = max(scores, key=lambda mark: sum(scores[mark][:2]), default=None)
    if best is None:
        return " " if spaces and spaces[0] > 0.6 and spaces[1] > 0.6 else ","
    return " " if spaces and spaces[0] > scores[best][0] and spaces[2] > scores[best][2] else best


def _records(data: bytes, delimiter: str, check_from: int | None = None) -> Iterator[Record]:
    """Each record with its lines. From record `check_from` on, quotes must be closed."""
    raw: list[str] = []

    def lines() -> Iterator[str]:
        size = 0
        for text in io.TextIOWrapper(io.BytesIO(data), encoding="utf-8"):
            size = size + len(text) if raw else 0  # quoted line breaks can make a record endless
            if size:
                limits.check_line_size(size, line)
            raw.append(text.replace("\t", " ").strip() + "\n" if delimiter == " " else text)
            yield raw[-1]

    closed = re.compile(_well_quoted(delimiter, padding=" *"))
    reader = csv.reader(lines(), delimiter=delimiter, skipinitialspace=True)
    line = 1
    try:
        for at, cells in enumerate(reader):
            text = "".join(raw)
            checked = check_from is not None and at >= check_from and '"' in text
            if checked and not closed.fullmatch(text):
                raise csv.Error
            yield line, reader.line_num, cells
            line = reader.line_num + 1
            raw.clear()
    except csv.Error as error:
        raise InputError(
            f"Line {line:,} has a quotation mark that is not closed, or a value far too long: "
            f"{quoted(raw[0])}. Close or remove the quotation mark, or shorten the value."
        ) from error


def _well_quoted(delimiter: str, padding: str = "") -> str:
    """A pattern for text in which no stray quotation mark swallows the following lines."""
    mark = f"\\x{ord(delimiter):02x}"
    plain = f"[^{mark}\\r\\n]"
    padding = "" if delimiter == " " else padding
    whole = '"[^"]*(?:""[^"]*)*"' + ("" if delimiter == " " else " *")
    partly = f'"[^"{mark}\\r\\n]*" *[^" {mark}\\r\\n]{plain}*' if delimiter != " " else None
    bare = f'[^" {mark}\\r\\n]{plain}*'
    if not padding and delimiter != " ":
        bare = f" *(?:{bare})?"
    cell = f"{padding}(?:{'|'.join(filter(None, (whole, partly, bare)))})?"
    return f"{cell}(?:[{mark}\\r\\n]{cell})*"


def _is_regular(data: bytes, offset: int, delimiter: str) -> bool:
    """Whether Arrow, which forgives unclosed quotes and knows no runs of spaces, can read it."""
    runs = (b"  ", b"\t", b"\n ", b"\r ", b" \n", b" \r")
    if delimiter == " " and any(data.find(run, max(offset - 1, 0)) >= 0 for run in runs):
        return False
    if data.find(b'"', offset) < 0:
        return True
    ends = pa.array([offset, len(data)], pa.int64()).buffers()[1]  # one string, without a copy
    text = pa.Array.from_buffers(pa.large_string(), 1, [None, ends, pa.py_buffer(data)])
    return bool(matches(text, _well_quoted(delimiter))[0])


def _refuse_quoted_lines(header: str, rows: list[list[str]]) -> None:
    """A spreadsheet that opened a CSV file as one column saves each line as one value."""
    for mark in ",;\t":
        if mark in header and rows and all(mark in row[0] for row in rows):
            raise InputError(
                f"Each line is one quoted value, such as {quoted(header)}. Split the lines into "
                "columns and save the file again, or remove the outer quotation marks."
            )


def _has_row_names(header: list[str], rows: list[list[str]], delimiter: str) -> bool:
    """R writes a name before each row, and no header for it."""
    if not rows or any(len(row) != len(header) + 1 for row in rows):
        return False
    names = [row[0] for row in rows]
    plausible = delimiter in " \t" or all(name.isdigit() for name in names)
    distinct = len(set(names)) == len(names) > 1
    return plausible and distinct and any(row[-1].strip() for row in rows)


def _line_offset(data: bytes, lines: int) -> int:
    ends = [end.end() for end in islice(re.finditer(rb"\r\n?|\n|\Z", data), lines)]
    return ends[-1] if ends else 0


def _read_regular(
    data: bytes, offset: int, delimiter: str, width: int
) -> list[pa.ChunkedArray] | None:
    """Columns of text, or None if some row has another width."""
    names = [str(at) for at in range(width)]
    batches, rows = [], 0
    try:
        for batch in arrow_csv.open_csv(
            pa.BufferReader(pa.py_buffer(data)[offset:]),
            arrow_csv.ReadOptions(column_names=names, use_threads=False, block_size=1 << 22),
            arrow_csv.ParseOptions(
                delimiter=delimiter, newlines_in_values=True, ignore_empty_lines=False
            ),
            arrow_csv.ConvertOptions(column_types=dict.fromkeys(names, pa.string())),
        ):
            batches.append(batch)
            rows += len(batch)
            limits.check_shape(rows, width)
    except pa.ArrowInvalid:
        return None
    return pa.Table.from_batches(batches).columns if batches else None


def _straighten(records: Iterator[Record], width: int, delimiter: str, notes: list[str]) -> bytes:
    """Plain CSV with `width` cells in every row."""
    out = io.TextIOWrapper(io.BytesIO(), encoding="utf-8", newline="")
    writer = csv.writer(out)
    short = []
    for rows, (line, _, cells) in enumerate(records, 1):
        limits.check_shape(rows, width)
        if len(cells) != width and "".join(cells).strip():
            # Between runs of spaces there is no telling which value is the absent one.
            if "".join(cells[width:]).strip() or delimiter == " ":
                raise InputError(
                    f"Line {line:,} has {counted(len(cells), 'value')} but the header has "
                    f"{width:,}: {quoted(delimiter.join(cells))}. Correct the line (a value that "
                    "holds the delimiter needs quotation marks), or set the delimiter or the "
                    "header row."
                )
            if len(cells) < width:
                short.append(line)
        writer.writerow(cells[:width] + [""] * (width - len(cells)))
    if short:
        notes.append(
            f"Found {counted(len(short), 'line')} with fewer values than the header, first at "
            f"line {short[0]:,}. The absent values were taken to be the last ones, and missing."
        )
    out.seek(0)
    return out.buffer.read()
