"""What every file format hands over: named columns of cells, not yet typed."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from cdite_core.data.reading.read_options import ReadOptions

# Besides ordinary white space: no-break and zero-width spaces, and stray byte-order marks.
SPACES = " \t\r\n\u00a0\u2007\u2009\u202f\u3000\u200b\u200e\u200f\ufeff"


@dataclass(frozen=True)
class Cells:
    """One column: trimmed text with blanks as null, or values that the format itself typed."""

    values: pa.Array
    # A sheet's column can mix text with true numbers, which no decimal mark may reinterpret.
    numbers: np.ndarray | None = None
    # What the format declares: that these are categories, their order, and each code's label.
    categorical: bool = False
    order: tuple[str, ...] = ()
    labels: Mapping[str, str] = field(default_factory=dict)
    title: str = ""  # the column's own label

    @classmethod
    def of_text(cls, text: pa.Array | pa.ChunkedArray) -> "Cells":
        text = pc.utf8_trim(text, SPACES)
        blank = pc.equal(text, "")
        if pc.any(blank).as_py():
            text = pc.if_else(blank, None, text)
        return cls(text.combine_chunks() if isinstance(text, pa.ChunkedArray) else text)

    @property
    def is_text(self) -> bool:
        return pa.types.is_string(self.values.type)

    @property
    def filled(self) -> np.ndarray:
        return self.values.is_valid().to_numpy(zero_copy_only=False)

    def keep(self, rows: np.ndarray) -> "Cells":
        numbers = None if self.numbers is None else self.numbers[rows]
        return replace(self, values=self.values.filter(rows), numbers=numbers)


@dataclass
class Source:
    header: list[str]
    columns: list[Cells]
    detected: ReadOptions = field(default_factory=ReadOptions)
    notes: list[str] = field(default_factory=list)
    sheets: tuple[str, ...] = ()


def matches(text: pa.Array, pattern: str) -> np.ndarray:
    """Which cells match a regular expression in full."""
    found = pc.match_substring_regex(text, f"^(?:{pattern})$")
    return found.fill_null(False).to_numpy(zero_copy_only=False)


def has_byte(text: pa.Array, byte: bytes) -> bool:
    """False only if no cell holds the byte. It is far quicker than a pattern."""
    content = text.buffers()[2]
    return content is not None and byte in content.to_pybytes()


def spread_sample(text: pa.Array, size: int = 500) -> pa.Array:
    """Filled cells from the whole length of a column."""
    text = text.drop_null()
    return text if len(text) <= size else text.take(np.linspace(0, len(text) - 1, size, dtype=int))
