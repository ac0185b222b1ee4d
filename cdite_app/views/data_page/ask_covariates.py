"""The table of columns: which are covariates, of what type, and with what concern."""

from collections.abc import Collection
from dataclasses import replace
from functools import partial
from typing import get_args

import pandas as pd
import streamlit as st
from streamlit import column_config

from cdite_app.display import plain, show_error
from cdite_app.state.draft import Draft
from cdite_app.state.workspace import Workspace
from cdite_app.views.data_page.ask_roles import glance
from cdite_app.views.data_page.suggestions import act
from cdite_core import InputError
from cdite_core.analysis.offered import assignment_of
from cdite_core.data import Study
from cdite_core.data.assignment import LOT
from cdite_core.data.columns.covariates import default_covariates
from cdite_core.data.columns.profile import YES_OR_NO
from cdite_core.data.concern import Remedy, leave_out
from cdite_core.data.further import as_outcomes
from cdite_core.data.reading.cells.labels import levels
from cdite_core.data.reading.read_options import ColumnType
from cdite_core.data.roles import (
    LISTS,
    always_covariates,
    from_column_on,
    single_roles,
    with_a_role,
)
from cdite_core.models.inputs.option import without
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
        options=[*get_args(ColumnType), YES_OR_NO],
        required=True,
        help="Double-click to change it. Codes, such as a site's number, are a category.",
    ),
    "Gaps": column_config.TextColumn(width=60, help="The share of rows with no value."),
    "Distribution": column_config.BarChartColumn(width=110, y_min=0, y_max=1, color="#2585C7"),
    "Values": column_config.TextColumn(width=150),
    "Concern": column_config.TextColumn(width=340),
}


def _usual(draft: Draft) -> tuple[list[str], dict[str, str]]:
    return draft.of_table(default_covariates, without(draft.roles, "covariates", *LISTS))


def _barred(draft: Draft) -> set[str]:
    return with_a_role(draft.roles, covariate_too=False)


def _in_use(draft: Draft) -> set[str]:
    roles = draft.roles
    names = _usual(draft)[0] if roles.covariates is None else roles.covariates
    return {*names} - {*roles.exclude, *roles.arm_columns, *roles.also} | {
        *always_covariates(roles)
    }


def _use(draft: Draft, names: Collection[str], used: bool) -> None:
    roles, usual = draft.roles, _usual(draft)[0]
    names = [
        name
        for name in names
        if name not in _barred(draft) and name not in always_covariates(roles)
    ]
    exclude = tuple(name for name in roles.exclude if name not in names)
    listed = usual if roles.covariates is None else roles.covariates
    if not used:
        roles = replace(roles, exclude=(*exclude, *(name for name in names if name in listed)))
    elif added := [name for name in names if name not in listed]:
        roles = replace(roles, exclude=exclude, covariates=(*listed, *added))
    else:
        # The usual ones stay unlisted, so that they follow a change of treatment or outcome.
        roles = replace(roles, exclude=exclude)
    draft.roles = roles


def _retype(draft: Draft, name: str, kind: str) -> None:
    if kind == glance(draft).loc[name, "type"]:
        return
    if kind == YES_OR_NO and not set(levels(draft.table, name)) <= {"0", "1"}:
        raise InputError(f"Column {quoted(name)} holds more than 0 and 1. Make it a category.")
    options = draft.table.options
    types: dict = {**options.column_types, name: "number" if kind == YES_OR_NO else kind}
    draft.change(draft.roles, replace(options, column_types=types))


def apply_edits(space: Workspace, draft: Draft) -> None:
    """Bring the draft up to date with the table, before the study that the table reports on."""
    roles = draft.roles
    if roles.covariates is not None:
        gone = _barred(draft) - {*roles.exclude}
        kept = tuple(c for c in roles.covariates if c not in gone and c in draft.table.types)
        draft.roles = replace(roles, covariates=kept)
    lists: dict = {n: tuple(c for c in getattr(roles, n) if c in draft.table.types) for n in LISTS}
    draft.roles = replace(draft.roles, **lists)
    key, rows = st.session_state.get(_ON_SHOW, ("", []))
    if not key.startswith(space.key("covariates") + "-"):
        return
    for row, edit in st.session_state.get(key, {}).get("edited_rows", {}).items():
        name = rows[int(row)]
        try:
            if edit.get("Use") and name in _barred(draft):
                raise InputError(f"Column {quoted(name)} has another role, so it is no covariate.")
            if "Use" in edit and edit["Use"] != (name in _in_use(draft)):
                _use(draft, [name], edit["Use"])
            if edit.get("Type"):
                _retype(draft, name, edit["Type"])
        except InputError as error:
            show_error(error)
            st.session_state[_REFUSED] = st.session_state.get(_REFUSED, 0) + 1


def _remarks(draft: Draft, study: Study | None) -> tuple[dict, dict]:
    """By column: what calls for a look, and why the others are not in use."""
    table, used = draft.table, _in_use(draft)
    why = dict(_usual(draft)[1])
    mended = [concern for step in draft.remedied for concern in step.concerns]
    why |= {name: c.brief for c in mended if c.remedy for name in c.remedy.exclude}
    why = {name: f"left out: {reason}" for name, reason in why.items() if name not in used}
    why |= {name: f"the {role}" for role, name in single_roles(draft.roles).items()}
    if study:
        unfit = study.design.unfit_covariates
        why |= {name: f"left out: {reason}" for name, reason in unfit.items()}
        why |= dict.fromkeys(study.design.baseline_covariates, "taken at the first period")
    why |= dict.fromkeys(draft.roles.arm_columns, "marks an arm")
    why |= dict.fromkeys(draft.roles.also, "a further outcome")
    why |= dict.fromkeys(used & {*draft.roles.settled}, "settled before the treatment")
    doubts = dict.fromkeys(table.problems, "its type is in doubt")
    for concern in study.concerns if study else ():
        doubts |= {name: concern.brief for name in concern.columns if name not in doubts}
    return doubts, why


def show_covariates(space: Workspace, draft: Draft, study: Study | None) -> None:
    seen, used = glance(draft), _in_use(draft)
    doubts, why = _remarks(draft, study)
    used.difference_update(unfit := study.design.unfit_covariates if study else {})
    count = f"**{len(used):,} of {len(seen):,} columns are covariates.** "
    by_lot = assignment_of(draft.roles, draft.fit) == LOT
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
        barred = _barred(draft)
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
        usable = as_outcomes(draft.table, draft.roles, names)
        label, own = "Of those, any outcomes to report", f"outcomes-{key}-{first}"
        also = st.multiselect(label, usable.also, key=own, placeholder="None") if usable else []
        pressed = st.button("Leave out this one and all after it", disabled=not names)
    further = as_outcomes(draft.table, draft.roles, also)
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
    usual = [name for name in _usual(draft)[0] if name in found]
    which = "these" if part else "all"
    for label, names, used in ((f"Tick {which}", usual, True), (f"Untick {which}", found, False)):
        if st.button(label):
            _use(draft, names, used)
            space.generation += 1
            st.rerun()
    return part
