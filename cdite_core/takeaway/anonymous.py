"""What keeps ids and single cells out of the report. The analyst's own screens still quote them."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from typing import TYPE_CHECKING

import pandas as pd
import pyarrow as pa

from cdite_core.data.build import Study
from cdite_core.data.columns import name_hints as hints
from cdite_core.data.reading.cells.missing import blank_missing
from cdite_core.data.reading.table import Table, as_read
from cdite_core.decisions.averages.estimate import FEWEST_UNITS
from cdite_core.sentences.printed_tables import Printed, Row
from cdite_core.takeaway.document import Block, Figure, Paragraph
from cdite_core.wording import quoted, shareable

if TYPE_CHECKING:
    from cdite_core.result.result import Result

WITHHELD = "(withheld)"
_MANY_LABELS, _ROWS_A_PERSON = 20, 12
_QUOTED = r'"[^"]*"'


def names_people(study: Study, column: str) -> bool:
    """Whether it is the id, is named like one, or has many labels with a few rows to each."""
    return column == study.roles.id or _is_id(study.table, column)


def _is_id(table: Table, column: str) -> bool:
    values = table.frame[column]
    if hints.named(column, hints.PERSON):
        return values.nunique() > 2
    if table.types[column] != "category":
        return False
    return values.nunique() >= max(_MANY_LABELS, values.count() / _ROWS_A_PERSON)


def id_covariates(study: Study) -> list[str]:
    return [name for name in study.covariates if names_people(study, name)]


def without_groups_of_ids(result: Result) -> Result:
    query, study = result.query, result.analysis.study
    named = tuple(name for name in query.prespecified if not names_people(study, name))
    by = None if query.by and names_people(study, query.by) else query.by
    return result.under(prespecified=named, by=by)


def without_cells(notes: Iterable[str], table: Table) -> list[str]:
    """Notes on a file, quoting only its names, its labels that many share, and words for a gap."""
    table = as_read(table)
    public = [*table.types, *table.sheets]
    for column, kind in table.types.items():
        public += [*table.options.missing.get(column, ()), *table.scales.get(column, ())]
        if kind == "category" and not _is_id(table, column):
            counts = table.frame[column].value_counts()
            public += [*counts.index[counts >= FEWEST_UNITS]]
    allowed = {quoted(each).casefold() for each in public}

    def shown(match: re.Match) -> str:
        is_gap = blank_missing(pa.array([match[0][1:-1]]))[1]
        return match[0] if is_gap or match[0].casefold() in allowed else WITHHELD

    return [re.sub(_QUOTED, shown, shareable(note)) for note in notes]


def without_ids(blocks: Iterable[Block], study: Study) -> Iterator[Block]:
    """The last guard: no sentence gives a label that is an id."""
    table, ids = study.table, set[str]()
    for column in table.types:
        if column != study.roles.treatment and names_people(study, column):
            ids.update(pd.unique(table.text(column)))
    ids -= {"", *table.types, *study.arms, study.roles.event, *study.design.periods}

    def shown(match: re.Match) -> str:
        word = match[0]
        if word.startswith('"'):
            return WITHHELD if word[1:-1] in ids else word
        # A bare number, or a bare word, is far likelier to be ours.
        is_code = re.search(r"[\d@]", word) and re.search(r"[^\W\d]", word)
        return WITHHELD if is_code and word in ids else word

    def clean(text: str) -> str:
        return re.sub(rf"{_QUOTED}|[\w@.-]*\w", shown, text)

    return (_reworded(block, clean) for block in blocks)


def _reworded(block: Block, reword: Callable[[str], str]) -> Block:
    match block:
        case Paragraph(text, _, lead):
            return replace(block, text=reword(text), lead=reword(lead))
        case Figure(_, caption):
            return replace(block, caption=reword(caption))
        case Printed(rows=rows, notes=notes):
            rows = [Row(tuple(map(reword, row.cells)), row.kind) for row in rows]
            return replace(block, rows=rows, notes=[*map(reword, notes)])
    return block
