"""What was made of a table, in plain words."""

from __future__ import annotations

from typing import TYPE_CHECKING

from cdite_core.data.roles import Roles
from cdite_core.wording import counted, listed, people_count, quoted

if TYPE_CHECKING:
    from cdite_core.data.build import Study

UNMATCHED = "no other arm in their stratum"
BEFORE_TREATMENT = (
    "Covariates must be measured before the treatment. Leave out any that it could change."
)


def gap_in(column: str) -> str:
    """Why a row is left out."""
    return f"a gap in {quoted(column)}"


def loss_notes(study: Study, asked: Roles) -> list[str]:
    roles, seen, notes = study.roles, study.seen, []
    if roles.status is not None:
        chosen = ", to which every arm was followed well" if asked.horizon is None else ""
        notes.append(
            f"The outcome is the time free of the event, which is {quoted(roles.event)} in "
            f"{quoted(roles.status)}, up to a horizon of {roles.horizon:,.10g}{chosen}. By then, "
            f"{seen.ended.sum():,} had the event and {seen.censored.sum():,} were censored."
        )
    if count := int(seen.left.sum()):
        notes.append(f"Kept {people_count(count)} with no outcome, as drop-outs.")
    return notes


def _count(study: Study, rows: int) -> str:
    return people_count(rows) if study.design.unit == "people" else counted(rows, "row")


def _arms_note(study: Study) -> str:
    roles, sizes = study.roles, dict(zip(study.arms, study.sizes, strict=True))
    (control, of_control), *treated = ((quoted(a), _count(study, n)) for a, n in sizes.items())
    where = listed(dict.fromkeys((roles.treatment, *roles.arm_columns)), len(sizes))
    is_control = f"{control} is control ({of_control})"
    if len(treated) == 1:
        note = "In {}, {} is treated ({}) and {}.".format(where, *treated[0], is_control)
    else:
        others = ", ".join(f"{arm} ({rows})" for arm, rows in treated)
        note = f"In {where}, {is_control}, and the other arms are {others}."
    for one, other in roles.merge_arms.items():
        note += f" {quoted(other)} includes {quoted(one)}."
    return note + (" A range's effect is that of the doses given within it." if roles.cut else "")


def study_notes(study: Study) -> tuple[str, ...]:
    roles, left_out, unused, notes = study.roles, study.left_out, study.unused, [_arms_note(study)]
    if roles.event is not None and roles.status is None:
        notes.append(f"In the outcome {quoted(roles.outcome)}, {quoted(roles.event)} counts as 1.")
    if roles.also:
        notes.append(f"Further outcomes, which are no covariates: {listed(roles.also)}.")
    if study.sets is not None:
        count = study.fit_arguments["groups"].nunique()
        notes.append(f"The arms are compared within {count:,} sets of {quoted(roles.strata)}.")
    elif roles.cluster is not None:
        count = study.fit_arguments["groups"].nunique()
        notes.append(f"The rows fall in {counted(count, 'group')} of {quoted(roles.cluster)}.")
    if roles.weight is not None:
        notes.append(f"The rows are weighted by {quoted(roles.weight)}.")
    if roles.count is not None:
        notes.append(
            f"Each row of the file stands for as many people as {quoted(roles.count)} says."
        )
    if len(left_out):
        counts = ", ".join(f"{why} ({count:,})" for why, count in left_out.value_counts().items())
        notes.append(f"Left {_count(study, len(left_out))} out of the fit: {counts}.")
    for reason in dict.fromkeys(unused.values()):
        names = [name for name, why in unused.items() if why == reason]
        notes.append(f"Left out of the covariates ({reason}): {listed(names)}.")
    if roles.true_effect is not None:
        notes.append(f"{quoted(roles.true_effect)} is the true effect, used only for checking.")
    if not study.file_covariates:
        return (*notes, "There are no covariates, so everyone has the same expected effect.")
    return (*notes, BEFORE_TREATMENT)
