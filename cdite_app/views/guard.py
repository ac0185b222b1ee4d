"""How a page of results opens: with the run that it shows, or the way to get one."""

from collections.abc import Callable

import streamlit as st

from cdite_app.display import plain, show_error, show_note
from cdite_app.menu import link_to
from cdite_app.state.workspace import Workspace, workspace
from cdite_app.views.running import finish_fit, is_fitting
from cdite_core import InputError
from cdite_core.data import Study
from cdite_core.result import Result
from cdite_core.wording import quoted


def say_for_everyone(result: Result, subject: str) -> None:
    """On a page that cannot follow **Answer for**."""
    if line := result.not_only(subject):
        show_note(f"{line} “Answer for” does not change that.")


def stop_unless_offered(space: Workspace, what: str) -> None:
    if why := space.result().analysis.study.design.not_offered(what):
        st.info(why)
        link_to("individuals", "Back to the answer")
        st.stop()


def require_analysis(
    purpose: str,
    point_to_stored: bool = True,
    beside: Callable[[Workspace, Study], None] | None = None,
) -> Workspace:
    """Say which run the page shows, or stop with `purpose` and the way to get one.

    `beside` draws a control on the line that names the run.
    """
    space = workspace()
    if is_fitting(space):
        try:
            finish_fit(space)
        except InputError as error:
            show_error(error)
    if space.analysis is None:
        st.info(f"{purpose} It needs an analysis: upload a file or pick a sample, then run it.")
        link_to("data", "Go to the Data page")
        st.stop()
    study = space.analysis.study
    if within := space.lapsed_within:
        space.lapsed_within = None
        show_note(f"{quoted(within)} is no covariate of this run, so the guarantee is an average.")
    roles, words = study.roles, space.result().analysis.words
    arms = f"{words.arm(1)} against {words.arm(0)}"
    cause = arms if words.arm_names[1] else f"{words.name(roles.treatment)} ({arms})"
    named = f"the effect of {cause} on {words.name(roles.outcome)}"
    people = f"{sum(study.sizes):,} people"
    if study.several:
        people += f" in {len(study.arms)} arms"
    if study.design.periods:
        people += f" over {len(study.design.periods):,} periods"
    space.notice_same_study()
    with st.container(horizontal=True, vertical_alignment="center"):
        st.caption(plain(f"{study.table.name}: {named}, from {people}."))
        if beside:
            beside(space, study)
    if space.draft is not None and space.analysed_draft is None:
        st.warning(
            "The file or the choices on the Data page have changed. This page still shows the "
            "last run, named above. Run again to use the new ones.",
            icon=":material/history:",
        )
    if point_to_stored and space.opened:
        st.warning(
            "This refit differs from the results stored in the study. The Export page says how, "
            "and has the stored ones.",
            icon=":material/difference:",
        )
    return space
