"""Which columns describe a person, and which only name them or give the answer away."""

import numpy as np
import pandas as pd

from cdite_core.data.columns.name_hints import ID, INDEX, named, plain_name
from cdite_core.data.reading.limits import MAX_CATEGORIES
from cdite_core.data.reading.table import Table
from cdite_core.data.roles import Roles, with_a_role
from cdite_core.errors import InputError
from cdite_core.wording import quoted

NO_COVARIATES = "(no covariates)"  # a constant, since every learner needs a column
_EFFECT_NAMES = (
    "true_effect",
    "true_ite",
    "true_treatment_effect",
    "true_individual_effect",
    "true_te",
    "true_tau",
    "ite_true",
    "effect_true",
    "tau_true",
    "ite",
    "individual_treatment_effect",
)
_TRUTH_PAIRS = (("y0", "y1"), ("y_0", "y_1"), ("mu0", "mu1"), ("mu_0", "mu_1"))


def true_effect_column(table: Table) -> str | None:
    """The numeric column whose name says that it holds each person's true effect."""
    names = {plain_name(c): c for c, kind in table.types.items() if kind == "number"}
    found = (names[name] for name in _EFFECT_NAMES if name in names)
    return next((column for column in found if table.frame[column].notna().any()), None)


def true_effects_by_arm(table: Table, arms: tuple[str, ...]) -> pd.DataFrame | None:
    """A column for each arm, if the file has true_effect_ARM for all but the control."""
    names = {plain_name(c): c for c, kind in table.types.items() if kind == "number"}
    found = [names.get(plain_name(f"true_effect_{arm}")) for arm in arms[1:]]
    if None in found or len(set(found)) < len(found):
        return None
    return pd.DataFrame({0: 0.0} | {at: table.frame[c] for at, c in enumerate(found, 1)})


def truth_columns(table: Table, outcome: str) -> set[str]:
    names = {column: plain_name(column) for column in table.types}
    truth = {*_EFFECT_NAMES, "y_cfactual", "y_counterfactual"}
    for pair in _TRUTH_PAIRS:
        # With y1 as the outcome, y0 is its baseline rather than a potential outcome.
        if set(pair) <= set(names.values()) and names.get(outcome) not in pair:
            truth.update(pair)
    return {c for c, name in names.items() if name in truth or name.startswith("true_")}


def default_covariates(table: Table, roles: Roles) -> tuple[list[str], dict[str, str]]:
    """Of the columns with no other role: those to use, and the reason for each of the rest."""
    taken = with_a_role(roles) - {roles.strata}
    truth = truth_columns(table, roles.outcome)
    kept, left_out = [], {}
    for column in table.types:
        if column in taken:
            continue
        if column in roles.exclude:
            left_out[column] = "excluded"
        elif column in truth:
            left_out[column] = "holds the truth"
        elif reason := unusable(table, column):
            left_out[column] = reason
        else:
            kept.append(column)
    return kept, left_out


def unusable(table: Table, column: str) -> str | None:
    """Why it describes nobody, if so."""
    values = table.frame[column].dropna()
    if values.empty:
        return None if column in table.problems else "empty"
    if (values == values.iloc[0]).all():
        # A mark or a blank says as much as yes or no.
        ticked = table.types[column] == "category" or values.iloc[0] == 1
        informative = len(values) < len(table.frame) and (ticked or column in table.problems)
        return None if informative else "constant"
    if table.types[column] == "category":
        distinct = values.nunique()
        if distinct > len(values) / 2 and (named(column, ID) or _is_index(table, column)):
            return "an id"
        if distinct > max(20, len(values) / 2) or distinct == len(values) >= 10:
            return "free text" if values.head(200).str.contains(" ").mean() > 0.5 else "an id"
        return f"over {MAX_CATEGORIES:,} categories" if distinct > MAX_CATEGORIES else None
    if table.types[column] == "number":
        return _numbering(table, column, values.to_numpy())
    return None


def _is_index(table: Table, column: str) -> bool:
    nameless = column in ("column 1", "...1", "X", "#") and column == next(iter(table.types))
    return nameless or named(column, INDEX)


def _numbering(table: Table, column: str, values: np.ndarray) -> str | None:
    """Distinct values alone prove nothing: incomes are distinct too, and may be sorted."""
    if not np.isfinite(values).all() or (values != np.trunc(values)).any():
        return None
    name, count, distinct = plain_name(column), len(values), len(np.unique(values))
    if name == "id" or (named(column, ID) and distinct > min(count / 2, MAX_CATEGORIES)):
        return "an id"
    if name.startswith(("unnamed_", "index_level_")):
        return "a row index"
    if values.min() >= 2**53 and table.text(column).nunique() >= count:
        return "an id"
    if distinct < count:
        return None
    unbroken = values.max() == values.min() + count - 1 and (
        count >= 100 or (count >= 5 and values.min() <= 1)
    )
    if unbroken or (_is_index(table, column) and values.min() >= 0 and values.max() < 20 * count):
        return "a row index"
    return "an id" if count >= 10 and table.text(column).str.match(r"0\d").any() else None


def groupable(table: Table, roles: Roles) -> list[str]:
    """The columns that are neither the treatment nor its result."""
    barred = tuple(with_a_role(roles, follows_treatment=True))
    truths = [name for name in table.types if plain_name(name).startswith("true_effect_")]
    barred += tuple(truths) * (roles.treated is None)
    return [name for name in table.types if name not in (*barred, NO_COVARIATES)]


def check_groupable(table: Table, roles: Roles, name: str) -> str:
    """The column as the file spells it."""
    name = table.column(name)
    if name == roles.treatment:
        raise InputError(f"{quoted(name)} is the treatment. For one arm's effect, use --among.")
    if name not in groupable(table, roles):
        raise InputError(
            f"{quoted(name)} holds what the treatment led to, so its groups would say nothing of "
            "the effect. Group by something that was settled before it."
        )
    if name in table.problems:
        raise InputError(table.problems[name])
    return name
