"""What was read from the file, and the options that override it."""

from dataclasses import replace
from typing import Any

import streamlit as st

from cdite_app.display import plain, show_error, show_warning
from cdite_app.state.workspace import Workspace
from cdite_app.views.data_page.loading import load
from cdite_core import InputError
from cdite_core.analysis.draft import Draft, Unread
from cdite_core.data import ReadOptions, Table
from cdite_core.data.columns import COLUMN_TYPES
from cdite_core.wording import counted, quoted

PREVIEW_ROWS, PREVIEW_COLUMNS, MOST_PROBLEMS = 100, 200, 5
_DELIMITERS = {",": "comma", ";": "semicolon", "\t": "tab", "|": "bar", " ": "spaces"}
_DECIMALS = {".": "point: 1.5", ",": "comma: 1,5"}
_DATE_ORDERS = {True: "day first", False: "month first"}
_TYPE_HELP = {
    "number": "A scale such as agree to disagree is scored. Other words become missing values.",
    "category": "For whole numbers that are codes, such as a site or a region.",
    "date": "For dates that were read as text.",
}


def show_unread(space: Workspace, unread: Unread) -> None:
    kept = " What you had loaded before is unchanged." if space.draft else ""
    show_error(InputError(f"{quoted(unread.name)} could not be read. {unread.error}{kept}"))
    with st.expander("Try other reading options"):
        same = space.draft and space.draft.data is unread.data
        table = space.draft.table if space.draft and same else None
        if options := options_form(space.key("unread"), unread.options, table):
            load(space, unread.name, unread.data, options)
            st.rerun()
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
        height=177,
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
    with st.expander("How the file was read", expanded=bool(table.problems)):
        if options := options_form(space.key("draft"), table.options, table, ask_types=False):
            load(space, table.name, draft.data, options)
            st.rerun()
        if len(problems) > MOST_PROBLEMS:
            st.dataframe({"In doubt": problems}, height=212, hide_index=True)


def options_form(
    key: str, options: ReadOptions, table: Table | None, ask_types: bool = True
) -> ReadOptions | None:
    """The options chosen, once the user asks to read the file again."""
    detected = table.detected if table else ReadOptions()
    chosen: dict[str, Any] = {"sheet": None}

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
            key=f"{key}-{option}",
        )

    with st.form(key, border=False):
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
                key=f"{key}-header",
                help="The row with the column names, counted from 1. Use 0 if there is none.",
            )
            select("Dates", "day_first", _DATE_ORDERS)
        with right:
            encoding = st.text_input(
                "Encoding",
                options.encoding or "",
                placeholder=hint(detected.encoding),
                key=f"{key}-encoding",
                help="Change it if accents look wrong. Try utf-8, cp1252, cp1250 or mac_roman.",
            )
            if table and table.sheets:
                select("Sheet", "sheet", {sheet: sheet for sheet in table.sheets})
            elif table is None:
                sheet = st.text_input("Sheet", options.sheet or "", key=f"{key}-sheet")
                chosen["sheet"] = sheet or None
        types = dict(options.column_types) if table else {}
        if table and ask_types:  # a study's types are set in its table of covariates
            types = _column_types(key, options, table)
        missing = _missing_codes(key, options, table) if table else {}
        if not st.form_submit_button("Read again", key=f"{key}-submit"):
            return None
    if chosen["sheet"] != options.sheet or chosen["header_row"] != options.header_row:
        types, missing = {}, {}  # the columns are about to change
    chosen["encoding"] = encoding.strip() or None
    return replace(options, column_types=types, missing=missing, **chosen)


def _missing_codes(key: str, options: ReadOptions, table: Table) -> dict[str, tuple[str, ...]]:
    left, middle, right = st.columns(3)
    codes = left.multiselect(
        "Codes for missing",
        ["9", "99", "999", "-9", "-99", "-999"],
        accept_new_options=True,
        placeholder="Choose or type a code",
        key=f"{key}-codes",
        help="Values that stand for no answer, such as 9 or Refused. A code or its label will do.",
    )
    names = middle.multiselect("Columns that use them", list(table.types), key=f"{key}-coded")
    pairs = [(name, code) for name, given in options.missing.items() for code in given]
    if pairs:
        pairs = right.multiselect(
            "Now read as missing",
            pairs,
            pairs,
            format_func=lambda pair: f"{pair[0]} = {pair[1]}",
            key=f"{key}-missing",
            help="Remove one to read it as a value again.",
        )
    pairs = pairs + [(name, code) for name in names for code in codes]
    return {name: tuple(code for at, code in pairs if at == name) for name, _ in pairs}


def _column_types(key: str, options: ReadOptions, table: Table) -> dict[str, Any]:
    types: dict[str, Any] = {}
    for kind, column in zip(COLUMN_TYPES, st.columns(3), strict=True):
        now = [name for name in table.types if options.column_types.get(name) == kind]
        names = column.multiselect(
            f"Read as {kind}",
            list(table.types),
            now,
            key=f"{key}-{kind}",
            help=_TYPE_HELP[kind],
        )
        # A column just added to one list outranks its place in another.
        types |= {name: kind for name in names if name not in types or name not in now}
    return types
