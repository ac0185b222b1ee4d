"""What one tab has loaded, chosen and fitted. `reloading` carries it across reloads."""

from __future__ import annotations

from collections.abc import Callable
from copy import copy
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Any, Self, TypeVar

import streamlit as st

from cdite_app.state.draft import Draft, Unread
from cdite_app.state.freeing import release_on_leaving
from cdite_app.state.job import Job
from cdite_core.analysis import Query, Settings

if TYPE_CHECKING:  # slow to import
    from cdite_core.analysis import Analysis
    from cdite_core.takeaway import SavedStudy

T = TypeVar("T")


@dataclass(frozen=True)
class Opened:
    """A saved study whose refit failed, or differs from its stored results."""

    study: SavedStudy
    problem: str
    refitted: bool


@dataclass(frozen=True)
class Fitting:
    """The fit of the draft with that signature. If it fails, a `mended` draft is put back."""

    job: Job[Analysis]
    signature: tuple
    mended: bool


@dataclass(frozen=True)
class Opening:
    """The refit of a saved study, and how that differs from its stored results."""

    job: Job[tuple[Analysis, list[str]]]
    study: SavedStudy
    name: str


@dataclass
class Workspace:
    draft: Draft | None = None
    unread: Unread | None = None
    waiting_settings: Settings | None = None  # loaded, and not yet matched with a file
    misfit: str = ""  # why they do not match the file that is loaded
    analysis: Analysis | None = None
    analysed: tuple = ()  # the signature of the draft behind `analysis`
    analysed_data: bytes | None = field(default=None, repr=False)  # and its file
    opened: Opened | None = None
    fitting: Fitting | None = None
    opening: Opening | None = None
    query: Query = field(default_factory=Query)
    choices: dict[str, Any] = field(default_factory=dict)  # pages' own, for this analysis
    generation: int = 0
    _results: dict[str, tuple[Any, Any]] = field(default_factory=dict)

    @property
    def has_data(self) -> bool:
        loaded = (self.draft, self.unread, self.waiting_settings, self.opening, self.opened)
        return any((*loaded, self.analysis))

    @property
    def analysed_draft(self) -> Draft | None:
        """The draft, unless it has moved on since the last run."""
        return self.draft if self.draft and self.draft.signature == self.analysed else None

    def copy(self) -> Self:
        """For another tab. Files, fits and results never change, so the two share them."""
        return _unshared(self)

    def clear(self) -> None:
        vars(self).update(vars(Workspace(generation=self.generation + 1)))

    def key(self, name: str) -> str:
        """A widget's key. It changes when choices are loaded, so that the widget shows them."""
        return f"{name}-{self.generation}"

    def ask(self, **changes: Any) -> None:
        self.query = replace(self.query, **changes)

    def adopt(self, analysis: Analysis, signature: tuple) -> None:
        self.analysis, self.analysed = analysis, signature
        draft, digest = self.draft, analysis.study.table.digest
        self.analysed_data = draft.data if draft and draft.table.digest == digest else None
        self.choices, self._results, self.opened, self.fitting = {}, {}, None, None
        self.generation += 1

    def notice_same_study(self) -> None:
        """Choices can be put another way, as when a saved study spells out what was plain."""
        draft, analysis = self.draft, self.analysis
        if draft and analysis and draft.checked and draft.checked[0] == draft.study_inputs:
            table, roles = analysis.study.table, analysis.study.roles
            now = draft.table.digest, draft.table.options, draft.checked[1].roles, draft.fit
            if now == (table.digest, table.options, roles, analysis.fit_settings):
                self.analysed = draft.signature

    def remember(self, name: str, inputs: Any, compute: Callable[[], T]) -> T:
        """The latest result under each name is kept until its inputs or the analysis change."""
        if name not in self._results or self._results[name][0] != inputs:
            self._results[name] = (inputs, compute())
        return self._results[name][1]

    def latest(self, name: str, compute: Callable[[], T]) -> T:
        """What is remembered under that name, whatever its inputs were."""
        return self._results[name][1] if name in self._results else compute()


def _unshared(value: Any) -> Any:
    if isinstance(value, Workspace | Draft):
        twin = copy(value)
        vars(twin).update(_unshared(vars(value)))
        return twin
    if type(value) is dict:
        return {key: _unshared(each) for key, each in value.copy().items()}
    return value.copy() if isinstance(value, list | set) else value


def workspace() -> Workspace:
    if "workspace" not in st.session_state:
        st.session_state["workspace"] = Workspace()
        release_on_leaving()
    return st.session_state["workspace"]
