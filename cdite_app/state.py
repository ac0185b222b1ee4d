"""What one user has loaded, chosen and fitted. It lives in their session, and ends with it."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Any, TypeVar

import streamlit as st

from cdite_app.display import plain
from cdite_app.memory import release_on_leaving
from cdite_app.menu import link_to
from cdite_core.analysis import Analysis, FitSettings, Query, Settings
from cdite_core.data import ReadOptions, Roles, Study, Table

T = TypeVar("T")


@dataclass(frozen=True)
class Unread:
    """A file that could not be read, kept so that other reading options can be tried."""

    name: str
    data: bytes
    options: ReadOptions
    error: str


@dataclass
class Draft:
    """The Data page's file and choices, which may be ahead of the last run."""

    data: bytes
    table: Table
    roles: Roles = field(default_factory=lambda: Roles("", ""))
    fit: FitSettings = field(default_factory=FitSettings)
    credit: str = ""
    cautions: tuple[str, ...] = ()
    checked: tuple[tuple, Study] | None = None  # the last valid study, under its inputs

    @property
    def study_inputs(self) -> tuple:
        return self.table.digest, self.table.options, self.roles

    @property
    def signature(self) -> tuple:
        return self.study_inputs, self.fit


@dataclass
class Workspace:
    draft: Draft | None = None
    unread: Unread | None = None
    waiting_settings: Settings | None = None  # loaded, and not yet matched with a file
    analysis: Analysis | None = None
    analysed: tuple = ()  # the signature of the draft behind `analysis`
    query: Query = field(default_factory=Query)
    choices: dict[str, Any] = field(default_factory=dict)  # pages' own, for this analysis
    generation: int = 0
    _results: dict[str, tuple[Any, Any]] = field(default_factory=dict)

    def key(self, name: str) -> str:
        """A widget's key. It changes when choices are loaded, so that the widget shows them."""
        return f"{name}-{self.generation}"

    def ask(self, **changes: Any) -> None:
        self.query = replace(self.query, **changes)

    def adopt(self, analysis: Analysis, signature: tuple) -> None:
        self.analysis, self.analysed = analysis, signature
        self.choices, self._results = {}, {}
        self.generation += 1

    def remember(self, name: str, inputs: Any, compute: Callable[[], T]) -> T:
        """The latest result under each name is kept until its inputs or the analysis change."""
        if name not in self._results or self._results[name][0] != inputs:
            self._results[name] = (inputs, compute())
        return self._results[name][1]


def workspace() -> Workspace:
    if "workspace" not in st.session_state:
        st.session_state["workspace"] = Workspace()
        release_on_leaving()
    return st.session_state["workspace"]


def require_analysis(purpose: str) -> tuple[Workspace, Analysis]:
    """Say which run the page shows, or stop with `purpose` and the way to get one."""
    space = workspace()
    if space.analysis is None:
        st.info(f"{purpose} It needs an analysis: upload a file or pick a sample, then run it.")
        link_to("data", "Go to the Data page")
        st.stop()
    study = space.analysis.study
    roles = study.roles
    st.caption(
        plain(
            f"{study.table.name}: the effect of {roles.treatment} ({roles.treated} against "
            f"{roles.control}) on {roles.outcome}, from {len(study.outcome):,} people."
        )
    )
    if space.draft is not None and space.draft.signature != space.analysed:
        st.warning(
            "The file or the choices on the Data page have changed. This page still shows the "
            "last run, named above. Run again to use the new ones.",
            icon=":material/history:",
        )
    return space, space.analysis
