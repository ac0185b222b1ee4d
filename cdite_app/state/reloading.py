"""Giving a tab its workspace back after a reload or a lost connection."""

import re
import secrets
import threading
import time
from functools import cache
from pathlib import Path
from typing import Any

import streamlit as st

from cdite_app.display import stopping_on_bad_input
from cdite_app.state.freeing import give_back
from cdite_app.state.shelf import Limits, Place, Shelf
from cdite_app.state.workspace import Workspace, workspace

_SCRIPT = Path(__file__).with_name("tab_keys.js").read_text("utf-8")
_SWEEP_SECONDS = 5
_PLACE = "place"


@cache
def shelf() -> Shelf:
    store = Shelf(Limits.from_environment())
    threading.Thread(target=_sweep, args=(store,), daemon=True).start()
    return store


def _sweep(store: Shelf) -> None:
    while True:
        time.sleep(_SWEEP_SECONDS)
        if store.sweep():
            give_back()


def resume() -> None:
    """Before any page: learn which tab this is, and find what it had."""
    with stopping_on_bad_input():
        store = shelf()
    place: Place | None = st.session_state.get(_PLACE)
    keys = _ask_browser(asking=place is None)
    if place is None:
        if keys is None:
            if store:
                st.stop()  # the answer is on its way, and starts another run
            return
        browser, tab, before = keys
        if not workspace().has_data and (found := store.recall(browser, (tab, before))):
            st.session_state["workspace"] = found
        place = st.session_state[_PLACE] = Place(browser, tab, workspace())
    store.keep(place)
    _until_disconnected(place)


def _ask_browser(asking: bool) -> tuple[str, str, str] | None:
    # It stays on the page, to send the keys again after a lost connection.
    ask = st.components.v2.component("cdite_tab_keys", js=_SCRIPT)
    keys: Any = ask(key="tab-keys", data={"asking": asking}, on_keys_change=lambda: None).get(
        "keys"
    )
    if not isinstance(keys, dict):
        return None
    browser, tab, before = (str(keys.get(name)) for name in ("browser", "tab", "before"))
    # A damaged key could be the same in two browsers, so it opens nothing.
    if not re.fullmatch("[0-9a-f]{32}", browser):
        browser = secrets.token_hex(16)
    return browser, tab, before


@st.cache_resource(
    scope="session", on_release=lambda place: shelf().leave(place), show_spinner=False
)
def _until_disconnected(_place: Place) -> Place:
    return _place


def discard(space: Workspace) -> None:
    """Everything that this browser has loaded, in any of its tabs."""
    space.clear()
    if place := st.session_state.get(_PLACE):
        shelf().discard(place.browser)
    threading.Timer(_SWEEP_SECONDS, give_back).start()  # once the page has let go too
