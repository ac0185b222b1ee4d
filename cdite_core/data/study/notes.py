"""What was made of a table, in plain words."""

import pandas as pd

from cdite_core.data.study.roles import Roles
from cdite_core.inputs.seen import Seen
from cdite_core.wording import counted, listed, people_count, quoted

BEFORE_TREATMENT = (
    "Covariates must be measured before the treatment. Leave out any that it could change."
)


def loss_notes(roles: Roles, asked: Roles, seen: Seen) -> list[str]:
    notes = []
    if roles.status is not None:
        chosen = ", to which both arms were followed well" * (asked.horizon is None)
        notes.append(
            f"The outcome is the time free of the event, which is {quoted(roles.event)} in "
            f"{quoted(roles.status)}, up to a horizon of {roles.horizon:,.10g}{chosen}. By then, "
            f"{seen.ended.sum():,} had the event and {seen.censored.sum():,} were censored."
        )
    if count := int(seen.left.sum()):
        notes.append(f"Kept {people_count(count)} with no outcome, as drop-outs.")
    return notes


def study_notes(
    roles: Roles,
    treatment: pd.Series,
    clusters: pd.Series | None,
    left_out: pd.Series,
    unused: dict[str, str],
) -> tuple[str, ...]:
    treated = int(treatment.sum())
    notes = [
        f"In {quoted(roles.treatment)}, {quoted(roles.treated)} is treated "
        f"({counted(treated, 'row')}) and {quoted(roles.control)} is control "
        f"({counted(len(treatment) - treated, 'row')})."
    ]
    if roles.event is not None and roles.status is None:
        notes.append(f"In the outcome {quoted(roles.outcome)}, {quoted(roles.event)} counts as 1.")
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
        notes.append(f"Left {counted(len(left_out), 'row')} out of the fit: {counts}.")
    for reason in dict.fromkeys(unused.values()):
        names = [name for name, why in unused.items() if why == reason]
        notes.append(f"Left out of the covariates ({reason}): {listed(names)}.")
    if roles.true_effect is not None:
        notes.append(f"{quoted(roles.true_effect)} is the true effect, used only for checking.")
    return (*notes, BEFORE_TREATMENT)
