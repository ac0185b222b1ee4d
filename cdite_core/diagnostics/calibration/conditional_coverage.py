"""Coverage and length within a covariate's groups, where the guarantee promises nothing."""

from collections.abc import Hashable
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import betainc

from cdite_core.conformal.estimator import ConformalITE, expected_of, fit_of, question_of
from cdite_core.conformal.stage_two.intervals import Intervals
from cdite_core.data.concern import Remedy
from cdite_core.decisions.averages.estimate import FALSE_ALARM
from cdite_core.diagnostics.calibration.coverage import trials
from cdite_core.diagnostics.finding import Finding, roughly
from cdite_core.errors import InputError
from cdite_core.models.inputs.binning import group_rows
from cdite_core.wording import percent, quoted

TOLERATED_GAP = 0.05  # the guarantee is an average, so a group may fall this far short unremarked
SEARCH_CELLS, FEWEST_SEARCHED = 2_000_000, 5000


@dataclass(frozen=True, eq=False)
class Evenness:
    """`covariate` has the clearest shortfall in one of its groups, and `table` is its groups."""

    covariate: Hashable
    table: pd.DataFrame
    finding: Finding


def by_group(
    model: ConformalITE, values: Any, alpha: float = 0.1, true_effect: Any = None
) -> pd.DataFrame:
    """Measure the coverage and the intervals' length in each group.

    Parameters
    ----------
    model, alpha
        As in `diagnose`.
    values : array-like
        One entry for each fitted row, in order. A number with many values is cut into fifths.
    true_effect : array-like, optional
        Each fitted row's effect, in a simulation. It adds the column `effect_coverage`.

    Returns
    -------
    DataFrame
        For each `group`: its `rows` and `effective_rows`; the `coverage` of held-out outcomes, with
        its `standard_error`; the effect intervals' typical `length` and share `unbounded`; and the
        mean `expected_effect`.

    Examples
    --------
    >>> groups = by_group(model, X["age"])  # with the `model` and `X` of `ConformalITE`
    >>> len(groups), int(groups["rows"].sum())
    (5, 180)
    """
    fitted = fit_of(model)
    rows = len(fitted.index)
    for name, given in (("values", values), ("true_effect", true_effect)):
        if (given is not None or name == "values") and np.shape(given) != (rows,):
            raise InputError(f"{name} must have one entry for each of the {rows:,} fitted rows.")
    intervals = fitted.observed(question_of(model, alpha))
    return group_table(
        model, pd.Series(values), trials(model, alpha), intervals, alpha, true_effect
    )


def check_evenness(
    model: ConformalITE, X: pd.DataFrame, tested: pd.DataFrame, intervals: Intervals, alpha: float
) -> Evenness:
    """Search every covariate for the group whose shortfall is hardest to put down to chance."""
    fitted = fit_of(model)
    order = fitted.training.rng("groups").permutation(len(tested))
    some = np.sort(order[: max(SEARCH_CELLS // X.shape[1], FEWEST_SEARCHED)])
    sample, searched = X.iloc[tested.index[some]], tested.iloc[some]
    shares = (group_coverage(group_rows(values)[0], searched) for _, values in sample.items())
    p_values = [_p_values(coverage, rows, alpha) for coverage, rows in shares]
    column = int(np.argmin([each.min() for each in p_values]))
    name, table = X.columns[column], group_table(model, X.iloc[:, column], tested, intervals, alpha)
    p_value = _p_values(table["coverage"].to_numpy(), table["effective_rows"].to_numpy(), alpha)
    worst = table.iloc[p_value.argmin()]
    ok = bool(p_value.min() >= FALSE_ALARM / sum(map(len, p_values)))

    message = f"No covariate has a group whose coverage is clearly below {percent(1 - alpha)}."
    advice, remedy = "", None
    if not ok:
        message = (
            f"Coverage is {roughly(worst['coverage'])}, not {percent(1 - alpha)}, for the "
            f"{worst['rows']:,} people whose {quoted(name)} is {worst['group']}."
        )
        advice = "The guarantee is an average, so trust this group's intervals less"
        if model.within != name:
            advice += ", or have it hold within each group"
            remedy = Remedy(
                f"Hold it within each group of {quoted(name)}", asks={"within": str(name)}
            )
        advice += "."
    finding = Finding("groups", "Coverage by group", ok, message, advice, remedy=remedy)
    return Evenness(name, table, finding)


def group_coverage(
    codes: np.ndarray, tested: pd.DataFrame, count: int = 0
) -> tuple[np.ndarray, ...]:
    """Each group's weighted coverage, and its effective rows. NaN if no outcome there is known."""
    weight, held = tested["weight"].to_numpy(), tested["covered"].to_numpy()
    total, covered, squares = (np.bincount(codes, weight * w, count) for w in (1, held, weight))
    total[total == 0] = np.nan
    return covered / total, total**2 / squares / tested["inflation"].iloc[0]


def _p_values(coverage: np.ndarray, rows: np.ndarray, alpha: float) -> np.ndarray:
    """The binomial chance of so many misses, were a group short by just the tolerated gap."""
    misses = np.maximum(rows * (1 - coverage), 1e-9)
    return np.nan_to_num(betainc(misses, rows - misses + 1, min(alpha + TOLERATED_GAP, 1)), nan=1)


def group_table(
    model: ConformalITE,
    values: pd.Series,
    tested: pd.DataFrame,
    intervals: Intervals,
    alpha: float,
    true_effect: Any = None,
) -> pd.DataFrame:
    fitted = fit_of(model)
    own = fitted.training.compared
    codes, names = group_rows(values[own])
    coverage, effective = group_coverage(
        codes[np.cumsum(own)[tested.index] - 1], tested, len(names)
    )
    variance = np.maximum(coverage * (1 - coverage), alpha * (1 - alpha))
    variance = variance / effective + alpha * (1 - alpha) / np.nansum(effective)
    length, rows = (intervals.upper - intervals.lower)[own], np.bincount(codes)
    weight = (fitted.training.design.weights * ~fitted.set_aside)[own]
    mass = pd.Series(np.bincount(codes, weight))
    table = pd.DataFrame(
        {
            "group": names,
            "rows": rows,
            "effective_rows": effective,
            "coverage": coverage,
            "standard_error": np.sqrt(variance),
            "length": [fitted.typical(length[codes == group]) for group in range(len(names))],
            "unbounded": np.bincount(codes, intervals.unbounded[own]) / rows,
            "expected_effect": np.bincount(codes, weight * expected_of(model)[own]) / mass,
        }
    )
    if true_effect is not None:
        truth = pd.Series(true_effect).to_numpy(dtype=float, na_value=np.nan)
        inside = pd.Series((intervals.lower <= truth) & (truth <= intervals.upper), dtype=float)
        table["effect_coverage"] = inside.where(~np.isnan(truth))[own].groupby(codes).mean()
    return table
