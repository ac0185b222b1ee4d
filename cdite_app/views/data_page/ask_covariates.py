"""The table of columns: which are covariates, of what type, and with what concern."""

from dataclasses import replace
from functools import partial

import pandas as pd
import streamlit as st
from streamlit import column_config

from cdite_app.display import plain, show_error
from cdite_app.state.workspace import Workspace
from cdite_app.views.data_page.questions import act
from cdite_core import InputError
from cdite_core.analysis.draft import Draft
from cdite_core.data import Study
from cdite_core.data.assignment import LOT
from cdite_core.data.columns import COLUMN_TYPES, YES_OR_NO
from cdite_core.data.concern import Remedy, leave_out
from cdite_core.data.roles import (
    from_column_on,
    single_roles,
)
from cdite_core.wording import listed, quoted

LATER = "measured after the treatment"
_ROW, _MOST_ROWS = 35, 10  # pixels, and the rows in view
_MANY = 12  # columns, from which the table can be searched
_ON_SHOW = "covariate table"  # its key, and the column in each of its rows
_REFUSED = "refused edits"  # part of the key, so that such an edit leaves the table
_COLUMNS = {
    "Use": column_config.CheckboxColumn(width=65, help="Use it as a covariate."),
    "Column": column_config.TextColumn(width=180),
    "Type": column_config.SelectboxColumn(
        width=100,
        options=[*COLUMN_TYPES, YES_OR_NO],
        required=True,
        help="Double-click to change it. Codes, such as a site's number, are a category.",
    ),
    "Gaps": column_config.TextColumn(width=60, help="The share of rows with no value."),
    "Distribution": column_config.BarChartColumn(width=110, y_min=0, y_max=1, color="#2585C7"),
    "Values": column_config.TextColumn(width=150),
    "Concern": column_config.TextColumn(width=340),
}


def apply_edits(space: Workspace, draft: Draft) -> None:
    """Bring the draft up to date with the table, before the study that the table reports on."""
    covariates = draft.covariates
    covariates.forget_absent()
    key, rows = st.session_state.get(_ON_SHOW, ("", []))
    if not key.startswith(space.key("covariates") + "-"):
        return
    for row, edit in st.session_state.get(key, {}).get("edited_rows", {}).items():
        name = rows[int(row)]
        try:
            if edit.get("Use") and name in covariates.barred:
                raise InputError(f"Column {quoted(name)} has another role, so it is no covariate.")
            if "Use" in edit and edit["Use"] != (name in covariates.in_use):
                covariates.use([name], edit["Use"])
            if edit.get("Type"):
                covariates.retype(name, edit["Type"])
        except InputError as error:
            show_error(error)
            st.session_state[_REFUSED] = st.session_state.get(_REFUSED, 0) + 1


def show_covariates(space: Workspace, draft: Draft, study: Study | None) -> None:
    seen, used = draft.profile, draft.covariates.in_use
    doubts, why = draft.covariates.remarks(study)
    used.difference_update(unfit := sorted(used & study.unused.keys()) if study else [])
    count = f"**{len(used):,} of {len(seen):,} columns are covariates.** "
    by_lot = draft.assignment == LOT
    st.markdown(
        f"{count}Keep what was known before the treatment, above all what "
        f"{'predicts' if by_lot else 'drives both it and'} the outcome. Untick anything measured "
        "later, or make it a further outcome: no check can find it all."
    )
    with st.container(horizontal=True, vertical_alignment="center"):
        part = _search(space, draft, list(seen.index)) if len(seen) > _MANY else ""
        if remedy := choose_run_of_columns(space, draft):
            act(space, partial(draft.take, remedy, LATER))
    version = (part, st.session_state.get(_REFUSED), *single_roles(draft.roles).items())
    version += (*draft.roles.also, *unfit)
    key = f"{space.key('covariates')}-{hash(version)}"
    # The rows keep their order while the user edits them.
    if st.session_state.get(_ON_SHOW, ("", []))[0] != key:
        barred = draft.covariates.barred
        rest = sorted(seen.index, key=lambda name: (name in barred, name in used))
        rows = [name for name in dict.fromkeys([*doubts, *rest]) if part in name.casefold()]
        st.session_state[_ON_SHOW] = key, rows
    rows = st.session_state[_ON_SHOW][1]
    lines = seen.loc[rows]
    shown = {
        "Use": [name in used for name in rows],
        "Column": rows,
        "Type": lines["type"].tolist(),
        "Gaps": [_share(gaps) for gaps in lines["gaps"]],
        "Distribution": lines["bars"].tolist(),
        "Values": lines["values"].tolist(),
        "Concern": [f"⚠ {doubts[name]}" if name in doubts else why.get(name, "") for name in rows],
    }
    if not rows:
        st.caption("No column has that in its name.")
        return
    st.data_editor(
        pd.DataFrame(shown),
        key=key,
        hide_index=True,
        height=_ROW * (min(len(rows), _MOST_ROWS) + 1) + 3,
        column_config=_COLUMNS,
        disabled=[name for name in _COLUMNS if name not in ("Use", "Type")],
    )


def _share(gaps: float) -> str:
    return "" if not gaps else "<1%" if gaps < 0.01 else f"{gaps:.0%}"


def choose_run_of_columns(
    space: Workspace, draft: Draft, first: str | None = None
) -> Remedy | None:
    """Files often hold everything from the follow-up at their end."""
    columns, key = list(draft.table.types), space.key("run of columns")
    with st.popover("Leave out a run of columns", type="tertiary", key=key):
        at = None if first is None else columns.index(first)
        first = st.selectbox("The first column measured later", columns, at, key=f"first-{key}")
        names = () if first is None else from_column_on(draft.table, draft.roles, first)
        st.caption(plain(f"Leaves out {listed(names, 4)}.") if names else "In the file's order.")
        usable = draft.as_outcomes(names)
        label, own = "Of those, any outcomes to report", f"outcomes-{key}-{first}"
        also = st.multiselect(label, usable.also, key=own, placeholder="None") if usable else []
        pressed = st.button("Leave out this one and all after it", disabled=not names)
    further = draft.as_outcomes(also)
    return (replace(further, exclude=names) if further else leave_out(names)) if pressed else None


def _search(space: Workspace, draft: Draft, columns: list[str]) -> str:
    part = (
        st.text_input(
            "Find columns",
            key=f"find-{draft.table.digest}",
            placeholder="Find columns by part of their name",
            label_visibility="collapsed",
            icon=":material/search:",
        )
        .strip()
        .casefold()
    )
    found = [name for name in columns if part in name.casefold()]
    usual = [name for name in draft.covariates.usual if name in found]
    which = "these" if part else "all"
    for label, names, used in ((f"Tick {which}", usual, True), (f"Untick {which}", found, False)):
        if st.button(label):
            draft.covariates.use(names, used)
            space.generation += 1
            st.rerun()
    return part
