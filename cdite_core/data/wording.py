"""Names, values and counts as they appear in messages."""

from collections.abc import Iterable
from difflib import get_close_matches


def quoted(value: object, width: int = 60) -> str:
    text = " ".join(str(value).split())
    return f'"{text}"' if len(text) <= width else f'"{text[:width]}..."'


def listed(values: Iterable[object], most: int = 8) -> str:
    items = list(values)
    shown = ", ".join(quoted(item) for item in items[:most])
    return shown if len(items) <= most else f"{shown} and {len(items) - most:,} more"


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def no_such_column(name: str, columns: Iterable[str]) -> str:
    folded = {column.casefold(): column for column in columns}
    near = [folded[match] for match in get_close_matches(str(name).casefold(), folded)]
    hint = f"Did you mean {listed(near)}?" if near else f"Choose from {listed(folded.values())}."
    return f"The file has no column {quoted(name)}. {hint}"
