"""Rows between the header and the data: units, a survey's questions, or a second row of names."""

import re
from collections import Counter
from itertools import accumulate, pairwise

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from cdite_core.data.reading.cells import dates, numerals
from cdite_core.data.reading.cells.labels import as_number
from cdite_core.data.reading.cells.missing import NON_ANSWER, blank_missing
from cdite_core.data.reading.source import Cells, Source, matches, spread_sample
from cdite_core.wording import counted, listed, with_private

_MOST_ROWS = 4
# What survey tools write under the names, and dashes: a rule, or the mark for no unit.
_MARKER = re.compile(r'\{"ImportId":.*|(Open-Ended )?Response')
_RULE = re.compile(r":?[-–—=]+:?")
_UNIT = re.compile(
    r"[(\[].*[)\]]|(in )?([kmµμunc]?(g|m|l|s|mol)[2²3³]?|lbs?|oz|in|ft|mmhg|bpm|kcal|iu|°[cf]|%"
    r"|[$€£¥]|usd|eur|gbp|y|yrs?|mo|d|h|hrs?|min|sec|pts|(year|month|week|day|hour|minute|second"
    r"|point|unit|dollar|euro)s?|score|count|percent|[01]/[01]|y/n|yes/no)(/\w[\w²³]*)*",
    re.IGNORECASE,
)


def drop_subheaders(source: Source) -> None:
    if source.detected.header_row in (None, 0):
        return
    length = len(source.columns[0].values)
    most = min(_MOST_ROWS, length - 1)
    top = [
        ["" if cell is None else str(cell) for cell in column.values[:most].to_pylist()]
        for column in source.columns
    ]
    rows = [list(row) for row in zip(*top, strict=True)]
    count = 0
    while count < most and _describes_columns(source.columns, rows[count], count, most):
        count += 1
    count = max([count, *(at for at, row in enumerate(rows, 1) if _is_marked(source, row, at))])
    if not count:
        return
    shown = [" ".join(row) for row in rows[:count]]
    skipped = f"Skipped {counted(count, 'row')} under the header"
    source.notes.append(with_private(skipped, f": {listed(shown)}"))
    if not any(cell.startswith("{") for row in rows[:count] for cell in row):
        _take_names(source, rows[0])
    keep = np.arange(length) >= count
    for at, column in enumerate(source.columns):
        source.columns[at] = column.keep(keep)


def _is_marked(source: Source, row: list[str], rows_above: int) -> bool:
    marks = [(at, cell) for at, cell in enumerate(row) if _MARKER.fullmatch(cell)]
    # "Response" is also what a tumour shows.
    once = not any(_holds(source.columns[at].values[rows_above:], cell) for at, cell in marks)
    if marks and once and (len(marks) > 1 or marks[0][1] != "Response"):
        return True
    filled = list(filter(None, row))
    return rows_above == 1 and len(filled) > 1 and all(map(_RULE.fullmatch, filled))


def _describes_columns(columns: list[Cells], row: list[str], at: int, most: int) -> bool:
    """Whether the row has words over columns of numbers, and nothing that a person would have."""
    for cell, column in zip(row, columns, strict=True):
        if cell and (not column.is_text or as_number(cell) is not None):
            return False
    cells = blank_missing(pa.array([cell or None for cell in row], pa.string()))[0]
    bracketed = matches(cells, r"\(.*\D.*\)")
    if (_are_values(cells) & ~bracketed).any():
        return False
    words = []
    for cell, column in zip(cells.to_pylist(), columns, strict=True):
        if cell is None:
            continue
        if _holds(column.values[most:], cell):
            return False
        body = column.values[max(at + 1, min(most, len(column.values) - 2)) :]
        sample = blank_missing(spread_sample(body, 50))[0].drop_null()
        if len(sample) and _are_values(sample).mean() >= 0.8:
            words.append(cell)
    if any(_UNIT.fullmatch(word) for word in words):
        return True
    answers = any(NON_ANSWER.fullmatch(word.lower()) or word[0] in "<>≤≥" for word in words)
    return len(words) > 1 and not answers and (at > 0 or len(set(words)) > 1)


def _are_values(text: pa.Array) -> np.ndarray:
    numbers = [~np.isnan(numerals.parse_numbers(text, mark)) for mark in ".,"]
    return np.logical_or.reduce([*numbers, dates.are_dates(text)])


def _holds(text: pa.Array, cell: str) -> bool:
    return pc.index(text, cell).as_py() >= 0


def _take_names(source: Source, row: list[str]) -> None:
    """Under a name that spans several columns, the second row tells them apart."""
    upper = source.header
    lower = ["" if _MARKER.fullmatch(cell) or _RULE.fullmatch(cell) else cell for cell in row]
    groups = list(accumulate(upper, lambda left, name: name or left, initial=""))[1:]
    spanned = {
        a for (a, b), cell in zip(pairwise(groups), lower[1:], strict=True) if a == b and cell
    }
    if not spanned:
        return
    uses = Counter([*lower, *(name for name in upper if name not in spanned)])
    # A full second row is the header itself, and the first only groups its columns.
    full = all(lower) and sum(bool(_UNIT.fullmatch(cell)) for cell in lower) <= len(lower) / 2
    names = []
    for name, group, cell in zip(upper, groups, lower, strict=True):
        if not cell or cell == name or not (full or group in spanned or not name):
            names.append(name)
        else:
            names.append(f"{group} {cell}" if uses[cell] > 1 else cell)
    changed = [new for new, old in zip(names, upper, strict=True) if new != old]
    source.notes.append(f"Took the names {listed(changed)} from the header's second row.")
    source.header = names
