"""The average effect along a number: a spline through the doubly robust stand-ins."""

import numpy as np
import pandas as pd
from scipy.interpolate import CubicSpline
from scipy.sparse import csr_array
from scipy.special import stdtrit

from cdite_core.decisions.estimate import CONFIDENCE
from cdite_core.effects.fitted import Fitted
from cdite_core.inputs.binning import MOST_LABELS
from cdite_core.learners.folds import fewest_units

POINTS, EDGE = 41, 0.025  # the share of people at each end who lie beyond the curve
UNITS_A_KNOT, FEWEST_KNOTS, MOST_KNOTS = 15, 3, 6


def effect_curve(fitted: Fitted, values: pd.Series, among: str) -> pd.DataFrame | None:
    """`value`, `estimate`, and the 95% interval at each point. None for few values or people."""
    if values.dtype.kind not in "iufM":
        return None
    dates = values.dtype.kind == "M"
    numbers = ((values - values.min()).dt.total_seconds() if dates else values).to_numpy(float)
    everyone = fitted.population(among)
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
    basis, weights, terms = spline(ranks), people.design.weights, fitted.stand_ins(among)[rows]
    unit = np.abs(terms).max() or 1.0  # so that squares cannot overflow
    bread = np.linalg.pinv(basis.T @ (basis * (weights * people.members)[:, None]))
    heights = bread @ (basis.T @ (weights * terms / unit))
    left = weights * (terms / unit - people.members * (basis @ heights))
    totals = csr_array((left, (people.design.units, np.arange(len(rows))))) @ basis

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
