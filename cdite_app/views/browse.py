"""Everyone's intervals as a plot and a table, in either of which a person can be picked."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
import streamlit as st

from cdite_app.controls import bound
from cdite_app.display import plain, show_figure
from cdite_app.state.workspace import Workspace
from cdite_app.views.group_parts import FOCUS
from cdite_core.lazy import cached_property
from cdite_core.result import Individuals, ShownColumn

MOST_LISTED = 10_000


def _config(column: ShownColumn) -> Any:
    if column.style is None:
        return st.column_config.TextColumn(column.label, help=column.about)
    return st.column_config.NumberColumn(column.label, help=column.about, format=column.style)


@dataclass(frozen=True)
class Browser:
    """`name` keeps one page's pick, search and widgets apart from another's.

    The plot and the table have the lines whose labels are `shown`. Any row can be picked by its
    number.
    """

    space: Workspace
    name: str
    people: Individuals
    shown: pd.Index

    def _key(self, part: str) -> str:
        return self.space.key(f"{self.name}-{part}")

    @cached_property
    def lines(self) -> pd.DataFrame:
        return self._in_view(self.people.drawn)

    @cached_property
    def plotted(self) -> pd.DataFrame:
        return self._in_view(self.people.plotted)

    def _in_view(self, rows: pd.DataFrame) -> pd.DataFrame:
        return rows if len(self.shown) == len(rows) else rows.loc[self.shown]

    @property
    def _scope(self) -> tuple:
        return self.people.query.among, self.space.picks.get(FOCUS)

    @property
    def picked(self) -> int:
        """A row number: the user's, until they ask about other people. Else one near the middle."""
        row, picked_under = self.space.picks.get(self.name, (0, None))
        labels = self.people.roster.index
        if 0 < row <= len(labels) and (
            labels[row - 1] in self.shown or picked_under == self._scope
        ):
            return row
        self._pick(row := int(self.plotted.loc[self.people.first_shown(self.plotted), "row"]))
        self.space.picks[self.name] = row, None
        return row

    def _pick(self, row: Any, in_plot: bool = False) -> None:
        choices, self.space.picks[self.name] = self.space.choices, (int(row), self._scope)
        # Redrawing the plot takes half a second, so it is done only to clear an outdated mark.
        if choices.get(f"{self.name} marked") and not in_plot:
            choices[f"{self.name} plots"] = choices.get(f"{self.name} plots", 0) + 1
        choices[f"{self.name} marked"] = in_plot

    def show_plot(self, height: int = 340) -> None:
        key = self._key(f"everyone-{self.space.choices.get(f'{self.name} plots', 0)}")

        def pick_point() -> None:
            for point in st.session_state[key]["selection"]["points"][:1]:
                self._pick(np.ravel(point["customdata"])[0], in_plot=True)

        figure = self.people.picture(self.plotted).figure
        figure.update_layout(height=height, margin={"t": 28, "b": 42}, xaxis_title_standoff=4)
        figure.update_layout(xaxis_title_text=f"{figure.layout.xaxis.title.text}. Click one.")
        show_figure(figure, "", key, on_select=pick_point, selection_mode="points")

    def show_heading(self) -> int:
        """Name the picked person beside a box to pick another, and return their label."""
        roster, position = self.people.roster, self.picked - 1
        with st.container(horizontal=True, wrap=False, vertical_alignment="center"):
            name = self.people.names([roster.index[position]]).iloc[0]
            st.markdown(f"**{plain(f'Person in {name}')}**", width="stretch")
            st.number_input(
                "Row",
                1,
                len(roster),
                label_visibility="collapsed",
                width=140,
                **bound(self._key("row"), position + 1, self._pick),
            )
        return roster.index[position]

    def _kept_choice(self, part: str, label: str, options: list[str]) -> str:
        name, choices = f"{self.name} {part}", self.space.choices
        index = options.index(choices[name]) if choices.get(name) in options else 0
        choices[name] = st.selectbox(label, options, index, key=self._key(part))
        return choices[name]

    def show_table(self, file_name: str) -> None:
        rows, choices, name = self.lines, self.space.choices, f"{self.name} search"
        left, middle, right = st.columns([2, 1, 1])
        choices[name] = left.text_input(
            "Search by id, row number or note", choices.get(name, ""), key=self._key("search")
        )
        listing = self.people.listing(rows)
        with middle:
            view = self._kept_choice("sign", "Show", listing.views)
        orders = listing.orders(view)
        with right:
            column, rising = orders[self._kept_choice("order", "Sort by", list(orders))]
        matches = listing.matching(choices[name].strip(), view)
        listed = matches.sort_values(column, ascending=rising, kind="stable").head(MOST_LISTED)
        # A new list gets a new key, so that no selection outlives the rows it pointed at.
        key = self._key(f"table-{hash(listed['row'].to_numpy().tobytes())}")

        def pick_cell() -> None:
            for position, _ in st.session_state[key]["selection"]["cells"]:
                self._pick(listed["row"].iloc[position])

        columns = listing.columns(listed, view)
        st.dataframe(
            pd.DataFrame({name: each.values for name, each in columns.items()}),
            hide_index=True,
            column_config={name: _config(each) for name, each in columns.items()},
            key=key,
            on_select=pick_cell,
            selection_mode="single-cell",
            placeholder="",
        )
        count = (
            f"{len(matches):,} of {len(rows):,} rows match. " if len(matches) < len(rows) else ""
        )
        if len(matches) > MOST_LISTED:
            count += f"The first {MOST_LISTED:,} are listed. "
        st.caption(plain(f"{count}Click a row to pick that person."))
        st.download_button(
            "Download all rows as CSV",
            self.people.excel_csv,
            file_name,
            "text/csv",
            on_click="ignore",
            icon=":material/download:",
        )
