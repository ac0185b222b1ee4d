"""The options that a command or a call gives, laid over saved ones and then checked together."""

from collections import defaultdict
from collections.abc import Mapping
from dataclasses import replace
from difflib import get_close_matches
from typing import Any, TypeVar

from cdite_core.analysis.keywords.values import Labels, value_of
from cdite_core.analysis.offered import A_CHECK, impossible_cost
from cdite_core.analysis.options import KEYWORDS, FitSettings, Query, Run, valued
from cdite_core.analysis.parameters import by_label, pair_asked
from cdite_core.data.build import Study
from cdite_core.data.columns.compared_arms import labels_of
from cdite_core.data.columns.covariates import check_groupable
from cdite_core.data.columns.recorded import recorded_arms
from cdite_core.data.concern import Remedy, leave_out
from cdite_core.data.reading.read_options import ReadOptions
from cdite_core.data.reading.table import Table
from cdite_core.data.roles import Roles, from_column_on, single_roles
from cdite_core.data.second_file.later_outcomes import (
    LaterOutcomes,
    read_later_outcomes,
    with_propensities,
)
from cdite_core.errors import InputError, with_flags
from cdite_core.models.inputs.among import WHOM
from cdite_core.models.inputs.option import (
    NEW_OUTCOME,
    NEW_PEOPLE,
    OBSERVED,
    after,
    changes,
    default_of,
    flag_of,
    keyword_of,
    options_of,
)
from cdite_core.wording import joined, listed, quoted

T = TypeVar("T")
_OPPOSITES = {each.option.opposite: word for word, each in KEYWORDS.items() if each.option.opposite}
_FIELDS = {each.name: word for word, each in KEYWORDS.items() if each.part != "new reading"}
_ALTERNATIVES = (
    ("propensity", "chance"),
    ("covariates", "exclude"),
    ("check_propensity", "check_chance"),
)
_CONSTANTS = {"propensity": "propensity", "chance_columns": "chances"}  # their fields in a fit
_LABELS = {"treated", "control"}  # one alone opens the other, even if it is the saved one


class Given:
    """None puts back an option's default. `lapsed` has the saved ones that a change has reset."""

    def __init__(self, options: Mapping[str, Any]) -> None:
        self.parts: dict[str, dict[str, Any]] = defaultdict(dict)
        self.lapsed: list[str] = []
        self._changed: set[str] = set()
        for word, value in options.items():
            if word in _OPPOSITES:
                word, value = _OPPOSITES[word], None if value is None else not value
            if (word := _FIELDS.get(word, word)) not in KEYWORDS:
                near = get_close_matches(word, KEYWORDS)
                hint = f"Did you mean {listed(near)}?" if near else "See cdite analyze --help."
                raise InputError(f"There is no option {quoted(word)}. {hint}")
            part, _, declared = KEYWORDS[word]
            self.parts[part][word] = value
            if value is not None and (declared.choices or declared.between or declared.up_to):
                declared.check(word, value_of(word, declared, value))  # before a file is read
        for pair in _ALTERNATIVES:
            if all(map(self.has, pair)):
                raise InputError("Give {} or {}, not both.".format(*map(flag_of, pair)))
        self.run = Run(**self._values("run", Run()))
        for word in ("check_propensity", "check_chance"):
            if self.has(word) and not self.has("check"):
                raise InputError(f"{flag_of(word)} is for later outcomes. Give them with --check.")

    def has(self, word: str) -> bool:
        value = self.parts[KEYWORDS[word].part].get(word)
        return value is not None and not (isinstance(value, list | tuple | dict) and not value)

    def only(self, parts: tuple[str, ...], otherwise: str) -> None:
        if others := [w for part, words in self.parts.items() if part not in parts for w in words]:
            raise InputError(f"{listed(others)} cannot be changed here. {otherwise}")

    def reading(self, saved: ReadOptions, part: str = "reading") -> ReadOptions:
        values = self._values(part, saved)
        if values.get("delimiter") in ("tab", r"\t"):
            values["delimiter"] = "\t"
        return self._merged(saved, values)

    def roles_and_fit(
        self, before: Roles, fit: FitSettings, table: Table
    ) -> tuple[Roles, FitSettings]:
        values, constants = self._values("roles", before, table, but="drop_arms"), {}
        for name, constant in _CONSTANTS.items():
            if name in values:
                values[name], constants[constant] = _columns_and_numbers(values[name])
        if not (before.treatment or values.get("treatment")):
            values["treatment"] = next(iter(values.get("arm_columns", ())), "")
        roles = self._merged(before, values, (_LABELS | _CONSTANTS.keys()) & values.keys())
        if not (roles.treatment and roles.outcome):
            raise InputError("Name the columns with --treatment and --outcome, or give --settings.")

        def labels() -> list[str]:
            return labels_of(recorded_arms(table, roles))

        if "drop_arms" in self.parts["roles"]:
            dropped = self._values("roles", roles, table, labels)["drop_arms"]
            self._changed |= {"drop_arms"} if dropped != roles.drop_arms else set()
            roles = replace(roles, drop_arms=dropped)
        if "covariates" not in values:  # a saved covariate can take another role
            taken = single_roles(roles, covariate_too=False).values()
            gone = [c for c in taken if c in (roles.covariates or ()) and c not in roles.exclude]
            roles = replace(roles, exclude=(*roles.exclude, *gone))
        if self.run.exclude_from is not None:
            later = from_column_on(table, roles, self.run.exclude_from)
            roles, _ = leave_out(later).apply(roles, table.options)
        opens_or_picks = before.control and bool(before.treated) != bool(roles.treated)
        if opens_or_picks and _LABELS & values.keys() and len(labels()) > 2:
            self._changed.add("arm count")
        return roles, self._merged(fit, self._values("fit", fit) | constants)

    def query(self, saved: Query, study: Study) -> Query:
        table, roles = study.table, study.roles
        values = self._values("query", saved, table, lambda: list(study.arms))
        query = self._merged(valued(saved, values.get("value", saved.value)), values)
        query.check()
        if self.has("among") and study.design.only_among not in (None, query.among):
            study.design.check_offered(f"An answer for {WHOM[query.among]}")
        named = tuple(dict.fromkeys(check_groupable(table, roles, c) for c in query.prespecified))
        by = next(iter(named), None) if "by" in self.parts["query"] else query.by
        by = check_groupable(table, roles, by) if by else None
        query = replace(query, by=by, prespecified=named, costs=by_label(study, query.costs))
        if query.contrast:
            control, treated = (study.arms[arm] for arm in pair_asked(study, query.contrast))
            query = replace(query, contrast=(treated, control))
        return replace(query, within=table.column(query.within) if query.within else None)

    def later(self, study: Study) -> LaterOutcomes:
        study.design.check_offered(A_CHECK)
        reading = self.reading(ReadOptions(), "new reading")
        later = read_later_outcomes(self.run.check, "", study, reading)
        run = Run(**self._values("run", Run(), later.table, but="exclude_from"))
        return with_propensities(later, study, run.check_propensity, run.check_chance)

    def unused(
        self, query: Query, study: Study, fit: FitSettings, new_people: bool, may_follow: bool
    ) -> list[str]:
        """Refuses an option that was given and would do nothing or is absurd; names a saved one.

        Where new people `may_follow`, as in Python, a query's options for them can wait.
        """
        warnings = []
        for word, (part, name, declared) in KEYWORDS.items():
            is_set = part == "query" and getattr(query, name) != default_of(query, name)
            flag, hint, why = flag_of(word), declared.hint, ""
            reads_later = part == "new reading" and self.has("check")
            if declared.only_for == NEW_PEOPLE and not (new_people or reads_later):
                if self.has(word) and not (may_follow and part == "query"):
                    raise InputError(
                        f"{flag} is for new people. Give their file with --new. {hint}".strip()
                    )
            elif declared.only_for == OBSERVED and new_people and is_set:
                why = f"is for people with an outcome, so it cannot go with --new. {hint}"
            elif is_set and (needs := declared.needs) and getattr(query, needs[0]) != needs[1]:
                why = f"does nothing without {flag_of(needs[0])} {needs[1]}."
            if why and self.has(word):
                raise InputError(f"{flag} {why}")
            if why:
                warnings.append(f"The study's {flag} is not used: it {why}")
        if self.has("rule") and not query.wants_plan:
            raise InputError("--rule does nothing without a plan. Give a --budget.")
        if why := impossible_cost(study, fit, query):
            if self.has("cost") or self.has("arm_cost"):
                raise InputError(why, "--value X")
            warnings.append(with_flags(why, "--value X"))
        if self.has("cost") and set(study.arms[1:]) <= query.costs.keys():
            warnings.append(
                "--cost is not used: every arm has its own. Change those with --arm-cost."
            )
        if lapsed := [flag_of(word) for word in dict.fromkeys(self.lapsed)]:
            warnings.append(
                f"These options no longer hold as saved, and are reset: {joined(lapsed)}."
            )
        return warnings

    def _values(
        self,
        part: str,
        saved: Any,
        table: Table | None = None,
        labels: Labels = list,
        but: str = "",
    ) -> dict[str, Any]:
        """By field. Those by column or arm add to the saved ones, but for an arm's chances."""
        found = {}
        for word, given in self.parts[part].items():
            _, name, declared = KEYWORDS[word]
            if name == but:
                continue
            if given is None:
                found[name] = "" if name in ("treatment", "outcome") else default_of(saved, name)
            else:
                found[name] = value_of(word, declared, given, table, labels)
        return found

    def _merged(self, saved: T, values: dict[str, Any], also_changed: Any = ()) -> T:
        """`saved` with the given `values`. An option that depended on a changed one is reset."""
        declared = options_of(saved)
        changed = {name for name, value in values.items() if value != getattr(saved, name)}
        self._changed |= changed | set(also_changed)
        reset = after(saved, *self._changed)
        for name, each in declared.items():
            earlier = getattr(reset, name)
            if each.by and values.get(name) and name not in _CONSTANTS.keys() | _CONSTANTS.values():
                added = values[name].items()
                grown = {k: (*earlier.get(k, ()), *v) for k, v in added if isinstance(v, tuple)}
                values[name] = {**earlier, **values[name], **grown}
            is_alternative = any(
                name in declared[cause].resets_with
                for cause in values.keys() & set(each.resets_with)
            )
            if earlier != getattr(saved, name) and not (name in values or is_alternative):
                self._changed.add(name)
                self.lapsed.append({"chances": "chance"}.get(name) or keyword_of(name, each))
        return replace(reset, **values)  # type: ignore[type-var]


def _columns_and_numbers(value: Any) -> tuple[Any, Any]:
    """A known chance is a role if a column holds it, and a setting of the fit if a number."""
    if not isinstance(value, dict):
        return (None, value) if isinstance(value, float) else (value, None)
    numbers = {arm: each for arm, each in value.items() if isinstance(each, float)}
    return {arm: each for arm, each in value.items() if arm not in numbers}, numbers


def keywords_of(remedy: Remedy, asked: Roles, reading: ReadOptions, query: Query) -> dict[str, Any]:
    """What to change in a call to take the remedy, with all that hung on an outcome it replaces."""
    found = remedy.keywords(asked, reading)
    if "outcome" in remedy.roles:
        lapsed = changes(query, after(query, NEW_OUTCOME))
        found |= {keyword_of(name, options_of(query)[name]): None for name in lapsed}
    return found
