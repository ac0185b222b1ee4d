"""Whether new people are like the study's, which their guarantee needs."""

import numpy as np
import pandas as pd
from scipy.stats import hypergeom

from cdite_core.diagnostics.finding import FALSE_ALARM, Finding, roughly
from cdite_core.effects.fitted import Fitted
from cdite_core.inputs.binning import group_rows
from cdite_core.inputs.design import Design
from cdite_core.wording import listed, quoted

MOST_ROWS = 10_000  # of each side
TOLERATED_SHIFT = 0.1  # the share of people who would have to change group


def check_shift(fitted: Fitted, study: pd.DataFrame, new: pd.DataFrame) -> Finding:
    """Fisher's test in each fifth or label of each covariate, with Bonferroni's correction."""
    rng = fitted.training.rng("shift")
    rows, others = (rng.permutation(len(each))[:MOST_ROWS] for each in (study, new))
    found = []
    for name in study.columns:
        both = pd.concat([study[name].iloc[rows], new[name].iloc[others]], ignore_index=True)
        found.append((*_compared(both, fitted.training.design[rows]), name))
    shifted = sorted(
        (
            each
            for each in found
            if each[0] > TOLERATED_SHIFT and each[1] < FALSE_ALARM / len(found)
        ),
        key=lambda each: -each[0],
    )
    name, title = "shift", "Likeness to the study"
    if not shifted:
        return Finding(name, title, True, "The new people are like the study's in each covariate.")
    (*_, (group, now, then), first), names = shifted[0], tuple(each[-1] for each in shifted)
    message = (
        f"The new people differ from the study in {listed(names)}: {quoted(first)} is {group} for "
        f"{roughly(now)} of them, against {roughly(then)}."
    )
    advice = "Their intervals may miss more often than α, and the study's average is not theirs."
    return Finding(name, title, False, message, advice, True, names)


def _compared(both: pd.Series, design: Design) -> tuple[float, float, tuple[str, float, float]]:
    """The size of the shift, its p-value, and the group that grew most with its two shares."""
    codes, groups = group_rows(both)
    own, theirs = codes[: len(design)], codes[len(design) :]
    then = np.bincount(own, design.weights, len(groups)) / design.weights.sum()
    counts = np.bincount(theirs, minlength=len(groups))
    now = counts / len(theirs)
    grew = int((now - then).argmax())
    # The new people may come in clusters as the study's do.
    inflation = design.inflation(design.weights * ((own == grew) - then[grew]))
    worth = len(design) * design.weights.mean() / design.typical_weight / inflation
    old, counts = np.rint(then * worth), np.rint(counts / inflation)
    draw = (old.sum() + counts.sum(), old + counts, counts.sum())
    tails = np.minimum(hypergeom.cdf(counts, *draw), hypergeom.sf(counts - 1, *draw))
    size = float(np.abs(now - then).sum() / 2)
    return size, 2 * len(groups) * float(tails.min()), (groups[grew], now[grew], then[grew])
