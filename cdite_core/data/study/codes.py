"""Numbers that are not amounts: codes for missing, codes for labels, and 1 = yes with 2 = no."""

import numpy as np
import pandas as pd

from cdite_core.data.limits import MAX_CATEGORIES
from cdite_core.data.study import names
from cdite_core.data.study.concern import Concern, Remedy, leave_out
from cdite_core.data.study.evidence import Evidence, is_whole
from cdite_core.data.study.names import named
from cdite_core.wording import listed, quoted

_NINES = [10**digits - 1 for digits in range(2, 10)]
_HIGH = {7, 8, 9} | {code for n in _NINES for code in (n, n - 1, n - 2, n // 9 * 8, n // 9 * 7)}
_LOW = {-code for code in _HIGH} | {-1, -2, -3}


def missing_codes(values: np.ndarray) -> tuple[str, ...]:
    """Codebook values such as 9, -99 or 998 that stand apart from the rest of a column.

    >>> missing_codes(np.array([0, 1, 1, 0, 8, 9.0])), missing_codes(np.arange(10.0))
    (('8', '9'), ())
    """
    if not len(values) or not {np.fmin.reduce(values), np.fmax.reduce(values)} & (_HIGH | _LOW):
        return ()
    distinct, counts = np.unique(values[np.isfinite(values)], return_counts=True)
    low, high = 0, len(distinct)
    while low < high and distinct[low] in _LOW:
        low += 1
    while high > low and distinct[high - 1] in _HIGH:
        high -= 1
    # A real 9 or 77 can sit just inside a code, so each end takes the first gap that is wide.
    ends = range(high, len(distinct))
    top = next((k for k in ends if _apart(distinct[low:k], distinct[k], counts[k:])), None)
    rest = distinct[:top]
    ends = range(low, 0, -1)
    bottom = next((k for k in ends if _apart(rest[k:], distinct[k - 1], counts[:k])), 0)
    return tuple(f"{code:.0f}" for code in (*distinct[:bottom], *distinct[len(rest) :]))


def _apart(rest: np.ndarray, code: float, counts: np.ndarray) -> bool:
    if len(rest) < 2:
        return False
    gap = max(code - rest[-1], rest[0] - code)
    if code <= -7 and rest[0] >= 0:
        return True
    if abs(code) < 10 and (rest != np.trunc(rest)).any():
        return False
    if abs(code) > 3 * np.abs(rest).max():
        return True
    # Nearer in, only a heap beyond a gap is a code: a lone value is an outlier.
    return counts.sum() >= 3 and gap >= max(3, np.ptp(rest) / 4, 3 * np.median(np.diff(rest)))


def missing_concern(study: Evidence) -> Concern | None:
    found = {
        name: codes
        for name in (study.roles.outcome, *study.covariates)
        if study.table.types[name] == "number"
        and (codes := missing_codes(study.column(name).to_numpy()))
    }
    if not found:
        return None
    shown = [f"{quoted(name)} ({', '.join(codes)})" for name, codes in found.items()]
    more = f" and {len(shown) - 8:,} more" if len(shown) > 8 else ""
    return Concern(
        tuple(found),
        "may hold a code for missing",
        f"These columns hold a number that looks like a code for missing: {', '.join(shown[:8])}"
        f"{more}. It is used as a number. If it means no answer, read it as missing.",
        Remedy("Read the codes as missing", missing=found),
        suggested=True,
    )


def event_concern(study: Evidence) -> Concern | None:
    column = study.roles.outcome
    if study.roles.event is not None or study.table.types[column] != "number":
        return None
    if not study.outcome.isin((1, 2)).all() or study.outcome.nunique() != 2:
        return None
    return Concern(
        (column,),
        "1 and 2: which means yes?",
        f"The outcome {quoted(column)} holds only 1 and 2, and is used as a number. If 1 means yes "
        "and 2 means no, that reverses the sign of every effect. Say which value is the event.",
        Remedy("Count 1 as the event", roles={"event": "1"}),
    )


def label_concerns(study: Evidence, skip: set[str]) -> list[Concern]:
    """Codes read as numbers. A type that the user has set is never questioned."""
    table = study.table
    numbers = [c for c in study.covariates if table.types[c] == "number" and c not in skip]
    numbers = [c for c in numbers if c not in table.options.column_types]
    plain = [c for c in numbers if _is_named_code(c, study.sample[c])]
    likely = [c for c in numbers if c not in plain and _looks_coded(c, study.sample[c])]
    many = [c for c in plain if study.column(c).nunique() > MAX_CATEGORIES]
    brief, concerns = "looks like a code, read as a number", []
    for found, sure in (([c for c in plain if c not in many], True), (likely, False)):
        if found:
            sentence = (
                f"Codes seem to be read as numbers, as if their order mattered: {listed(found)}. "
                "If the values are labels, set the type to category."
            )
            label = f"Read {listed(found, 2)} as {'categories' if found[1:] else 'a category'}"
            remedy = Remedy(label, types=dict.fromkeys(found, "category"))
            concerns.append(Concern(tuple(found), brief, sentence, remedy, sure))
    if many:
        sentence = (
            f"Codes seem to be read as numbers: {listed(many)}. They have over {MAX_CATEGORIES:,} "
            "values, too many for a category. Group them in the file, or leave them out."
        )
        concerns.append(Concern(tuple(many), brief, sentence, leave_out(many), suggested=True))
    return concerns


def _is_named_code(name: str, values: pd.Series) -> bool:
    if not named(name, names.CODE) or not is_whole(values) or values.nunique() < 3:
        return False
    years_of_school = named(name, "school|class") and values.max() <= 25
    return not years_of_school and not named(name, names.AMOUNT)


def _looks_coded(name: str, values: pd.Series) -> bool:
    """A few long numbers of one width, scattered, much repeated and not round."""
    if (values.to_numpy() < 10_000).any() or not is_whole(values) or named(name, names.AMOUNT):
        return False
    distinct = values.dropna().unique()
    if not 8 <= len(distinct) <= min(MAX_CATEGORIES, values.count() / 5):
        return False
    low, high = distinct.min(), distinct.max()
    one_width = high < 10 ** len(f"{low:.0f}")
    return bool(one_width and high - low > 20 * len(distinct) and (distinct % 5 == 0).mean() < 0.6)
