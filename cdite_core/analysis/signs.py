"""Which side of zero an interval lies on. That is no finding: α of them may miss."""

import numpy as np
import pandas as pd

from cdite_core.effects.standing import EXTRAPOLATED

ABOVE, BELOW, INCLUDES = SIGNS = ("above zero", "below zero", "include zero")
KINDS = (*SIGNS, EXTRAPOLATED.name)


def signs(found: pd.DataFrame) -> pd.Series:
    """One of `SIGNS` for each row with `lower` and `upper`; missing for a row left out."""
    codes = np.select(
        [found["lower"] > 0, found["upper"] < 0, found["lower"].notna()], [0, 1, 2], -1
    )
    return pd.Series(pd.Categorical.from_codes(codes, pd.Index(KINDS)), found.index)


def kinds(found: pd.DataFrame) -> pd.Series:
    """The same, with the rows that the guarantee does not reach set apart."""
    if "standing" not in found:
        return signs(found)
    return signs(found).mask(found["standing"] == EXTRAPOLATED.name, EXTRAPOLATED.name)
