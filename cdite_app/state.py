"""What one tab has loaded, chosen and fitted. `keeping` carries it across reloads."""

from collections.abc import Callable
from copy import copy
from dataclasses import dataclass, field, replace
from typing import Any, Self, TypeVar

import streamlit as st

from cdite_app.display import plain, show_note
from cdite_app.draft import Draft, Unread
from cdite_app.memory import release_on_leaving
from cdite_app.menu import link_to
from cdite_core.analysis import Analysis, Query, Settings
from cdite_core.data import Study
from cdite_core.data.study.covariates import groupable
from cdite_core.takeaway import SavedStudy
from cdite_core.wording import quoted

T = TypeVar("T")


@dataclass(frozen=True)
class Opened:
    """A saved study whose refit failed, or differs from its stored results."""

    study: SavedStudy
    problem: str
    refitted: bool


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
    query: Query = field(default_factory=Query)
    choices: dict[str, Any] = field(default_factory=dict)  # pages' own, for this analysis
    generation: int = 0
    _results: dict[str, tuple[Any, Any]] = field(default_factory=dict)

    @property
    def has_data(self) -> bool:
        return any((self.draft, self.unread, self.waiting_settings, self.analysis, self.opened))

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
        self.choices, self._results, self.opened = {}, {}, None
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


def _show_contrast(space: Workspace, analysis: Analysis) -> Analysis:
    """Turn the workspace to the contrast that is asked for, and offer the others."""
    from cdite_app.controls import choose_contrast  # which needs this module

    arms, query = analysis.study.arms, space.query
    usable = (
        analysis.study.several and set(query.contrast) <= set(arms) and query.contrast != arms[:1]
    )
    costs = {arm: cost for arm, cost in query.costs.items() if arm in arms}
    space.ask(contrast=query.contrast if usable else (), costs=costs)
    shown = analysis.asked(space.query) if space.query.contrast else analysis.between(0, 1)
    if shown is not analysis:
        space.analysis, space._results = shown, {}
        for name in ("answer", "verdict", "compared row"):
            space.choices.pop(name, None)
    if analysis.study.several:
        with st.sidebar:
            choose_contrast(space, shown)
    return shown


def require_analysis(
    purpose: str,
    point_to_stored: bool = True,
    beside: Callable[[Workspace, Study], None] | None = None,
) -> tuple[Workspace, Analysis]:
    """Say which run the page shows, or stop with `purpose` and the way to get one.

    `beside` draws a control on the line that names the run.
    """
    space = workspace()
    if space.analysis is None:
        st.info(f"{purpose} It needs an analysis: upload a file or pick a sample, then run it.")
        link_to("data", "Go to the Data page")
        st.stop()
    study = space.analysis.study
    roles, words = study.roles, _show_contrast(space, space.analysis).words
    arms = f"{words.arm(1)} against {words.arm(0)}"
    cause = arms if words.arm_names[1] else f"{words.name(roles.treatment)} ({arms})"
    named = f"the effect of {cause} on {words.name(roles.outcome)}"
    people = f"{len(study.outcome):,} people" + f" in {len(study.arms)} arms" * study.several
    space.notice_same_study()
    with st.container(horizontal=True, vertical_alignment="center"):
        st.caption(plain(f"{study.table.name}: {named}, from {people}."))
        if beside:
            beside(space, study)
    if (
        space.query.by not in groupable(study.table, roles)
        or space.query.by in study.table.problems
    ):
        space.ask(by=None)
    if (within := space.query.within) is not None and within not in study.covariates:
        space.ask(within=None)
        show_note(f"{quoted(within)} is no covariate of this run, so the guarantee is an average.")
    if space.draft is not None and space.analysed_draft is None:
        st.warning(
            "The file or the choices on the Data page have changed. This page still shows the "
            "last run, named above. Run again to use the new ones.",
            icon=":material/history:",
        )
    if point_to_stored and space.opened and space.opened.refitted:
        st.warning(
            "This refit differs from the results stored in the study. The Export page says how, "
            "and has the stored ones.",
            icon=":material/difference:",
        )
    return space, space.analysis
