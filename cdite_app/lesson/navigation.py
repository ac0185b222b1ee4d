"""Which step is showing. It is kept in the session, and mirrored in the address."""

from collections.abc import Sequence

import streamlit as st

PROOF = {"step": "8"}  # the address of the step that shows why Naive is wide
_STEP, _JUMP = "lesson-step", "lesson-jump"


def _go(number: int) -> None:
    st.session_state[_STEP] = number
    st.query_params["step"] = str(number)


def choose_step(names: Sequence[str]) -> int:
    """Draw Back, Next and the list of steps, and return the step's number, counted from 1."""
    numbers = range(1, len(names) + 1)
    linked = {str(number): number for number in numbers}.get(st.query_params.get("step", ""))
    now = st.session_state[_STEP] = linked or st.session_state.get(_STEP, 1)
    if not linked:
        _go(now)
    st.session_state[_JUMP] = now
    with st.container(horizontal=True, vertical_alignment="center"):
        st.button("Back", disabled=now == 1, on_click=_go, args=(now - 1,))
        st.button("Next", type="primary", disabled=now == len(names), on_click=_go, args=(now + 1,))
        st.pills(
            "Step",
            numbers,
            format_func=lambda number: f"{number} {names[number - 1]}",
            key=_JUMP,
            # Clicking the current step clears the choice.
            on_change=lambda: _go(st.session_state[_JUMP] or now),
            label_visibility="collapsed",
        )
    return now
