"""Which side of zero an interval lies on, and whether that is benefit or harm."""

import numpy as np
import pandas as pd

SIGNS = ("above zero", "below zero", "undecided")


def signs(found: pd.DataFrame) -> pd.Series:
    """One of `SIGNS` for each row with `lower` and `upper`; missing for a row left out."""
    codes = np.select(
        [found["lower"] > 0, found["upper"] < 0, found["lower"].notna()], [0, 1, 2], -1
    )
    return pd.Series(pd.Categorical.from_codes(codes, pd.Index(SIGNS)), found.index)


def meaning(sign: str, lower_is_better: bool) -> str:
    """
    >>> meaning("below zero", lower_is_better=True), meaning("below zero", lower_is_better=False)
    ('benefit', 'harm')
    """
    if sign == "undecided":
        return sign
    return "benefit" if (sign == "below zero") == lower_is_better else "harm"
