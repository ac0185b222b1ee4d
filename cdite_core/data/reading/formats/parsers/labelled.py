"""Stata, SPSS and SAS."""

import io
from typing import Any

import pyreadstat

from . import Bounds, RefusalError, Variable, text_size

_READERS: dict[str, Any] = {
    "Stata": pyreadstat.read_dta,
    "SPSS": pyreadstat.read_sav,
    "SAS": pyreadstat.read_sas7bdat,
    "SAS transport": pyreadstat.read_xport,
}


def parse(
    data: bytes, bounds: Bounds, kind: str, encoding: str | None
) -> tuple[list[Variable], list[str]]:
    """The columns, and the names of those for which the file declares codes for missing."""
    if kind == "SAS transport" and data.count(b"HEADER RECORD*******MEMB") > 1:
        raise RefusalError("The SAS transport file holds several tables. Export the one you need.")
    read = _READERS[kind]
    declared = {"user_missing": True} if kind == "SPSS" else {}
    _, meta = read(io.BytesIO(data), metadataonly=True, encoding=encoding, **declared)
    bounds.check(meta.number_rows or 0, meta.number_columns or 0)
    with_gaps = list(meta.missing_ranges)
    # Not every file declares its rows.
    most = bounds.most_rows(meta.number_columns or 0)
    frame, meta = read(io.BytesIO(data), encoding=encoding, row_limit=most + 1)
    labels, titles = meta.variable_value_labels, meta.column_names_to_labels
    for name, stored in meta.readstat_variable_types.items():
        if stored == "float" and frame[name].dtype == float:  # or 0.2 is 0.20000000298023224
            frame[name] = frame[name].astype("float32")
    variables = [
        (
            name if isinstance(name, str) else "",
            values,
            labels.get(name, {}),
            titles.get(name) or "",
        )
        for name, values in frame.items()
    ]
    bounds.check(len(frame), len(variables), sum(map(text_size, variables)))
    return variables, [name for name in with_gaps if frame[name].isna().any()]
