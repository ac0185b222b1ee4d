"""A study's concerns, each with the buttons that apply its remedies."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import streamlit as st

from cdite_app.display import plain
from cdite_core.analysis.draft import Draft
from cdite_core.data.concern import Concern
from cdite_core.wording import capitalised, listed

MOST_SHOWN = 12


def choose_remedy(
    draft: Draft, concerns: Sequence[Concern], key: str, suffix: str = "", named: bool = False
) -> Concern | None:
    """A line for each concern. Returns the one answered, with that answer as its remedy.

    Where no verdict is there to do so, a design can be `named` first.
    """
    pressed = None
    for at, concern in enumerate(concerns[:MOST_SHOWN]):
        words, buttons = st.columns([2, 1], vertical_alignment="center")
        lead = f"**{plain(capitalised(concern.brief))}.** " if concern.design and named else ""
        words.markdown(lead + plain(concern.sentence))
        buttons = buttons.container(gap="xsmall" if concern.answers else None)
        later = concern.remedy.exclude if concern.remedy and concern.asks_when else ()
        further = draft.as_outcomes(later)
        if further:  # the others go all the same
            further = replace(further, exclude=later)
        usual = filter(None, (concern.remedy, further, concern.keep))
        for remedy in usual if concern.is_of_a_column or not concern.answers else concern.answers:
            label = plain(remedy.label + (suffix if remedy is concern.remedy else ""))
            look: Any = {
                "type": "secondary" if concern.answers or remedy is concern.remedy else "tertiary",
                "width": "stretch",
            }
            # The label is in the key, so that a second click cannot land on the next concern.
            if buttons.button(
                label,
                f"{key}-{at}-{hash((label, remedy.settled, remedy.as_is))}",
                wrap=True,
                **look,
            ):
                pressed = replace(concern, remedy=remedy)
    if rest := concerns[MOST_SHOWN:]:
        columns = [name for concern in rest for name in concern.columns]
        st.caption(plain(f"And {len(rest):,} more, about {listed(columns)}."))
    return pressed
