"""How a page of results opens: with the run that it shows, or the way to get one."""

from collections.abc import Callable

import streamlit as st

from cdite_app.display import plain, show_error, show_note
from cdite_app.menu import link_to
from cdite_app.state.workspace import Workspace, workspace
from cdite_app.views.running import finish_fit, is_fitting
from cdite_core.analysis.run import Analysis
from cdite_core.errors import InputError
from cdite_core.study.build import Study
from cdite_core.study.covariates import groupable
from cdite_core.wording import quoted


def _turn_to_contrast(space: Workspace, analysis: Analysis) -> Analysis:
    """Turn the workspace to the contrast that is asked for."""
    arms, query = analysis.study.arms, space.query
    usable = (
        analysis.study.several and set(query.contrast) <= set(arms) and query.contrast != arms[:1]
    )
    costs = {arm: cost for arm, cost in query.costs.items() if arm in arms}
    space.ask(contrast=query.contrast if usable else (), costs=costs)
    shown = analysis.asked(space.query) if space.query.contrast else analysis.between(0, 1)
    if shown is not analysis:
        space.analysis, space._results = shown, {}
        for name in ("answer", "verdict", "compared row"):
            space.choices.pop(name, None)
    return shown


def require_analysis(
    purpose: str,
    point_to_stored: bool = True,
    beside: Callable[[Workspace, Study], None] | None = None,
) -> tuple[Workspace, Analysis]:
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
    roles, words = study.roles, _turn_to_contrast(space, space.analysis).words
    arms = f"{words.arm(1)} against {words.arm(0)}"
    cause = arms if words.arm_names[1] else f"{words.name(roles.treatment)} ({arms})"
    named = f"the effect of {cause} on {words.name(roles.outcome)}"
    people = f"{len(study.outcome):,} people" + f" in {len(study.arms)} arms" * study.several
    space.notice_same_study()
    with st.container(horizontal=True, vertical_alignment="center"):
        st.caption(plain(f"{study.table.name}: {named}, from {people}."))
        if beside:
            beside(space, study)
    if (
        space.query.by not in groupable(study.table, roles)
        or space.query.by in study.table.problems
    ):
        space.ask(by=None)
    if (within := space.query.within) is not None and within not in study.covariates:
        space.ask(within=None)
        show_note(f"{quoted(within)} is no covariate of this run, so the guarantee is an average.")
    if space.draft is not None and space.analysed_draft is None:
        st.warning(
            "The file or the choices on the Data page have changed. This page still shows the "
            "last run, named above. Run again to use the new ones.",
            icon=":material/history:",
        )
    if point_to_stored and space.opened and space.opened.refitted:
        st.warning(
            "This refit differs from the results stored in the study. The Export page says how, "
            "and has the stored ones.",
            icon=":material/difference:",
        )
    return space, space.analysis
