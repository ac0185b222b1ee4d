"""A doubt about a study or its fit, and the change of roles or of reading that would settle it."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, Literal

from cdite_core.data.reading.read_options import ColumnType, ReadOptions
from cdite_core.data.roles import DECLARED, LISTS, Roles
from cdite_core.errors import InputError, with_flags
from cdite_core.models.inputs.option import after, changes, flag_of, keyword_of, options_of
from cdite_core.wording import joined, listed, shareable

Kind = Literal["doubt", "question", "scope", "note"]
BeforeFit = Literal["ask", "ask of a column", "take", ""]


@dataclass(frozen=True)
class Remedy:
    """`label` is an imperative, fit for a button. `roles` are set, or opened if they are empty.

    It makes covariates of those to `include`. `asks` changes only the query.
    """

    label: str
    exclude: tuple[str, ...] = ()
    roles: Mapping[str, Any] = field(default_factory=dict)
    types: Mapping[str, ColumnType] = field(default_factory=dict)
    missing: Mapping[str, tuple[str, ...]] = field(default_factory=dict)
    settled: tuple[str, ...] = ()
    as_is: tuple[str, ...] = ()
    include: tuple[str, ...] = ()
    asks: Mapping[str, Any] = field(default_factory=dict)
    also: tuple[str, ...] = ()
    complete: tuple[str, ...] = ()

    def apply(self, roles: Roles, options: ReadOptions) -> tuple[Roles, ReadOptions]:
        missing = {c: _joined(options.missing.get(c, ()), new) for c, new in self.missing.items()}
        roles = after(roles, *(r for r, value in self.roles.items() if value != getattr(roles, r)))
        lists: dict = {name: _joined(getattr(roles, name), getattr(self, name)) for name in LISTS}
        lists["exclude"] = _less(lists["exclude"], self.include)
        if roles.covariates is not None:
            lists["covariates"] = _joined(roles.covariates, self.include)
        return (
            replace(roles, **lists | dict(self.roles)),
            replace(
                options,
                column_types={**options.column_types, **self.types},
                missing={**options.missing, **missing},
            ),
        )

    def keywords(self, asked: Roles, reading: ReadOptions) -> dict[str, Any]:
        """What to change in the call that gave `asked` and `reading`. None is the default."""
        roles, options = self.apply(asked, reading)
        found = {name: getattr(roles, name) for name in self.roles}
        found |= changes(asked, roles) | changes(reading, options) | dict(self.asks)
        if roles.covariates is not None and found.keys() & {"covariates", "exclude"}:
            kept = _less(roles.covariates, roles.exclude)
            found |= {"covariates": kept, "exclude": None}
        declared = DECLARED | options_of(ReadOptions)
        return {
            keyword_of(name, declared[name]) if name in declared else name: _plain(value)
            for name, value in found.items()
        }

    def flags(self, asked: Roles) -> str:
        """What to add to the command that gave the roles `asked`, and what to take from it."""
        words = [flag for role, value in self.roles.items() for flag in _role_flags(role, value)]
        words += [f"--type {argument(f'{c}={kind}')}" for c, kind in self.types.items()]
        for column, codes in self.missing.items():
            words += [f"--missing {argument(f'{column}={code}')}" for code in codes]
        for name in (name for name in LISTS if name != "exclude" and getattr(self, name)):
            columns = _joined(getattr(asked, name), getattr(self, name))
            words.append(f"{flag_of(name)} {_names(columns)}")
        words += [flag for name, value in self.asks.items() for flag in _role_flags(name, value)]
        steps = []
        placed = (*self.roles.values(), *self.also)
        if asked.covariates is not None:
            if gone := tuple(name for name in self.exclude if name in asked.covariates):
                steps.append(f"drop {listed(gone, len(gone))} from --covariates")
        elif gone := tuple(name for name in self.exclude if name not in placed):
            words.append(f"--exclude {_names(_joined(asked.exclude, gone))}")
        if opened := [_flag(role) for role, value in self.roles.items() if value in (None, {})]:
            steps.append(f"drop {'any ' if opened[1:] else ''}{joined(opened, 'or')}")
        if self.include:
            steps.append(f"keep {listed(self.include)} among the covariates")
        return " and ".join(filter(None, (" ".join(words), *steps)))


class Refusal(InputError):
    """Bad input that any one of `remedies` mends, or else the `other` flags."""

    def __init__(self, sentence: str, remedies: Sequence[Remedy] = (), other: str = "") -> None:
        super().__init__(sentence, either(*(each.flags(Roles("", "")) for each in remedies), other))
        self.remedies = remedies
        self.advice = [remedy.keywords(Roles("", ""), ReadOptions()) for remedy in remedies]


@dataclass(frozen=True)
class Concern:
    """`code` says what it is about, and never changes. The codes are in docs/diagnostics.md.

    `brief` is a few words that hold for each of the `columns`.

    A remedy is `suggested` unless only the analyst can tell whether it is right. Then `keep`
    may be their other answer. Where there are more `answers`, they are listed, the likeliest first.
    That one is `presumed` if a form may start with it ticked.
    `before_fit` says whether to ask about it, or to take its remedy as the one sensible reading.

    Once there is a fit, a doubt puts the answer in doubt, and a question waits for the analyst's
    word. A scope warns that a sound answer misses some people, and a note only limits the
    intervals. One that names a `design` is about the study, so no choice of covariates settles
    it. If the study then has no answer, `instead` says what method could give one. `evidence` is
    what a report tells its reader, who can act on no advice.
    """

    code: str
    columns: tuple[str, ...]
    brief: str
    sentence: str
    remedy: Remedy | None = None
    suggested: bool = False
    keep: Remedy | None = None
    kind: Kind = "doubt"
    design: str = ""
    instead: str = ""
    evidence: str = ""
    answers: tuple[Remedy, ...] = ()
    presumed: bool = False
    before_fit: BeforeFit = ""

    @property
    def key(self) -> tuple:
        """The same for the same concern, however it is worded."""
        return self.code, self.columns

    @property
    def as_taken(self) -> str:
        """The note for a reading."""
        return f"{self.sentence} Applied: {self.choices[0].label}."

    @property
    def is_of_a_column(self) -> bool:
        """Whether it is a line in the table of columns."""
        return self.before_fit == "ask of a column"

    @property
    def choices(self) -> tuple[Remedy, ...]:
        return self.answers or tuple(filter(None, (self.remedy, self.keep)))

    @property
    def asks_when(self) -> bool:
        """Whether it turns on when its columns were settled."""
        return bool(self.keep and self.keep.settled)

    @property
    def of_another_study(self) -> bool:
        """Whether the fit is of the wrong study, so that its own checks would only echo this."""
        shape = self.sets("cluster", "status", "count", "weight", "arm_columns", "per", "one_row")
        return self.kind == "doubt" and bool(self.design or shape)

    def sets(self, *roles: str) -> bool:
        """Whether its remedy sets any of them."""
        return bool(self.remedy and self.remedy.roles.keys() & {*roles})

    def warning(self, asked: Roles) -> str:
        text, flags = self.sentence, self.keep and self.keep.flags(asked)
        if self.kind == "question":
            text += (
                f" Name each that was, as in {flags}. Leave out the rest with --exclude, or report "
                "them as outcomes with --also."
            )
        elif flags:
            text += f" If the guess is wrong, add {flags}."
            if self.asks_when:
                text += " A further outcome can be reported with --also."
        return with_flags(text, self.remedy.flags(asked) if self.remedy else "")

    def reworded(self, reword: Callable[[str], str]) -> "Concern":
        remedy = self.remedy and replace(self.remedy, label=reword(self.remedy.label))
        sentence, evidence = reword(self.sentence), reword(self.evidence)
        return replace(self, sentence=sentence, remedy=remedy, evidence=evidence)

    def advising(self, step: str = "") -> "Concern":
        """Its sentence so far is its evidence, unless it has some, and `step` follows that."""
        evidence = self.evidence or shareable(self.sentence)
        return replace(self, sentence=f"{self.sentence} {step}".strip(), evidence=evidence)

    def adding(self, fact: str) -> "Concern":
        return replace(self, sentence=f"{self.sentence} {fact}", evidence=f"{self.stated} {fact}")

    @property
    def stated(self) -> str:
        brief = self.in_brief
        return self.evidence or f"{brief[:1].upper()}{brief[1:]}{'.' if brief[-1] != '?' else ''}"

    @property
    def in_brief(self) -> str:
        return f"{listed(self.columns, 2)}: {self.brief}" if self.columns else self.brief


def question(
    code: str, columns: tuple[str, ...], brief: str, evidence: str, *answers: Remedy
) -> Concern:
    """The first of the `answers` is the likeliest, and the last leaves the file as it is."""
    first, *_, last = answers
    found = Concern(code, columns, brief, evidence, first, keep=last, answers=answers)
    return replace(found, before_fit="ask").advising()


def reading(code: str, columns: Iterable[str], brief: str, sign: str, remedy: Remedy) -> Concern:
    """The `remedy` is the one sensible reading of those columns."""
    found = Concern(code, tuple(columns), brief, sign, remedy, True, before_fit="take")
    return replace(found, keep=Remedy("Undo", as_is=found.columns))


def together(remedies: Iterable[Remedy], label: str) -> Remedy:
    """One remedy that does what all of them do."""
    whole = Remedy(label)
    for each in remedies:
        lists = {n: _joined(getattr(whole, n), getattr(each, n)) for n in (*LISTS, "include")}
        whole = replace(whole, **lists, roles={**each.roles, **whole.roles})  # type: ignore[arg-type]
    return whole


def leave_out(columns: Iterable[str]) -> Remedy:
    names = tuple(columns)
    return Remedy(f"Leave out {listed(names, 2)}", exclude=names)


def vouch_for(columns: Iterable[str]) -> Remedy:
    names = tuple(columns)
    return Remedy(f"Keep: {'they' if names[1:] else 'it'} came before", settled=names)


def dismissal(columns: Iterable[str]) -> Remedy:
    """The analyst's word that a guess at what they mean is wrong."""
    return Remedy("The guess is wrong", as_is=tuple(columns))


def give_role(role: str, column: str, label: str, *others: str) -> Remedy:
    """The column stops being a covariate, even if it was listed as one, as do any `others`."""
    return Remedy(label, exclude=(column, *others), roles={role: column})


def either(*flags: str) -> str:
    return ", or ".join(filter(None, flags))


def argument(text: str) -> str:
    """One word for a shell. Double quotes, unlike single ones, also work on Windows."""
    if all(mark.isalnum() or mark in "_-.,=" for mark in text):
        return text
    return f"'{text}'" if set(text) & set('"$`!') and "'" not in text else f'"{text}"'


def _plain(value: Any) -> Any:
    if isinstance(value, Mapping):
        return {key: _plain(each) for key, each in value.items()}
    return list(value) if isinstance(value, tuple) else value


def _flag(role: str) -> str:
    return flag_of(keyword_of(role, DECLARED[role]) if role in DECLARED else role)


def _role_flags(role: str, value: Any) -> list[str]:
    flag = _flag(role)
    if value is False:
        return [flag_of(DECLARED[role].opposite)]
    if isinstance(value, Mapping):
        return [f"{flag} {argument(f'{key}={each}')}" for key, each in value.items()]
    if isinstance(value, tuple):
        text = _names(each if isinstance(each, str) else f"{each:.15g}" for each in value)
        return [flag + ("=" if text.startswith("-") else " ") + text]
    return [] if value is None else [flag if value is True else f"{flag} {argument(value)}"]


def _names(columns: Iterable[str]) -> str:
    return argument(",".join(f'"{name}"' if "," in name else name for name in columns))


def _joined(first: Iterable[str], second: Iterable[str]) -> tuple[str, ...]:
    return tuple(dict.fromkeys((*first, *second)))


def _less(items: Iterable[str], gone: Iterable[str]) -> tuple[str, ...]:
    dropped = set(gone)
    return tuple(item for item in items if item not in dropped)
