"""The average effect in groups (GATE) or along a number, and the covariates that matter."""

from dataclasses import astuple
from typing import Any

import numpy as np
import pandas as pd
from scipy.interpolate import CubicSpline
from scipy.sparse import csr_array
from scipy.special import stdtrit

from cdite_core.conformal.estimator import ConformalITE
from cdite_core.decisions.averages.estimate import CONFIDENCE, FEWEST_UNITS, mean_of
from cdite_core.decisions.estimand import Estimand
from cdite_core.decisions.groups.covariate_tests import MOST_GROUPS, covariate_tests
from cdite_core.decisions.groups.variation import LEVEL, variation_p
from cdite_core.errors import InputError
from cdite_core.models.inputs import arrays
from cdite_core.models.inputs.among import EVERYONE
from cdite_core.models.inputs.binning import MOST_LABELS, group_rows, is_ordered
from cdite_core.models.learners.folds import fewest_units
from cdite_core.wording import in_natural_order

POOLED = ("other", "missing")
TOLERATED_FAR = 0.2  # of a group's people, with almost nobody like them in the other arm
TOO_FEW, FAR, SELDOM = "too few in one arm", "poor overlap", "seldom followed"
POINTS, EDGE = 41, 0.025  # the share of people at each end who lie beyond the curve
# A spline's knot needs so many units of each arm, or its band is too narrow.
UNITS_A_KNOT, FEWEST_KNOTS, MOST_KNOTS = 15, 3, 6


def effect_by(model: ConformalITE, values: Any, among: str = EVERYONE) -> pd.DataFrame:
    """Estimate the average effect in each group (the GATE).

    Parameters
    ----------
    model, among
        As in `average_effect`.
    values : array-like
        One entry for each fitted row, in order. A number with many values is cut into fifths.

    Returns
    -------
    DataFrame
        For each `group`: its `rows`, and its `estimate` with the 95% limits `lower` and `upper`.
        A `note` says why a group has no estimate, or a doubtful one.

    Examples
    --------
    >>> effect_by(model, X["smoker"])["estimate"].round().abs().tolist()  # as in `ConformalITE`
    [0.0, 8.0]
    """
    estimand = Estimand.of(model, among)
    column = arrays.as_column(values, "column of groups", pd.DataFrame(index=estimand.fitted.index))
    return group_effects(estimand, *groups_of(column, estimand.population.members))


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


def group_effects(estimand: Estimand, codes: np.ndarray, names: list[str]) -> pd.DataFrame:
    fitted, people, terms = estimand.fitted, estimand.population, estimand.aipw_scores
    lines: list[tuple] = []
    far = (fitted.held_at_limit | fitted.lacking)[estimand.needed_arms].any(axis=0)
    seldom = np.logical_or(*fitted.seldom_followed)
    counted = people.answered_for
    for at, name in enumerate(names):
        rows = np.flatnonzero(codes == at)
        own, mean = rows[counted[rows]], mean_of(estimand, terms, rows=rows)
        if mean.units < FEWEST_UNITS:
            lines.append((name, len(own), np.nan, -fitted.reach, fitted.reach, TOO_FEW))
            continue
        ends = np.clip(astuple(mean.interval), -fitted.reach, fitted.reach)
        doubts = (n for n, by in ((FAR, far), (SELDOM, seldom)) if by[own].mean() > TOLERATED_FAR)
        lines.append((name, len(own), *ends, next(doubts, "")))
    return pd.DataFrame(lines, columns=["group", "rows", "estimate", "lower", "upper", "note"])


def what_matters(model: ConformalITE, X: Any, among: str = EVERYONE) -> pd.DataFrame:
    """Test for each covariate whether the average effect differs between its groups.

    Parameters
    ----------
    model, among
        As in `average_effect`.
    X : array or table
        The covariates that the model was fitted on.

    Returns
    -------
    DataFrame
        For each `covariate`, the strongest first: `p`, which allows for their number, and
        `differs`. Where none matters, the chance that any `differs` is at most 5%.

    Examples
    --------
    >>> what_matters(model, X).query("differs")["covariate"].tolist()  # as in `ConformalITE`
    ['smoker']
    """
    estimand = Estimand.of(model, among)
    estimand.fitted.covariates(X)
    return covariates_by_evidence(estimand)


def covariates_by_evidence(estimand: Estimand) -> pd.DataFrame:
    table = covariate_tests(estimand)[["covariate", "p"]]
    # So that nothing is named where the one test of variation finds none.
    p = table["p"].clip(lower=variation_p(estimand))
    table = table.assign(p=p, differs=p < LEVEL)
    named, others = table[table["differs"]], table[~table["differs"]]
    # As in Holm's method, no p-value is smaller than one ranked above it.
    parts = [named.assign(p=named["p"].cummax()), others.sort_values("p", kind="stable")]
    return pd.concat(parts, ignore_index=True)


def effect_curve(estimand: Estimand, values: pd.Series) -> pd.DataFrame | None:
    """`value`, `estimate`, and the 95% interval at each point. None for few values or people."""
    if values.dtype.kind not in "iufM":
        return None
    dates = values.dtype.kind == "M"
    numbers = ((values - values.min()).dt.total_seconds() if dates else values).to_numpy(float)
    fitted, everyone = estimand.fitted, estimand.population
    rows = np.flatnonzero(np.isfinite(numbers) & ~everyone.set_aside)
    people, numbers = everyone[rows], numbers[rows]
    own = numbers[people.members]
    distinct, sizes = np.unique(own, return_counts=True)
    if len(distinct) <= MOST_LABELS or len(np.unique(people.treatment[people.known])) < 2:
        return None
    units = fewest_units(people.treatment[people.known], people.design[people.known].clusters)
    count = min(units // UNITS_A_KNOT, MOST_KNOTS, 2 + int(np.log10(units)))
    if count < FEWEST_KNOTS:
        return None

    # On the scale of ranks, so that a long tail has no leverage. A heap takes one step at most.
    steps = np.minimum(sizes, len(own) / count)
    middles = np.cumsum(steps) - steps / 2
    ranks = np.interp(numbers, distinct, middles)
    knots = np.linspace(middles[0], middles[-1], count)
    spline = CubicSpline(knots, np.eye(len(knots)), bc_type="natural")
    basis, weights, terms = spline(ranks), people.design.weights, estimand.aipw_scores[rows]
    unit = np.abs(terms).max() or 1.0  # so that squares cannot overflow
    bread = np.linalg.pinv(basis.T @ (basis * (weights * people.members)[:, None]))
    heights = bread @ (basis.T @ (weights * terms / unit))
    residuals = weights * (terms / unit - people.members * (basis @ heights))
    totals = csr_array((residuals, (people.design.units, np.arange(len(rows))))) @ basis

    at = np.unique(np.quantile(own, np.linspace(EDGE, 1 - EDGE, POINTS), method="nearest"))
    shown = spline(np.interp(at, distinct, middles))
    spread = bread @ totals.T @ totals @ bread * units / (units - len(knots))
    error = np.sqrt(np.maximum((shown @ spread * shown).sum(axis=1), 0))
    middle = shown @ heights
    margin = stdtrit(units // len(knots), (1 + CONFIDENCE) / 2) * error
    ends = {"estimate": middle, "lower": middle - margin, "upper": middle + margin}
    return pd.DataFrame(
        {"value": values.min() + pd.to_timedelta(at, unit="s") if dates else at}
        | {name: np.clip(unit * end, -fitted.reach, fitted.reach) for name, end in ends.items()}
    )
