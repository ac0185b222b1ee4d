"""The spellings of a missing value, some of which can also be a category's true label."""

from collections.abc import Collection

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from cdite_core.data.labels import NO, YES, label_key

_ALWAYS = {"nan", "nat", "<na>", "#n/a", "#na", "#nv", "#null!", "\\n", "(null)", "(blank)"}
_USUALLY = {"na", "n/a", "n.a.", "n.a", "null", ".", "..", "?", "-", "--", "---", "–", "—"}
_AMONG_NUMBERS = {"none", "nil", "missing"}
_CODES = {sign * (10**digits - 1) for sign in (1, -1) for digits in range(2, 8)} | {-9}


def blank_missing(text: pa.Array) -> tuple[pa.Array, list[str]]:
    """For a column of numbers or dates: the text with every spelling nulled, and those found."""
    short = text.filter(pc.less_equal(pc.binary_length(text), 7)).unique()
    spellings = pa.array(_ALWAYS | _USUALLY | _AMONG_NUMBERS)
    found = short.filter(pc.is_in(pc.utf8_lower(short), spellings))
    if not len(found):
        return text, []
    return pc.if_else(pc.is_in(text, found), None, text), found.to_pylist()


def missing_labels(found: Collection[str], others: Collection[str], declared: bool) -> list[str]:
    """Which of the spellings `found` mean missing, beside a category's `others` labels."""
    keys = set(map(label_key, others))
    if keys & YES and keys & NO and len(keys) == 2:
        return list(found)
    codes = bool(keys) and all(key.lstrip("-").replace(".", "", 1).isdigit() for key in keys)
    # NA is North America beside EU, and - is a result beside +.
    abbreviations = all(
        label.isalpha() and label.isupper() and 1 < len(label) < 6 for label in others
    )
    real = set(_AMONG_NUMBERS)
    if (declared and not codes) or len(keys) == 1:
        real |= _USUALLY
    if keys and abbreviations:
        real.add("na")
    if "+" in keys:
        real |= {"-", "--"}
    return [label for label in found if label.lower() not in real]


def missing_code(values: np.ndarray) -> int | None:
    """A value such as -99 or 9999 that lies so far from the rest that it may stand for missing."""
    low, high = np.fmin.reduce(values), np.fmax.reduce(values)
    for end in (low, high):
        if end in _CODES and len(rest := values[np.isfinite(values) & (values != end)]):
            other_sign = end < 0 <= rest.min()
            if other_sign or abs(end) > 3 * np.abs(rest).max():
                return int(end)
    return None
