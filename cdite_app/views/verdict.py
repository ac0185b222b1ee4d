"""After a run: the doubts, the question of what the answer leans on, and their answers."""

from collections.abc import Callable
from functools import partial

import streamlit as st

from cdite_app.display import plain, show_error, show_figure, show_note, show_warning
from cdite_app.menu import link_to
from cdite_app.state.draft import Draft
from cdite_app.state.workspace import Workspace
from cdite_app.views.concerns import choose_remedy
from cdite_app.views.data_page.covariates import LATER, choose_run_of_columns
from cdite_app.views.running import mend_and_fit
from cdite_core import InputError
from cdite_core.diagnostics.verdict import Verdict
from cdite_core.result.parts import Checks
from cdite_core.study.concern import Concern, Remedy, leave_out
from cdite_core.study.words import Words

Mend = Callable[[], None] | None
_WHY = (
    "Settled means that the treatment could not have changed it, as with age or an earlier test. "
    "Adjusting for something that it could change, such as a second outcome, gives a wrong answer, "
    "and no check can tell the two apart."
)


def show_open_points(
    space: Workspace, checks: Checks, verdict: Verdict, expanded: bool = False
) -> None:
    """Each button changes the draft and runs again, unless the draft has moved on."""
    draft = space.analysed_draft
    doubts = verdict.of_kind("doubt")
    asking = [each for each in doubts if each.remedy and each.remedy.asks]
    for doubt in asking:
        _show_asking(space, doubt, urgent=True)
    mend = _show_doubts([each for each in doubts if each not in asking], draft, expanded)
    for scope in verdict.of_kind("scope"):
        if scope.remedy and scope.remedy.asks:
            _show_asking(space, scope, urgent=False)
            continue
        with st.container(border=True):
            if draft is None:
                st.markdown(plain(scope.sentence))
            elif pressed := choose_remedy([scope], "scope", " and run again"):
                mend = partial(draft.remedy, [pressed])
    for question in verdict.of_kind("question"):
        with st.container(border=True):
            mend = _ask(space, checks, question, draft) or mend
    if draft is None or mend is None:
        return
    try:
        mend_and_fit(space, draft, mend)
    except InputError as error:
        show_error(error)
    else:
        st.rerun()


def _show_asking(space: Workspace, concern: Concern, urgent: bool) -> None:
    with st.container(horizontal=True, vertical_alignment="center", border=True):
        st.markdown(f":orange[:material/warning:] {plain(concern.sentence)}", width="stretch")
        _offer_to_ask(space, concern, urgent)


def show_notes(space: Workspace, verdict: Verdict) -> None:
    for note in verdict.of_kind("note"):
        show_note(note.sentence)
        _offer_to_ask(space, note)


def _offer_to_ask(space: Workspace, concern: Concern, urgent: bool = False) -> None:
    """A remedy that changes only the question needs no draft and no run."""
    if (remedy := concern.remedy) and remedy.asks:
        ask = partial(space.ask, **remedy.asks)
        st.button(plain(remedy.label), on_click=ask, type="primary" if urgent else "secondary")


def show_verdict_briefly(verdict: Verdict, what: str, others_differ: bool = False) -> None:
    """For a page that builds on the answer. If the `others_differ`, it says whose this is."""
    if verdict.name:
        show = show_warning if verdict.of_kind("doubt") else show_note
        said = verdict.sentence
        said = f"For everyone, {said[0].lower()}{said[1:]}" if others_differ else said
        show(f"{said} The same goes for {what}.")
        link_to("diagnostics", "Settle it on the Diagnostics page")


def offer_leaning(checks: Checks) -> None:
    """Once there is nothing to ask. It is drawn only when opened, so that α stays quick."""
    box = st.popover("What it leans on", type="tertiary", key="leans on", on_change="rerun")
    if box.open:
        with box.container(width=520):
            st.markdown(plain(checks.review.leaning))
            show_figure(*checks.leaning_picture(), "leaning")


def _show_doubts(doubts: list[Concern], draft: Draft | None, expanded: bool) -> Mend:
    if not doubts:
        return None
    title = ":orange[**Check before you rely on this:**] why it is in doubt, and what to do"
    with st.expander(title, expanded, icon=":material/warning:"):
        if draft is None:
            st.markdown("\n".join(f"- {plain(doubt.sentence)}" for doubt in doubts))
            return None
        several = sum(doubt.suggested for doubt in doubts) > 1
        accepted = several and st.button("Accept the suggestions and run again", type="primary")
        if pressed := choose_remedy(doubts, "remedy", " and run again"):
            return partial(draft.remedy, [pressed])
        return draft.accept_suggestions if accepted else None


def _ask(space: Workspace, checks: Checks, question: Concern, draft: Draft | None) -> Mend:
    review, (figure, reading) = checks.review, checks.leaning_picture()
    words, picture = st.columns([3, 2], vertical_alignment="center")
    with picture:
        show_figure(figure, "", "leaning")
    with words, st.container(gap="xsmall"):
        st.markdown(f"**{plain(question.sentence)}**", help=f"{_WHY}\n\n{reading}")
        st.markdown(f":small[{plain(review.leaning)}]")
        if draft is None:
            return None
        with st.container(horizontal=True):
            remedy = _answer(space, question, draft, review.words)
    return partial(draft.take, remedy, LATER) if remedy else None


def _answer(space: Workspace, question: Concern, draft: Draft, words: Words) -> Remedy | None:
    names, key = question.columns, space.key("question")
    remedy = question.keep if st.button("Yes", f"yes-{key}", width=90) else None
    if len(names) == 1:
        if st.button("No", f"no-{key}", help="Run again without it.", width=90):
            remedy = leave_out(names)
    else:
        with st.popover("No", key=f"no-{key}", width=90), st.form(key, border=False):
            st.markdown("Which could the treatment have changed?")
            ticked = [name for name in names if st.checkbox(plain(words.name(name)))]
            if st.form_submit_button("Run again without them", type="primary") and ticked:
                remedy = leave_out(ticked)
    first = next(name for name in draft.table.types if name in names)
    return choose_run_of_columns(space, draft, first) or remedy
