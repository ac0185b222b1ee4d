"""Getting a file, a sample, a saved study or saved settings into the draft."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

import streamlit as st

from cdite_app.display import plain, show_error
from cdite_app.menu import LOOK
from cdite_app.state.freeing import forget_upload
from cdite_app.state.workspace import Workspace
from cdite_app.views.saving import finish_opening, offer_discard, open_saved, show_stored
from cdite_core import InputError
from cdite_core.analysis import FitSettings, Query, Settings
from cdite_core.analysis.draft import Draft, Unread, with_earlier_encoding
from cdite_core.data import ReadOptions, read_table
from cdite_core.data.roles import check_roles
from cdite_core.data.samples import SAMPLES, Sample
from cdite_core.models.inputs.option import NEW_FILE, default_of, hanging_on
from cdite_core.takeaway import is_study
from cdite_core.wording import quoted

ACROSS = 5
RUN_NOW = "run now"
_LARGEST_SETTINGS_MB = 5


def show_purpose() -> None:
    words, picture = st.columns([2, 3], gap="large", vertical_alignment="center")
    words.subheader("Did the treatment help *this* person?", anchor=False)
    words.markdown(
        "cdite gives everyone in your data an interval for their own effect, beside the reasoning "
        "behind it. Then it says for whom the treatment works, and whom to treat."
    )
    picture.image(LOOK / "purpose.svg", width="stretch")


def offer_samples(pick: Callable[[Sample], None], as_cards: bool) -> None:
    st.caption("Or start from a sample:")
    samples = list(SAMPLES.values())
    if not as_cards:
        with st.container(horizontal=True):
            for sample in samples:
                st.button(sample.title, help=sample.description, on_click=pick, args=(sample,))
        return
    for first in range(0, len(samples), ACROSS):
        for place, sample in zip(st.columns(ACROSS), samples[first:], strict=False):
            card: dict = {"border": True, "height": "stretch", "vertical_alignment": "distribute"}
            with place.container(gap="xsmall", **card):
                st.markdown(f"**{sample.question}** :gray-badge[{sample.kind}]")
                st.button(sample.title, help=sample.description, on_click=pick, args=(sample,))


def choose_file(space: Workspace) -> None:
    upload = st.file_uploader(
        "Upload a file",
        key=space.key("upload"),
        help="CSV or other delimited text, Excel, JSON, Parquet, Feather, Stata, SPSS, SAS or R. "
        "It needs a row for each person, or each person and period, with a treatment, an outcome, "
        "and covariates: what was known of each person before the treatment.",
    )
    _take(space, upload)
    progress = st.container()
    # Once the user's own file is in, the samples make way for the questions about it.
    own_file = space.draft is not None and not space.draft.credit
    samples = st.container() if not own_file else None
    title = f"Open {'a sample, ' if own_file else ''}a saved study or settings"
    with st.expander(title, expanded=space.waiting_settings is not None):
        _choose_saved(space)
        with samples or st.container():
            offer_samples(partial(_pick, space), as_cards=space.draft is None)
    if space.opening:
        with progress:
            finish_opening(space, space.opening)
    if space.unopened:
        show_stored(space.unopened)
    if space.has_data:
        offer_discard(space)


def _take(space: Workspace, upload: Any, as_study: bool = False) -> None:
    if upload is None:
        return
    name, data, generation = upload.name, upload.getvalue(), space.generation
    try:
        if as_study or is_study(name, data):
            open_saved(space, name, data)
        else:
            load(space, name, data, ReadOptions())
            st.rerun()
    finally:
        if space.generation != generation:  # the uploader is about to be replaced
            forget_upload(upload)


def load(space: Workspace, name: str, data: bytes, options: ReadOptions) -> None:
    """Read a file. If that fails, the draft and the analysis stay as they were."""
    if not _restored(space, name, data):
        _read(space, name, data, options)
    # Last, as it replaces the uploader: a rerun that cuts the reading short must find the file.
    space.generation += 1


def _read(space: Workspace, name: str, data: bytes, options: ReadOptions) -> None:
    try:
        with st.spinner("Reading the file"):
            table = read_table(data, name, options)
    except InputError as error:
        space.unread = Unread(name, data, options, str(error))
        return
    before = space.draft
    same_file = before is not None and before.table.digest == table.digest
    space.start_draft(replace(before, table=table) if before and same_file else Draft(data, table))


def _pick(space: Workspace, sample: Sample) -> None:
    data = sample.read_bytes()
    table = read_table(data, sample.file_name, sample.options)
    fit, credit = FitSettings(chances=sample.chances), f"{sample.description} {sample.credit}"
    draft = Draft(data, table, sample.roles, fit, credit)
    space.start_draft(draft)
    draft.ask(**{name: default_of(Query, name) for name in hanging_on(Query, NEW_FILE)})
    draft.ask(**sample.asks)
    space.generation += 1
    _restored(space, sample.file_name, data)


def _choose_saved(space: Workspace) -> None:
    left, right = st.columns(2)
    _take(
        space,
        left.file_uploader(
            "A study.cdite, saved on the Export page",
            key=space.key("study"),
            help="It holds the data too, so nothing else is needed.",
        ),
        as_study=True,
    )
    upload = right.file_uploader(
        "The settings.json of an export",
        key=space.key("settings"),
        max_upload_size=_LARGEST_SETTINGS_MB,
        help="With the same data file, it restores the analysis exactly.",
    )
    if upload is not None:
        try:
            space.waiting_settings, space.misfit = Settings.from_json(upload.getvalue()), ""
        except InputError as error:
            show_error(error)
            return
        space.generation += 1
        if space.unread:
            _restored(space, space.unread.name, space.unread.data)
        elif space.draft:
            _restored(space, space.draft.table.name, space.draft.data)
        st.rerun()
    if (settings := space.waiting_settings) is None:
        return
    if space.misfit:
        show_error(InputError(space.misfit))
    st.info(plain(f"Upload the data that these settings go with: {quoted(settings.data.name)}."))
    if st.button("Forget these settings"):
        space.waiting_settings = None
        space.generation += 1
        st.rerun()


def _restored(space: Workspace, name: str, data: bytes) -> bool:
    """Try the waiting settings, if any, on a file. It is read, so only when either is new."""
    if (settings := space.waiting_settings) is None:
        return False
    try:
        with st.spinner("Reading the file"):
            settings = with_earlier_encoding(settings, data)
            table = read_table(data, name, settings.reading)
        roles = check_roles(table, settings.roles)
    except InputError as error:
        space.misfit = f"The settings do not fit {quoted(name)}. {error}"
        return False
    differences = tuple(settings.differences(table))
    draft = Draft.of_saved(data, table, replace(settings, roles=roles))
    draft.cautions = differences
    space.start_draft(draft)
    draft.ask_as_saved(settings.query)
    space.waiting_settings = None
    st.session_state[RUN_NOW] = not differences
    return True
