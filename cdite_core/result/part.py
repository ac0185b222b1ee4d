"""A part of a result, and how the figures of both are cached."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import wraps
from typing import TYPE_CHECKING, Any, TypeVar, cast

from cdite_core.analysis.analysis import Analysis
from cdite_core.analysis.options import GOAL, GROUPS, INTERVALS, PLAN, WHOM, Query
from cdite_core.data.reading.table import Table, identity
from cdite_core.models.inputs.option import NEW_PEOPLE, options_of, without

if TYPE_CHECKING:
    from cdite_core.result.result import Result

Method = TypeVar("Method", bound=Callable[..., Any])
PEOPLE = "people"
BUT_AMONG = (INTERVALS, GOAL, PLAN, NEW_PEOPLE, PEOPLE, GROUPS)
_OF_SETS = ("alpha", "score", "empty_sets", "side", "within", "own_rho")
# As `BUT_AMONG`, but for Γ and the prespecified groups.
OF_AVERAGES = (*_OF_SETS, GOAL, PLAN, NEW_PEOPLE, PEOPLE, "by")
THE_QUERY = (*BUT_AMONG, WHOM)


class NotYet(Exception):
    """A figure would have to be computed, and its result does not wait. See `Result.if_ready`."""


@dataclass(frozen=True, eq=False, repr=False)
class Part:
    """What one page draws of a result."""

    result: Result

    @property
    def analysis(self) -> Analysis:
        return self.result.analysis

    @property
    def query(self) -> Query:
        return self.result.query

    @property
    def people(self) -> Table | None:
        return self.result.people


def cached(*ignoring: str, most: int = 2) -> Callable[[Method], Method]:
    """Store what a method of a result or a part returns, under all that it can depend on.

    That is the contrast, the query, the new people and its positional arguments. It is handed the
    options, or their sections, that it is `ignoring` at their defaults, so it cannot follow them.
    """
    declared = options_of(Query).items()
    reset = ["contrast", *(name for name, each in declared if {name, each.section} & {*ignoring})]

    def decorate(compute: Method) -> Method:
        @wraps(compute)
        def method(self: Result | Part, *arguments: Any, **progress: Any) -> Any:
            result = self.result if isinstance(self, Part) else self
            query = without(result.query, *reset)
            people = None if PEOPLE in ignoring else result.people
            scored = people and (identity(people), result.later and result.later.key)
            name, key = compute.__qualname__, (result.analysis.pair, query, scored, arguments)
            if not (result.waits or result.analysis.is_cached(name, key)):
                raise NotYet

            def run() -> Any:
                narrow = replace(result, query=query, people=people)
                owner = type(self)(narrow) if isinstance(self, Part) else narrow
                return compute(owner, *arguments, **progress)

            return result.analysis.cached(name, key, run, most)

        return cast(Method, method)

    return decorate
