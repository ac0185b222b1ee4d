"""One typed column, and what an earlier table leads the reader to expect of it."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, field

import pandas as pd
import pyarrow as pa

from cdite_core.data.reading.read_options import ColumnType, ReadOptions
from cdite_core.models.inputs.text_type import TEXT


@dataclass
class Column:
    kind: ColumnType
    values: pd.Series
    verbatim: pd.Series | None = None
    missing: list[str] = field(default_factory=list)  # the spellings read as missing
    labels: list[str] = field(default_factory=list)  # of a category, unless it has thousands
    scale: dict[str, float] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)
    warning: str | None = None
    problem: str | None = None


@dataclass(frozen=True)
class Expected:
    """What an earlier table says about this one. Unlike an option, a type settles no doubt."""

    types: Mapping[str, ColumnType] = field(default_factory=dict)
    labels: Mapping[str, Collection[str]] = field(default_factory=dict)
    options: ReadOptions = field(default_factory=ReadOptions)
    lenient: frozenset[str] = frozenset()  # columns whose stray words the user chose to drop
    codes: Mapping[str, Mapping[str, str]] = field(default_factory=dict)
    scales: Mapping[str, Mapping[str, float]] = field(default_factory=dict)
    names: tuple[str, ...] = ()  # the columns to look for, in any letter case


def text_series(text: pa.Array) -> pd.Series:
    return pd.Series(text, dtype=TEXT)
