"""The parsers that `isolation` runs in a child process. They import nothing else of cdite.

Each module has `parse(data, bounds, **options)`, which returns plain values.
"""

from collections.abc import Callable
from operator import length_hint
from typing import Any, NamedTuple

# A name, its values (a series or an Arrow array), the label of each code, and its own label.
Variable = tuple[str, Any, dict[Any, str], str]
Merge = tuple[tuple[int, int], tuple[int, int]]  # the first cell and the last, from 0


class OverLimitError(Exception):
    """Its arguments are the rows, columns and bytes of text found so far."""


class RefusalError(Exception):
    """The file is whole, but not one to read. The message is for the user."""


class Bounds(NamedTuple):
    rows: int
    columns: int
    cells: int
    text: int

    def most_rows(self, columns: int) -> int:
        return min(self.rows, self.cells // max(columns, 1))

    def check(self, rows: int, columns: int, text: int = 0) -> None:
        if columns > self.columns or rows > self.most_rows(columns) or text > self.text:
            raise OverLimitError(rows, columns, text)


def text_size(variable: Variable) -> int:
    """The length of a column's text, or of its labels, with every repeat counted."""
    _, values, labels, _ = variable
    if not labels and values.dtype.kind != "O":
        return 0
    counts = values.value_counts(sort=False)
    return sum(length_hint(labels.get(value, value)) * int(n) for value, n in counts.items())


def answer(parse: Callable, data: bytes, bounds: tuple, options: dict) -> tuple[str, Any]:
    """How a parser ended, and with what."""
    try:
        return "read", parse(data, Bounds(*bounds), **options)
    except OverLimitError as error:
        return "over", error.args
    except RefusalError as error:
        return "refused", str(error)
    except MemoryError:
        return "no memory", None
