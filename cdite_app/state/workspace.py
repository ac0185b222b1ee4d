"""What one tab has loaded, chosen and fitted. `reloading` carries it across reloads."""

from __future__ import annotations

from collections.abc import Callable
from copy import copy
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Any, Self

import streamlit as st

from cdite_app.state.draft import Draft, Unread
from cdite_app.state.freeing import release_on_leaving
from cdite_app.state.job import Job
from cdite_core.analysis import Query, Settings
from cdite_core.inputs.option import NEW_OUTCOME, after

if TYPE_CHECKING:  # slow to import
    from cdite_core.analysis import Analysis
    from cdite_core.experiments.results import Results
    from cdite_core.result.result import Result
    from cdite_core.takeaway import SavedStudy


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
    picks: dict[str, Any] = field(default_factory=dict)  # people and a group, for this file
    lesson: dict[str, Any] = field(default_factory=dict)  # each step's control
    experiment: Results | None = None  # the last small study on Benchmarks
    generation: int = 0
    _unasked: tuple[Analysis, Result] | None = None  # it keeps what any query has computed

    @property
    def has_data(self) -> bool:
        loaded = (self.draft, self.unread, self.waiting_settings, self.opening, self.opened)
        return any((*loaded, self.analysis, self.experiment))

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

    def mend(self, change: Callable[[], None]) -> None:
        """Change the draft. What was good for one outcome may be bad for another."""
        assert self.draft is not None
        outcome = self.draft.roles.outcome
        change()
        if self.draft.roles.outcome != outcome:
            self.query = after(self.query, NEW_OUTCOME)

    def result(self) -> Result:
        """Of the analysis and the query as they are now. It stays so, whatever a rerun changes."""
        from cdite_core.result.result import Result

        analysis, unasked = self.analysis, self._unasked
        assert analysis is not None
        if unasked is None or unasked[0] is not analysis:
            unasked = self._unasked = analysis, Result(analysis.between(0, 1), Query())
        return replace(unasked[1], query=self.query, _later=self.choices.get("later"))

    def adopt(self, analysis: Analysis, signature: tuple) -> None:
        """Choices outlive new words or a "Yes", and picks outlive any fit of the same rows."""
        before, draft, digest = self.analysis, self.draft, analysis.study.table.digest
        if not (before and before.model is analysis.model):
            self.choices = {}
        if not (before and _rows_of(before) == _rows_of(analysis)):
            self.picks = {}
        self.analysis, self.analysed = analysis, signature
        self.analysed_data = draft.data if draft and draft.table.digest == digest else None
        self.opened, self.fitting, self._unasked = None, None, None
        self.generation += 1

    def notice_same_study(self) -> None:
        """Choices can be put another way, as when a saved study spells out what was plain."""
        draft, analysis = self.draft, self.analysis
        if draft and analysis and draft.checked and draft.checked[0] == draft.study_inputs:
            table, roles = analysis.study.table, analysis.study.roles
            now = draft.table.digest, draft.table.options, draft.checked[1].roles, draft.fit
            if now == (table.digest, table.options, roles, analysis.fit_settings):
                self.analysed = draft.signature


def _rows_of(analysis: Analysis) -> tuple:
    table = analysis.study.table
    return table.digest, table.options.sheet, len(table.frame)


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
