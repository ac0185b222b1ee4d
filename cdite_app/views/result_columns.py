"""Everyone's results as a page shows them, from the columns' declarations."""

from typing import Any

import numpy as np
import pandas as pd
import streamlit as st

from cdite_core.analysis.identity import id_column
from cdite_core.analysis.signs import kinds
from cdite_core.sentences.columns import COLUMNS, declared_as
from cdite_core.study.words import Words
from cdite_core.text_type import TEXT


def for_display(
    rows: pd.DataFrame, words: Words, way: str, intervals: bool = True
) -> tuple[pd.DataFrame, dict[str, Any]]:
    """The table and its `column_config`. `way` is the good direction. Any offer follows the id."""
    own, arms = id_column(rows), dict(zip(words.study.arms, words.brief, strict=True))
    given = {name: rows[name] for name in rows if name != own} | {"sign": kinds(rows).astype(TEXT)}
    formats = {
        "effect": _effect_format(rows, words),
        "share": "%.1f%%",
        "number": "%.2f",
        "count": "%d",
    }
    shown, config = {"row": rows["row"]}, {}
    if own is not None:
        shown["id"], config["id"] = rows[own], st.column_config.TextColumn(own)
    for name in sorted(given, key=_place):
        key, arm = declared_as(name)
        column, values = COLUMNS[key], given[name]
        repeats = name == "treat" and "give" in given
        if column.holds == "hidden" or repeats or (column.of_interval and not intervals):
            continue
        label, about = column.label.format(way=way, arm=arms.get(arm)), column.about or None
        if column.holds in formats:
            style = formats[column.holds]
            config[name] = st.column_config.NumberColumn(label, help=about, format=style)
        else:
            config[name] = st.column_config.TextColumn(label, help=about)
        values = values.map(arms) if column.holds == "arm" else values
        shown[name] = 100 * values if column.holds == "share" else values
    return pd.DataFrame(shown), config


def _place(name: str) -> int:
    """An arm's own columns stay together."""
    key, arm = declared_as(name)
    return list(COLUMNS).index("estimate_if_" if arm else key)


def _effect_format(rows: pd.DataFrame, words: Words) -> str:
    if words.points:
        return "%.3f"  # as fine as the chances beside it
    ends = rows[["lower", "upper"]].abs().to_numpy()
    size = np.median(ends[np.isfinite(ends)]) if np.isfinite(ends).any() else 1
    decimals = int(np.clip(2 - np.floor(np.log10(size or 1)), 0, 20))
    return "%.2e" if decimals > 6 else f"%,.{decimals}f"
