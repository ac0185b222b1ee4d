"""Putting text, errors and figures on a page."""

import re
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

import pandas as pd
import plotly.graph_objects as go
import streamlit as st

from cdite_core import InputError
from cdite_core.data import to_csv
from cdite_core.plots.style import CONFIG
from cdite_core.wording import one_line

_PUNCTUATION = re.compile(r"([!-/:-@\[-`{-~])")
# Streamlit makes links, emoji and arrows of these even when they are escaped.
_CONVERTED = re.compile(r"(:(?=\S)|www(?=\.)|@|[-<>~](?=[->=]))", re.IGNORECASE)
_WORD_JOINER = "\u2060"


def plain(text: object) -> str:
    """Text that may hold users' words, for anywhere that Streamlit renders Markdown."""
    line = _CONVERTED.sub(rf"\1{_WORD_JOINER}", one_line(text))
    return _PUNCTUATION.sub(r"\\\1", line)


def show_error(error: InputError) -> None:
    st.error(plain(error), icon=":material/error:")


def show_warning(text: str) -> None:
    st.warning(plain(text), icon=":material/warning:")


def show_note(text: str) -> None:
    """For what limits the intervals, and puts nothing in doubt."""
    st.info(plain(text), icon=":material/info:")


@contextmanager
def stopping_on_bad_input() -> Iterator[None]:
    try:
        yield
    except InputError as error:
        show_error(error)
        st.stop()


def offer_csv(label: str, table: Callable[[], pd.DataFrame], name: str, **look: Any) -> None:
    """It is made on the click."""
    look |= {"on_click": "ignore", "icon": ":material/download:"}
    st.download_button(label, lambda: to_csv(table(), for_excel=True), name, "text/csv", **look)


def show_figure(figure: go.Figure, reading: str, key: str, **options: Any) -> None:
    """A figure over a line, in plain text, on how to read it.

    Only one in which people are picked can be zoomed: on a phone, a swipe must scroll the page.
    """
    config: dict[str, Any] = {**CONFIG, "modeBarButtonsToRemove": ["lasso2d", "select2d"]}
    if "on_select" not in options:
        figure.update_layout(dragmode=False)
        config |= {"modeBarButtons": [["toImage"]], "showAxisDragHandles": False}
    st.plotly_chart(figure, key=key, config=config, **options)
    if reading:
        st.caption(plain(reading))
