"""The pages, and how each one opens."""

import warnings

import streamlit as st
from streamlit.navigation.page import StreamlitPage

from cdite_app.site_files import SITE
from cdite_core import UnboundedIntervalWarning

# File in pages/ -> title and icon.
_SECTIONS = {
    "Analyse": {
        "data": ("Data", "upload_file"),
        "individuals": ("Individuals", "groups"),
        "new_individuals": ("New individuals", "person_add"),
        "compare": ("Compare", "compare_arrows"),
        "diagnostics": ("Diagnostics", "stethoscope"),
        "export": ("Export", "download"),
    },
    "Understand": {"learn": ("Learn", "school"), "benchmarks": ("Benchmarks", "leaderboard")},
}
PAGES = {name: page for section in _SECTIONS.values() for name, page in section.items()}
_ABOUT = "cdite: conformal prediction intervals for individual treatment effects."


def _page(name: str) -> StreamlitPage:
    title, icon = PAGES[name]
    path = SITE / "pages" / f"{name}.py"
    return st.Page(path, title=title, icon=f":material/{icon}:", default=name == "data")


def show_menu() -> StreamlitPage:
    st.session_state["has_menu"] = True
    return st.navigation({title: [*map(_page, names)] for title, names in _SECTIONS.items()})


def open_page(name: str) -> None:
    """The first call of every page."""
    title = PAGES[name][0]
    # Without a menu item, the minimal toolbar hides the theme switch too.
    # The icon is an emoji because a Material one is fetched from another host.
    st.set_page_config(f"{title} · cdite", "📊", "wide", menu_items={"About": _ABOUT})
    if "has_menu" not in st.session_state:
        show_menu()  # a deep link on a cold server skips app.py
    # The pages count unbounded intervals themselves.
    warnings.simplefilter("ignore", UnboundedIntervalWarning)
    st.title(title, anchor=False)


def link_to(name: str, label: str) -> None:
    st.page_link(_page(name), label=label)


def go_to(name: str) -> None:
    st.switch_page(_page(name))
