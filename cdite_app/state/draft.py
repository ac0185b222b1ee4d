"""The Data page's file and choices."""

from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass, field
from typing import TypeVar

from cdite_core.analysis import FitSettings
from cdite_core.data import ReadOptions, Roles, Study, Table, build_study, read_table
from cdite_core.errors import InputError
from cdite_core.recent import kept
from cdite_core.study.concern import Concern, Remedy
from cdite_core.tables.table import identity

_MOST_ROUNDS, _MOST_KEPT = 5, 3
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
    remedied: list[tuple[Concern, ...]] = field(default_factory=list)  # a click each, to undo
    guessed: dict[str, str] | None = None  # the roles suggested by the columns' names
    _kept: dict[Callable, dict] = field(default_factory=dict)

    def of_table(self, compute: Callable[..., T], *arguments: Hashable) -> T:
        """`compute(table, *arguments)`, kept under all three."""
        table = self.table
        return self._keep(compute, (identity(table), arguments), table, *arguments)

    def of_study(self, compute: Callable[[Study], T], study: Study) -> T:
        return self._keep(compute, (identity(study.table), study.roles), study)

    def _keep(self, compute: Callable[..., T], key: tuple, *given: object) -> T:
        return kept(self._kept.setdefault(compute, {}), key, _MOST_KEPT, lambda: compute(*given))

    @property
    def study_inputs(self) -> tuple:
        return self.table.digest, self.table.options, self.roles

    @property
    def signature(self) -> tuple:
        return self.study_inputs, self.fit

    def study(self) -> Study:
        if self.checked is None or self.checked[0] != self.study_inputs:
            self.checked = (self.study_inputs, build_study(self.table, self.roles))
        return self.checked[1]

    def change(self, roles: Roles, options: ReadOptions) -> None:
        """Nothing changes if the file cannot be read that way."""
        if options != self.table.options:
            self.table = read_table(self.data, self.table.name, options)
        self.roles = roles

    def remedy(self, concerns: Sequence[Concern]) -> None:
        state = self.roles, self.table.options
        for concern in concerns:
            state = concern.remedy.apply(*state) if concern.remedy else state
        self.change(*state)
        self.remedied.append(tuple(concerns))

    def take(self, remedy: Remedy, why: str) -> None:
        self.remedy([Concern(remedy.exclude, why, "", remedy)])

    def accept_suggestions(self) -> None:
        """One leak can hide another, so go on until none is left. One undo takes all back."""
        start = len(self.remedied)
        try:
            for _ in range(_MOST_ROUNDS):
                if not (suggested := [each for each in self.study().concerns if each.suggested]):
                    break
                self.remedy(suggested)
        except InputError:
            if len(self.remedied) == start:
                raise  # later, it is the study's fault, and the page shows it beside the undo
        if rounds := self.remedied[start:]:
            self.remedied[start:] = [sum(rounds, ())]

    def undo(self) -> None:
        state = self.roles, self.table.options
        for concern in reversed(self.remedied[-1]):
            state = concern.remedy.undo(*state) if concern.remedy else state
        self.change(*state)
        self.remedied.pop()
