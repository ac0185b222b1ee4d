"""Lines of results as a table on a page: searched, sorted, labelled and formatted."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd

from cdite_core.analysis.rows.columns import KINDS, kinds, risk_names
from cdite_core.analysis.rows.identity import id_column
from cdite_core.data.words import Words
from cdite_core.models.inputs.text_type import TEXT
from cdite_core.sentences.column_labels import COLUMNS, declared_as
from cdite_core.sentences.of_intervals import has_risks

_ORDERS = {
    "File order": ("row", True),
    "Largest estimate": ("estimate", False),
    "Smallest estimate": ("estimate", True),
    "Highest lower end": ("lower", False),
    "Lowest upper end": ("upper", True),
}
_RISK_ORDERS = {
    "File order": ("row", True),
    "Largest expected effect": ("expected_effect", False),
    "Smallest expected effect": ("expected_effect", True),
}
_BY_RISK = ("Highest chance without", "Highest chance with")
_ONLY_RISKS, _WITH_INTERVALS = "everyone's chances", "their intervals too"


class ShownColumn(NamedTuple):
    """`style` is a number's printf format, and is None for text."""

    values: pd.Series
    label: str
    about: str | None
    style: str | None


@dataclass(frozen=True, eq=False)
class Listing:
    """A `view` is one of `views`, and an `order` one of its `orders`."""

    rows: pd.DataFrame
    words: Words
    lower_is_better: bool

    @property
    def views(self) -> list[str]:
        everyone = [_ONLY_RISKS, _WITH_INTERVALS] if has_risks(self.rows) else ["everyone"]
        return [*everyone, *KINDS]

    def orders(self, view: str) -> dict[str, tuple[str, bool]]:
        """By name: the column, and whether it rises."""
        if view != _ONLY_RISKS:
            return _ORDERS
        by_risk = zip(_BY_RISK, risk_names(self.rows), strict=True)
        return _RISK_ORDERS | {name: (column, False) for name, column in by_risk}

    def matching(self, text: str, view: str) -> pd.DataFrame:
        """The rows of a view with that id or number, or else with that text in an id or note."""
        rows = self.rows
        if view in KINDS:
            rows = rows[kinds(rows) == view]
        if not text:
            return rows
        own = id_column(rows)
        exact = rows["row"].astype(TEXT) == text
        if own is not None:
            exact |= rows[own].str.lower() == text.lower()
        if exact.any():
            return rows[exact]
        # A note may quote figures, which a number is not looking for.
        searched = filter(None, (own, None if text.isdigit() else "note"))
        found = [
            rows[name].str.contains(text, case=False, regex=False, na=False) for name in searched
        ]
        return rows[np.any([exact, *found], axis=0)]

    def columns(self, rows: pd.DataFrame, view: str) -> dict[str, ShownColumn]:
        """Of some of its rows. Any offer follows the id."""
        words, own = self.words, id_column(rows)
        arms = dict(zip(words.study.arms, words.brief, strict=True))
        way = "lower" if self.lower_is_better else "higher"
        given = {name: rows[name] for name in rows if name != own}
        given["sign"] = kinds(rows).astype(TEXT)
        styles = {"share": "%.1f%%", "number": "%.2f", "count": "%d"}
        styles["effect"] = _effect_format(rows, words)
        shown = {}
        for name in sorted(given, key=_place):
            key, arm = declared_as(name)
            column, values = COLUMNS[key], given[name]
            repeats = name == "treat" and "give" in given
            if column.holds == "hidden" or repeats or (column.of_interval and view == _ONLY_RISKS):
                continue
            values = values.map(arms) if column.holds == "arm" else values
            values = 100 * values if column.holds == "share" else values
            label = column.label.format(way=way, arm=arms.get(arm))
            shown[name] = ShownColumn(values, label, column.about or None, styles.get(column.holds))
            if name == "row" and own is not None:
                shown["id"] = ShownColumn(rows[own], own, None, None)
        return shown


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
