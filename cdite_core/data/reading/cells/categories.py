"""A column of labels: its gaps, and the labels that are one thing spelled in two ways."""

import re
from collections import defaultdict
from collections.abc import Collection

import pandas as pd
import pyarrow as pa

from cdite_core.data.reading.cells.column import Column, text_series
from cdite_core.data.reading.cells.labels import label_key
from cdite_core.data.reading.cells.missing import blank_missing, missing_labels
from cdite_core.data.reading.limits import MAX_CATEGORIES
from cdite_core.models.inputs.text_type import TEXT
from cdite_core.wording import quoted, with_private

# Not a sign at the end, nor a mark beside a digit: A- is not A, and 1.5 is not 15.
_PUNCTUATION = re.compile(r"""[.,;:!'’"。]+$|^['"]|(?<=[^\W\d])[-_.,'’ ]+(?=[^\W\d])""")


def read_category(
    name: str, text: pa.Array, declared: bool, known: Collection[str] | None
) -> Column:
    """`known` holds an earlier table's labels, and `declared` says that the type is no guess."""
    distinct = text.drop_null().unique()
    others, found = blank_missing(distinct)
    if known is not None:
        keys = set(map(label_key, known))
        missing = [label for label in found if label_key(label) not in keys]
    else:
        missing = missing_labels(found, others.drop_null()[:100].to_pylist(), declared)
    verbatim = text_series(text)
    values = verbatim.mask(verbatim.isin(missing)) if missing else verbatim
    column = Column("category", values, missing=missing)
    if "NA" in found and "NA" not in missing and not declared:
        column.notes.append(
            f'In column {quoted(name)}, "NA" was kept as a label. If it is a gap, read it as '
            "missing."
        )
    if len(distinct) > 5 * MAX_CATEGORIES:
        return column
    usual: dict[str, str] = {}
    counts = values.value_counts()
    spelling = {label: usual.setdefault(label_key(label), label) for label in counts.index}
    if changed := [label for label, merged in spelling.items() if label != merged]:
        column.verbatim, column.values = values, values.map(spelling).astype(TEXT)
        column.notes.append(
            with_private(
                f"In column {quoted(name)}, labels that differ only in spelling were merged",
                f", such as {quoted(changed[0])} with {quoted(spelling[changed[0]])}",
            )
        )
    column.labels = list(usual.values())
    if len(usual) <= max(20, counts.sum() / 2):  # not free text
        column.warning = _lookalikes(name, column.values, usual)
    return column


def _lookalikes(name: str, values: pd.Series, labels: dict[str, str]) -> str | None:
    groups = defaultdict(list)
    for key, label in labels.items():
        groups[_PUNCTUATION.sub("", key)].append(label)
    pairs = [group for bare, group in groups.items() if bare and len(group) > 1]
    if not pairs:
        return None
    shown = ", and ".join(f"{quoted(rare)} beside {quoted(usual)}" for usual, rare, *_ in pairs[:3])
    return (
        f"Column {quoted(name)} has {shown} (first in data row "
        f"{(values == pairs[0][1]).argmax() + 1:,}). They count as different labels. If they "
        "mean the same, correct the file."
    )
