"""What was made of a table, in plain words."""

import pandas as pd

from cdite_core.data.roles import Roles
from cdite_core.models.inputs.observed_outcome import ObservedOutcome
from cdite_core.wording import counted, listed, people_count, quoted

BEFORE_TREATMENT = (
    "Covariates must be measured before the treatment. Leave out any that it could change."
)


def loss_notes(roles: Roles, asked: Roles, seen: ObservedOutcome) -> list[str]:
    notes = []
    if roles.status is not None:
        chosen = ", to which every arm was followed well" * (asked.horizon is None)
        notes.append(
            f"The outcome is the time free of the event, which is {quoted(roles.event)} in "
            f"{quoted(roles.status)}, up to a horizon of {roles.horizon:,.10g}{chosen}. By then, "
            f"{seen.ended.sum():,} had the event and {seen.censored.sum():,} were censored."
        )
    if count := int(seen.left.sum()):
        notes.append(f"Kept {people_count(count)} with no outcome, as drop-outs.")
    return notes


def _count(roles: Roles, rows: int) -> str:
    return people_count(rows) if roles.period else counted(rows, "row")


def _arms_note(roles: Roles, sizes: dict[str, int]) -> str:
    (control, of_control), *treated = ((quoted(a), _count(roles, n)) for a, n in sizes.items())
    where = listed(dict.fromkeys((roles.treatment, *roles.arm_columns)), len(sizes))
    is_control = f"{control} is control ({of_control})"
    if len(treated) == 1:
        note = "In {}, {} is treated ({}) and {}.".format(where, *treated[0], is_control)
    else:
        others = ", ".join(f"{arm} ({rows})" for arm, rows in treated)
        note = f"In {where}, {is_control}, and the other arms are {others}."
    for one, other in roles.merge_arms.items():
        note += f" {quoted(other)} includes {quoted(one)}."
    return note + " A range's effect is that of the doses given within it." * bool(roles.cut)


def study_notes(
    roles: Roles,
    sizes: dict[str, int],
    clusters: pd.Series | None,
    left_out: pd.Series,
    unused: dict[str, str],
) -> tuple[str, ...]:
    notes = [_arms_note(roles, sizes)]
    if roles.event is not None and roles.status is None:
        notes.append(f"In the outcome {quoted(roles.outcome)}, {quoted(roles.event)} counts as 1.")
    if roles.also:
        notes.append(f"Further outcomes, which are no covariates: {listed(roles.also)}.")
    if clusters is not None:
        count = clusters.nunique()
        notes.append(f"The rows fall in {counted(count, 'group')} of {quoted(roles.cluster)}.")
    if roles.weight is not None:
        notes.append(f"The rows are weighted by {quoted(roles.weight)}.")
    if roles.count is not None:
        notes.append(
            f"Each row of the file stands for as many people as {quoted(roles.count)} says."
        )
    if len(left_out):
        counts = ", ".join(f"{why} ({count:,})" for why, count in left_out.value_counts().items())
        notes.append(f"Left {_count(roles, len(left_out))} out of the fit: {counts}.")
    for reason in dict.fromkeys(unused.values()):
        names = [name for name, why in unused.items() if why == reason]
        notes.append(f"Left out of the covariates ({reason}): {listed(names)}.")
    if roles.true_effect is not None:
        notes.append(f"{quoted(roles.true_effect)} is the true effect, used only for checking.")
    return (*notes, BEFORE_TREATMENT)
