"""Opening, saving and discarding the user's work."""

import streamlit as st

from cdite_app.display import plain, show_error, show_warning
from cdite_app.menu import go_to
from cdite_app.state import reloading
from cdite_app.state.draft import Draft
from cdite_app.state.workspace import Opened, Workspace
from cdite_core import InputError, takeaway
from cdite_core.wording import quoted


def open_saved(space: Workspace, name: str, content: bytes) -> None:
    """Refit a study and go to its results. If that fails, the user's work stays as it was."""
    try:
        saved = takeaway.SavedStudy.from_bytes(content, name)
    except InputError as error:
        show_error(error)
        return
    space.generation += 1
    try:
        with st.spinner("Fitting the saved study again"):
            analysis = saved.refit()
            differences = " ".join(saved.differences(analysis))
    except InputError as error:
        space.opened = Opened(saved, f"{quoted(name)} cannot be refitted. {error}", refitted=False)
        st.rerun()
    settings = saved.settings
    table = analysis.study.table
    space.draft = Draft(saved.data, table.counted_from or table, settings.roles, settings.fit)
    space.query, space.waiting_settings, space.unread = settings.query, None, None
    space.adopt(analysis, space.draft.signature)
    space.opened = Opened(saved, differences, refitted=True) if differences else None
    go_to("individuals")


def show_stored(opened: Opened) -> None:
    """The results as they were saved, where a refit does not give them."""
    show_warning(opened.problem)
    if opened.study.summary:
        st.markdown(f"**When it was saved:** {plain(' '.join(opened.study.stored_words))}")
    st.download_button(
        "Download the stored results",
        lambda: opened.study.intervals,
        "stored_intervals.csv",
        "text/csv",
        on_click="ignore",
        icon=":material/download:",
    )


def offer_discard(space: Workspace) -> None:
    limits = reloading.shelf().limits
    left, right = st.columns([4, 1], vertical_alignment="center")
    left.caption(
        "A reload brings your work back, in this browser only. Idle work stays in the server's "
        f"memory for {limits.hours:g} h, within {limits.megabytes:,.0f} MB for all users."
    )
    with right.popover("Discard my data", icon=":material/delete:", width="stretch"):
        st.markdown("This removes the files and results of every cdite tab in this browser.")
        st.button("Discard now", type="primary", on_click=reloading.discard, args=(space,))
