"""Find the row of names among the titles above a table."""

import re
from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from cdite_core.data.reading.source import SPACES
from cdite_core.errors import InputError
from cdite_core.wording import counted, listed, with_private

SAMPLE_ROWS = 100
NO_ROWS = "The file has no rows of data. It needs a header, then one row for each person."
NUMERIC = r"[-+−($€£ ]*[.,]?\d[\d.,:/' -]*(?:[eE][-+]?\d+)?[%)€ ]*"

Row = Sequence[str]


class Header(NamedTuple):
    row: int  # from 1; 0 for none
    start: int  # how many rows precede the data
    names: list[str]
    notes: list[str]


def find_header(rows: Sequence[Row], chosen: int | None) -> Header:
    rows = [[cell.strip(SPACES) for cell in row] for row in rows]
    used = [at for at, row in enumerate(rows) if any(row)]
    if not used:
        raise InputError(NO_ROWS)
    if chosen and chosen - 1 not in used:
        raise InputError(f"Row {chosen:,} is empty, so it cannot be the header. Set another row.")
    header, start = _guess_header(rows, used) if chosen is None else (chosen, chosen)
    notes, names = [], list(rows[header - 1]) if header else []
    # A name that spans two header rows is written in the upper one.
    upper = rows[header - 2] if header > 1 else []
    pairs = list(zip(upper, names, strict=True)) if len(upper) == len(names) else []
    if sum(map(bool, upper)) > 1 and any(top and not name for top, name in pairs[1:]):
        names = [name or top for top, name in pairs]
        taken = [top for top, name in pairs if top and not name]
        notes.append(f"Took the names {listed(taken)} from the row above the header.")
    if above := [" ".join(rows[at]) for at in used if at < start and at != header - 1]:
        skipped = f"Skipped {counted(len(above), 'row')} above the table"
        notes.append(with_private(skipped, f": {listed(above, 2)}"))
    if header == 0 and chosen is None:
        notes.append(
            "The first row looks like data, so the columns were numbered. "
            "If it holds their names, set the header row."
        )
    return Header(header, start, names, notes)


def _guess_header(rows: Sequence[Row], used: list[int]) -> tuple[int, int]:
    filled = {at: sum(map(bool, rows[at])) for at in used}
    width = np.quantile(list(filled.values()), 0.9, method="higher")
    usual_length = Counter(len(rows[at]) for at in reversed(used)).most_common(1)[0][0]
    wide = [at for at in used if filled[at] > width / 2]
    numeric = [at for at in wide if numbers_in(rows[at])]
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


def numbers_in(row: Row) -> dict[int, str]:
    return {at: cell for at, cell in enumerate(row) if re.fullmatch(NUMERIC, cell)}


def _is_data(row: Row, below: Sequence[Row]) -> bool:
    numbers = numbers_in(row)
    words = {at for at, cell in enumerate(row) if cell not in ("", "NA")} - set(numbers)
    if not numbers or any(words & set(numbers_in(other)) for other in below):
        return False
    cells = list(numbers.values())
    counting = len(cells) > 2 and cells == [str(at) for at in range(len(cells))]
    years = all(re.fullmatch(r"(19|20)\d\d", cell) for cell in cells)
    return not counting and not years
