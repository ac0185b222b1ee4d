"""The parts of the Groups page, and the group whose people Individuals shows."""

import pandas as pd
import streamlit as st

from cdite_app.controls import bound
from cdite_app.display import plain, show_figure
from cdite_app.menu import go_to
from cdite_app.state.workspace import Workspace
from cdite_core.analysis import Analysis, Query
from cdite_core.data import to_csv
from cdite_core.plots.groups import GROUPS_READING, groups_figure
from cdite_core.sentences.groups import Groups, ranked
from cdite_core.sentences.intervals import rows_among
from cdite_core.study.covariates import groupable

_FOCUS = "group in focus"  # its column, whom it is among, and its place


def choose_column(space: Workspace, analysis: Analysis) -> str:
    table, words = ranked(analysis, space.query), analysis.words
    marks = {name: " (stands out)" * differs for name, _, differs in table.to_numpy()}
    study = analysis.study
    others = [c for c in groupable(study.table, study.roles) if c not in study.table.problems]
    columns = list(dict.fromkeys([*marks, *others]))
    return st.selectbox(
        "Group people by",
        columns,
        format_func=lambda name: words.name(name) + marks.get(name, " (no covariate)"),
        help="The strongest covariates come first. A number is cut in fifths. Your choice goes "
        "into the report, and needs no new run.",
        **bound(space.key("by"), space.query.by or columns[0], lambda name: space.ask(by=name)),
    )


def groups_by(space: Workspace, analysis: Analysis, column: str) -> Groups:
    query = Query(among=space.query.among)
    return space.remember("effect by", (column, query), lambda: Groups(analysis, column, query))


def show_forest(space: Workspace, groups: Groups) -> None:
    """A click on a group goes to its people."""
    # A new key after each visit, so that the last click is forgotten.
    key = space.key(f"forest-{space.choices.get('forests', 0)}")
    reading = f"Click a dot to see its people. {GROUPS_READING}"
    show_figure(groups_figure(groups), reading, key, on_select="rerun", selection_mode="points")
    for point in st.session_state[key]["selection"]["points"][:1]:
        space.choices["forests"] = space.choices.get("forests", 0) + 1
        space.choices[_FOCUS] = (groups.column, space.query.among, int(point["y"]))
        go_to("individuals")


def show_tables(analysis: Analysis, groups: Groups) -> None:
    with st.expander("The figures, and every covariate's test"):
        left, right = st.columns([3, 2], gap="large")
        left.markdown("\n".join(f"- {plain(line)}" for line in groups.lines()))
        left.download_button(
            "Download the groups",
            lambda: to_csv(groups.exported, for_excel=True),
            "groups.csv",
            "text/csv",
            on_click="ignore",
            icon=":material/download:",
        )
        table = ranked(analysis, groups.query)
        right.dataframe(
            table.assign(covariate=table["covariate"].map(groups.words.name)),
            hide_index=True,
            column_config={
                "covariate": "Covariate",
                "p": st.column_config.NumberColumn(
                    "p", help="It allows for their number.", format="%.2g"
                ),
                "differs": "Stands out",
            },
        )


def rows_in_focus(space: Workspace, analysis: Analysis, rows: pd.DataFrame) -> pd.DataFrame:
    """The lines of those whom the answer is about, or of the group that was clicked, if any."""
    rows, choices = rows_among(rows, analysis, space.query), space.choices
    column, among, at = choices.get(_FOCUS, (None, None, 0))
    if column is None or among != space.query.among:
        choices.pop(_FOCUS, None)
        return rows
    groups = groups_by(space, analysis, column)
    with st.container(horizontal=True, vertical_alignment="center"):
        st.markdown(f":blue-background[Only one group is shown] {plain(groups.lines()[at])}")
        st.button("Show all groups", type="tertiary", on_click=choices.pop, args=(_FOCUS, None))
    return rows[rows.index.isin(groups.people(at))]
