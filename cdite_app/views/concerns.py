"""A study's concerns, each with the button that applies its remedy."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import streamlit as st

from cdite_app.display import plain, show_error
from cdite_app.state import Workspace
from cdite_app.views.running import mend_and_fit
from cdite_core import InputError
from cdite_core.analysis import Analysis
from cdite_core.data.study.concern import Concern, leave_out
from cdite_core.wording import counted, listed

MOST_SHOWN = 12


def choose_remedy(concerns: Sequence[Concern], key: str, suffix: str = "") -> Concern | None:
    """A line for each concern. Returns the one whose button was pressed."""
    pressed = None
    for at, concern in enumerate(concerns[:MOST_SHOWN]):
        words, button = st.columns([3, 1], vertical_alignment="center")
        yours = " :gray-badge[your call]" if concern.remedy and not concern.suggested else ""
        words.markdown(plain(concern.sentence) + yours)
        if concern.remedy:
            label = plain(concern.remedy.label + suffix)
            # The label is in the key, so that a second click cannot land on the next concern.
            if button.button(label, f"{key}-{at}-{hash(label)}", width="stretch", wrap=True):
                pressed = concern
    if rest := concerns[MOST_SHOWN:]:
        columns = [name for concern in rest for name in concern.columns]
        st.caption(plain(f"And {len(rest):,} more, about {listed(columns)}."))
    return pressed


def show_concerns(space: Workspace, analysis: Analysis) -> None:
    """After a run: one collapsed line, whose buttons apply a remedy and run again."""
    concerns = space.remember("concerns", None, lambda: _with_overlap(analysis))
    if not concerns:
        return
    briefs = [f"{listed(c.columns, 2)}: {c.brief}" if c.columns else c.brief for c in concerns]
    more = f", and {counted(len(concerns) - 1, 'more concern')}" if concerns[1:] else ""
    title = f":orange[**Check before you rely on this.**] {plain(briefs[0] + more)}"
    with st.expander(title, icon=":material/warning:"):
        draft = space.draft
        if draft is None or draft.signature != space.analysed:
            st.markdown("\n".join(f"- {plain(concern.sentence)}" for concern in concerns))
            st.caption("The remedies are on the Data page.")
            return
        several = sum(concern.suggested for concern in concerns) > 1
        accepted = several and st.button("Accept the suggestions and run again", type="primary")
        pressed = choose_remedy(concerns, "remedy", " and run again")
    if not (pressed or accepted):
        return
    mend = partial(draft.remedy, [pressed]) if pressed else draft.accept_suggestions
    try:
        mend_and_fit(space, draft, mend)
    except InputError as error:
        show_error(error)
    else:
        st.rerun()


def _with_overlap(analysis: Analysis) -> list[Concern]:
    from cdite_core.diagnostics.overlap import check_overlap  # slow to import

    concerns = list(analysis.study.concerns)
    if not analysis.overlap_advice:
        return concerns
    lead, culprits = "The arms overlap poorly", check_overlap(analysis.model).culprits
    for at, concern in enumerate(concerns):
        if culprits and concern.remedy and {*culprits} <= {*concern.remedy.exclude}:
            known = concerns.pop(at)  # one cause gets one button
            return [replace(known, sentence=f"{lead}. {known.sentence}"), *concerns]
    sentence = f"{lead}. {analysis.overlap_advice}"
    if not culprits:
        return [Concern((), lead, sentence), *concerns]
    sentence += " Keep a covariate that came before the treatment: without it the result is biased."
    return [Concern(culprits, "poor overlap", sentence, leave_out(culprits)), *concerns]
