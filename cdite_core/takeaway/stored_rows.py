"""An analysis's rows as they are stored, and how a refit's differ from stored ones."""

import io
from typing import Any

import numpy as np
import pandas as pd

from cdite_core.conformal.stage_two.standing import EXTRAPOLATED, IN_DOUBT, PROVISIONAL
from cdite_core.errors import InputError
from cdite_core.models.inputs.text_type import TEXT
from cdite_core.wording import counted, listed, quoted, rounded

TOLERANCE = 1e-6  # another kind of processor can change the last digits


def read_rows(csv: bytes, id_column: str | None) -> pd.DataFrame:
    """The id, which is the second column, stays text."""
    return _read(csv, converters={1: str} if id_column else {}, na_values=[""])


def _read(csv: bytes, **options: Any) -> pd.DataFrame:
    try:
        return pd.read_csv(io.BytesIO(csv), keep_default_na=False, low_memory=False, **options)
    except ValueError:
        raise InputError("The stored results are not a CSV file that cdite wrote.") from None


def changes(stored: bytes, refitted: bytes) -> str:
    """What differs between two CSV files of rows, or "". A column added since is no change."""
    if stored == refitted:
        return ""
    old, new = _read(stored, dtype=TEXT), _read(refitted, dtype=TEXT)
    if len(old) != len(new):
        return f"It has {counted(len(new), 'row')}, against {len(old):,} stored."
    if "standing" in old and "standing" in new:  # rows were once stored without the open question
        unasked = (new["standing"] == PROVISIONAL) & ~old["standing"].isin(
            [IN_DOUBT, EXTRAPOLATED.name]
        )
        old["standing"] = old["standing"].mask(unasked, PROVISIONAL)
    gaps = pd.DataFrame({name: _gaps(old[name], new[name]) for name in old if name in new})
    changed, found = gaps > 0, []
    if count := changed.any(axis=1).sum():
        found.append(
            f"{count:,} of {len(old):,} rows changed, in {listed(gaps.columns[changed.any()])}."
        )
    for name in gaps.columns.intersection(["lower", "upper"]):
        if 0 < (largest := gaps[name].max()) < np.inf:
            found.append(f"{quoted(name)} moved by up to {rounded(largest)}.")
    if gone := [name for name in old if name not in new]:
        found.append(f"The refit lacks {listed(gone)}.")
    return " ".join(found)


def _gaps(old: pd.Series, new: pd.Series) -> pd.Series:
    """How far each cell moved: 0 within the tolerance, and infinity if no number can say."""
    before, after = (pd.to_numeric(cells, errors="coerce").astype(float) for cells in (old, new))
    gaps = (before - after).abs().fillna(np.inf)
    typical = before[np.isfinite(before) & (before != 0)].abs().median()
    return gaps.mask((old == new) | (gaps <= TOLERANCE * typical), 0)
