"""Where new people come from: a file, or a form that starts from someone in the study."""

from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
import streamlit as st

from cdite_app.display import plain, show_error
from cdite_app.state.freeing import forget_upload
from cdite_app.state.workspace import Workspace
from cdite_app.views.data_page.reading import options_form
from cdite_core import InputError
from cdite_core.data import ReadOptions, Study, Table, read_new_people, read_table, to_csv
from cdite_core.study.new_people import typed_in
from cdite_core.study.profile import is_yes_or_no
from cdite_core.study.words import Words
from cdite_core.wording import counted, quoted

MOST_FIELDS = 28


@dataclass(frozen=True)
class _File:
    """The latest upload, kept so that it can be read again with other options."""

    name: str
    data: bytes
    options: ReadOptions
    table: Table | None
    error: str = ""


def upload_people(space: Workspace, study: Study) -> Table | None:
    upload = st.file_uploader(
        "A file of people who have only covariates",
        key=space.key(f"new-upload-{space.choices.get('uploads', 0)}"),
        help="Columns are matched by name, and an id is kept. Cells may be empty.",
    )
    if upload is not None:
        _read(space, study, upload.name, upload.getvalue(), ReadOptions())
        forget_upload(upload)
        st.rerun()
    people, file = space.choices.get("new people"), space.choices.get("new file")
    if file and file.error:
        show_error(InputError(f"{quoted(file.name)} could not be read. {file.error}"))
    if people is not None:
        size = counted(len(people.frame), "row")
        st.caption(plain(" ".join([f"Showing {people.name}: {size}.", *people.notes])))
    if file:
        with st.expander("How the file was read", expanded=bool(file.error)):
            st.caption("The study's reading options and codes for missing apply where they fit.")
            key = space.key(f"new-reading-{space.choices['uploads']}")
            if options := options_form(key, file.options, file.table):
                _read(space, study, file.name, file.data, options)
                st.rerun()
    if people is None:
        example = study.covariates.head(3)
        st.download_button(
            "Download an example file",
            lambda: to_csv(example, for_excel=True),
            "new_people.csv",
            on_click="ignore",
        )
    return people


def _read(space: Workspace, study: Study, name: str, data: bytes, options: ReadOptions) -> None:
    """If the file cannot be read, the people shown stay as they were."""
    choices = space.choices
    choices["uploads"] = choices.get("uploads", 0) + 1
    try:
        people = read_new_people(data, name, study, options)
    except InputError as error:
        table = None
        with suppress(InputError):  # read on its own, it gives the form its columns and sheets
            table = read_table(data, name, replace(options, column_types={}, missing={}))
        choices["new file"] = _File(name, data, options, table, str(error))
        return
    options = replace(
        options, column_types=people.options.column_types, missing=people.options.missing
    )
    choices["new people"], choices["new file"] = people, _File(name, data, options, people)
    space.picks.pop("new", None)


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
    names, words = list(study.covariates.columns), Words(study)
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
