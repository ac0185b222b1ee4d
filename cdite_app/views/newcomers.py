"""Where new people come from: a file, or a form that starts from someone in the study."""

from typing import Any

import numpy as np
import pandas as pd
import streamlit as st

from cdite_app.display import plain, show_error
from cdite_app.memory import forget_upload
from cdite_app.state import Workspace
from cdite_core import InputError
from cdite_core.data import Study, Table, read_new_people, to_csv
from cdite_core.data.wording import counted

MOST_FIELDS = 28


def upload_people(space: Workspace, study: Study) -> Table | None:
    upload = st.file_uploader(
        "A file of people who have only covariates",
        key=space.key(f"new-upload-{space.choices.get('uploads', 0)}"),
        help="Columns are matched by name, and others are ignored. Cells may be empty.",
    )
    if upload is not None:
        try:
            space.choices["new people"] = read_new_people(upload.getvalue(), upload.name, study)
            space.choices["uploads"] = space.choices.get("uploads", 0) + 1
            space.choices.pop("new row", None)
            forget_upload(upload)
            st.rerun()
        except InputError as error:
            show_error(error)
    if (people := space.choices.get("new people")) is None:
        example = study.covariates.head(3)
        st.download_button(
            "Download an example file", lambda: to_csv(example), "new_people.csv", on_click="ignore"
        )
        return None
    size = counted(len(people.frame), "row")
    st.caption(plain(" ".join([f"Showing {people.name}: {size}.", *people.notes])))
    return people


def type_person(space: Workspace, study: Study) -> pd.DataFrame:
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
    names = list(study.covariates.columns)
    person = frame.iloc[[start - 1]][names].to_dict("records")[0] | choices["edits"]
    if len(names) > MOST_FIELDS:
        now = choices.get("fields", names[:4])
        key = space.key("fields")
        names = choices["fields"] = st.multiselect("Covariates to change", names, now, key=key)
    for at, name in enumerate(names):
        if at % 4 == 0:
            columns = st.columns(4)
        with columns[at % 4]:
            key = space.key(f"field-{start}-{name}")
            person[name] = choices["edits"][name] = _field(study, name, person[name], key)
    return pd.DataFrame([person]).astype(frame[list(person)].dtypes)


def _field(study: Study, name: str, value: Any, key: str) -> Any:
    kind, column, label = study.table.types[name], study.covariates[name], plain(name)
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
    sample = column.head(1000)
    sample = sample[np.isfinite(sample)]
    whole = bool((sample % 1 == 0).all())
    step = 1.0 if whole else 10 ** np.floor(np.log10(np.ptp(sample) / 10 or 1))
    value = float(value) if value is not None and np.isfinite(value) else None
    return st.number_input(
        label, value=value, step=float(step), format="%g", key=key, placeholder="missing"
    )
