"""Where a function crosses zero."""

import weakref
from collections.abc import Callable

from scipy.optimize import brentq


def root(function: Callable[[float], float], low: float, high: float, **precision: float) -> float:
    """By `brentq`, which would hold `function`, and so a whole fit, in a cycle of references."""
    return brentq(weakref.proxy(function), low, high, **precision)
