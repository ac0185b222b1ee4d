"""What was read from the file, and the options that override it."""

from typing import Any, get_args

import pandas as pd
import streamlit as st

from cdite_app.display import plain, show_error, show_warning
from cdite_app.state import Draft, Unread, Workspace
from cdite_app.views.loading import load
from cdite_core import InputError
from cdite_core.data import ColumnType, ReadOptions, Table
from cdite_core.data.wording import counted, quoted

PREVIEW_ROWS, PREVIEW_COLUMNS, MOST_PROBLEMS = 100, 200, 5
_DELIMITERS = {",": "comma", ";": "semicolon", "\t": "tab", "|": "bar", " ": "spaces"}
_DECIMALS = {".": "point: 1.5", ",": "comma: 1,5"}
_DATE_ORDERS = {True: "day first", False: "month first"}
_TYPE_HELP = {
    "number": "Words among the numbers become missing values.",
    "category": "For whole numbers that are codes, such as a site or a region.",
    "date": "For dates that were read as text.",
}


def show_unread(space: Workspace, unread: Unread) -> None:
    kept = " What you had loaded before is unchanged." if space.draft else ""
    show_error(InputError(f"{quoted(unread.name)} could not be read. {unread.error}{kept}"))
    with st.expander("Try other reading options"):
        same = space.draft and space.draft.data is unread.data
        table = space.draft.table if space.draft and same else None
        _options_form(space, "unread", unread.name, unread.data, unread.options, table)
    if st.button("Dismiss"):
        space.unread = None
        st.rerun()


def show_table(space: Workspace, draft: Draft) -> None:
    table = draft.table
    rows, columns = table.frame.shape
    size = f"{counted(rows, 'row')} and {counted(columns, 'column')}"
    st.markdown(f"**{plain(table.name)}**: {size}.")
    if draft.credit:
        st.caption(plain(draft.credit))
    for caution in draft.cautions:
        show_warning(caution)
    st.dataframe(
        table.frame.iloc[:PREVIEW_ROWS, :PREVIEW_COLUMNS],
        height=212,
        hide_index=True,
        placeholder="",
    )
    if table.notes:
        st.caption(plain(" ".join(table.notes)))
    problems = list(table.problems.values())
    for problem in problems[:MOST_PROBLEMS]:
        show_warning(problem)
    if len(problems) > MOST_PROBLEMS:
        show_warning(f"More columns are in doubt: {len(problems) - MOST_PROBLEMS:,}. See below.")
    with st.expander("How the file was read, and column types", expanded=bool(problems)):
        _options_form(space, "draft", table.name, draft.data, table.options, table)
        columns_read = {"Type": table.types, "In doubt": table.problems}
        listing = pd.DataFrame(columns_read, index=pd.Index(list(table.types), name="Column"))
        st.dataframe(listing.dropna(axis=1, how="all"), height=212, placeholder="")


def _options_form(
    space: Workspace, form: str, name: str, data: bytes, options: ReadOptions, table: Table | None
) -> None:
    detected = table.detected if table else ReadOptions()
    chosen: dict[str, Any] = {}

    def hint(value: object) -> str:
        return "Detect" if value is None else f"Detected: {value}"

    def select(label: str, option: str, names: dict[Any, str]) -> None:
        now, found = getattr(options, option), getattr(detected, option)
        values = [None, *dict.fromkeys([*names, *([] if now is None else [now])])]
        labels = {None: hint(names.get(found, found) if now is None else None), **names}
        chosen[option] = st.selectbox(
            label,
            values,
            values.index(now),
            format_func=lambda value: labels.get(value, value),
            placeholder=labels[None],
            key=space.key(f"{form}-{option}"),
        )

    with st.form(space.key(form), border=False):
        left, middle, right = st.columns(3)
        with left:
            select("Delimiter", "delimiter", _DELIMITERS)
            select("Decimal mark", "decimal", _DECIMALS)
        with middle:
            chosen["header_row"] = st.number_input(
                "Header row",
                0,
                value=options.header_row,
                placeholder=hint(detected.header_row),
                key=space.key(f"{form}-header"),
                help="The row with the column names, counted from 1. Use 0 if there is none.",
            )
            select("Dates", "day_first", _DATE_ORDERS)
        with right:
            encoding = st.text_input(
                "Encoding",
                options.encoding or "",
                placeholder=hint(detected.encoding),
                key=space.key(f"{form}-encoding"),
                help="Change it if accents look wrong. Common ones are utf-8, cp1252 and cp1250.",
            )
            if table and table.sheets:
                select("Sheet", "sheet", {sheet: sheet for sheet in table.sheets})
            elif table is None:
                sheet = st.text_input("Sheet", options.sheet or "", key=space.key(f"{form}-sheet"))
                chosen["sheet"] = sheet or None
        types = _column_types(space, form, options, table) if table else {}
        if st.form_submit_button("Read again"):
            if chosen.get("sheet") != options.sheet or chosen["header_row"] != options.header_row:
                types = {}  # the columns are about to change
            load(
                space,
                name,
                data,
                ReadOptions(encoding.strip() or None, column_types=types, **chosen),
            )
            st.rerun()


def _column_types(
    space: Workspace, form: str, options: ReadOptions, table: Table
) -> dict[str, ColumnType]:
    types: dict[str, ColumnType] = {}
    for kind, column in zip(get_args(ColumnType), st.columns(3), strict=True):
        now = [name for name in table.types if options.column_types.get(name) == kind]
        names = column.multiselect(
            f"Read as {kind}",
            list(table.types),
            now,
            key=space.key(f"{form}-{kind}"),
            help=_TYPE_HELP[kind],
        )
        # A column just added to one list outranks its place in another.
        types |= {name: kind for name in names if name not in types or name not in now}
    return types
