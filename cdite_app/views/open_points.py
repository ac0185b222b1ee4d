"""After a run: the doubts, the question of what the answer leans on, and their answers."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

import streamlit as st

from cdite_app.display import plain, show_error, show_figure, show_note, show_warning
from cdite_app.menu import link_to
from cdite_app.state.workspace import Workspace
from cdite_app.views.concerns import choose_remedy
from cdite_app.views.data_page.ask_covariates import LATER, choose_run_of_columns
from cdite_app.views.running import mend_and_fit
from cdite_core import InputError
from cdite_core.analysis.draft import Draft
from cdite_core.data.concern import Concern, Remedy, leave_out, vouch_for
from cdite_core.result import Checks, Result, Verdict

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
    asking = [each for each in doubts if _only_asks(each)]
    for doubt in asking:
        _show_asking(space, doubt, urgent=True)
    mend = _show_doubts([each for each in doubts if each not in asking], draft, expanded)
    for scope in verdict.of_kind("scope"):
        if _only_asks(scope):
            _show_asking(space, scope, urgent=False)
            continue
        with st.container(border=True):
            mend = _show_one(scope, draft) or mend
    for question in verdict.of_kind("question"):
        with st.container(border=True):
            mend = _ask(space, checks, question, draft) or mend
    _run_again(space, draft, mend)


def _only_asks(concern: Concern) -> bool:
    return bool(concern.remedy and concern.remedy.asks and not concern.remedy.roles)


def _show_one(concern: Concern, draft: Draft | None) -> Mend:
    if draft is None:
        st.markdown(plain(concern.sentence))
        return None
    pressed = choose_remedy(draft, [concern], concern.kind, " and run again")
    return partial(draft.remedy, [pressed]) if pressed else None


def offer_undo(space: Workspace, checks: Checks) -> None:
    """The analyst's word on the covariates that the answer leans on can be taken back."""
    draft, names = space.analysed_draft, checks.vouched_for
    about = "Ask again whether they were settled before the treatment."
    if draft and names and st.button("Undo", space.key("unvouch"), about, type="tertiary"):
        settled = tuple(name for name in draft.roles.settled if name not in names)
        roles = replace(draft.roles, settled=settled)
        _run_again(space, draft, partial(draft.change, roles, draft.table.options))


def stop_without_answer(space: Workspace, result: Result) -> None:
    """No answer, no number: the page then says only why, and what to do."""
    if result.average is None:
        why, instead = result.answer
        st.subheader(plain(why), anchor=False)
        st.markdown(plain(instead))
        stop_at_open_points(space, result)


def stop_at_open_points(space: Workspace, result: Result) -> None:
    show_open_points(space, result.checks, result.verdict, expanded=True)
    link_to("data", "Describe the study again")
    st.stop()


def _run_again(space: Workspace, draft: Draft | None, mend: Mend) -> None:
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
        sentence = verdict.sentence
        sentence = (
            f"For everyone, {sentence[0].lower()}{sentence[1:]}" if others_differ else sentence
        )
        show(f"{sentence} The same goes for {what}.")
        link_to("diagnostics", "Settle it on the Diagnostics page")


def offer_leaning(checks: Checks) -> None:
    """Its title keeps what was vouched for in sight. It is drawn only when opened, for speed."""
    names = [checks.analysis.words.name(name) for name in checks.vouched_for]
    title = f"Vouched for: {', '.join(names)}" if names else "What it leans on"
    box = st.popover(plain(title), type="tertiary", key="leans on", on_change="rerun")
    if box.open:
        with box.container(width=520):
            st.markdown(plain(f"{checks.leaning} {checks.vouched}"))
            show_figure(*checks.leaning_picture(), "leaning")


def show_sensitivity(result: Result) -> None:
    if sentence := result.sensitivity:
        with st.container(horizontal=True, vertical_alignment="center", gap="xsmall"):
            st.markdown(f":small[{plain(sentence)}]", width="content")
            box = st.popover(
                ":small[Picture]", type="tertiary", key="own-words-gamma", on_change="rerun"
            )
        if box.open:
            with box.container(width=560):
                show_figure(*result.tables.sensitivity_picture(), "sensitivity")


def _show_doubts(doubts: list[Concern], draft: Draft | None, expanded: bool) -> Mend:
    if not doubts:
        return None
    title = ":orange[**Check before you rely on this:**] why it is in doubt, and what to do"
    with st.expander(title, expanded, icon=":material/warning:"):
        if draft is None:
            st.markdown("\n".join(f"- {plain(doubt.sentence)}" for doubt in doubts))
            return None
        if pressed := choose_remedy(draft, doubts, "remedy", " and run again"):
            return partial(draft.remedy, [pressed])
        return None


def _ask(space: Workspace, checks: Checks, question: Concern, draft: Draft | None) -> Mend:
    """One covariate at a time, so that no yes covers one that was not thought about."""
    figure, reading = checks.leaning_picture()
    words, picture = st.columns([3, 2], vertical_alignment="center")
    with picture:
        show_figure(figure, "", "leaning")
    with words, st.container(gap="xsmall"):
        st.markdown(
            f"**Was {'each' if question.columns[1:] else 'this'} settled before the treatment?** "
            f":small[{plain(checks.gaps)}.]",
            help=f"{_WHY}\n\n{reading}",
        )
        answers = [_answer(space, checks, name, draft) for name in question.columns]
        if draft is None:
            return None
        first = next(name for name in draft.table.types if name in question.columns)
        remedy = choose_run_of_columns(space, draft, first) or next(filter(None, answers), None)
    return partial(draft.take, remedy, LATER) if remedy else None


def _answer(space: Workspace, checks: Checks, name: str, draft: Draft | None) -> Remedy | None:
    analysis, key = checks.analysis, space.key(f"settled-{name}")
    with st.container(horizontal=True, vertical_alignment="center", gap="xsmall"):
        yes = draft and st.button("Yes", f"yes-{key}", width=60)
        no = draft and st.button("No", f"no-{key}", "Run again without it.", width=60)
        further = draft.as_outcomes([name]) if draft else None
        about = "Run again without it, and give it lines of its own in the table of results."
        is_outcome = further and st.button("No, an outcome", f"outcome-{key}", about)
        st.markdown(
            f"**{plain(analysis.words.name(name))}** :small[{plain(checks.influences[name])}]"
        )
    if is_outcome:
        return further
    return vouch_for([name]) if yes else leave_out([name]) if no else None
