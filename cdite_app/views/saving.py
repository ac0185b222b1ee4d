"""Opening, saving and discarding the user's work."""

import streamlit as st

from cdite_app.display import plain, show_error, show_warning
from cdite_app.menu import go_to
from cdite_app.state import reloading
from cdite_app.state.job import Advance, Job
from cdite_app.state.workspace import Opened, Opening, Workspace
from cdite_app.views.running import wait_for
from cdite_core import InputError, takeaway
from cdite_core.analysis.draft import Draft
from cdite_core.wording import quoted


def open_saved(space: Workspace, name: str, content: bytes) -> None:
    try:
        saved = takeaway.SavedStudy.from_bytes(content, name)
    except InputError as error:
        show_error(error)
        return

    def refit(progress: Advance) -> tuple:
        analysis = saved.refit(progress)
        differences = saved.differences(analysis)
        try:
            later = saved.later_outcomes(analysis.study)
        except InputError as error:
            later = None
            differences.append(f"Its later outcomes cannot be checked now. {error}")
        return analysis, later, differences

    space.opening = Opening(Job(refit), saved, name)
    space.generation += 1


def finish_opening(space: Workspace, opening: Opening) -> None:
    """Go to the refit's results. If it fails, the user's work stays as it was."""
    done, saved = wait_for(opening.job, "Fitting the saved study again"), opening.study
    if space.opening is not opening:  # discarded in another tab
        st.rerun()
    space.opening = None
    try:
        analysis, later, differences = done.result()
    except InputError as error:
        problem = f"{quoted(opening.name)} cannot be refitted. {error}"
        space.unopened = Opened(saved, problem)
        st.rerun()
    settings = saved.settings
    table = analysis.study.table
    draft = Draft.of_saved(saved.data, table, settings, analysis.study)
    space.start_draft(draft)
    draft.ask_as_saved(settings.query)
    space.waiting_settings = None
    space.adopt(analysis)
    space.choices["saved notes"] = settings.notes
    if later:
        space.choices |= {"later": later, "later chances": dict(later.stated)}
    space.opened = Opened(saved, " ".join(differences)) if differences else None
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
        f"A reload brings your work back, in this browser, for up to {limits.hours:g} hours."
    )
    with right.popover("Discard my data", icon=":material/delete:", width="stretch"):
        st.markdown("This removes the files and results of every cdite tab in this browser.")
        st.caption(
            f"Idle work is in the server's memory, within {limits.megabytes:,.0f} MB for all."
        )
        st.button("Discard now", type="primary", on_click=reloading.discard, args=(space,))
