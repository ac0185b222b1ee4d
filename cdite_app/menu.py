"""The pages, and how each one opens."""

import warnings
from pathlib import Path

import streamlit as st
from streamlit.navigation.page import StreamlitPage

from cdite_app.site_files import SITE
from cdite_core import UnboundedIntervalWarning

# File in pages/ -> title. No Material icons: the browser would fetch them from another host
# to show in its tab.
_SECTIONS = {
    "Analyse": {
        "data": "Data",
        "individuals": "Individuals",
        "tables": "Tables",
        "groups": "Groups",
        "whom_to_treat": "Whom to treat",
        "new_individuals": "New individuals",
        "later_outcomes": "Later outcomes",
        "compare": "Compare",
        "diagnostics": "Diagnostics",
        "export": "Export",
    },
    "Understand": {"learn": "Learn", "benchmarks": "Benchmarks"},
}
PAGES = {name: page for section in _SECTIONS.values() for name, page in section.items()}
_ABOUT = "cdite: conformal prediction intervals for individual treatment effects."
LOOK = Path(__file__).with_name("look")


def _page(name: str) -> StreamlitPage:
    path = SITE / "pages" / f"{name}.py"
    return st.Page(path, title=PAGES[name], default=name == "data")


def show_menu() -> StreamlitPage:
    st.session_state["has_menu"] = True
    st.logo(LOOK / "logo.svg", size="large", icon_image=LOOK / "mark.svg")
    st.html(LOOK / "page.css")
    return st.navigation({title: [*map(_page, names)] for title, names in _SECTIONS.items()})


def open_page(name: str) -> None:
    """The first call of every page."""
    title = PAGES[name]
    # Without a menu item, the minimal toolbar hides the theme switch too.
    st.set_page_config(f"{title} · cdite", LOOK / "mark.svg", "wide", menu_items={"About": _ABOUT})
    if "has_menu" not in st.session_state:
        # A deep link on a cold server skips app.py, and widgets drawn now would lose their ids.
        show_menu()
        st.rerun()
    # The pages count unbounded intervals themselves. The filter is never removed, since
    # `catch_warnings` is not thread-safe.
    warnings.simplefilter("ignore", UnboundedIntervalWarning)
    st.title(title, anchor=False)


def link_to(name: str, label: str, **query: str) -> None:
    st.page_link(_page(name), label=label, icon=":material/arrow_forward:", query_params=query)


def go_to(name: str) -> None:
    st.switch_page(_page(name))
