"""Sets in pieces, as columns for a table."""

from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from cdite_core.analysis.settings import Query
from cdite_core.density.pieces import Pieces
from cdite_core.effects.observed import fitted_pieces
from cdite_core.estimator import ConformalITE, fit_of, question_of

DIGITS = 4  # significant, of a typical piece's length


def piece_columns(model: ConformalITE, query: Query) -> dict[str, Any]:
    """`pieces` as text and `size` for the fitted rows; nothing if every set is one piece."""
    question = question_of(model, query.alpha, query.side, query.gamma)
    found = fitted_pieces(fit_of(model).folds, question)
    if found.counts().max() == 1:
        return {}
    rows = fit_of(model).training.compared
    return {"pieces": _as_text(found)[rows], "size": found.sizes()[rows]}


def _as_text(found: Pieces) -> pd.api.extensions.ExtensionArray:
    """
    >>> ends = np.array([[-2.00004, 1 / 3, -np.inf], [-1, 1.5, np.inf]])
    >>> _as_text(Pieces(np.array([0, 0, 1]), *ends)).tolist()
    ['[-2, -1] or [0.333, 1.5]', '[-inf, inf]']
    """
    lengths = found.upper - found.lower
    lengths = lengths[np.isfinite(lengths) & (lengths > 0)]
    decimals = DIGITS - 1 - int(np.floor(np.log10(np.median(lengths)))) if len(lengths) else 6
    # Arrow's formatting is ten times as quick as Python's, and this runs at every change of α.
    lower, upper = (
        pa.array(end.round(max(decimals, 0)) + 0.0).cast(pa.string())
        for end in (found.lower, found.upper)
    )
    each = pc.binary_join_element_wise("[", lower, ", ", upper, "]", "")
    by_row = pa.ListArray.from_arrays(np.append(0, np.cumsum(found.counts())), each)
    return pd.array(pc.binary_join(by_row, " or "), dtype="str")
