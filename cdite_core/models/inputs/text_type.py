"""The type of a column of text, in which a gap stays a gap.

It is pandas 3's "str". Before that version, "str" turns a gap into the text "nan".
"""

import numpy as np
import pandas as pd

try:
    TEXT = pd.StringDtype("pyarrow", na_value=np.nan)
except TypeError:  # pandas 2.2
    TEXT = pd.StringDtype("pyarrow_numpy")
