"""A table and its roles -> the validated rows that the estimators take."""

from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

from cdite_core.data.cautions import code_warnings, id_warnings
from cdite_core.data.covariates import default_covariates, true_effect_column
from cdite_core.data.labels import distinct_labels, find_label, levels, plain_treated
from cdite_core.data.leaks import leak_warnings
from cdite_core.data.limits import MAX_CATEGORIES
from cdite_core.data.roles import Roles, check_roles, single_roles
from cdite_core.data.table import Table, as_text
from cdite_core.data.wording import counted, listed, quoted
from cdite_core.errors import InputError


@dataclass(frozen=True)
class Study:
    """The kept rows, on the table's index, and the reason for each row in `left_out`."""

    table: Table
    roles: Roles
    covariates: pd.DataFrame = field(repr=False)
    treatment: pd.Series = field(repr=False)
    outcome: pd.Series = field(repr=False)
    true_effect: pd.Series | None = field(repr=False)
    left_out: pd.Series = field(repr=False)
    notes: tuple[str, ...]
    warnings: tuple[str, ...]


def build_study(table: Table, roles: Roles) -> Study:
    """Check the roles against the table, fill in those left open, and pick the usable rows."""
    if roles.true_effect is None:
        truth = true_effect_column(table)
        if truth not in (*single_roles(roles).values(), *roles.exclude, *table.problems):
            roles = replace(roles, true_effect=truth)
    check_roles(table, roles)
    names, unused = _choose_covariates(table, roles)
    # An id is only ever shown as text, so no doubt about its type matters.
    for column in (roles.treatment, roles.outcome, roles.true_effect, *names):
        if column in table.problems:
            raise InputError(table.problems[column])

    treated, control = _choose_arms(table, roles)
    is_treated, is_control = (_is(table.frame[roles.treatment], arm) for arm in (treated, control))
    outcome, event = _outcome(table, roles, is_treated | is_control)
    reasons = {
        "no treatment": table.frame[roles.treatment].isna(),
        "another arm": ~(is_treated | is_control),
        "no outcome": outcome.isna(),
        "infinite outcome": np.isinf(outcome),
    }
    first_reason = np.select(list(reasons.values()), range(len(reasons)), -1)
    kept = first_reason < 0
    left_out = pd.Series(
        np.array(list(reasons))[first_reason[~kept]], table.frame.index[~kept], "str", "left_out"
    )
    for label, arm in ((treated, is_treated), (control, is_control)):
        if not arm[kept].any():
            raise InputError(
                f"No row where {quoted(roles.treatment)} is {quoted(label)} has a value for "
                f"{quoted(roles.outcome)}, which leaves one arm only. Choose another outcome."
            )
    roles = replace(roles, treated=treated, control=control, covariates=tuple(names), event=event)
    covariates = table.frame[names] if kept.all() else table.frame.loc[kept, names]
    treatment, outcome = is_treated[kept].astype(int), outcome[kept]
    if roles.propensity is not None:
        _check_propensity(table, roles.propensity, kept)
    true_effect = None
    if roles.true_effect is not None:
        true_effect = _numbers(table, roles.true_effect, "true effect")[kept]

    notes = _notes(roles, treatment, left_out, unused)
    suspects = covariates[[name for name in names if name != roles.propensity]]
    warnings = leak_warnings(suspects, treatment, outcome) + id_warnings(table, roles)
    warnings += code_warnings(suspects, outcome)
    return Study(
        table, roles, covariates, treatment, outcome, true_effect, left_out, notes, tuple(warnings)
    )


def _choose_covariates(table: Table, roles: Roles) -> tuple[list[str], dict[str, str]]:
    names, unused = default_covariates(table, roles)
    if roles.covariates is not None:
        names = [name for name in dict.fromkeys(roles.covariates) if name not in roles.exclude]
    if roles.propensity is not None and roles.propensity not in names:
        names.append(roles.propensity)
    if not names:
        why = "".join(f" {quoted(name)}: {reason}." for name, reason in list(unused.items())[:8])
        raise InputError(
            "There are no covariates. Choose at least one column that describes people before "
            f"the treatment.{why}"
        )
    for name in names:
        if table.types[name] == "category" and table.frame[name].nunique() > MAX_CATEGORIES:
            raise InputError(
                f"Column {quoted(name)} is over the limit of {MAX_CATEGORIES:,} categories. "
                "Group its values, or leave it out of the covariates."
            )
    return names, {name: reason for name, reason in unused.items() if name not in names}


def _is(values: pd.Series, label: str) -> pd.Series:
    distinct = values.dropna().drop_duplicates()
    return values.isin(distinct[as_text(distinct) == label])


def _label(wanted: str | None, labels: list[str], column: str) -> str | None:
    if wanted is None:
        return None
    if (label := find_label(wanted, labels)) is None:
        raise InputError(
            f"Column {quoted(column)} has no value {quoted(wanted)}. Choose from {listed(labels)}."
        )
    return label


def _choose_arms(table: Table, roles: Roles) -> tuple[str, str]:
    labels, column = levels(table, roles.treatment), quoted(roles.treatment)
    if len(labels) < 2:
        held = f"one arm only, {listed(labels)}" if labels else "no values"
        raise InputError(
            f"The treatment {column} has {held}. Choose a column that marks both treated and "
            "control people; a blank counts as neither."
        )
    treated = _label(roles.treated, labels, roles.treatment)
    control = _label(roles.control, labels, roles.treatment)
    if treated is not None and control is not None:
        if treated == control:
            raise InputError(f"{quoted(treated)} cannot be both treated and control. Change one.")
        return treated, control
    if len(labels) > 2:
        raise InputError(
            f"The treatment {column} has {len(labels):,} values: {listed(labels)}. Choose the two "
            "to compare, one as treated and one as control."
        )
    if control is not None:
        return labels[1 - labels.index(control)], control
    treated = treated or plain_treated(labels)
    if treated is None:
        raise InputError(
            f"It is not plain which value of {column} means treated: {quoted(labels[0])} or "
            f"{quoted(labels[1])}. Choose the treated value."
        )
    return treated, labels[1 - labels.index(treated)]


def _outcome(table: Table, roles: Roles, compared: pd.Series) -> tuple[pd.Series, str | None]:
    values, kind = table.frame[roles.outcome], table.types[roles.outcome]
    column = quoted(roles.outcome)
    if kind == "number" and roles.event is None:
        return values, None
    if kind == "date":
        raise InputError(f"The outcome {column} holds dates. Give a number, such as days elapsed.")
    labels = distinct_labels(values[compared])
    if len(labels) != 2:
        remedy = "Give a column of numbers, or one with two values such as yes and no."
        raise InputError(
            f"The outcome {column} has {counted(len(labels), 'distinct value')}: "
            f"{listed(labels, 5) or 'all are missing'}. "
            + (remedy if kind == "category" else "An event needs exactly two, so leave it unset.")
        )
    event = _label(roles.event, labels, roles.outcome) or plain_treated(labels)
    if event is None:
        raise InputError(
            f"It is not plain which value of the outcome {column} counts as 1: "
            f"{quoted(labels[0])} or {quoted(labels[1])}. Choose it as the event."
        )
    return _is(values, event).astype(float).where(values.notna()), event


def _numbers(table: Table, column: str, role: str) -> pd.Series:
    if table.types[column] != "number":
        raise InputError(
            f"The {role} {quoted(column)} must hold numbers, but its type is "
            f"{table.types[column]}. Choose another column, or set its type to number."
        )
    return table.frame[column]


def _check_propensity(table: Table, column: str, kept: np.ndarray) -> None:
    outside = kept & ~_numbers(table, column, "propensity").between(0, 1, "neither").to_numpy()
    if outside.any():
        row = int(outside.argmax())
        value = table.text(column).iloc[row]
        raise InputError(
            f"The propensity {quoted(column)} is {value or 'missing'} in data row {row + 1:,}. "
            "Give every row a probability strictly between 0 and 1, or let it be estimated."
        )


def _notes(
    roles: Roles, treatment: pd.Series, left_out: pd.Series, unused: dict[str, str]
) -> tuple[str, ...]:
    treated = int(treatment.sum())
    notes = [
        f"In {quoted(roles.treatment)}, {quoted(roles.treated)} is treated "
        f"({counted(treated, 'row')}) and {quoted(roles.control)} is control "
        f"({counted(len(treatment) - treated, 'row')})."
    ]
    if roles.event is not None:
        notes.append(f"In the outcome {quoted(roles.outcome)}, {quoted(roles.event)} counts as 1.")
    if len(left_out):
        counts = ", ".join(f"{why} ({count:,})" for why, count in left_out.value_counts().items())
        notes.append(f"Left {counted(len(left_out), 'row')} out of the fit: {counts}.")
    for reason in dict.fromkeys(unused.values()):
        names = [name for name, why in unused.items() if why == reason]
        notes.append(f"Left out of the covariates ({reason}): {listed(names)}.")
    if roles.true_effect is not None:
        notes.append(f"{quoted(roles.true_effect)} is the true effect, used only for checking.")
    notes.append(
        "Covariates must be measured before the treatment. Leave out any that it could change."
    )
    return tuple(notes)
