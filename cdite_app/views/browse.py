"""Everyone's intervals as a plot and a table, in either of which a person can be picked."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
import streamlit as st

from cdite_app.controls import bound
from cdite_app.display import plain, show_figure
from cdite_app.state.workspace import Workspace
from cdite_app.views.result_columns import OF_INTERVALS, for_display
from cdite_core.analysis.identity import row_names
from cdite_core.analysis.signs import KINDS, kinds
from cdite_core.data import to_csv
from cdite_core.plots.everyone import everyone_figure
from cdite_core.sentences.intervals import has_chances
from cdite_core.sentences.person import middle_position
from cdite_core.study.words import Words
from cdite_core.text_type import TEXT

MOST_LISTED = 10_000
_ORDERS = {
    "File order": ("row", True),
    "Largest estimate": ("estimate", False),
    "Smallest estimate": ("estimate", True),
    "Highest lower end": ("lower", False),
    "Lowest upper end": ("upper", True),
}
_CHANCE_ORDERS = {
    "File order": ("row", True),
    "Largest expected effect": ("expected_effect", False),
    "Smallest expected effect": ("expected_effect", True),
    "Highest chance without": ("chance_control", False),
    "Highest chance with": ("chance_treated", False),
}
_ONLY_CHANCES, _WITH_INTERVALS = "everyone's chances", "their intervals too"


@dataclass(frozen=True)
class Browser:
    """`name` keeps one page's pick, search and widgets apart from another's.

    The plot and the table have the lines in `shown`. Any of `rows` can be picked by its number.
    """

    space: Workspace
    name: str
    rows: pd.DataFrame
    words: Words
    shown: pd.DataFrame

    def _key(self, part: str) -> str:
        return self.space.key(f"{self.name}-{part}")

    @property
    def picked(self) -> int:
        """A row number. At first, that of the person in the middle."""
        choices = self.space.choices
        focus = (len(self.shown), self.shown["row"].sum())
        if choices.get(f"{self.name} focus") != focus:
            choices[f"{self.name} focus"] = focus
            if choices.get(f"{self.name} row") not in self.shown["row"].to_numpy():
                choices.pop(f"{self.name} row", None)
        if f"{self.name} row" not in choices:
            found = self.shown.dropna(subset="lower")
            self._pick(found["row"].iloc[middle_position(found)])
        return choices[f"{self.name} row"]

    def _pick(self, row: Any, in_plot: bool = False) -> None:
        choices = self.space.choices
        choices[f"{self.name} row"] = int(row)
        # Redrawing the plot takes half a second, so it is done only to clear an outdated mark.
        if choices.get(f"{self.name} marked") and not in_plot:
            choices[f"{self.name} plots"] = choices.get(f"{self.name} plots", 0) + 1
        choices[f"{self.name} marked"] = in_plot

    def show_plot(self, height: int = 340) -> None:
        key = self._key(f"everyone-{self.space.choices.get(f'{self.name} plots', 0)}")

        def pick_point() -> None:
            for point in st.session_state[key]["selection"]["points"][:1]:
                self._pick(np.ravel(point["customdata"])[0], in_plot=True)

        figure = everyone_figure(self.shown, self.words, self.space.query.lower_is_better)
        figure.update_layout(height=height, margin={"t": 28, "b": 42}, xaxis_title_standoff=4)
        figure.update_layout(xaxis_title_text=f"{figure.layout.xaxis.title.text}. Click one.")
        show_figure(figure, "", key, on_select=pick_point, selection_mode="points")

    def show_heading(self) -> int:
        """Name the picked person beside a box to pick another, and return their position."""
        position = self.picked - 1
        with st.container(horizontal=True, wrap=False, vertical_alignment="center"):
            name = row_names(self.rows.iloc[[position]]).iloc[0]
            st.markdown(f"**{plain(f'Person in {name}')}**", width="stretch")
            st.number_input(
                "Row",
                1,
                len(self.rows),
                label_visibility="collapsed",
                width=140,
                **bound(self._key("row"), self.picked, self._pick),
            )
        return position

    def _kept_choice(self, part: str, label: str, options: list[str]) -> str:
        name, choices = f"{self.name} {part}", self.space.choices
        index = options.index(choices[name]) if choices.get(name) in options else 0
        choices[name] = st.selectbox(label, options, index, key=self._key(part))
        return choices[name]

    def show_table(self, file_name: str, whole: Callable[[], pd.DataFrame] | None = None) -> None:
        """`whole` gives the download, where that has more than `rows`."""
        rows, choices, name = self.shown, self.space.choices, f"{self.name} search"
        left, middle, right = st.columns([2, 1, 1])
        choices[name] = left.text_input(
            "Search by id, row number or note", choices.get(name, ""), key=self._key("search")
        )
        with middle:
            views = [_ONLY_CHANCES] * has_chances(rows)
            views += [_WITH_INTERVALS if views else "everyone", *KINDS]
            sign = self._kept_choice("sign", "Show", views)
        orders = _CHANCE_ORDERS if sign == _ONLY_CHANCES else _ORDERS
        with right:
            column, rising = orders[self._kept_choice("order", "Sort by", list(orders))]
        matches = _matching(rows, choices[name].strip(), sign)
        listed = matches.sort_values(column, ascending=rising, kind="stable").head(MOST_LISTED)
        # A new list gets a new key, so that no selection outlives the rows it pointed at.
        key = self._key(f"table-{hash(listed['row'].to_numpy().tobytes())}")

        def pick_cell() -> None:
            for position, _ in st.session_state[key]["selection"]["cells"]:
                self._pick(listed["row"].iloc[position])

        shown, columns = for_display(
            listed, "lower" if self.space.query.lower_is_better else "higher"
        )
        if sign == _ONLY_CHANCES:
            shown = shown.drop(columns=OF_INTERVALS, errors="ignore")
        st.dataframe(
            shown,
            hide_index=True,
            column_config=columns,
            key=key,
            on_select=pick_cell,
            selection_mode="single-cell",
            placeholder="",
        )
        count = f"{len(matches):,} of {len(rows):,} rows match"
        count += f", and the first {MOST_LISTED:,} are listed" * (len(matches) > MOST_LISTED)
        st.caption(plain(f"{count}. Click a row to pick that person, or a heading to sort."))
        st.download_button(
            "Download all rows as CSV",
            lambda: to_csv(whole() if whole else self.rows, for_excel=True),
            file_name,
            "text/csv",
            on_click="ignore",
            icon=":material/download:",
        )


def _matching(rows: pd.DataFrame, text: str, sign: str) -> pd.DataFrame:
    if sign in KINDS:
        rows = rows[kinds(rows) == sign]
    if not text:
        return rows
    found = rows["row"].astype(TEXT) == text
    for column in (name for name in rows if rows[name].dtype.kind == "O"):
        found |= rows[column].str.contains(text, case=False, regex=False, na=False)
    return rows[found]
