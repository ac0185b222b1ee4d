"""Clear a table of blank rows and footnotes, and give its columns usable names."""

import re
import unicodedata

import numpy as np
import pyarrow.compute as pc

from cdite_core.data.reading.formats.header import NO_ROWS, NUMERIC, numbers_in
from cdite_core.data.reading.source import SPACES, Source, matches, spread_sample
from cdite_core.errors import InputError
from cdite_core.wording import counted, listed, with_private

_TOTAL = re.compile(r"(grand )?totals?:?|sum|summe|gesamt", re.IGNORECASE)
_FOOTNOTE = re.compile(r"[#*]|```|~~~|(sources?|notes?)\s*:|\(\d+ rows?", re.IGNORECASE)


def drop_non_data_rows(source: Source) -> None:
    """Remove empty rows, repeats of the header, and totals and footnotes at the end."""
    filled = sum(column.filled.astype(np.int16) for column in source.columns)
    if not np.any(filled):
        raise InputError(NO_ROWS)
    keep = np.asarray(filled) > 0
    # Blank lines at the end of a text file or a sheet were never rows.
    end = None if source.detected.header_row is None else np.flatnonzero(keep)[-1]
    empty = int((~keep[:end]).sum())
    if empty:
        source.notes.append(f"Skipped {counted(empty, 'empty row')}.")
    if repeats := _header_repeats(source):
        keep[repeats] = False
        source.notes.append(f"Skipped {counted(len(repeats), 'repeat')} of the header row.")
    if footer := _footer(source, np.asarray(filled), keep):
        keep[list(footer)] = False
        source.notes.append(
            with_private(
                f"Skipped {counted(len(footer), 'row')} below the table",
                f": {listed(footer.values(), 3)}",
            )
        )
    if not keep.any():
        raise InputError(NO_ROWS)
    if not keep.all():
        for at, column in enumerate(source.columns):
            source.columns[at] = column.keep(keep)


def _header_repeats(source: Source) -> list[int]:
    names = (name.strip(SPACES) for name in source.header)
    named = [(name, column) for name, column in zip(names, source.columns, strict=True) if name]
    if len(named) < 2 or numbers_in([name for name, _ in named[:1]]):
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
    numeric = len(body) > body.null_count and matches(spread_sample(body), NUMERIC).all()
    # "#12" can be an id, and "total" the rarest label of a category.
    marked = matches(spread_sample(body), r"[#*].*").any()
    labels = not numeric and pc.count_distinct(body).as_py() < len(body) - body.null_count
    footer = {}
    for row in rows[:0:-1][:10].tolist():
        text = first.values[row].as_py() or ""
        apart = not keep[crowded[-1] : row].all()
        remark = (_FOOTNOTE.match(text) and not marked) or (" " in text and (numeric or apart))
        is_note = filled[row] == 1 and remark and not re.fullmatch(NUMERIC, text)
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
