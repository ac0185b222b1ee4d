"""Find the table among titles, blank rows and footnotes, and give its columns usable names."""

import re
import unicodedata
from collections import Counter
from collections.abc import Sequence

import numpy as np
import pyarrow.compute as pc

from cdite_core.data.source import SPACES, Source, matches, spread_sample
from cdite_core.data.wording import counted, listed
from cdite_core.errors import InputError

SAMPLE_ROWS = 100
NO_ROWS = "The file has no rows of data. It needs a header, then one row for each person."
_NUMERIC = r"[-+−($€£ ]*[.,]?\d[\d.,:/' -]*(?:[eE][-+]?\d+)?[%)€ ]*"
_TOTAL = re.compile(r"(grand )?totals?:?|sum|summe|gesamt", re.IGNORECASE)
_FOOTNOTE = re.compile(r"[#*]|(sources?|notes?)\s*:|\(\d+ rows?", re.IGNORECASE)

Row = Sequence[str]


def find_header(rows: Sequence[Row], chosen: int | None) -> tuple[int, int, list[str]]:
    """The header's row (from 1; 0 for none), how many rows precede the data, and notes."""
    rows = [[cell.strip(SPACES) for cell in row] for row in rows]
    used = [at for at, row in enumerate(rows) if any(row)]
    if not used:
        raise InputError(NO_ROWS)
    if chosen and chosen - 1 not in used:
        raise InputError(f"Row {chosen:,} is empty, so it cannot be the header. Set another row.")
    header, start = _guess_header(rows, used) if chosen is None else (chosen, chosen)
    notes = []
    if above := [" ".join(rows[at]) for at in used if at < start and at != header - 1]:
        notes.append(f"Skipped {counted(len(above), 'row')} above the table: {listed(above, 2)}.")
    if header == 0 and chosen is None:
        notes.append(
            "The first row looks like data, so the columns were numbered. "
            "If it holds their names, set the header row."
        )
    return header, start, notes


def _guess_header(rows: Sequence[Row], used: list[int]) -> tuple[int, int]:
    filled = {at: sum(map(bool, rows[at])) for at in used}
    width = np.quantile(list(filled.values()), 0.9, method="higher")
    usual_length = Counter(len(rows[at]) for at in reversed(used)).most_common(1)[0][0]
    wide = [at for at in used if filled[at] > width / 2]
    numeric = [at for at in wide if _numbers(rows[at])]
    first = wide[0]
    # A wide title gives way to a later row of words that fits the data better.
    for at in wide[1:10]:
        if at in numeric or not numeric or numeric[-1] < at:
            continue
        lengths = len(rows[first]), len(rows[at])
        if first in numeric and len(rows[first]) == usual_length and filled[first] >= filled[at]:
            break
        if sum(first < row < at and filled[row] >= filled[at] for row in numeric):
            break
        fits_better = filled[at] > filled[first] or lengths[0] != lengths[1] == usual_length
        if fits_better or rows[first][0].startswith("#"):
            first = at
    below = [rows[at] for at in used if at > first][:5]
    if not below or not _is_data(rows[first], below):
        return first + 1, first + 1
    if first - 1 in used and filled[first - 1] > 1:  # a header with many blanks
        return first, first
    return 0, first


def _numbers(row: Row) -> dict[int, str]:
    return {at: cell for at, cell in enumerate(row) if re.fullmatch(_NUMERIC, cell)}


def _is_data(row: Row, below: Sequence[Row]) -> bool:
    numbers = _numbers(row)
    words = {at for at, cell in enumerate(row) if cell not in ("", "NA")} - set(numbers)
    if not numbers or any(words & set(_numbers(other)) for other in below):
        return False
    cells = list(numbers.values())
    counting = len(cells) > 2 and cells == [str(at) for at in range(len(cells))]
    years = all(re.fullmatch(r"(19|20)\d\d", cell) for cell in cells)
    return not counting and not years


def drop_non_data_rows(source: Source) -> None:
    """Remove empty rows, repeats of the header, and totals and footnotes at the end."""
    filled = sum(column.filled.astype(np.int16) for column in source.columns)
    if not np.any(filled):
        raise InputError(NO_ROWS)
    keep = np.asarray(filled) > 0
    empty = int((~keep[: np.flatnonzero(keep)[-1]]).sum())
    if empty:
        source.notes.append(f"Skipped {counted(empty, 'empty row')}.")
    if repeats := _header_repeats(source):
        keep[repeats] = False
        source.notes.append(f"Skipped {counted(len(repeats), 'repeat')} of the header row.")
    if footer := _footer(source, np.asarray(filled), keep):
        keep[list(footer)] = False
        source.notes.append(
            f"Skipped {counted(len(footer), 'row')} below the table: {listed(footer.values(), 3)}."
        )
    if not keep.any():
        raise InputError(NO_ROWS)
    if not keep.all():
        for at, column in enumerate(source.columns):
            source.columns[at] = column.keep(keep)


def _header_repeats(source: Source) -> list[int]:
    names = (name.strip(SPACES) for name in source.header)
    named = [(name, column) for name, column in zip(names, source.columns, strict=True) if name]
    if len(named) < 2 or _numbers([name for name, _ in named[:1]]):
        return []
    same = np.ones(len(source.columns[0].values), bool)
    for name, column in named:
        if not column.is_text or not same.any():
            return []
        same &= pc.equal(column.values, name).fill_null(False).to_numpy(zero_copy_only=False)
    return np.flatnonzero(same).tolist()


def _footer(source: Source, filled: np.ndarray, keep: np.ndarray) -> dict[int, str]:
    first = next(column for column in source.columns if column.filled.any())
    if not first.is_text or len(source.columns) < 2:
        return {}
    rows = np.flatnonzero(keep)
    crowded = rows[filled[rows] > 1]
    if not len(crowded):
        return {}
    body = first.values[: crowded[-1]]
    numeric = len(body) > body.null_count and matches(spread_sample(body), _NUMERIC).all()
    # "#12" can be an id, and "total" the rarest label of a category.
    marked = matches(spread_sample(body), r"[#*].*").any()
    labels = not numeric and pc.count_distinct(body).as_py() < len(body) - body.null_count
    footer = {}
    for row in rows[:0:-1][:10].tolist():
        text = first.values[row].as_py() or ""
        apart = not keep[crowded[-1] : row].all()
        remark = (_FOOTNOTE.match(text) and not marked) or (" " in text and (numeric or apart))
        is_note = filled[row] == 1 and remark and not re.fullmatch(_NUMERIC, text)
        is_total = _TOTAL.fullmatch(text) and pc.index(first.values, text).as_py() == row
        if labels and filled[row] >= np.median(filled[rows]):
            is_total = False
        if not (is_note or is_total):
            break
        footer[row] = text
    return dict(sorted(footer.items()))


def name_columns(source: Source) -> None:
    """Make the names tidy and unique, and drop columns with neither a name nor a value."""
    tidy = [" ".join(unicodedata.normalize("NFC", n).strip(SPACES).split()) for n in source.header]
    kept = [at for at, name in enumerate(tidy) if name or source.columns[at].filled.any()]
    if len(kept) < len(tidy):
        source.notes.append(f"Skipped {counted(len(tidy) - len(kept), 'empty column')}.")
    reserved, names, renamed = set(tidy), list[str](), []
    for position, at in enumerate(kept, 1):
        name = base = tidy[at] or f"column {position}"
        copy = 1
        while name in names or (name != tidy[at] and name in reserved):
            copy += 1
            name = f"{base} ({copy})"
        names.append(name)
        if name != tidy[at]:
            renamed.append(name)
    if renamed and any(tidy):
        source.notes.append(f"Columns with a blank or repeated name became {listed(renamed)}.")
    source.header, source.columns = names, [source.columns[at] for at in kept]
