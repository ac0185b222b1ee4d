"""What a query is about, and which of its choices still hold for another file or other roles."""

from dataclasses import dataclass, replace
from typing import Self

from cdite_core.analysis import Query
from cdite_core.data import Roles, Study, Table
from cdite_core.data.columns.covariates import groupable
from cdite_core.data.reading.cells.labels import decoded, levels, plain_treated
from cdite_core.models.inputs.option import NEW_FILE, changes


@dataclass(frozen=True)
class Subject:
    """A file and its roles. Labels are spelt one way, so that spelling one out is no change."""

    file: tuple[str, str | None]
    roles: Roles

    @classmethod
    def of(cls, table: Table, roles: Roles) -> Self:
        treated, control = (
            decoded(table, roles.treatment, label) for label in (roles.treated, roles.control)
        )
        spelt = replace(roles, treated=treated, control=control, event=_unusual_event(table, roles))
        return cls((table.digest, table.options.sheet), spelt)

    def changes_since(self, before: "Subject | None") -> set[str]:
        """By the names that options give in `resets_with`."""
        if before is None or before.file != self.file:
            return {NEW_FILE}
        changed = set(changes(before.roles, self.roles))
        for role in ("treated", "control"):
            if None in (getattr(before.roles, role), getattr(self.roles, role)):
                changed.discard(role)
        return changed


def _unusual_event(table: Table, roles: Roles) -> str | None:
    """The outcome's value that counts as 1, unless it would count anyway."""
    if roles.event is None or roles.status is not None or roles.outcome not in table.types:
        return None
    event = decoded(table, roles.outcome, roles.event)
    return None if event == plain_treated(levels(table, roles.outcome)) else event


def group_columns(study: Study) -> list[str]:
    """Those by which it can be grouped."""
    return [c for c in groupable(study.table, study.roles) if c not in study.table.problems]


def held_to(study: Study, query: Query) -> Query:
    """Without the arms and the columns that the study lacks."""
    arms, columns = study.arms, group_columns(study)
    has_contrast = study.several and set(query.contrast) <= set(arms) and query.contrast != arms[:1]
    return replace(
        query,
        contrast=query.contrast if has_contrast else (),
        costs={arm: cost for arm, cost in query.costs.items() if arm in arms[1:]},
        by=query.by if query.by in columns else None,
        prespecified=tuple(name for name in query.prespecified if name in columns),
        within=query.within if query.within in study.covariates else None,
    )
