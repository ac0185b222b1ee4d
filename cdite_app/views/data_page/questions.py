"""What the file leaves open before the run, the readings that were taken, and the way back."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial

import streamlit as st

from cdite_app.display import plain, show_error
from cdite_app.state.workspace import Workspace
from cdite_app.views.concerns import choose_remedy
from cdite_core import InputError
from cdite_core.analysis.draft import Draft
from cdite_core.data import Study
from cdite_core.data.concern import Concern, Refusal, Remedy, leave_out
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
    return study


def show_questions(space: Workspace, draft: Draft, study: Study) -> None:
    columns = [each for each in study.questions if each.is_of_a_column]
    others = [each for each in study.questions if each not in columns]
    if study.questions:
        with st.container(border=True):
            count = counted(len(others) + bool(columns), "question")
            st.markdown(f":orange[:material/help: **{count} to answer before you run**]")
            if pressed := choose_remedy(draft, others, "mend", named=True):
                act(space, lambda: draft.remedy([pressed]))
            if columns and (answered := _ask_of_columns(space, columns)):
                act(space, lambda: draft.remedy(answered))
    for at, taken in enumerate(study.taken):
        words, button = st.columns([5, 1], vertical_alignment="center")
        words.markdown(f":material/info: {plain(taken.as_taken)}")
        if button.button("Undo", f"undo-reading-{at}", icon=":material/undo:", width="stretch"):
            assert taken.keep
            keep = replace(taken.keep, label=f"Keep {listed(taken.columns, 3)} as it is")
            act(space, partial(draft.take, keep, ""))
    asked = {each.key for each in study.questions}
    rest = [each for each in study.concerns if each.key not in asked]
    if pressed_other := choose_remedy(draft, rest, "other", named=True):
        act(space, lambda: draft.remedy([pressed_other]))


def _ask_of_columns(space: Workspace, columns: list[Concern]) -> list[Concern]:
    """Every column with its answer, once all have one. Only a plain sign is ticked at first."""
    st.markdown(
        "**When was each of these measured?** Adjusting for anything that the treatment could "
        "have changed gives a wrong answer, and the data cannot tell."
    )
    key = space.key(f"columns-{hash(tuple(each.key for each in columns))}")
    answers: list[Remedy | None] = []
    widths = [1, 3] if max(len(each.choices) for each in columns) > 4 else [2, 3]
    with st.form(key, border=False), st.container(gap="xxsmall"):
        for each in columns:
            (name,), first = each.columns, each.choices[0]
            words, choice = st.columns(widths, vertical_alignment="center")
            words.markdown(f"**{plain(name)}** :small[{plain(each.brief)}]")
            by_label = {answer.label: answer for answer in sorted(each.choices, key=_place)}
            label = choice.segmented_control(
                plain(f"What is {name}?"),
                list(by_label),
                default=first.label if each.presumed else None,
                key=f"{key}-{name}",
                label_visibility="collapsed",
                wrap=True,
                required=True,
            )
            answers.append(by_label.get(str(label)))
        st.space("xsmall")
        if not st.form_submit_button("Confirm these answers", type="primary"):
            return []
    if left := [c.columns[0] for c, answer in zip(columns, answers, strict=True) if not answer]:
        show_error(InputError(f"Choose an answer for {listed(left)} too."))
        return []
    return [replace(c, remedy=answer) for c, answer in zip(columns, answers, strict=True)]


def _place(answer: Remedy) -> tuple[bool, ...]:
    """Every line has its choices in one order: before, after, an outcome, and the rest."""
    return bool(answer.roles), bool(answer.also), bool(answer.exclude)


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
    of_columns = draft.remedied[-1].concerns[0].is_of_a_column
    for part, verb in (("also", "Report {} too"), ("settled", "Keep {}, as measured before")):
        if of_columns and (names := [c for remedy in remedies for c in getattr(remedy, part)]):
            done.append(verb.format(listed(names, 20)))
    for each in draft.remedied[-1].concerns:
        if (remedy := each.remedy) and of_columns and remedy.roles:
            done.append(f"{remedy.label}: {listed(each.columns)}")
        elif remedy and not of_columns and (remedy.roles or remedy.also or not remedy.exclude):
            done.append(remedy.label)
    if not done:
        return
    words, button = st.columns([5, 1], vertical_alignment="center")
    words.success(plain(f"Applied: {'. '.join(done)}."), icon=":material/check:")
    if button.button("Undo", icon=":material/undo:", width="stretch"):
        act(space, draft.undo)
