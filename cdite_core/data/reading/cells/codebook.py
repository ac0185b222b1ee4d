"""What a codebook says of a column: which codes are gaps, and which label each code has."""

from collections.abc import Collection, Mapping
from dataclasses import replace

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from cdite_core.data.reading.cells import numerals
from cdite_core.data.reading.cells.labels import as_number, find_label, label_key, readings
from cdite_core.data.reading.read_options import ReadOptions
from cdite_core.data.reading.source import Cells, Source
from cdite_core.data.reading.table import as_text, folded
from cdite_core.errors import InputError
from cdite_core.wording import counted, listed, quoted


def blank_codes(
    source: Source,
    options: ReadOptions,
    earlier_codes: Mapping[str, Collection[str]],
    earlier_labels: Mapping[str, Mapping[str, str]],
) -> None:
    """Empty the cells that hold a code for missing. An earlier table's codes need not occur."""
    unmatched, matched = {}, set()
    for at, (name, cells) in enumerate(zip(source.header, source.columns, strict=True)):
        given = options.missing.get(name, ())
        if not (codes := dict.fromkeys([*given, *earlier_codes.get(name, ())])):
            continue
        labels = cells.labels or earlier_labels.get(name, {})
        hits = _holding(cells, codes, labels, options.decimal)
        found = [code for code, rows in hits.items() if rows.any()]
        absent = [code for code in given if code not in found]
        matched.update(found)
        if absent and not found and not any(_meanings(code, labels) for code in absent):
            unmatched[name] = cells
        if absent:
            source.notes.append(f"Column {quoted(name)} has no value {listed(absent)}.")
        if found:
            gaps = np.logical_or.reduce(list(hits.values()))
            numbers = None if cells.numbers is None else np.where(gaps, np.nan, cells.numbers)
            values = pc.if_else(gaps, None, cells.values)
            source.columns[at] = replace(cells, values=values, numbers=numbers)
            count = counted(int(gaps.sum()), "value")
            source.notes.append(f"Read {listed(found)} as missing in {quoted(name)} ({count}).")
    # A codebook may give one code to many columns, of which only some use it.
    for name, cells in unmatched.items():
        if matched.isdisjoint(options.missing[name]):
            held = as_text(cells.values.drop_null().unique()[:1000].to_pandas().sort_values())
            raise InputError(
                f"Column {quoted(name)} has no value {listed(options.missing[name])} to read as "
                f"missing. Correct or remove that code. It holds {listed(held) or 'no values'}."
            )


def _meanings(value: str, labels: Mapping[str, str]) -> list[str]:
    """The codes that a label stands for, or else the label of a code."""
    if codes := [code for code, label in labels.items() if label_key(label) == label_key(value)]:
        return codes
    return [] if (code := find_label(value, labels)) is None else [labels[code]]


def _holding(
    cells: Cells, codes: Collection[str], labels: Mapping[str, str], decimal: str | None
) -> dict[str, np.ndarray]:
    """For each code, the rows that hold it in any spelling."""
    rows, distinct = pd.factorize(cells.values.to_pandas(), use_na_sentinel=False)
    text = as_text(pd.Series(distinct))
    written = pa.array(text, from_pandas=True).cast(pa.string())
    mark = cells.is_text and (decimal or numerals.decimal_evidence(written)[0])
    numbers = numerals.parse_numbers(written, mark or ".")[rows]
    if cells.numbers is not None:
        numbers = np.where(np.isnan(cells.numbers), numbers, cells.numbers)
    keys = text.map(folded, na_action="ignore")
    hits = {}
    for code in codes:
        spellings = [folded(each) for each in (code, *_meanings(code, labels))]
        amounts = [as_number(s.replace(",", ".") if mark == "," else s) for s in spellings]
        same_number = np.isin(
            numbers, [n for each in amounts if each is not None for n in readings(each)]
        )
        hits[code] = keys.isin(spellings).to_numpy()[rows] | same_number
    return hits


def apply_labels(source: Source, numeric: Collection[str]) -> None:
    """Put labels in place of codes where every code has one, except in the `numeric` columns."""
    labelled, partly = [], []
    for at, (name, cells) in enumerate(zip(source.header, source.columns, strict=True)):
        if not cells.labels or name in numeric:
            continue
        coded = cells.values.dictionary_encode()
        labels = as_text(coded.dictionary.to_pandas()).map(cells.labels)
        if labels.notna().all():
            text = Cells.of_text(pa.array(labels.tolist(), pa.string()).take(coded.indices))
            source.columns[at] = replace(cells, values=text.values, categorical=True)
            labelled.append(name)
        elif labels.notna().any():
            partly.append(name)
    if labelled:
        source.notes.append(
            f"Used the value labels of {listed(labelled)}. For the codes, set the type to number."
        )
    if partly:
        source.notes.append(
            f"Only some values of {listed(partly)} have labels, so the numbers were kept. "
            "Check that none is a code for missing."
        )
