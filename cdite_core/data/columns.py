"""Give each column its type, and say so wherever the cells leave that in doubt."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, field

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from cdite_core.data import dates, numerals
from cdite_core.data.conventions import Convention
from cdite_core.data.labels import label_key
from cdite_core.data.limits import MAX_CATEGORIES
from cdite_core.data.missing import blank_missing, missing_labels
from cdite_core.data.source import Cells, Source, matches
from cdite_core.data.table import ColumnType, ReadOptions, as_text
from cdite_core.data.wording import counted, listed, quoted


@dataclass
class Column:
    kind: ColumnType
    values: pd.Series
    verbatim: pd.Series | None = None
    missing: list[str] = field(default_factory=list)  # the spellings read as missing
    notes: list[str] = field(default_factory=list)
    problem: str | None = None


@dataclass(frozen=True)
class Expected:
    """What an earlier table says about this one. Unlike an option, a type settles no doubt."""

    types: Mapping[str, ColumnType] = field(default_factory=dict)
    labels: Mapping[str, Collection[str]] = field(default_factory=dict)
    options: ReadOptions = field(default_factory=ReadOptions)
    lenient: frozenset[str] = frozenset()  # columns whose stray words the user chose to drop


class ColumnReader:
    """Types the columns of one file, whose conventions it learns from all of them first."""

    def __init__(self, source: Source, options: ReadOptions, expected: Expected) -> None:
        self.forced = options.column_types
        self.expected = expected
        self.categorical = source.categorical
        self.guesses: dict[str, ColumnType] = {}
        marks, orders = {}, {}
        for name, cells in zip(source.header, source.columns, strict=True):
            if not cells.is_text:
                continue
            text, _ = blank_missing(cells.values)
            wanted = self._wanted(name)
            if wanted == "date" or (wanted is None and dates.looks_like_dates(text)):
                self.guesses[name], orders[name] = "date", dates.order_evidence(text)
            elif wanted == "number" or (wanted is None and _may_be_numbers(text)):
                self.guesses[name] = "number"
                marks[name] = numerals.decimal_evidence(_written(text, cells))
        delimiter = source.detected.delimiter
        earlier = expected.options
        mark = earlier.decimal if delimiter and delimiter == earlier.delimiter else None
        if delimiter == "," and not any(proof == "," for proof, _ in marks.values()):
            # Where commas part the columns, 1.234 is a decimal.
            marks = {n: (".", None) if "." in (e[1] or "") else e for n, e in marks.items()}
        self.decimal = Convention(options.decimal, marks, mark)
        self.day_first = Convention(options.day_first, orders, earlier.day_first)

    def _wanted(self, name: str) -> ColumnType | None:
        declared: ColumnType | None = "category" if name in self.categorical else None
        return self.forced.get(name) or self.expected.types.get(name) or declared

    def read(self, name: str, cells: Cells) -> Column:
        wanted = self._wanted(name)
        if not cells.is_text:
            column = _native(cells.values)
            if wanted in (None, column.kind):
                return column
            text = as_text(column.values) if column.verbatim is None else column.verbatim
            cells = Cells(pa.array(text, pa.string(), from_pandas=True))
        kind = wanted or self.guesses.get(name, "category")
        if kind == "category":
            column = self._category(name, cells.values)
            if not wanted and numerals.carries_unit(cells.values) and column.values.nunique() > 20:
                column.notes.append(
                    f"Column {quoted(name)} was read as a category. If values such as "
                    f"{quoted(column.values.dropna().iloc[0])} are measurements, remove the unit."
                )
            return column
        text, missing = blank_missing(cells.values)
        column = self._number(name, text, cells) if kind == "number" else self._date(name, text)
        column.missing = missing
        strays = column.values.isna().to_numpy() & text.is_valid().to_numpy(zero_copy_only=False)
        if not strays.any():
            return column
        words = text.filter(strays).unique()
        # Half of a laboratory's results can be "<0.1", and the column is still a measurement.
        censored = len(words) <= 3 and column.values.nunique() >= 10
        mostly = strays.sum() < column.values.count()
        if not (wanted or mostly or censored or self._other_mark(name)):
            column = self._category(name, cells.values)
            column.notes.append(
                f"Column {quoted(name)} mixes {kind}s with {listed(words[:3].to_pylist())}, so it "
                f"was read as a category. To take those as missing, set the type to {kind}."
            )
            return column
        column.verbatim = _series(text)
        found = (
            f"Column {quoted(name)} has {counted(int(strays.sum()), 'value')} that cannot be read "
            f"as a {kind}: {listed(words[:4].to_pylist(), 4)} (first in data row "
            f"{strays.argmax() + 1:,})."
        )
        if name in self.forced or name in self.expected.lenient:
            column.notes.append(f"{found} They are taken as missing.")
        else:
            check = "the decimal mark" if self._other_mark(name) else "them"
            column.problem = (
                f"{found} Correct {check}, or set the column's type: {kind} takes them as "
                "missing, and category keeps every value as a label."
            )
        return column

    def _other_mark(self, name: str) -> bool:
        proof, _ = self.decimal.evidence.get(name, (None, None))
        return proof is not None and proof != self.decimal.of(name)[0]

    def _number(self, name: str, text: pa.Array, cells: Cells) -> Column:
        mark, unclear = self.decimal.of(name)
        written = _written(text, cells)
        values = numerals.parse_numbers(written, mark or ".")
        units = numerals.units(written, values)
        if cells.numbers is not None:
            values = np.where(np.isnan(cells.numbers), values, cells.numbers)
        column = Column("number", pd.Series(values, copy=False))
        whole = np.array_equal(values, np.trunc(values), equal_nan=True)
        if whole and matches(text, r"-?0\d+|\+\d+|-?\d{16,}").any():
            column.verbatim = _series(text)
        if unclear:
            self._doubt(
                name,
                column,
                f"In column {quoted(name)}, the mark in {_located(unclear, text)} could set off "
                "decimals or thousands.",
                "Set the decimal mark.",
                "The decimal mark was taken to be a point.",
            )
        elif len(units.keys() - {""}) > 1 or {"", "%"} <= units.keys():
            examples = " and ".join(_located(text[row].as_py(), text) for row in units.values())
            self._doubt(
                name,
                column,
                f"Column {quoted(name)} mixes units: {examples}.",
                "Put them in one unit, or set the type to number to take them as they are.",
                "Currencies were not converted, and 12% was read as 0.12.",
            )
        elif "%" in units:
            column.notes.append(f"Column {quoted(name)} is in percent: 12% was read as 0.12.")
        return column

    def _date(self, name: str, text: pa.Array) -> Column:
        day_first, unclear = self.day_first.of(name)
        column = Column("date", pd.Series(dates.parse_dates(text, bool(day_first))))
        if unclear:
            self._doubt(
                name,
                column,
                f"In column {quoted(name)}, {_located(unclear, text)} could have the day or the "
                "month first.",
                "Set which comes first.",
                "The month was taken to come first.",
            )
        if dates.has_short_years(text):
            column.notes.append(
                f"Column {quoted(name)} has years of two digits. Check their century."
            )
        return column

    def _doubt(self, name: str, column: Column, cause: str, remedy: str, assumed: str) -> None:
        if name in self.forced:
            column.notes.append(f"{cause} {assumed}")
        else:
            column.problem = f"{cause} {remedy}"

    def _category(self, name: str, text: pa.Array) -> Column:
        distinct = text.drop_null().unique()
        others, found = blank_missing(distinct)
        if name in self.expected.labels:
            known = set(map(label_key, self.expected.labels[name]))
            missing = [label for label in found if label_key(label) not in known]
        else:
            declared = self._wanted(name) == "category"
            missing = missing_labels(found, others.drop_null()[:100].to_pylist(), declared)
        verbatim = _series(text)
        values = verbatim.mask(verbatim.isin(missing)) if missing else verbatim
        column = Column("category", values, missing=missing)
        if "NA" in found and "NA" not in missing and not self._wanted(name):
            column.notes.append(
                f'In column {quoted(name)}, "NA" was kept as a label. If it means missing, '
                "empty those cells."
            )
        if len(distinct) > 5 * MAX_CATEGORIES:
            return column
        usual: dict[str, str] = {}
        counts = values.value_counts()
        spelling = {label: usual.setdefault(label_key(label), label) for label in counts.index}
        if changed := [label for label, merged in spelling.items() if label != merged]:
            column.verbatim, column.values = values, values.map(spelling).astype("str")
            column.notes.append(
                f"In column {quoted(name)}, labels that differ only in spelling were merged, "
                f"such as {quoted(changed[0])} with {quoted(spelling[changed[0]])}."
            )
        return column


def _may_be_numbers(text: pa.Array) -> bool:
    return text.null_count == len(text) or numerals.looks_numeric(text)


def _written(text: pa.Array, cells: Cells) -> pa.Array:
    """The cells that are text in the file too."""
    return text if cells.numbers is None else pc.if_else(np.isnan(cells.numbers), text, None)


def _native(values: pa.Array) -> Column:
    if pa.types.is_timestamp(values.type):
        return Column("date", values.to_pandas())
    column = Column("number", values.cast(pa.float64(), safe=False).to_pandas())
    if pa.types.is_integer(values.type) and (column.values.abs() >= 2**53).any():
        column.verbatim = _series(values.cast(pa.string()))
    return column


def _series(text: pa.Array) -> pd.Series:
    return pd.Series(text, dtype="str")


def _located(value: str, text: pa.Array) -> str:
    return f"{quoted(value)} (data row {pc.index(text, value).as_py() + 1:,})"
