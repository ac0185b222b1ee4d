"""A doubt about a study or its fit, and the change of roles or of reading that would settle it."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, Literal

from cdite_core.errors import InputError
from cdite_core.inputs.option import after, flag_of, keyword_of, options_of, without
from cdite_core.study.roles import DECLARED, LISTS, Roles
from cdite_core.tables.read_options import ColumnType, ReadOptions
from cdite_core.wording import listed, quoted

# Ends a message with its flags. The app has buttons, and shows only what comes before.
COMMAND_LINE = " On the command line: "


@dataclass(frozen=True)
class Remedy:
    """`label` is an imperative, fit for a button. `roles` fills roles that were open.

    `ungroup` is the cluster, which becomes a covariate. `asks` changes only the query.
    """

    label: str
    exclude: tuple[str, ...] = ()
    roles: Mapping[str, Any] = field(default_factory=dict)
    types: Mapping[str, ColumnType] = field(default_factory=dict)
    missing: Mapping[str, tuple[str, ...]] = field(default_factory=dict)
    settled: tuple[str, ...] = ()
    as_is: tuple[str, ...] = ()
    ungroup: str | None = None
    asks: Mapping[str, Any] = field(default_factory=dict)

    def apply(self, roles: Roles, options: ReadOptions) -> tuple[Roles, ReadOptions]:
        missing = {c: _joined(options.missing.get(c, ()), new) for c, new in self.missing.items()}
        if (name := self.ungroup) is not None:
            given = None if roles.covariates is None else _joined(roles.covariates, [name])
            roles = replace(roles, cluster=None, covariates=given)
            roles = replace(roles, exclude=_less(roles.exclude, [name]))
        lists: dict = {name: _joined(getattr(roles, name), getattr(self, name)) for name in LISTS}
        return (
            replace(roles, **lists, **self.roles),
            replace(
                options,
                column_types={**options.column_types, **self.types},
                missing={**options.missing, **missing},
            ),
        )

    def undo(self, roles: Roles, options: ReadOptions) -> tuple[Roles, ReadOptions]:
        """Take this remedy back, and keep whatever else has been chosen since."""
        opened = [role for role, value in self.roles.items() if getattr(roles, role) == value]
        opened += ["horizon"] * ("status" in opened)
        roles = without(after(roles, *opened), *opened)
        types = {c: k for c, k in options.column_types.items() if self.types.get(c) != k}
        missing = {c: _less(codes, self.missing.get(c, ())) for c, codes in options.missing.items()}
        if (name := self.ungroup) is not None:
            roles = replace(roles, cluster=name, exclude=_joined(roles.exclude, [name]))
        lists: dict = {name: _less(getattr(roles, name), getattr(self, name)) for name in LISTS}
        return (
            replace(roles, **lists),
            replace(options, column_types=types, missing={c: v for c, v in missing.items() if v}),
        )

    def keywords(self, asked: Roles, reading: ReadOptions) -> dict[str, Any]:
        """What to change in the call that gave `asked` and `reading`. None is the default."""
        roles, options = self.apply(asked, reading)
        found = {name: getattr(roles, name) for name in self.roles}
        found |= _changes(asked, roles) | _changes(reading, options) | dict(self.asks)
        if roles.covariates is not None and found.keys() & {"covariates", "exclude"}:
            kept = _less(roles.covariates, roles.exclude)
            found |= {"covariates": kept, "exclude": None}
        declared = DECLARED | options_of(ReadOptions)
        return {
            keyword_of(name, declared[name]) if name in declared else name: _plain(value)
            for name, value in found.items()
        }

    def flags(self, asked: Roles) -> str:
        """What to add to the command that gave the roles `asked`."""
        words = [flag for role, value in self.roles.items() for flag in _role_flags(role, value)]
        words += [f"--type {argument(f'{c}={kind}')}" for c, kind in self.types.items()]
        for column, codes in self.missing.items():
            words += [f"--missing {argument(f'{column}={code}')}" for code in codes]
        if self.exclude and asked.covariates is not None:
            words.append(f"{'and ' if words else ''}drop {listed(self.exclude)} from --covariates")
        elif gone := tuple(name for name in self.exclude if name not in self.roles.values()):
            words.append(f"--exclude {_names(_joined(asked.exclude, gone))}")
        if self.settled:
            words.append(f"--settled {_names(_joined(asked.settled, self.settled))}")
        if self.as_is:
            words.append(f"--as-is {_names(_joined(asked.as_is, self.as_is))}")
        if self.ungroup is not None:
            words.append(f"and drop --cluster, keeping {quoted(self.ungroup)} as a covariate")
        words += [flag for name, value in self.asks.items() for flag in _role_flags(name, value)]
        return " ".join(words)


class Refusal(InputError):
    """Bad input that any one of `remedies` mends. `more` follows their flags."""

    def __init__(self, sentence: str, remedies: Sequence[Remedy] = (), more: str = "") -> None:
        flags = ", or ".join(remedy.flags(Roles("", "")) for remedy in remedies)
        super().__init__(sentence + f"{COMMAND_LINE}{flags}{more}" * bool(remedies))
        self.remedies = remedies
        self.advice = [remedy.keywords(Roles("", ""), ReadOptions()) for remedy in remedies]


@dataclass(frozen=True)
class Concern:
    """`brief` is a few words that hold for each of the `columns`.

    A remedy is `suggested` unless only the analyst can tell whether it is right. Then `keep`
    may be their other answer. A doubt puts the answer in doubt, and a question waits for the
    analyst's word. A scope warns that a sound answer misses some people, and a note only limits
    the intervals. Of several arms, one that has an `arm` bears only on that arm's contrasts.
    """

    columns: tuple[str, ...]
    brief: str
    sentence: str
    remedy: Remedy | None = None
    suggested: bool = False
    keep: Remedy | None = None
    kind: Literal["doubt", "question", "scope", "note"] = "doubt"
    arm: int | None = None

    def warning(self, asked: Roles) -> str:
        text = self.sentence
        if self.keep and self.kind == "question":
            text += (
                f" If so, add {self.keep.flags(asked)}. If not, use --exclude or --exclude-from."
            )
        elif self.keep:
            text += f" If nothing is amiss, add {self.keep.flags(asked)}."
        return text + (f"{COMMAND_LINE}{self.remedy.flags(asked)}" if self.remedy else "")

    def reworded(self, reword: Callable[[str], str]) -> "Concern":
        remedy = self.remedy and replace(self.remedy, label=reword(self.remedy.label))
        return replace(self, sentence=reword(self.sentence), remedy=remedy)

    @property
    def in_brief(self) -> str:
        return f"{listed(self.columns, 2)}: {self.brief}" if self.columns else self.brief


def leave_out(columns: Iterable[str]) -> Remedy:
    names = tuple(columns)
    return Remedy(f"Leave out {listed(names, 2)}", exclude=names)


def vouch_for(columns: Iterable[str]) -> Remedy:
    names = tuple(columns)
    return Remedy(f"Keep: {'they' if names[1:] else 'it'} came before", settled=names)


def give_role(role: str, column: str, label: str, *others: str) -> Remedy:
    """The column stops being a covariate, even if it was listed as one, as do any `others`."""
    return Remedy(label, exclude=(column, *others), roles={role: column})


def argument(text: str) -> str:
    """One word for a shell. Double quotes, unlike single ones, also work on Windows."""
    if all(mark.isalnum() or mark in "_-.,=" for mark in text):
        return text
    return f"'{text}'" if set(text) & set('"$`!') and "'" not in text else f'"{text}"'


def _changes(before: Any, now: Any) -> dict[str, Any]:
    return {name: value for name, value in vars(now).items() if value != getattr(before, name)}


def _plain(value: Any) -> Any:
    if isinstance(value, Mapping):
        return {key: _plain(each) for key, each in value.items()}
    return list(value) if isinstance(value, tuple) else value


def _role_flags(role: str, value: Any) -> list[str]:
    flag = flag_of(keyword_of(role, DECLARED[role]) if role in DECLARED else role)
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
