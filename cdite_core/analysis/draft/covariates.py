"""Which columns a draft takes as covariates, and why not the others."""

from __future__ import annotations

from collections.abc import Collection
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

from cdite_core.data.build import Study
from cdite_core.data.columns.covariates import default_covariates
from cdite_core.data.columns.profile import YES_OR_NO
from cdite_core.data.reading.cells.labels import levels
from cdite_core.data.roles import (
    LISTS,
    always_covariates,
    never_covariates,
    single_roles,
    with_a_role,
)
from cdite_core.errors import InputError
from cdite_core.models.inputs.option import without
from cdite_core.wording import quoted

if TYPE_CHECKING:
    from cdite_core.analysis.draft.draft import Draft


@dataclass(frozen=True)
class Covariates:
    draft: Draft

    @property
    def usual(self) -> list[str]:
        return self._by_default()[0]

    def _by_default(self) -> tuple[list[str], dict[str, str]]:
        roles = without(self.draft.roles, "covariates", *LISTS)
        return self.draft.of_table(default_covariates, roles)

    @property
    def barred(self) -> set[str]:
        """Those that have another role."""
        return with_a_role(self.draft.roles, covariate_too=False)

    @property
    def in_use(self) -> set[str]:
        roles = self.draft.roles
        names = self.usual if roles.covariates is None else roles.covariates
        gone = {*roles.exclude, *never_covariates(roles)}
        return {*names} - gone | {*always_covariates(roles)}

    def use(self, names: Collection[str], used: bool) -> None:
        draft = self.draft
        roles, usual = draft.roles, self.usual
        names = [
            name
            for name in names
            if name not in self.barred and name not in always_covariates(roles)
        ]
        exclude = tuple(name for name in roles.exclude if name not in names)
        listed = usual if roles.covariates is None else roles.covariates
        if not used:
            roles = replace(roles, exclude=(*exclude, *(name for name in names if name in listed)))
        elif added := [name for name in names if name not in listed]:
            roles = replace(roles, exclude=exclude, covariates=(*listed, *added))
        else:
            # The usual ones stay unlisted, so that they follow a change of treatment or outcome.
            roles = replace(roles, exclude=exclude)
        draft.roles = roles

    def retype(self, name: str, kind: str) -> None:
        draft = self.draft
        if kind == draft.profile.loc[name, "type"]:
            return
        if kind == YES_OR_NO and not set(levels(draft.table, name)) <= {"0", "1"}:
            raise InputError(f"Column {quoted(name)} holds more than 0 and 1. Make it a category.")
        options = draft.table.options
        types: dict = {**options.column_types, name: "number" if kind == YES_OR_NO else kind}
        draft.change(draft.roles, replace(options, column_types=types))

    def forget_absent(self) -> None:
        """Drop from the lists any column that the table now lacks, or that has another role."""
        draft = self.draft
        roles = draft.roles
        if roles.covariates is not None:
            gone = self.barred - {*roles.exclude}
            kept = tuple(c for c in roles.covariates if c not in gone and c in draft.table.types)
            draft.roles = replace(roles, covariates=kept)
        lists: dict = {
            n: tuple(c for c in getattr(roles, n) if c in draft.table.types) for n in LISTS
        }
        draft.roles = replace(draft.roles, **lists)

    def remarks(self, study: Study | None) -> tuple[dict, dict]:
        """By column: what calls for a look, and why the others are not in use."""
        draft = self.draft
        table, used = draft.table, self.in_use
        why = dict(self._by_default()[1])
        mended = [concern for step in draft.remedied for concern in step.concerns]
        why |= {name: c.brief for c in mended if c.remedy for name in c.remedy.exclude}
        why = {name: f"left out: {reason}" for name, reason in why.items() if name not in used}
        why |= {name: f"the {role}" for role, name in single_roles(draft.roles).items()}
        if study:
            unused = {n: reason for n, reason in study.unused.items() if n in used}
            why |= {name: f"left out: {reason}" for name, reason in unused.items()}
            why |= {name: each.brief for each in study.taken for name in each.columns}
            why |= dict.fromkeys(study.design.baseline_covariates, "taken at the first period")
        why |= dict.fromkeys(draft.roles.arm_columns, "marks an arm")
        why |= dict.fromkeys(draft.roles.where, "picks the rows")
        why |= dict.fromkeys(draft.roles.also, "a further outcome")
        why |= dict.fromkeys(used & {*draft.roles.settled}, "settled before the treatment")
        doubts = dict.fromkeys(table.problems, "its type is in doubt")
        for concern in study.questions if study else ():
            doubts |= {name: concern.brief for name in concern.columns if name not in doubts}
        return doubts, why
