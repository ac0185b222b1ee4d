"""The columns beside an interval: its side of zero, pieces, own coverage, luck and risks."""

from collections.abc import Container
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from cdite_core.analysis.options import Query
from cdite_core.conformal.estimator import ConformalITE, fit_of, question_of
from cdite_core.conformal.person.risks import risks_of, usual_value
from cdite_core.conformal.stage_one.margins import worst_coverage
from cdite_core.conformal.stage_two.fitted import Fitted
from cdite_core.conformal.stage_two.observed import fitted_pieces
from cdite_core.conformal.stage_two.standing import EXTRAPOLATED
from cdite_core.decisions.averages.average import average_effect
from cdite_core.decisions.averages.estimate import Estimate, mean_of
from cdite_core.decisions.estimand import Estimand
from cdite_core.decisions.groups.variation import LEVEL, variation_p
from cdite_core.models.density.pieces import Pieces
from cdite_core.models.inputs.text_type import TEXT

ABOVE, BELOW, INCLUDES = SIGNS = ("above zero", "below zero", "include zero")
KINDS = (*SIGNS, EXTRAPOLATED.name)
DIGITS = 4  # significant, of a typical piece's length


def signs(found: pd.DataFrame) -> pd.Series:
    """One of `SIGNS` for each row with `lower` and `upper`; missing for a row left out."""
    codes = np.select(
        [found["lower"] > 0, found["upper"] < 0, found["lower"].notna()], [0, 1, 2], -1
    )
    return pd.Series(pd.Categorical.from_codes(codes, pd.Index(KINDS)), found.index)


def kinds(found: pd.DataFrame) -> pd.Series:
    """The same, with the rows that the guarantee does not reach set apart."""
    if "standing" not in found:
        return signs(found)
    return signs(found).mask(found["standing"] == EXTRAPOLATED.name, EXTRAPOLATED.name)


def own_columns(model: ConformalITE, query: Query, found: pd.DataFrame) -> pd.DataFrame:
    """For the fitted rows, whose intervals are `found`."""
    held = model.own_coverage(query.alpha, side=query.side, gamma=query.gamma)
    if risks := risk_columns(model):
        stated = _probability_of_single_values(fit_of(model), found, risks)
        held = held.where(np.isnan(stated), worst_coverage(stated, query.gamma))
    # With nobody like them in the other arm, the density there is a guess.
    columns = held.where(found["standing"] != EXTRAPOLATED.name).to_frame()
    if query.own_rho is not None:
        plain = model.with_score(model.score).set_params(within=None)
        assumed = plain.observed_interval(alpha=query.alpha, side=query.side, rho=query.own_rho)
        columns = columns.assign(rho_lower=assumed["lower"], rho_upper=assumed["upper"])
    return columns.assign(**risks)


def _probability_of_single_values(fitted: Fitted, found: pd.DataFrame, risks: dict) -> np.ndarray:
    """Where a set is just the usual value, or just the other of two: its stated chance, or NaN."""
    training, at = fitted.training, fitted.index.get_indexer(found.index)
    treated, seen = training.treatment[at] == 1, training.seen[at]
    lower, upper = found[["lower", "upper"]].to_numpy().T
    ends = np.where(
        treated,
        [seen.value - upper, seen.latest - lower],
        [seen.latest + lower, seen.value + upper],
    )
    event = np.where(treated, *(risks[name] for name in risk_names(risks)))
    atoms, usual = training.space.atoms, risks_of(fitted).usual
    rounding = 1e-9 * np.nanmax(np.abs(training.seen.value))
    is_usual, is_last = ((np.abs(ends - value) <= rounding).all(0) for value in (usual, atoms[-1]))
    return np.select([is_usual, is_last & training.space.is_binary], [1 - event, event], np.nan)


def gives_risks(model: ConformalITE) -> bool:
    """Whether chances lead: for a yes or no, a value that nearly all have, or a time."""
    return usual_value(fit_of(model)) is not None


def risk_names(rows: Container[str]) -> list[str]:
    """The columns with the chances under control and under treatment, if there are any."""
    kinds = [kind for kind in ("chance", "event") if f"{kind}_control" in rows]
    return [f"{kind}_{arm}" for kind in kinds[:1] for arm in ("control", "treated")]


def risk_columns(model: ConformalITE, people: pd.DataFrame | None = None) -> dict:
    """Nothing, unless the outcome has chances. `decided_min` is 0 where the gap may be noise."""
    if not gives_risks(model):
        return {}
    found = model.chances(people)
    if fit_of(model).training.seen.horizon is not None:
        return {f"event_{arm}": found[arm].to_numpy() for arm in ("control", "treated")}
    found["decided_min"] *= gap_is_shown(model, (found["treated"] - found["control"]).to_numpy())
    found = found.rename(columns={"control": "chance_control", "treated": "chance_treated"})
    return {name: values.to_numpy() for name, values in found.items()}


def gap_is_shown(model: ConformalITE, gap: np.ndarray) -> np.ndarray:
    """Whether the study shows an effect in each gap's direction, or one that varies."""
    fitted = fit_of(model)
    binary = fitted.training.space.is_binary and fitted.training.seen.horizon is None
    average = average_effect(model) if binary else _average_gap(fitted)
    shown = np.where(gap > 0, average.lower > 0, average.upper < 0)
    if binary and not shown.all():
        return shown | (variation_p(Estimand(fitted)) < LEVEL)
    return shown


def _average_gap(fitted: Fitted) -> Estimate:
    """In the chance of anything but the usual value. Kept, since every card asks."""

    def estimate() -> Estimate:
        risks = risks_of(fitted)
        skew = np.full(len(risks.event), 1 - 2 * risks.event.mean())
        return mean_of(Estimand(fitted), risks.pseudo_outcomes, skew=skew).interval

    return fitted.remember("average gap", estimate)


def piece_columns(model: ConformalITE, query: Query) -> dict[str, Any]:
    """`pieces` as text and `size` for the fitted rows; nothing if every set is one piece."""
    question = question_of(model, query.alpha, query.side, query.gamma)
    found = fitted_pieces(fit_of(model).folds, question)
    if found.counts().max() == 1:
        return {}
    rows = fit_of(model).training.compared
    return {"pieces": _as_text(found)[rows], "size": found.sizes()[rows]}


def _as_text(found: Pieces) -> pd.api.extensions.ExtensionArray:
    """
    >>> ends = np.array([[-2.00004, 1 / 3, -np.inf], [-1, 1.5, np.inf]])
    >>> _as_text(Pieces(np.array([0, 0, 1]), *ends)).tolist()
    ['[-2, -1] or [0.333, 1.5]', '[-inf, inf]']
    """
    lengths = found.upper - found.lower
    lengths = lengths[np.isfinite(lengths) & (lengths > 0)]
    decimals = DIGITS - 1 - int(np.floor(np.log10(np.median(lengths)))) if len(lengths) else 6
    # Arrow's formatting is ten times as quick as Python's, and this runs at every change of α.
    lower, upper = (
        pa.array(end.round(max(decimals, 0)) + 0.0).cast(pa.string())
        for end in (found.lower, found.upper)
    )
    each = pc.binary_join_element_wise("[", lower, ", ", upper, "]", "")
    by_row = pa.ListArray.from_arrays(np.append(0, np.cumsum(found.counts())), each)
    return pd.array(pc.binary_join(by_row, " or "), dtype=TEXT)
