"""What can be the matter with a row's interval: a stable code in `flags`, and words in `note`."""

from collections.abc import Iterable
from enum import StrEnum
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from cdite_core.models.inputs.text_type import TEXT


class Flag(StrEnum):
    """The codes are public, and are listed in docs/reference.md."""

    UNBOUNDED = "unbounded"
    POOR_OVERLAP = "poor_overlap"
    EMPTY_MODE = "empty_mode"
    EMPTY_EVEN = "empty_even"
    EMPTY_CORE = "empty_core"
    FAR_OUTSIDE = "far_outside"
    NEW_CATEGORY = "new_category"
    NEW_GAP = "new_gap"
    SMALL_GROUP = "small_group"
    UNKNOWN_GROUP = "unknown_group"
    SELDOM_FOLLOWED = "seldom_followed"
    DROP_OUT = "drop_out"
    CENSORED = "censored"
    UNKNOWN_LUCK = "unknown_luck"
    SINGLE_VALUE = "single_value"
    SET_ASIDE = "set_aside"
    NO_ANSWER = "no_answer"
    NO_VERDICT = "no_verdict"
    AFTER_AGAINST_BEFORE = "after_against_before"
    PANEL_CONTROL = "panel_control"
    OTHER_ARM = "other_arm"
    LEFT_OUT = "left_out"


EXTRAPOLATING = (Flag.POOR_OVERLAP, Flag.SELDOM_FOLLOWED, Flag.NEW_GAP)
# A note's {} takes the mark's detail.
NOTES = {
    Flag.UNBOUNDED: "unbounded: too few comparable rows for this α",
    Flag.POOR_OVERLAP: "poor overlap: almost nobody like this is in one arm, so the interval "
    "extrapolates",
    Flag.EMPTY_MODE: "empty set: the outcome is too noisy for the threshold, so its mode is used",
    Flag.EMPTY_EVEN: "empty set: no outcome reaches the threshold, so the even interval is used",
    Flag.EMPTY_CORE: "empty set: no outcome reaches the threshold, so their likeliest ones are "
    "used",
    Flag.FAR_OUTSIDE: "'{}' is far outside the fitted range",
    Flag.NEW_CATEGORY: "'{}' has a category not seen in the fitted data",
    Flag.NEW_GAP: "'{}' is blank, as it never was in the fitted data, so its value is a guess",
    Flag.SMALL_GROUP: "too small a group: {}",
    Flag.UNKNOWN_GROUP: "{} is missing, so the median's group is used",
    Flag.SELDOM_FOLLOWED: "seldom followed: almost nobody like this was followed to the end, so "
    "the interval extrapolates",
    Flag.DROP_OUT: "drop-out: no outcome, so this is a new person's interval",
    Flag.CENSORED: "censored: their own time is only known to lie between their last and the "
    "horizon",
    Flag.UNKNOWN_LUCK: "no interval: their own outcome is not known, and so neither is their luck",
    Flag.SINGLE_VALUE: "single value: only the likeliest outcome is kept, and others can still "
    "happen",
    Flag.SET_ASIDE: "set aside: their kind is in one arm only, so no average or plan includes them",
    Flag.NO_ANSWER: "no answer: the file cannot say what the treatment does",
    Flag.NO_VERDICT: "no verdict: their kind never had one of the arms, so the plan leaves them "
    "out",
    Flag.AFTER_AGAINST_BEFORE: "after against before, which is not the policy's effect",
    Flag.PANEL_CONTROL: "a control: before and after gives intervals only for the treated",
    Flag.OTHER_ARM: "in neither arm of this contrast",
    Flag.LEFT_OUT: "left out: {}",
}


class Mark(NamedTuple):
    """One flag on some `rows`, which are a mask or positions."""

    rows: Any
    flag: Flag
    detail: str = ""


def marked(rows: pd.DataFrame, marks: Iterable[Mark]) -> pd.DataFrame:
    """`rows` with these marks added to `flags` and `note`. Each combination is worded once."""
    marks = [mark for mark in marks if len(rows.index[mark.rows])]
    if not marks:
        return rows
    places, notes = pd.factorize(rows["note"].fillna(""))
    flags = rows["flags"].fillna("").take(np.unique(places, return_index=True)[1])
    texts = list(zip(flags, notes, strict=True))
    for own, flag, detail in marks:
        earlier, which = np.unique(places[own], return_inverse=True)
        places[own] = len(texts) + which
        words = NOTES[flag].format(detail)
        for codes, note in (texts[at] for at in earlier):
            texts.append((f"{codes} {flag}", f"{note}; {words}") if note else (str(flag), words))
    flags, notes = (pd.array(each, dtype=TEXT).take(places) for each in zip(*texts, strict=True))
    return rows.assign(note=notes, flags=flags)


def flags_of(row: pd.Series) -> set[Flag]:
    return {*map(Flag, row["flags"].split())}


def has_flag(rows: pd.DataFrame, *flags: Flag) -> np.ndarray:
    """Which rows have any of them.

    >>> has_flag(pd.DataFrame({"flags": ["", "unbounded drop_out"]}), Flag.DROP_OUT).tolist()
    [False, True]
    """
    places, distinct = pd.factorize(rows["flags"].fillna(""))
    return np.array([not {*flags}.isdisjoint(each.split()) for each in distinct], bool)[places]
