"""Whether the fitted distributions match held-out outcomes: the randomised PIT."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from cdite_core.conformal.stage_two.fitted import Fitted
from cdite_core.diagnostics.finding import Finding
from cdite_core.models.density.distributions import Distributions
from cdite_core.models.inputs.design import effective_rows
from cdite_core.parallel import in_chunks

BINS = 10
MOST_ROWS = 10_000  # of each arm in each fold
TOLERATED_GAP = 0.04  # in Kolmogorov's distance, beyond what chance gives; no model is exact
KOLMOGOROV_1_PERCENT = 1.63


@dataclass(frozen=True, eq=False)
class DensityFit:
    histogram: pd.DataFrame  # low, high, and the rows of each arm: control, treated
    finding: Finding


def check_density_fit(fitted: Fitted) -> DensityFit:
    rng, edges = fitted.training.rng("ranks"), np.linspace(0, 1, BINS + 1)
    table, gaps, poor = {"low": edges[:-1], "high": edges[1:]}, {}, []
    for arm, name in enumerate(("control", "treated")):
        parts, rows = [], []
        for fold in fitted.folds:
            known = np.flatnonzero((fold.treatment == arm) & fold.seen.known)
            own = rng.permutation(known)[:MOST_ROWS]
            people, ties = fold.held.arms[arm][own], rng.uniform(size=len(own))
            parts.append(in_chunks(Distributions.rank, people, fold.seen.value[own], ties))
            rows.append(fold.rows[own])
        ranks = np.concatenate(parts).clip(0, 1)
        design = fitted.training.design[np.concatenate(rows)]
        inflation = design.inflation(ranks - ranks.mean())
        order = np.argsort(ranks)
        weight = design.weights * fitted.censoring_weights.weight[np.concatenate(rows)]
        ranks, weight = ranks[order], weight[order]
        share, count = weight / weight.sum(), effective_rows(weight)
        table[name] = np.histogram(ranks, edges, weights=share * len(ranks))[0].round().astype(int)
        gaps[name] = float((np.abs(ranks - np.cumsum(share) + share / 2) + share / 2).max())
        if gaps[name] > TOLERATED_GAP + KOLMOGOROV_1_PERCENT / np.sqrt(count / inflation):
            poor.append(name)

    gap = max(gaps[name] for name in poor or gaps)
    message = (
        f"Predicted and actual percentiles of the outcome differ by up to {100 * gap:.1f} points"
    )
    if poor:
        message += f" in {'both arms' if len(poor) == 2 else f'the {poor[0]} arm'}."
    else:
        message += f", which is {'small' if gap <= TOLERATED_GAP else 'within chance'}."
    advice = (
        "Guaranteed intervals stay valid, but may be longer than they need be. Distrust the "
        "density plots and the copula's chance of benefit. Check the outcome type (few values, or "
        "a heap at one value), or try another classifier."
    )
    finding = Finding("density fit", "Density fit", not poor, message, advice if poor else "")
    return DensityFit(pd.DataFrame(table), finding)
