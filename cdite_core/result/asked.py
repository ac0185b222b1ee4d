"""A fit under a query: what every part of a result starts from, and how its figures are kept."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import wraps
from typing import Any, NamedTuple, TypeVar, cast

import plotly.graph_objects as go

from cdite_core.analysis.later_findings import findings_of
from cdite_core.analysis.offered import as_offered
from cdite_core.analysis.options import GOAL, GROUPS, INTERVALS, PLAN, WHOM, Query
from cdite_core.analysis.parameters import pair_asked
from cdite_core.analysis.run import Analysis
from cdite_core.data.concern import Concern
from cdite_core.data.reading.table import Table, identity
from cdite_core.data.second_file.later_outcomes import LaterOutcomes
from cdite_core.decisions.averages.average import AverageEffect, contrast_average
from cdite_core.diagnostics.verdict import Verdict
from cdite_core.lazy import most_recent
from cdite_core.models.inputs.option import NEW_PEOPLE, options_of, without
from cdite_core.result.later_check import LaterCheck
from cdite_core.sentences.of_later_outcomes import LaterWords
from cdite_core.sentences.whom import Whom, whom_of

T = TypeVar("T")
Part = TypeVar("Part", bound="Asked")
Method = TypeVar("Method", bound=Callable[..., Any])
PEOPLE = "people"
BUT_AMONG = (INTERVALS, GOAL, PLAN, NEW_PEOPLE, PEOPLE, GROUPS)
_OF_SETS = ("alpha", "score", "empty_sets", "side", "within", "own_rho")
# As `BUT_AMONG`, but for Γ and the prespecified groups.
OF_AVERAGES = (*_OF_SETS, GOAL, PLAN, NEW_PEOPLE, PEOPLE, "by")
THE_QUERY = (*BUT_AMONG, WHOM)


class Picture(NamedTuple):
    """Drawn afresh each time, since whoever shows it may restyle it; and how to read it."""

    figure: go.Figure
    reading: str


class _NotYet(Exception):
    pass


def kept(*ignoring: str, most: int = 2) -> Callable[[Method], Method]:
    """Compute a method's result on first use, and keep it under all that it can depend on.

    That is the contrast, the query, the new people and its positional arguments. It is handed the
    options, or their sections, that it is `ignoring` at their defaults, so it cannot follow them.
    """
    declared = options_of(Query).items()
    reset = ["contrast", *(name for name, each in declared if {name, each.section} & {*ignoring})]

    def decorate(compute: Method) -> Method:
        @wraps(compute)
        def method(self: Asked, *arguments: Any, **progress: Any) -> Any:
            query, people = without(self.query, *reset), None if PEOPLE in ignoring else self.people
            scored = people and (identity(people), self._later and self._later.key)
            key = (self.analysis.pair, query, scored, arguments)
            store = self._store.setdefault(compute.__qualname__, {})
            if not self._waits and key not in store:
                raise _NotYet
            narrow = replace(self, query=query, people=people)
            return most_recent(store, key, most, lambda: compute(narrow, *arguments, **progress))

        return cast(Method, method)

    return decorate


def if_ready(part: Part, read: Callable[[Part], T]) -> T | None:
    """What `read` gives, unless that would have to be computed."""
    try:
        return read(replace(part, _waits=False))
    except _NotYet:
        return None


@dataclass(frozen=True, eq=False, repr=False)
class Asked:
    """`analysis` is turned to the query's contrast. With `people`, the rows are theirs.

    A copy with another query or other people shares all that has been computed. If the study fails
    its check on the `_later` outcomes, new people's figures are in doubt.
    """

    analysis: Analysis
    query: Query
    people: Table | None = None
    _store: dict[str, dict] = field(default_factory=dict, kw_only=True)
    _waits: bool = field(default=True, kw_only=True)
    _later: LaterOutcomes | None = field(default=None, kw_only=True)

    def __post_init__(self) -> None:
        object.__setattr__(self, "query", as_offered(self.analysis.study, self.query))
        if self.query.contrast:
            pair = pair_asked(self.analysis.study, self.query.contrast)
            views = self._store.setdefault("contrasts", {})
            object.__setattr__(
                self, "analysis", views.setdefault(pair, self.analysis.between(*pair))
            )

    def _part(self, kind: type[Part], **changes: Any) -> Part:
        query = replace(self.query, **changes)
        shared: dict = {"_store": self._store, "_waits": self._waits, "_later": self._later}
        return kind(self.analysis, query, self.people, **shared)

    @property
    @kept(*BUT_AMONG)
    def whom(self) -> Whom:
        """Whom the average is about."""
        return whom_of(self.analysis, self.query.among)

    @property
    def average(self) -> AverageEffect | None:
        """None where the study has no answer."""
        if self.analysis.review_among(self.query.among).unanswered:
            return None
        return contrast_average(self.analysis.model, self.query.among)

    @property
    def verdict(self) -> Verdict:
        found = self._verdict()
        if self.people and (checked := self.checked) and not checked.holds:
            doubt = Concern((), "it does not hold on the later outcomes", checked.sentence)
            return replace(found, concerns=(doubt, *found.concerns))
        return found

    @kept(GOAL, PLAN, NEW_PEOPLE, GROUPS, "side", "gamma", "own_rho", most=4)
    def _verdict(self) -> Verdict:
        return self.analysis.verdict(self.query, self.people)

    @property
    def checked(self) -> LaterCheck | None:
        """The check on the later outcomes, if any were given."""
        return self._checked(self._later.key) if self._later else None

    @kept(WHOM, NEW_PEOPLE, PEOPLE, GROUPS, "side", "gamma", "own_rho")
    def _checked(self, _: tuple) -> LaterCheck:
        assert self._later
        found = findings_of(self.analysis, self.query, self._later)
        said = LaterWords(found, self.analysis.words, self.query.value)
        return LaterCheck(said, self._later.notes)
