"""Labels that differ only in spelling, and which of two plainly means treated."""

import re
from collections.abc import Iterable

import numpy as np
import pandas as pd

from cdite_core.data.reading.table import Table, as_text, folded

YES = frozenset({"1", "yes", "y", "true", "t", "ja", "oui", "si", "sí", "sim", "wahr", "vrai"})
NO = frozenset({"0", "no", "n", "false", "f", "nein", "nee", "non", "não", "falsch", "faux"})
_TREATED = YES | {"treated", "treatment", "treat", "intervention", "exposed", "active", "test"}
_CONTROL = {"control", "ctrl", "placebo", "untreated", "unexposed", "none", "sham", "holdout"}
_CONTROL |= {"usual care", "standard care", "no treatment", "not treated", "control group"}
_ABSENT = {"", "na", "n/a", "null", "missing", "unknown", ".", "?", "-"}
_STRAY = (
    "(un|not |non )(assigned|allocated|randomi[sz]ed|bucketed|enrolled|known|defined|set|specified)"
    "|no (variant|assignment|arm|group)|multiple( (variants|exposures|arms))?|missing|null|error"
    "|invalid|excluded|ineligible|screen(ing)? fail(ure|ed)?|scrnfail|notassgn"
)
_NEGATIONS = ("no ", "no-", "no_", "not ", "not_", "non", "non-", "non ", "un", "without ")


def label_key(label: object) -> str:
    """What two spellings of one label share."""
    key = folded(label)
    return re.sub(r"^(-?\d+)[.,]0{1,2}$|^(-?\d+)\.0+$", r"\1\2", key) if "0" in key else key


def find_label(wanted: object, labels: Iterable[str]) -> str | None:
    """The label that `wanted` spells, as text or else as a number."""
    labels, key = list(labels), label_key(wanted)
    same = [label for label in labels if label == wanted]
    same = same or [label for label in labels if label_key(label) == key]
    if not same and (number := as_number(key)) is not None:
        same = [label for label in labels if as_number(label) in readings(number)]
    return same[0] if same else None


def readings(number: float) -> tuple[float, ...]:
    """The number, and the short one that it is a single-precision copy of, if any.

    Stored settings may spell a label the long way.

    >>> readings(0.20000000298023224), readings(0.21)
    ((0.20000000298023224, 0.2), (0.21,))
    """
    single = np.float32(number) if abs(number) < 1e38 else None
    return (number, float(str(single))) if single and float(single) == number else (number,)


def decoded(table: Table, column: str, value: str | None) -> str | None:
    """The label of `value` if it is a code of a labelled column, and otherwise `value`."""
    codes = table.codes.get(column, {})
    if value is None or table.types[column] != "category" or not codes:
        return value
    code = None if find_label(value, levels(table, column)) else find_label(value, codes)
    return value if code is None else codes[code]


def as_number(label: str) -> float | None:
    return float(label) if re.fullmatch(r"[-+]?(\d+\.?\d*|\.\d+)", label) else None


def levels(table: Table, column: str) -> list[str]:
    """A column's distinct labels in order, without the missing value."""
    return distinct_labels(table.frame[table.column(column)])


def distinct_labels(values: pd.Series) -> list[str]:
    return as_text(values.dropna().drop_duplicates().sort_values()).tolist()


def plain_treated(labels: list[str]) -> str | None:
    """The one of two labels that plainly means treated, or yes.

    >>> plain_treated(["No RHC", "RHC"]), plain_treated(["A", "B"])
    ('RHC', None)
    """
    if len(labels) != 2:
        return None
    plain = [a for a, b in (labels, labels[::-1]) if _outranks(label_key(a), label_key(b))]
    return plain[0] if len(plain) == 1 else None


def spellings(labels: list[str]) -> dict[str, str]:
    """If over two labels all say yes or no: each one's side, under that side's first label.

    >>> spellings(["No", "Yes", "Y", "0", "TRUE"]), spellings(["F", "N", "Y"]), spellings([*"012"])
    ({'Y': 'Yes', '0': 'No', 'TRUE': 'Yes'}, {}, {})
    """
    keys = {label: label_key(label) for label in labels}
    sides = [[label for label in labels if keys[label] in side] for side in (NO, YES)]
    # T and F mean true and false only beside each other.
    lone_letter = len({"t", "f"} & {*keys.values()}) == 1
    if not all(sides) or sum(map(len, sides)) < len(labels) or lone_letter:
        return {}
    into = {label: side[0] for side in sides for label in side[1:]}
    return {label: into[label] for label in labels if label in into}


def is_stray(label: str) -> bool:
    """Whether it sounds like a record of no arm, or of several.

    >>> [is_stray(each) for each in ("$multiple", "Unassigned", "(not set)", "$5 off", "none")]
    [True, True, True, False, False]
    """
    return re.fullmatch(_STRAY, re.sub(r"[\W_]+", " ", label_key(label)).strip()) is not None


def _outranks(treated: str, control: str) -> bool:
    # 1 and 2 are not here: surveys code yes as 1 and no as 2, and trials often the reverse.
    if (treated, control) in {("1", "-1"), ("t", "c"), ("on", "off")}:
        return True
    if treated in _TREATED and control in NO:
        return True
    if control in _CONTROL:
        return treated not in _CONTROL | NO | _ABSENT
    return any(control == negation + treated for negation in _NEGATIONS)


def plain_control(labels: list[str]) -> str | None:
    """The one of several labels that plainly means untreated; but none if one means a gap.

    >>> plain_control(["Mens E-Mail", "No E-Mail", "Womens E-Mail"]), plain_control([*"012"])
    ('No E-Mail', '0')
    >>> plain_control(["yes", "no", "unknown"]), plain_control([*"def"])
    (None, None)
    """
    keys = {label: label_key(label) for label in labels}
    found = [label for label, key in keys.items() if key in _CONTROL] or [
        label for label, key in keys.items() if re.fullmatch(r"0|(no|without)[ _-].+", key)
    ]
    return found[0] if len(found) == 1 and _ABSENT.isdisjoint(keys.values()) else None
