"""The average effect in groups that the analyst chooses, and the covariates that change it."""

from dataclasses import astuple
from typing import Any

import numpy as np
import pandas as pd

from cdite_core.decisions.covariate_tests import MOST_GROUPS, covariate_tests
from cdite_core.decisions.estimate import FEWEST_UNITS, mean_of
from cdite_core.decisions.variation import LEVEL, variation_p
from cdite_core.effects.among import EVERYONE, needed_arms
from cdite_core.effects.fitted import Fitted
from cdite_core.errors import InputError
from cdite_core.estimator import ConformalITE, fit_of
from cdite_core.inputs import arrays
from cdite_core.inputs.binning import group_rows, is_ordered
from cdite_core.wording import in_natural_order

POOLED = ("other", "missing")
TOLERATED_FAR = 0.2  # of a group's people, with almost nobody like them in the other arm
TOO_FEW, FAR, SELDOM = "too few in one arm", "poor overlap", "seldom followed"


def effect_by(model: ConformalITE, values: Any, among: str = EVERYONE) -> pd.DataFrame:
    """A line for each group of `values`, which has one entry for each fitted row, in order.

    `estimate`, `lower` and `upper` are its average effect and 95% interval, over `rows` people.
    A `note` says why a group has no estimate, or a doubtful one.
    """
    fitted = fit_of(model)
    column = arrays.as_column(values, "column of groups", pd.DataFrame(index=fitted.index))
    return group_effects(fitted, *groups_of(column, fitted.population(among).members), among)


def groups_of(values: pd.Series, members: np.ndarray | None = None) -> tuple[np.ndarray, list[str]]:
    """As `group_rows`, with labels in their own order and not by their counts.

    >>> groups_of(pd.Series(["b10", "b10", None, "b9", "A"]))
    (array([2, 2, 3, 1, 0]), ['A', 'b9', 'b10', 'missing'])
    """
    try:
        codes, names = group_rows(values, MOST_GROUPS, members)
    except TypeError:
        raise InputError("The groups are lists or records. Give one value for each row.") from None
    if is_ordered(values):
        return codes, names
    given = values.cat.categories if isinstance(values.dtype, pd.CategoricalDtype) else ()
    places = {str(label): at for at, label in enumerate(given)}

    def place(at: int) -> tuple:
        padded = in_natural_order(names[at])
        return names[at] in POOLED, names[at] == "missing", places.get(names[at], 0), padded

    order = sorted(range(len(names)), key=place)
    return np.argsort(order)[codes], [names[at] for at in order]


def group_effects(fitted: Fitted, codes: np.ndarray, names: list[str], among: str) -> pd.DataFrame:
    people, terms = fitted.population(among), fitted.stand_ins(among)
    lines: list[tuple] = []
    far = (fitted.held_at_limit | fitted.lacking)[needed_arms(among)].any(axis=0)
    seldom = np.logical_or(*fitted.seldom_followed)
    counted = people.answered_for
    for at, name in enumerate(names):
        rows = np.flatnonzero(codes == at)
        own, mean = rows[counted[rows]], mean_of(fitted, terms, rows=rows, among=among)
        if mean.units < FEWEST_UNITS:
            lines.append((name, len(own), np.nan, -fitted.reach, fitted.reach, TOO_FEW))
            continue
        ends = np.clip(astuple(mean.interval), -fitted.reach, fitted.reach)
        doubts = (n for n, by in ((FAR, far), (SELDOM, seldom)) if by[own].mean() > TOLERATED_FAR)
        lines.append((name, len(own), *ends, next(doubts, "")))
    return pd.DataFrame(lines, columns=["group", "rows", "estimate", "lower", "upper", "note"])


def what_matters(model: ConformalITE, X: Any, among: str = EVERYONE) -> pd.DataFrame:
    """A line for each covariate, the strongest first. X is what the model was fitted on.

    `p` tests whether the average effect differs between the covariate's groups, and allows for
    the number of covariates. Where none matters, any `differs` with a chance of at most 5%.
    """
    fitted = fit_of(model)
    fitted.covariates(X)
    table = covariate_tests(fitted, among)[["covariate", "p"]]
    # So that nothing is named where the one test of variation finds none.
    p = table["p"].clip(lower=variation_p(fitted, among))
    table = table.assign(p=p, differs=p < LEVEL)
    named, others = table[table["differs"]], table[~table["differs"]]
    # As in Holm's method, no p-value is smaller than one ranked above it.
    parts = [named.assign(p=named["p"].cummax()), others.sort_values("p", kind="stable")]
    return pd.concat(parts, ignore_index=True)
