"""The Data page's file and choices."""

from collections.abc import Callable, Hashable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, TypeVar

from cdite_core.analysis import FitSettings
from cdite_core.data import ReadOptions, Roles, Study, Table, build_study, read_table
from cdite_core.errors import InputError
from cdite_core.inputs.option import after, changes
from cdite_core.recent import kept
from cdite_core.study.concern import Concern, Remedy
from cdite_core.tables.table import identity

_MOST_ROUNDS, _MOST_KEPT = 5, 3
T = TypeVar("T")
Choices = tuple[Roles, ReadOptions, FitSettings]


@dataclass(frozen=True)
class Unread:
    """A file that could not be read, kept so that other reading options can be tried."""

    name: str
    data: bytes
    options: ReadOptions
    error: str


@dataclass(frozen=True)
class Step:
    """One click: the concerns that it answered, and the choices before and after it."""

    concerns: tuple[Concern, ...]
    before: Choices
    after: Choices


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
    remedied: list[Step] = field(default_factory=list)
    guessed: dict[str, str] | None = None  # the roles suggested by the columns' names
    _kept: dict[Callable, dict] = field(default_factory=dict)

    def of_table(self, compute: Callable[..., T], *arguments: Hashable) -> T:
        """`compute(table, *arguments)`, kept under all three."""
        store, key = self._kept.setdefault(compute, {}), (identity(table := self.table), arguments)
        return kept(store, key, _MOST_KEPT, lambda: compute(table, *arguments))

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

    @property
    def _choices(self) -> Choices:
        return self.roles, self.table.options, self.fit

    def remedy(self, concerns: Sequence[Concern]) -> None:
        roles, options, fit = before = self._choices
        for remedy in (concern.remedy for concern in concerns if concern.remedy):
            (roles, options), fit = remedy.apply(roles, options), after(fit, *remedy.roles)
        self.change(roles, options)
        self.fit = fit
        self.remedied.append(Step(tuple(concerns), before, self._choices))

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
            concerns = tuple(concern for step in rounds for concern in step.concerns)
            self.remedied[start:] = [Step(concerns, rounds[0].before, rounds[-1].after)]

    def undo(self) -> None:
        """Take the last click back, and keep whatever else has been chosen since."""
        step = self.remedied[-1]
        roles, options, fit = map(_undone, self._choices, step.before, step.after)
        self.change(roles, options)
        self.fit = fit
        self.remedied.pop()


def _undone(now: Any, before: Any, then: Any) -> Any:
    """`now`, less the change from `before` to `then`."""
    back = {
        name: _reverted(getattr(now, name), getattr(before, name), value)
        for name, value in changes(before, then).items()
    }
    undone = (name for name, value in back.items() if value != getattr(now, name))
    return replace(after(now, *undone), **back)


def _reverted(now: Any, before: Any, then: Any) -> Any:
    if now == then:
        return before
    if isinstance(now, Mapping):
        own = {key: value for key, value in now.items() if value != then.get(key)}
        return {key: value for key, value in before.items() if key in now} | own
    if all(isinstance(each, tuple) for each in (now, before, then)):
        kept = (each for each in now if each in before or each not in then)
        return tuple(dict.fromkeys((*kept, *(each for each in before if each not in then))))
    return now
