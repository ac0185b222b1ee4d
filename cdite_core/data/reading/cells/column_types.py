"""Give each column its type, and say so wherever the cells leave that in doubt."""

from dataclasses import dataclass, replace
from typing import Generic, TypeVar

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from cdite_core.data.reading.cells import dates, numerals
from cdite_core.data.reading.cells.categories import read_category
from cdite_core.data.reading.cells.column import Column, Expected, text_series
from cdite_core.data.reading.cells.labels import label_key
from cdite_core.data.reading.cells.missing import blank_missing
from cdite_core.data.reading.cells.scales import MOST_POINTS, find_scale, spelled_out
from cdite_core.data.reading.read_options import ColumnType, ReadOptions
from cdite_core.data.reading.source import Cells, Source, matches, spread_sample
from cdite_core.data.reading.table import as_text
from cdite_core.wording import Note, counted, listed, quoted, with_private

T = TypeVar("T")


@dataclass(frozen=True)
class Convention(Generic[T]):
    """One choice, such as the decimal mark, that a file usually makes for all its columns."""

    given: T | None
    # For each column: what it proves, or else a value of it that can be read both ways.
    evidence: dict[str, tuple[T | None, str | None]]
    fallback: T | None = None

    @property
    def proven(self) -> set[T]:
        return {proof for proof, _ in self.evidence.values() if proof is not None}

    @property
    def overall(self) -> T | None:
        if self.given is not None:
            return self.given
        proven = self.proven
        if not proven:
            return self.fallback
        return proven.pop() if len(proven) == 1 else None

    def of(self, column: str) -> tuple[T | None, str | None]:
        """The choice for one column, and a value that it leaves in doubt, if any."""
        proof, unclear = self.evidence.get(column, (None, None))
        if self.given is None and proof is not None:
            return proof, None
        return self.overall, unclear if self.overall is None else None


class ColumnReader:
    """Types the columns of one file, whose conventions it learns from all of them first."""

    def __init__(self, source: Source, options: ReadOptions, expected: Expected) -> None:
        self.forced = options.column_types
        self.expected = expected
        named = list(zip(source.header, source.columns, strict=True))
        self.categorical = {name for name, cells in named if cells.categorical}
        self.guesses: dict[str, ColumnType] = {}
        marks, orders = {}, {}
        for name, cells in named:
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
        mark = earlier.decimal if earlier.delimiter in (None, delimiter) else None
        if delimiter == "," and not any(proof == "," for proof, _ in marks.values()):
            # Where commas part the columns, 1.234 is a decimal.
            marks = {n: (".", None) if "." in (e[1] or "") else e for n, e in marks.items()}
        self.decimal = Convention(options.decimal, marks, mark)
        self.day_first = Convention(options.day_first, orders, earlier.day_first)

    def _wanted(self, name: str) -> ColumnType | None:
        declared: ColumnType | None = "category" if name in self.categorical else None
        return self.forced.get(name) or self.expected.types.get(name) or declared

    def read(self, name: str, cells: Cells) -> Column:
        scale = self._scale_of_numbers(name, cells)
        if scale:
            cells = _scored(cells, scale)
        column = self._typed(name, cells)
        if scale:
            column.scale = scale
            column.notes.insert(0, f"Column {quoted(name)} was scored as {spelled_out(scale)}.")
        elif column.kind == "category":
            column.scale = find_scale(column.labels, cells.labels, cells.order)
        return column

    def _scale_of_numbers(self, name: str, cells: Cells) -> dict[str, float]:
        """The numbers behind the words, in a column that is to hold numbers."""
        if not cells.is_text or (self._wanted(name) or self.guesses.get(name)) != "number":
            return {}
        if len(spread_sample(cells.values).unique()) > 4 * MOST_POINTS:
            return {}
        distinct = cells.values.unique().drop_null()
        filled = blank_missing(distinct)[0].drop_null()
        bare = filled.filter(~np.isnan(numerals.parse_numbers(filled, "."))).to_pylist()
        if len(bare) == len(filled):
            return {}
        labels = {label_key(label): label for label in distinct.to_pylist()}
        if name in self.expected.types:  # only the earlier table can say what its numbers mean
            known = self.expected.scales.get(name, {})
            return {label: n for label, n in known.items() if label_key(label) in labels}
        gaps = set(blank_missing(distinct)[1]) - {labels.get("none")}
        scale = find_scale([x for x in labels.values() if x not in gaps], cells.labels, cells.order)
        # Words among numbers are on the numbers' scale only if they say so.
        return scale if scale.keys() >= set(bare) else {}

    def _typed(self, name: str, cells: Cells) -> Column:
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
        column.verbatim = text_series(text)
        found = (
            f"Column {quoted(name)} has {counted(int(strays.sum()), 'value')} that cannot be read "
            f"as a {kind}: {listed(words[:4].to_pylist(), 4)}"
        )
        where = f" (first in data row {strays.argmax() + 1:,})"
        if name in self.forced or name in self.expected.lenient:
            column.notes.append(with_private(found, where, ". They are taken as missing."))
        else:
            check = "the decimal mark" if self._other_mark(name) else "them"
            column.problem = (
                f"{found}{where}. Correct {check}, or set the column's type: {kind} takes them as "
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
            column.verbatim = text_series(text)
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
        if dates.has_zones(text):
            column.notes.append(f"Column {quoted(name)} has time zones. Its local times were kept.")
        if dates.has_short_years(text):
            column.notes.append(
                f"Column {quoted(name)} has years of two digits. Check their century."
            )
        return column

    def _doubt(self, name: str, column: Column, cause: str, remedy: str, assumed: str) -> None:
        if name in self.forced:
            unclear = f"Column {quoted(name)} could be read in two ways."
            column.notes.append(Note.of(f"{cause} {assumed}", f"{unclear} {assumed}"))
        else:
            column.problem = f"{cause} {remedy}"

    def _category(self, name: str, text: pa.Array) -> Column:
        declared = self._wanted(name) == "category"
        return read_category(name, text, declared, self.expected.labels.get(name))


def _scored(cells: Cells, scale: dict[str, float]) -> Cells:
    numbers = {label_key(label): number for label, number in scale.items()}
    coded = cells.values.dictionary_encode()
    points = [numbers.get(label_key(label)) for label in coded.dictionary.to_pylist()]
    found = pa.array(points, pa.float64()).take(coded.indices)
    kept = np.full(len(found), np.nan) if cells.numbers is None else cells.numbers
    exact = pc.coalesce(found, pa.array(kept)).to_numpy(zero_copy_only=False)
    return replace(cells, values=pc.coalesce(found.cast(pa.string()), cells.values), numbers=exact)


def _may_be_numbers(text: pa.Array) -> bool:
    if text.null_count == len(text):
        return True
    if matches(spread_sample(text), r"\d{1,2}\.\d{4}|\d{4}\.\d{1,2}").all():
        return not dates.are_months_and_years(text.drop_null().unique().to_pylist())
    return numerals.looks_numeric(text)


def _written(text: pa.Array, cells: Cells) -> pa.Array:
    """The cells that are text in the file too."""
    return text if cells.numbers is None else pc.if_else(np.isnan(cells.numbers), text, None)


def _native(values: pa.Array) -> Column:
    if pa.types.is_timestamp(values.type):
        return Column("date", values.to_pandas())
    column = Column("number", values.cast(pa.float64(), safe=False).to_pandas())
    if pa.types.is_integer(values.type) and (column.values.abs() >= 2**53).any():
        column.verbatim = text_series(values.cast(pa.string()))
    return column


def _located(value: str, text: pa.Array) -> str:
    return f"{quoted(value)} (data row {pc.index(text, value).as_py() + 1:,})"
