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
from cdite_core.analysis.columns import KINDS, kinds, risk_names
from cdite_core.analysis.identity import id_column, row_names
from cdite_core.data.words import Words
from cdite_core.lazy import cached_property
from cdite_core.models.inputs.text_type import TEXT
from cdite_core.result.individuals import Individuals
from cdite_core.sentences.column_labels import COLUMNS, declared_as
from cdite_core.sentences.of_intervals import has_risks

MOST_LISTED = 10_000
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
            name = row_names(roster.iloc[[position]]).iloc[0]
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
        with middle:
            views = [_ONLY_RISKS] if has_risks(rows) else []
            views += [_WITH_INTERVALS if views else "everyone", *KINDS]
            sign = self._kept_choice("sign", "Show", views)
        by_chance = {way: (c, False) for way, c in zip(_BY_RISK, risk_names(rows), strict=False)}
        orders = _RISK_ORDERS | by_chance if sign == _ONLY_RISKS else _ORDERS
        with right:
            column, rising = orders[self._kept_choice("order", "Sort by", list(orders))]
        matches = _matching(rows, choices[name].strip(), sign)
        listed = matches.sort_values(column, ascending=rising, kind="stable").head(MOST_LISTED)
        # A new list gets a new key, so that no selection outlives the rows it pointed at.
        key = self._key(f"table-{hash(listed['row'].to_numpy().tobytes())}")

        def pick_cell() -> None:
            for position, _ in st.session_state[key]["selection"]["cells"]:
                self._pick(listed["row"].iloc[position])

        way = "lower" if self.people.query.lower_is_better else "higher"
        words = self.people.analysis.words
        shown, columns = for_display(listed, words, way, intervals=sign != _ONLY_RISKS)
        st.dataframe(
            shown,
            hide_index=True,
            column_config=columns,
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


def _matching(rows: pd.DataFrame, text: str, sign: str) -> pd.DataFrame:
    if sign in KINDS:
        rows = rows[kinds(rows) == sign]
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
    found = [rows[name].str.contains(text, case=False, regex=False, na=False) for name in searched]
    return rows[np.any([exact, *found], axis=0)]
