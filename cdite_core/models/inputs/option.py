"""One declaration for each option, on the field that stores it.

It gives the flag, the keyword, the stored key, the check, and what resets it. `--help` imports this
and the declarations, so they stay light.
"""

import math
from dataclasses import MISSING, Field, dataclass, field, fields, replace
from pkgutil import resolve_name
from typing import Any, Literal, TypeVar

T = TypeVar("T")
Kind = Literal[
    "number", "whole", "text", "switch", "path",
    "column", "label", "column or number", "columns", "labels", "numbers",
]  # fmt: skip

ANY_NUMBER = (-math.inf, math.inf)
NEW_PEOPLE, OBSERVED = "new people", "people with an outcome"
NEW_FILE = "file"  # in `resets_with`: another file is loaded in the app
NEW_OUTCOME = "outcome"  # and another column is the outcome
THE_ARMS = ("arms", "treatment", "cut", "arm_columns")  # after which a label means something else


@dataclass(frozen=True)
class Option:
    """`kind` is that of the value; or with `by`, that of each column's or arm's value.

    `keyword` is the field's name unless it is set, and None leaves the field to another flag. A
    number must lie `between` two ends, or `up_to` them too. `choices` is the name of a table of
    them, which loads on first use. A change to any of `resets_with` puts back the default.
    It acts `only_for` those people, and only if the option that it `needs` has that value.
    """

    kind: Kind
    section: str
    about: str
    metavar: str = ""
    keyword: str | None = ""
    opposite: str = ""
    by: Literal["column", "arm"] | None = None
    repeats: bool = False
    between: tuple[float, float] | None = None
    up_to: tuple[float, float] | None = None
    choices: str = ""
    resets_with: tuple[str, ...] = ()
    only_for: str = ""
    needs: tuple[str, str] | None = None
    hint: str = ""
    # Of a column's role: it is only ever read as labels; it may be a covariate as well; and it
    # holds the treatment or what that led to.
    as_text: bool = False
    covariate_too: bool = False
    follows_treatment: bool = False

    def check(self, name: str, value: Any) -> None:
        from cdite_core.models.inputs.arrays import check_choice, check_number

        if value is None:
            return
        title = f"The {name.replace('_', ' ')}"
        for each in value.values() if self.by else [value]:
            if self.choices:
                check_choice(title, each, resolve_name(f"cdite_core.{self.choices}"))
            elif ends := self.between or self.up_to:
                check_number(title, each, *ends, ends=self.up_to is not None)


def option(default: Any, kind: Kind, section: str, about: str = "", **more: Any) -> Any:
    """A dataclass's field. One that is `by` column or arm has the default `dict`."""
    declared = {"option": Option(kind, section, about, **more)}
    if default is dict:
        return field(default_factory=dict, hash=False, metadata=declared)
    return field(default=default, metadata=declared)


def options_of(settings: Any) -> dict[str, Option]:
    """By field, for a dataclass or an instance of one."""
    return {each.name: each.metadata["option"] for each in fields(settings) if each.metadata}


def keyword_of(name: str, declared: Option) -> str:
    return declared.keyword or name


def flag_of(keyword: str) -> str:
    return "--" + keyword.replace("_", "-")


def check_options(settings: Any) -> None:
    for name, declared in options_of(settings).items():
        declared.check(keyword_of(name, declared), getattr(settings, name))


def default_of(settings: Any, name: str) -> Any:
    found: Field = settings.__dataclass_fields__[name]
    return found.default if found.default_factory is MISSING else found.default_factory()


def without(settings: T, *names: str) -> T:
    """With those options at their defaults."""
    return replace(settings, **{name: default_of(settings, name) for name in names})  # type: ignore[type-var]


def hanging_on(settings: Any, *changed: str) -> list[str]:
    """The options that a change to any of those resets."""
    return [name for name, each in options_of(settings).items() if {*each.resets_with} & {*changed}]


def after(settings: T, *changed: str) -> T:
    """Without the choices that hung on what has changed."""
    return without(settings, *hanging_on(settings, *changed))


def changes(before: Any, now: Any) -> dict[str, Any]:
    """The options that differ, with their values `now`."""
    return {name: value for name, value in vars(now).items() if value != getattr(before, name)}
