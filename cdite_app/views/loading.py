"""Getting a file, a sample or saved settings into the draft."""

from dataclasses import replace

import streamlit as st

from cdite_app.display import plain, show_error
from cdite_app.memory import forget_upload
from cdite_app.state import Draft, Unread, Workspace
from cdite_core import InputError
from cdite_core.analysis import Settings
from cdite_core.data import ReadOptions, read_table
from cdite_core.data.roles import check_roles
from cdite_core.data.samples import SAMPLES, Sample
from cdite_core.data.wording import quoted

RUN_NOW = "run now"
_LARGEST_SETTINGS_MB = 5


def choose_file(space: Workspace) -> None:
    upload = st.file_uploader(
        "Upload a file with one row for each person",
        key=space.key("upload"),
        help="CSV or other delimited text, Excel, Parquet, Stata or SPSS. It needs a treatment, an "
        "outcome, and covariates: what was known of each person before the treatment.",
    )
    if upload is not None:
        load(space, upload.name, upload.getvalue(), ReadOptions())
        forget_upload(upload)
        st.rerun()
    st.caption("Or start from a sample:")
    with st.container(horizontal=True):
        for sample in SAMPLES.values():
            st.button(sample.title, help=sample.description, on_click=_pick, args=(space, sample))
    with st.expander("Restore saved settings", expanded=space.waiting_settings is not None):
        _choose_settings(space)


def load(space: Workspace, name: str, data: bytes, options: ReadOptions) -> None:
    """Read a file. If that fails, the draft and the analysis stay as they were."""
    space.generation += 1
    if space.waiting_settings is not None:
        try:
            _restore(space, space.waiting_settings, name, data)
            return
        except InputError:
            pass  # the settings keep waiting, and say why they do not fit
    try:
        with st.spinner("Reading the file"):
            table = read_table(data, name, options)
    except InputError as error:
        space.unread = Unread(name, data, options, str(error))
        return
    before, space.unread = space.draft, None
    same_file = before is not None and before.table.digest == table.digest
    space.draft = replace(before, table=table) if before and same_file else Draft(data, table)
    if not same_file:
        space.ask(lower_is_better=False, above=None)  # these belonged to the old outcome


def _pick(space: Workspace, sample: Sample) -> None:
    data = sample.read_bytes()
    table = read_table(data, sample.file_name, sample.options)
    space.draft = Draft(data, table, sample.roles, credit=f"{sample.description} {sample.credit}")
    space.ask(lower_is_better=False, above=None)
    space.unread = None
    space.generation += 1


def _choose_settings(space: Workspace) -> None:
    upload = st.file_uploader(
        "The settings.json of an export",
        key=space.key("settings"),
        max_upload_size=_LARGEST_SETTINGS_MB,
        help="With the same data file, it restores the analysis exactly.",
    )
    if upload is not None:
        try:
            space.waiting_settings = Settings.from_json(upload.getvalue())
        except InputError as error:
            show_error(error)
            return
    if (settings := space.waiting_settings) is None:
        return
    if source := space.unread or space.draft:
        name = source.name if isinstance(source, Unread) else source.table.name
        try:
            _restore(space, settings, name, source.data)
            st.rerun()
        except InputError as error:
            show_error(InputError(f"The settings do not fit {quoted(name)}. {error}"))
    st.info(plain(f"Upload the data that these settings go with: {quoted(settings.data.name)}."))
    if st.button("Forget these settings"):
        space.waiting_settings = None
        space.generation += 1
        st.rerun()


def _restore(space: Workspace, settings: Settings, name: str, data: bytes) -> None:
    table = read_table(data, name, settings.reading)
    check_roles(table, settings.roles)
    differences = tuple(settings.differences(table))
    space.draft = Draft(data, table, settings.roles, settings.fit, cautions=differences)
    space.query, space.waiting_settings, space.unread = settings.query, None, None
    space.generation += 1
    st.session_state[RUN_NOW] = not differences
