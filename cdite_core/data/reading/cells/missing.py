"""The spellings of a missing value, some of which can also be a category's true label."""

import re
from collections.abc import Collection

import pyarrow as pa
import pyarrow.compute as pc

from cdite_core.data.reading.cells.labels import NO, YES, label_key
from cdite_core.data.reading.source import has_byte, matches

_ALWAYS = {"nan", "nat", "<na>", "#n/a", "#na", "#nv", "#null!", "\\n", "(null)", "(blank)"}
_USUALLY = {"na", "n/a", "n.a.", "n.a", "null", ".", "..", "?", "-", "--", "---", "–", "—"}
_USUALLY |= {f".{letter}" for letter in "abcdefghijklmnopqrstuvwxyz_"}  # Stata's and SAS's gaps
# A spreadsheet's errors in any language: #DIV/0!, #NAME?, #¡VALOR!, #N/D, Err:502.
_ERROR = r"#[¡¿]?\p{Lu}[\p{Lu}/0_.]+ ?[!?]|#\p{Lu}[/.]\p{Lu}\.?|#GETTING_DATA|Err:\d{3}"
NON_ANSWER = re.compile(
    r"(i )?(do ?n[o'’]?t know|prefer not to \w+|can[n'’]?o?t say)\b.*|refus(ed|al)|declined|dk|n/?a"
    r"|no (answer|response|opinion)|not (applicable|answered|asked|stated)|unknown|missing|skipped"
)
_AMONG_NUMBERS = {"none", "nil", "missing"}
_SPELLINGS = pa.array(_ALWAYS | _USUALLY | _AMONG_NUMBERS)


def blank_missing(text: pa.Array) -> tuple[pa.Array, list[str]]:
    """For a column of numbers or dates: the text with every spelling nulled, and those found."""
    likely = pc.less_equal(pc.binary_length(text), 7)
    if has_byte(text, b"#"):
        likely = pc.or_(likely, pc.starts_with(text, "#"))
    short = text.filter(likely).unique()
    gaps = pc.is_in(pc.utf8_lower(short), _SPELLINGS)
    if has_byte(short, b"#") or has_byte(short, b":"):
        gaps = pc.or_(gaps, matches(short, _ERROR))
    found = short.filter(gaps)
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
