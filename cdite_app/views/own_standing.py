"""How well one person's interval holds for people like them, and the way to a better one."""

import streamlit as st

from cdite_app import controls
from cdite_app.display import plain
from cdite_app.state.workspace import Workspace
from cdite_core.conformal.stage_two.standing import EXTRAPOLATED, GUARANTEED, OWN_COVERAGE
from cdite_core.result import Card
from cdite_core.sentences.of_person import is_single, own_standing, unusual_outcome


def show_own_standing(space: Workspace, card: Card, name: str) -> None:
    """`name` is their row's standing. Only an interval that holds for them is called guaranteed."""
    if name == EXTRAPOLATED.name:
        st.markdown(f":orange-background[{name}]", help=EXTRAPOLATED.meaning)
        return
    person = card.person
    holds, short = own_standing(person, card.coverage, space.query.alpha)
    unusual = unusual_outcome(person)
    if is_single(person):
        promise = "no guarantee for this person" if name == GUARANTEED.name else name
        badge = f":orange-background[One value, and {promise}]"
        if person.outcome is None or space.query.gamma > 1:
            badge += f"  \n:small[It {holds}.]"
    elif short:
        badge = f":orange-background[{holds.capitalize()}]"
    else:
        colour = controls.STANDING_COLOURS.get(name, "orange")
        colour = "gray" if unusual and name == GUARANTEED.name else colour
        average = " on average" if name == GUARANTEED.name else ""
        badge = f":{colour}-background[{name}{average}]  \n:small[It {holds}.]"
    st.markdown(badge, help=OWN_COVERAGE)
    if unusual:
        st.markdown(f":small[:orange[{plain(unusual)}]]")
    if short and space.query.score != "cd-local":
        st.button(
            "Use the even score",
            on_click=controls.hold_for,
            args=(space, controls.EVEN),
            help="CD-local covers the quiet and the noisy alike, with longer intervals on average.",
        )
