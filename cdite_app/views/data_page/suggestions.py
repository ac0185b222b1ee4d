"""What the checks found before the run, the buttons that mend it, and the way back."""

from collections.abc import Callable, Sequence

import streamlit as st

from cdite_app.display import plain, show_error
from cdite_app.state.workspace import Workspace
from cdite_app.views.concerns import choose_remedy
from cdite_core import InputError
from cdite_core.analysis.draft import Draft
from cdite_core.data import Study
from cdite_core.data.concern import Refusal, Remedy, leave_out
from cdite_core.wording import counted, listed, quoted


def checked_study(space: Workspace, draft: Draft) -> Study | None:
    """The study, or else None, once the page has said why."""
    _show_undo(space, draft)
    try:
        with st.spinner("Checking the columns"):
            study = draft.study()
    except InputError as error:
        show_error(InputError(error.sentence))
        if isinstance(error, Refusal):
            _offer(space, draft, error.remedies, "it has another part")
        for column in (name for name, why in draft.table.problems.items() if why == str(error)):
            _offer_to_settle(space, draft, column)
        return None
    if not study.concerns:
        return study
    with st.container(border=True):
        words, button = st.columns([3, 1], vertical_alignment="center")
        count = counted(len(study.concerns), "thing")
        words.markdown(f":orange[:material/warning: **{count} to check before you run**]")
        suggested = sum(concern.suggested for concern in study.concerns)
        if suggested and button.button("Accept the suggestions", type="primary", width="stretch"):
            act(space, draft.accept_suggestions)
        if pressed := choose_remedy(draft, study.concerns, "mend", named=True):
            act(space, lambda: draft.remedy([pressed]))
    return study


def act(space: Workspace, change: Callable[[], None]) -> None:
    """Change the draft, and draw every widget afresh from it."""
    try:
        with st.spinner("Checking the columns"):
            change()
    except InputError as error:
        show_error(error)
    else:
        space.generation += 1
        st.rerun()


def _offer_to_settle(space: Workspace, draft: Draft, column: str) -> None:
    kind = draft.table.types[column]
    remedies = [
        Remedy(f"Read {quoted(column)} as a {each}", types={column: each})
        for each in dict.fromkeys((kind, "category"))
    ]
    if column in (draft.roles.covariates or draft.covariates.usual):
        remedies.append(leave_out([column]))
    _offer(space, draft, remedies, "its type was in doubt")


def _offer(space: Workspace, draft: Draft, remedies: Sequence[Remedy], why: str) -> None:
    row = st.container(horizontal=True)
    pressed = [remedy for remedy in remedies if row.button(plain(remedy.label))]
    if pressed:
        act(space, lambda: draft.take(pressed[0], why))


def _show_undo(space: Workspace, draft: Draft) -> None:
    if not draft.remedied:
        return
    remedies = [concern.remedy for concern in draft.remedied[-1].concerns if concern.remedy]
    roles = [name for remedy in remedies for name in remedy.roles.values()]
    gone = [name for remedy in remedies for name in remedy.exclude if name not in roles]
    gone = [name for name in gone if name in draft.roles.exclude]  # unless ticked again since
    done = [f"Leave out {listed(gone, 20)}"] if gone else []
    done += [
        remedy.label for remedy in remedies if remedy.roles or remedy.also or not remedy.exclude
    ]
    if not done:
        return
    words, button = st.columns([5, 1], vertical_alignment="center")
    words.success(plain(f"Applied: {'. '.join(done)}."), icon=":material/check:")
    if button.button("Undo", icon=":material/undo:", width="stretch"):
        act(space, draft.undo)
