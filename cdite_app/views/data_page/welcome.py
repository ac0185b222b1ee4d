"""The first screen: what the product does, in one picture, and the samples with their questions."""

from collections.abc import Callable

import streamlit as st

from cdite_app.menu import LOOK
from cdite_core.study.samples import SAMPLES, Sample

ACROSS = 5


def show_purpose() -> None:
    words, picture = st.columns([2, 3], gap="large", vertical_alignment="center")
    words.subheader("Did the treatment help *this* person?", anchor=False)
    words.markdown(
        "cdite gives everyone in your data an interval for their own effect, beside the reasoning "
        "behind it. Then it says for whom the treatment works, and whom to treat."
    )
    picture.image(LOOK / "purpose.svg", width="stretch")


def offer_samples(pick: Callable[[Sample], None], as_cards: bool) -> None:
    st.caption("Or start from a sample:")
    samples = list(SAMPLES.values())
    if not as_cards:
        with st.container(horizontal=True):
            for sample in samples:
                st.button(sample.title, help=sample.description, on_click=pick, args=(sample,))
        return
    for first in range(0, len(samples), ACROSS):
        for place, sample in zip(st.columns(ACROSS), samples[first:], strict=False):
            card: dict = {"border": True, "height": "stretch", "vertical_alignment": "distribute"}
            with place.container(gap="xsmall", **card):
                st.markdown(f"**{sample.question}** :gray-badge[{sample.kind}]")
                st.button(sample.title, help=sample.description, on_click=pick, args=(sample,))
