"""Whether stated chances come true: each person's own coverage, and their chance of an event."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.special import ndtri

from cdite_core.conformal.person.risks import risks_of, usual_value
from cdite_core.conformal.stage_two.fitted import Fitted
from cdite_core.decisions.averages.estimate import FALSE_ALARM
from cdite_core.diagnostics.finding import Finding, roughly
from cdite_core.models.inputs.arms import in_own_arm
from cdite_core.models.inputs.design import Design
from cdite_core.wording import quoted

CUTS = (0.02, 0.05, 0.1, 0.2, 0.4, 0.6, 0.8, 0.9, 0.95, 0.98)  # finest where people stand out
FEWEST_ROWS, FEWEST_EVENTS = 40, 10  # in a bin
# A check that could miss so wide a gap is inconclusive, and not passed.
FEW_BINS, WIDE_GAP = 4, 0.15
TOLERATED_GAP, TOLERATED_SHARE = 0.05, 0.25  # for a rare event, the second is of its chance


@dataclass(frozen=True, eq=False)
class Reliability:
    table: pd.DataFrame  # a line a bin: arm (of chances), stated, seen, standard_error, rows
    finding: Finding


def check_own_coverage(fitted: Fitted, tested: pd.DataFrame) -> Reliability:
    """`tested` is from `trials`, with `stated`. Overcoverage has the wider tolerance."""
    clusters = fitted.training.design[tested.index.to_numpy()].clusters
    design = Design(tested["weight"].to_numpy(), clusters)
    table = _binned(tested["stated"].to_numpy(), tested["covered"].to_numpy(), design, FEWEST_ROWS)
    gap = table["stated"] - table["seen"]
    ok, bin_ = _worst_bin(table, np.maximum(gap - TOLERATED_GAP, -gap - WIDE_GAP))
    bin_ = table.iloc[gap.abs().argmax()] if ok else bin_
    wide = ok and bool(gap.abs().max() > WIDE_GAP)
    message = (
        f"{'At its furthest off, for' if ok else 'For'} {bin_['rows']:,.0f} people the stated "
        f"coverage is about {roughly(bin_['stated'])}, and {roughly(bin_['seen'])} of their "
        "held-out outcomes fall in their range."
    )
    if wide:
        message += " With so few rows, much of that gap could be chance."
    advice = "" if ok else "So read each person's own coverage as rough."
    finding = Finding("own coverage", "Own coverage", ok, message, advice, inconclusive=wide)
    return Reliability(table, finding)


def check_risks(fitted: Fitted) -> Reliability | None:
    if usual_value(fitted) is None:
        return None
    risks, training, parts = risks_of(fitted), fitted.training, []
    for arm, name in enumerate(("control", "treated")):
        own = (training.treatment == arm) & training.seen.known
        stated = risks.fitted[name].to_numpy()[own]
        fewest = max(FEWEST_ROWS, FEWEST_EVENTS / min(stated.mean(), 1 - stated.mean()))
        design = training.design[own]
        design = Design(design.weights * fitted.censoring_weights.weight[own], design.clusters)
        parts.append(_binned(stated, risks.event[own], design, fewest))
        parts[-1].insert(0, "arm", name)
    table = pd.concat(parts, ignore_index=True)
    rarer = np.minimum(table["stated"], 1 - table["stated"])
    tolerated = np.minimum(TOLERATED_GAP, TOLERATED_SHARE * rarer)
    ok, bin_ = _worst_bin(table, (table["stated"] - table["seen"]).abs() - tolerated)
    message = "Held-out outcomes bear out the stated chances, as far as these rows can tell."
    if not ok:
        message = (
            f"For {bin_['rows']:,.0f} people in the {bin_['arm']} arm the stated chance is about "
            f"{roughly(bin_['stated'])}, and it happened to {roughly(bin_['seen'])}."
        )
    unseen = 0.0
    if ok and (training.small or len(table) <= FEW_BINS):
        flat, unseen = _too_flat(
            fitted, in_own_arm(risks.fitted.iloc[:, :2].to_numpy(), training.treatment)
        )
        ok, message = not flat, flat or message
    if low_power := ok and unseen > WIDE_GAP:
        message += (
            f" They are so few that chances could be too flat by {min(100 * unseen, 100):.0f} "
            "points, between two halves of the people, and still pass."
        )
    advice = "" if ok else "So read each person's chances as rough."
    finding = Finding("chances", "Stated chances", ok, message, advice, inconclusive=low_power)
    return Reliability(table, finding)


def _too_flat(fitted: Fitted, stated: np.ndarray) -> tuple[str, float]:
    """Whether the risks vary too little. The arms are pooled, and split at each column's median.

    It gives a sentence if two halves differ by more than their risks say, and the gap that the
    test would detect with 80% power.
    """
    training = fitted.training
    rows = training.seen.known & training.compared
    arm, stated, design = training.treatment[rows], stated[rows], training.design[rows]
    event = risks_of(fitted).event[rows]
    weight = design.weights * fitted.censoring_weights.weight[rows]
    features = training.people.features[rows]
    middle = np.median(features, axis=0)
    upper = np.where(middle < features.max(axis=0), features > middle, features == middle)
    # The arms' own rates, since a chance near 0 that is wrong would understate the noise.
    rates = (np.bincount(arm, weight * event) + 0.5) / (np.bincount(arm, weight) + 1)
    noise, residual = weight**2 * (rates * (1 - rates))[arm], weight * (event - stated)
    noise *= design.inflation(residual)
    sides = (
        upper - np.array([np.average(upper[arm == a], 0, weight[arm == a]) for a in (0, 1)])[arm]
    )
    information = (weight @ sides**2).clip(1e-9)
    gaps = residual @ sides / information
    errors = np.sqrt(noise @ sides**2).clip(1e-9) / information
    critical = -ndtri(FALSE_ALARM / 2 / max(len(gaps), 1))
    unseen = float((critical + ndtri(0.8)) * 2 * np.sqrt(noise.sum()) / weight.sum())
    sizeable = np.minimum(upper.sum(axis=0), (~upper).sum(axis=0)) >= FEWEST_EVENTS
    excess = sizeable * (np.abs(gaps) - TOLERATED_GAP) / errors
    if excess.max(initial=0) <= critical:
        return "", unseen
    name, gap = quoted(fitted.encoder.sources[excess.argmax()]), abs(gaps[excess.argmax()])
    return f"The stated chances miss a difference of {100 * gap:.0f} points by {name}.", unseen


def _worst_bin(table: pd.DataFrame, excess: pd.Series) -> tuple[bool, pd.Series]:
    """Whether no bin's gap is beyond chance; and the worst bin, or else the first."""
    z_scores = excess / table["standard_error"]
    ok = bool(z_scores.max() <= -ndtri(FALSE_ALARM / 2 / len(table)))
    return ok, table.iloc[0 if ok else z_scores.argmax()]


def _binned(stated: np.ndarray, seen: np.ndarray, design: Design, fewest: float) -> pd.DataFrame:
    order, stops = np.argsort(stated, kind="stable"), [0]
    # Equal values stay together, or the file's order would make bins differ.
    for stop in np.searchsorted(stated[order], np.quantile(stated, CUTS), "right"):
        if min(stop - stops[-1], len(order) - stop) >= fewest:
            stops.append(stop)
    lines = []
    for rows in np.split(order, stops[1:]):
        own, share = design[rows], design.weights[rows] / design.weights[rows].sum()
        expected, observed = share @ stated[rows], share @ seen[rows]
        variance = max(expected * (1 - expected), observed * (1 - observed), 1e-9) * (share @ share)
        variance *= own.inflation(share * (seen[rows] - observed))
        lines.append((expected, observed, np.sqrt(variance), len(rows)))
    return pd.DataFrame(lines, columns=["stated", "seen", "standard_error", "rows"])
