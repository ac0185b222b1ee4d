"""What one tab has loaded, chosen and fitted. `reloading` carries it across reloads."""

from __future__ import annotations

from copy import copy
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Any, Self

import streamlit as st

from cdite_app.state.freeing import release_on_leaving
from cdite_app.state.job import Job
from cdite_core.analysis import Query, Settings
from cdite_core.analysis.draft import Draft, Subject, Unread, held_to
from cdite_core.analysis.options import PLAN
from cdite_core.models.inputs.option import options_of, without

if TYPE_CHECKING:  # slow to import
    from cdite_core.analysis import Analysis
    from cdite_core.data.second_file import LaterOutcomes
    from cdite_core.experiments import Results
    from cdite_core.result import Result
    from cdite_core.takeaway import SavedStudy

_OF_THE_PLAN = [name for name, each in options_of(Query).items() if each.section == PLAN]


@dataclass(frozen=True)
class Opened:
    """A saved study whose refit failed, or differs from its stored results."""

    study: SavedStudy
    problem: str


@dataclass(frozen=True)
class Fitting:
    """The fit of the draft with that signature. If it fails, a `mended` draft is put back."""

    job: Job[Analysis]
    signature: tuple
    mended: bool


@dataclass(frozen=True)
class Opening:
    """The refit of a saved study, its later outcomes, and how it differs from what was stored."""

    job: Job[tuple[Analysis, LaterOutcomes | None, list[str]]]
    study: SavedStudy
    name: str


@dataclass
class Workspace:
    """The last run is `analysis` under `query`. No change to the `draft` alters either."""

    draft: Draft | None = None
    unread: Unread | None = None
    unopened: Opened | None = None  # a saved study that could not be refitted
    waiting_settings: Settings | None = None  # loaded, and not yet matched with a file
    misfit: str = ""  # why they do not match the file that is loaded
    analysis: Analysis | None = None
    analysed: tuple = ()  # the signature of the draft behind `analysis`
    analysed_data: bytes | None = field(default=None, repr=False)  # and its file
    subject: Subject | None = None  # and what its query is about
    opened: Opened | None = None  # the saved study that it is a different refit of
    fitting: Fitting | None = None
    opening: Opening | None = None
    query: Query = field(default_factory=Query)
    in_money: Query | None = None  # the query before its value was emptied
    lapsed_within: str | None = None  # the groups that this run lacks, until a page has said so
    choices: dict[str, Any] = field(default_factory=dict)  # pages' own, for this analysis
    picks: dict[str, Any] = field(default_factory=dict)  # people and a group, for this file
    lesson: dict[str, Any] = field(default_factory=dict)  # each step's control
    experiment: Results | None = None  # the last small study on Benchmarks
    generation: int = 0

    @property
    def has_data(self) -> bool:
        loaded = (self.draft, self.unread, self.waiting_settings, self.opening, self.unopened)
        return any((*loaded, self.analysis, self.experiment))

    @property
    def analysed_draft(self) -> Draft | None:
        """The draft, unless it has moved on since the last run."""
        draft = self.draft
        if draft and draft.signature == self.analysed and self.next_query == self.query:
            return draft
        return None

    @property
    def next_query(self) -> Query:
        """The one that the draft would be run with."""
        return self.draft.query(self.query, self.subject) if self.draft else self.query

    def copy(self) -> Self:
        """For another tab. Files, fits and results never change, so the two share them."""
        return _unshared(self)

    def clear(self) -> None:
        vars(self).update(vars(Workspace(generation=self.generation + 1)))

    def key(self, name: str) -> str:
        """A widget's key. It changes when choices are loaded, so that the widget shows them."""
        return f"{name}-{self.generation}"

    def ask(self, **changes: Any) -> None:
        """Of the last run. While the draft is of the same study, this is its latest word too."""
        self.query = replace(self.query, **changes)
        if self.draft and self.draft.signature == self.analysed:
            for name in changes:
                self.draft.asked.pop(name, None)

    def start_draft(self, draft: Draft) -> None:
        """Of another file, or of a sample. Choices that hang on neither are carried over."""
        draft.asked = self.draft.asked if self.draft else {}
        self.draft, self.unread, self.opening, self.unopened = draft, None, None, None

    def result(self) -> Result:
        """Of the analysis and the query as they are now. It stays so, whatever a rerun changes."""
        from cdite_core.result import Result

        analysis, query = self.analysis, self.query
        assert analysis is not None
        if not (query.higher_is_better or query.lower_is_better):
            query = without(query, *_OF_THE_PLAN)  # they wait until it is said
        return Result(analysis.between(0, 1), query, later=self.choices.get("later"))

    def adopt(self, analysis: Analysis) -> None:
        """Make the draft, of which this is the fit, the last run.

        Choices outlive new words or a "Yes", and picks outlive any fit of the same rows.
        """
        before, draft, query = self.analysis, self.draft, self.next_query
        assert draft is not None
        if not (before and before.model is analysis.model):
            self.choices = {}
        if not (before and _rows_of(before) == _rows_of(analysis)):
            self.picks = {}
        if before is not analysis:
            self.opened = None
        if (query.cost, query.costs) != (self.query.cost, self.query.costs):
            self.in_money = None
        self.analysis, self.query = analysis, held_to(analysis.study, query)
        self.lapsed_within = None if self.query.within else query.within
        self.analysed, self.analysed_data, self.subject = draft.signature, draft.data, draft.subject
        self.fitting, draft.asked = None, {}
        self.generation += 1

    def notice_same_study(self) -> None:
        """Choices can be put another way, as when a saved study spells out what was plain."""
        draft, analysis = self.draft, self.analysis
        if draft and analysis and draft.checked and draft.checked[0] == draft.study_inputs:
            table, roles = analysis.study.table, analysis.study.roles
            checked = draft.checked[1]
            now = checked.table.digest, checked.table.options, checked.roles, draft.fit
            if now == (table.digest, table.options, roles, analysis.fit_settings):
                self.analysed, self.subject = draft.signature, draft.subject


@dataclass(frozen=True)
class NextRun:
    """Stands in for the workspace, so that a control sets the draft's query."""

    space: Workspace
    draft: Draft

    @property
    def query(self) -> Query:
        return self.space.next_query

    def ask(self, **changes: Any) -> None:
        self.draft.ask(**changes)

    def key(self, name: str) -> str:
        return self.space.key(f"next-{name}")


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
