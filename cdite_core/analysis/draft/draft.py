"""A file and the choices about it, as they are made one at a time before a fit."""

from collections.abc import Callable, Hashable, Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Any, Self, TypeVar

import pandas as pd

from cdite_core.analysis import FitSettings, Query
from cdite_core.analysis.draft.covariates import Covariates
from cdite_core.analysis.draft.subject import Subject
from cdite_core.analysis.offered import assignment_of
from cdite_core.analysis.options import states_propensity
from cdite_core.analysis.settings import Settings
from cdite_core.data import ReadOptions, Roles, Study, Table, read_table
from cdite_core.data.assignment import DATE, LOT, WAIT
from cdite_core.data.build import build_study
from cdite_core.data.columns.compared_arms import arm_shares, labels_of
from cdite_core.data.columns.profile import profile_of
from cdite_core.data.columns.recorded import recorded_arms
from cdite_core.data.concern import Concern, Remedy
from cdite_core.data.designs.periods import MOST_PERIODS, Periods
from cdite_core.data.further import as_outcomes
from cdite_core.data.notes import BEFORE_TREATMENT
from cdite_core.data.questions import read_study
from cdite_core.data.reading.table import as_read, identity
from cdite_core.data.roles import LISTS, with_role
from cdite_core.errors import InputError
from cdite_core.lazy import most_recent
from cdite_core.models.inputs.option import after, changes, default_of, hanging_on, without
from cdite_core.parallel import Progress

if TYPE_CHECKING:
    from cdite_core.analysis.analysis import Analysis

_MOST_KEPT = 3
T = TypeVar("T")
Choices = tuple[Roles, ReadOptions, FitSettings]
# The roles that only some ways of giving the treatment have.
_DESIGNS = {
    **dict.fromkeys(("propensity", "chance_columns", "strata", "received"), (LOT,)),
    **dict.fromkeys(("period", "first_treated"), (DATE, LOT)),
    **dict.fromkeys(("wait", "landmark"), (WAIT,)),
    "reached": (DATE,),
}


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
    """They may be ahead of the last run."""

    data: bytes
    table: Table
    roles: Roles = field(default_factory=lambda: Roles("", ""))
    fit: FitSettings = field(default_factory=FitSettings)
    credit: str = ""
    cautions: tuple[str, ...] = ()
    checked: tuple[tuple, Study] | None = None  # the last valid study, under its inputs
    remedied: list[Step] = field(default_factory=list)
    guessed: dict[str, str] | None = None  # the roles suggested by the columns' names
    asked: dict[str, tuple[Any, Subject]] = field(default_factory=dict)  # for the next run's query
    saved: dict[tuple, frozenset] = field(default_factory=dict)  # by treatment and outcome
    _earlier_designs: dict[str | None, tuple[Roles, FitSettings]] = field(default_factory=dict)
    _cache: dict[Callable, dict] = field(default_factory=dict)

    @classmethod
    def of_saved(
        cls, data: bytes, table: Table, settings: Settings, study: Study | None = None
    ) -> Self:
        """With the same file, the warnings that its `study` was saved with are not asked again."""
        roles, stated_chance = settings.roles, states_propensity(settings.roles, settings.fit)
        if study is None and table.digest == settings.data.sha256:
            with suppress(InputError):  # the page will say why
                study = build_study(table, roles, stated_chance)
        saved = frozenset(each.key for each in study.concerns) if study else frozenset()
        about = roles.treatment, roles.outcome
        return cls(data, as_read(table), roles, settings.fit, saved={about: saved})

    def of_table(self, compute: Callable[..., T], *arguments: Hashable) -> T:
        """`compute(table, *arguments)`, kept under all three."""
        store, key = self._cache.setdefault(compute, {}), (identity(table := self.table), arguments)
        return most_recent(store, key, _MOST_KEPT, lambda: compute(table, *arguments))

    @property
    def profile(self) -> pd.DataFrame:
        return self.of_table(profile_of)

    @property
    def covariates(self) -> Covariates:
        return Covariates(self)

    @property
    def assignment(self) -> str | None:
        return assignment_of(self.roles, self.fit)

    @property
    def arm_labels(self) -> list[str]:
        """Empty where the arms cannot be read: the check of the study then names the fault."""
        roles = self.roles
        try:
            return self.of_table(_arm_labels, roles.treatment, roles.arm_columns, roles.cut)
        except InputError:
            return []

    @property
    def arm_shares(self) -> dict[str, float]:
        unlisted = without(self.roles, "covariates", *LISTS)
        return self.of_table(arm_shares, unlisted) if self.roles.treatment else {}

    @property
    def later_periods(self) -> tuple[str, ...]:
        """Those in which a treatment could have begun."""
        return self.of_table(_later_periods, self.roles.period)

    def as_outcomes(self, columns: Iterable[str]) -> Remedy | None:
        return as_outcomes(self.table, self.roles, columns)

    @property
    def notes(self) -> list[str]:
        """The study's, but for the one that the table of covariates makes needless."""
        return [note for note in self.study().notes if note != BEFORE_TREATMENT]

    def size_advice(self, alpha: float) -> str:
        from cdite_core.analysis.enough_rows import size_advice  # it needs SciPy

        return size_advice(self.study(), alpha)

    def fitting(self) -> "Callable[[Progress], Analysis]":
        """The work of fitting it as it is now."""
        study, settings = self.study(), self.fit
        if study.questions:
            raise InputError("Answer the questions about the file first.")

        def work(progress: Progress) -> "Analysis":
            # Here, so that the first page does not wait for scikit-learn.
            from cdite_core.analysis.analysis import Analysis

            return Analysis.fit(study, settings, progress)

        return work

    @property
    def study_inputs(self) -> tuple:
        stated_chance = states_propensity(self.roles, self.fit)
        return self.table.digest, self.table.options, self.roles, stated_chance

    @property
    def signature(self) -> tuple:
        return self.study_inputs, self.fit

    @property
    def subject(self) -> Subject:
        return self.of_table(Subject.of, self.roles)

    def ask(self, **options: Any) -> None:
        """Each choice holds for as long as what it hangs on is as it is now."""
        subject = self.subject
        self.asked = self.asked | {name: (value, subject) for name, value in options.items()}

    def ask_as_saved(self, query: Query) -> None:
        """A value by itself says that higher is better, which the controls then show."""
        higher = query.has_direction and not query.lower_is_better
        self.ask(**vars(replace(query, higher_is_better=higher)))

    def query(self, last: Query, subject: Subject | None) -> Query:
        """What was asked here, over all that still holds of the `last` run's, about `subject`."""
        now = self.subject
        own = {
            name: value
            for name, (value, then) in self.asked.items()
            if name not in hanging_on(last, *now.changes_since(then))
        }
        return replace(after(last, *now.changes_since(subject)), **own)

    def study(self) -> Study:
        if self.checked is None or self.checked[0] != self.study_inputs:
            roles, stated_chance = self.study_inputs[2:]
            saved = self.saved.get((roles.treatment, roles.outcome), ())
            study = read_study(self.data, self.table, roles, stated_chance, saved)
            self.checked = (self.study_inputs, study)
        return self.checked[1]

    def change(self, roles: Roles, options: ReadOptions) -> None:
        """Nothing changes if the file cannot be read that way."""
        if options != self.table.options:
            self.table = read_table(self.data, self.table.name, options)
        self.roles = roles

    def give(self, role: str, column: str | None) -> None:
        """Without the choices that hung on the column that had the role."""
        if column != getattr(self.roles, role):
            self.roles, self.fit = with_role(self.roles, role, column), _fit_after(self.fit, role)

    def choose_assignment(self, answer: str | None) -> None:
        """What followed from the last answer is set aside, until that answer is given again."""
        roles, fit = self.roles, self.fit
        self._earlier_designs[self.assignment] = roles, fit
        roles = without(roles, *(role for role, ways in _DESIGNS.items() if answer not in ways))
        if answer != LOT:
            fit = without(fit, "propensity", "chances")
        if earlier := self._earlier_designs.pop(answer, None):
            empty = {role for role in _DESIGNS if getattr(roles, role) == default_of(roles, role)}
            changed = changes(earlier[0], roles).keys() - empty
            old_roles, old_fit = after(earlier[0], *changed), _fit_after(earlier[1], *changed)
            own = (role for role in empty if answer in _DESIGNS[role])
            roles = replace(roles, **{role: getattr(old_roles, role) for role in own})
            if answer == LOT:
                fit = replace(fit, propensity=old_fit.propensity, chances=old_fit.chances)
        self.roles, self.fit = replace(roles, assignment=answer), fit

    @property
    def _choices(self) -> Choices:
        return self.roles, self.table.options, self.fit

    def remedy(self, concerns: Sequence[Concern]) -> None:
        roles, options, fit = before = self._choices
        for remedy in (concern.remedy for concern in concerns if concern.remedy):
            (roles, options), fit = remedy.apply(roles, options), _fit_after(fit, *remedy.roles)
        self.change(roles, options)
        self.fit = fit
        self.remedied.append(Step(tuple(concerns), before, self._choices))

    def take(self, remedy: Remedy, why: str) -> None:
        self.remedy([Concern("analyst_choice", remedy.exclude, why, "", remedy)])

    def undo(self) -> None:
        """Take the last click back, and keep whatever else has been chosen since."""
        step = self.remedied[-1]
        roles, options, fit = map(_undone, self._choices, step.before, step.after)
        self.change(roles, options)
        self.fit = fit
        self.remedied.pop()


def _arm_labels(table: Table, treatment: str, columns: tuple, cut: tuple) -> list[str]:
    return labels_of(recorded_arms(table, Roles(treatment, "", arm_columns=columns, cut=cut)))


def _later_periods(table: Table, column: str) -> tuple[str, ...]:
    return Periods.of(table.frame[column]).labels[1:MOST_PERIODS]


def _fit_after(fit: FitSettings, *changed: str) -> FitSettings:
    """Without what hung on those roles. Another treatment has other arms, with other chances."""
    if "treatment" in changed:
        changed += ("arm count",)
    return after(fit, *changed)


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
