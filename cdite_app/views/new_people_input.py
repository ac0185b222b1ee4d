"""Where new people come from: a file, or a form that starts from someone in the study."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any, Generic, TypeVar

import numpy as np
import pandas as pd
import streamlit as st

from cdite_app.display import plain, show_error
from cdite_app.state.freeing import forget_upload
from cdite_app.state.workspace import Workspace
from cdite_app.views.data_page.reading import options_form
from cdite_core import InputError
from cdite_core.data import ReadOptions, Study, Table, read_new_people, read_table, to_csv
from cdite_core.data.columns import is_yes_or_no
from cdite_core.data.second_file import typed_in
from cdite_core.data.words import Words
from cdite_core.wording import counted, quoted

MOST_FIELDS = 28
T = TypeVar("T")


@dataclass(frozen=True)
class _File:
    """The latest upload, kept so that it can be read again with other options."""

    name: str
    data: bytes
    options: ReadOptions
    table: Table | None
    error: str = ""


@dataclass(frozen=True)
class Slot(Generic[T]):
    """A second file, kept in the workspace's choices under `name`. It `shows` a table and notes."""

    name: str
    label: str
    about: str
    read: Callable[[bytes, str, Study, ReadOptions], T]
    shows: Callable[[T], tuple[Table, tuple[str, ...]]]


_NEW = Slot(
    "new",
    "A file of people who have only covariates",
    "Columns are matched by name, and an id is kept. Cells may be empty.",
    read_new_people,
    lambda people: (people, people.notes),
)


def upload_people(space: Workspace, study: Study) -> Table | None:
    if (people := upload_into(space, study, _NEW)) is None:
        example = study.covariates[study.file_covariates].head(3)
        st.download_button(
            "Download an example file",
            lambda: to_csv(example, for_excel=True),
            "new_people.csv",
            on_click="ignore",
        )
    return people


def upload_into(space: Workspace, study: Study, slot: Slot[T]) -> T | None:
    number = space.choices.get("uploads", 0)
    upload = st.file_uploader(
        slot.label, key=space.key(f"{slot.name}-upload-{number}"), help=slot.about
    )
    if upload is not None:
        _read(space, study, slot, _File(upload.name, upload.getvalue(), ReadOptions(), None))
        forget_upload(upload)
        st.rerun()
    found, file = space.choices.get(slot.name), space.choices.get(f"{slot.name} file")
    if file and file.error:
        show_error(InputError(f"{quoted(file.name)} could not be read. {file.error}"))
    if found is not None:
        table, notes = slot.shows(found)
        size = counted(len(table.frame), "row")
        st.caption(plain(" ".join([f"Showing {table.name}: {size}.", *notes])))
    if file:
        with st.expander("How the file was read", expanded=bool(file.error)):
            st.caption("The study's reading options and codes for missing apply where they fit.")
            key = space.key(f"{slot.name}-reading-{number}")
            if options := options_form(key, file.options, file.table):
                _read(space, study, slot, _File(file.name, file.data, options, None))
                st.rerun()
    return found


def _read(space: Workspace, study: Study, slot: Slot, file: _File) -> None:
    """If the file cannot be read, the people shown stay as they were."""
    choices, options = space.choices, file.options
    choices["uploads"] = choices.get("uploads", 0) + 1
    try:
        found = slot.read(file.data, file.name, study, options)
    except InputError as error:
        table = None
        with suppress(InputError):  # read on its own, it gives the form its columns and sheets
            table = read_table(file.data, file.name, replace(options, column_types={}, missing={}))
        choices[f"{slot.name} file"] = replace(file, table=table, error=str(error))
        return
    table = slot.shows(found)[0]
    own = replace(options, column_types=table.options.column_types, missing=table.options.missing)
    choices[slot.name] = found
    choices[f"{slot.name} file"] = replace(file, options=own, table=table)
    space.picks.pop(slot.name, None)


def type_person(space: Workspace, study: Study) -> Table:
    choices, frame = space.choices, study.table.frame
    start = st.number_input(
        "Start from the person in row",
        1,
        len(frame),
        choices.get("start", 1),
        key=space.key("start"),
        width=220,
    )
    if start != choices.get("start"):
        choices["start"], choices["edits"] = start, {}
    names, words = study.file_covariates, Words(study)
    person = frame.iloc[[start - 1]][names].to_dict("records")[0] | choices["edits"]
    if len(names) > MOST_FIELDS:
        now = choices.get("fields", names[:4])
        key = space.key("fields")
        names = choices["fields"] = st.multiselect(
            "Covariates to change", names, now, words.name, key
        )
    for at, name in enumerate(names):
        if at % 4 == 0:
            columns = st.columns(4)
        with columns[at % 4]:
            key = space.key(f"field-{start}-{name}")
            person[name] = choices["edits"][name] = _field(words, name, person[name], key)
    return typed_in(pd.DataFrame([person]).astype(frame[list(person)].dtypes), study)


def _field(words: Words, name: str, value: Any, key: str) -> Any:
    kind, column = words.study.table.types[name], words.study.covariates[name]
    label = plain(words.name(name))
    value = None if pd.isna(value) else value
    if kind == "category":
        options = sorted({*column.dropna().unique(), value} - {None})
        index = None if value is None else options.index(value)
        return st.selectbox(label, options, index, key=key, placeholder="missing")
    if kind == "date":
        first, last = pd.Timestamp("1678-01-01").date(), pd.Timestamp("2261-12-31").date()
        now = None if value is None else min(max(value.date(), first), last)
        day = st.date_input(label, now, first, last, key=key)
        return value if day == now else day and pd.Timestamp(day)
    if is_yes_or_no(column) and value in (None, 0, 1):
        labels, index = {0.0: "no", 1.0: "yes"}, None if value is None else int(value)
        return st.selectbox(
            label, labels, index, labels.__getitem__, key=key, placeholder="missing"
        )
    sample = column.head(1000)
    sample = sample[np.isfinite(sample)]
    whole = bool((sample % 1 == 0).all())
    step = 1.0 if whole else 10 ** np.floor(np.log10(np.ptp(sample) / 10 or 1))
    value = float(value) if value is not None and np.isfinite(value) else None
    return st.number_input(
        label, value=value, step=float(step), format="%g", key=key, placeholder="missing"
    )
