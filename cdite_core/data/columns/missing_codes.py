"""Numbers that stand for no answer, such as 9 or -99."""

import numpy as np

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
