"""Whether new people are like the study's, which their guarantee needs."""

import numpy as np
import pandas as pd
from scipy.stats import hypergeom

from cdite_core.conformal.stage_two.fitted import Fitted
from cdite_core.decisions.averages.estimate import FALSE_ALARM
from cdite_core.diagnostics.finding import Finding, roughly
from cdite_core.models.inputs.binning import group_rows
from cdite_core.models.inputs.design import Design
from cdite_core.wording import counted, first_few, joined, listed, quoted

MOST_ROWS = 10_000  # of each side
TOLERATED_SHIFT = 0.1  # the share of people who would have to change group
TOLERATED_GAPS = 0.5  # the share of people with a gap where the study had none


def differences(
    fitted: Fitted, study: pd.DataFrame, new: pd.DataFrame, who: str = "new"
) -> list[Finding]:
    """The checks that fail. A covariate whose gaps are a doubt is not named for its shift too."""
    gaps = _gaps(study, new, who)
    others = study.drop(columns=[name for each in gaps if each.grave for name in each.columns])
    return [each for each in (*gaps, check_shift(fitted, others, new, who)) if not each.ok]


def _gaps(study: pd.DataFrame, new: pd.DataFrame, who: str) -> list[Finding]:
    """Covariates that are blank throughout, or have gaps where the study had none.

    Their own rows are flagged. They are a doubt for the whole file only if most people have one,
    and that is more than chance would leave, by Fisher's test.
    """
    then, now = study.isna().sum(), new[study.columns].isna().sum()
    named = now[(now > 0) & (then < len(study)) & ((then == 0) | (now == len(new)))]
    chance = hypergeom.sf(now - 1, len(study) + len(new), then + now, len(new))
    grave = (now > TOLERATED_GAPS * len(new)) & (chance < FALSE_ALARM)
    found = []
    for is_grave in (True, False):
        own = named[grave[named.index] == is_grave].sort_values(ascending=False, kind="stable")
        if not is_grave:  # one person may well lack what many in the study lacked
            own = own[(then[own.index] == 0) | (len(new) > 1)]
        parts = [
            f"{quoted(name)} is blank throughout"
            if count == len(new)
            else f"{quoted(name)} is blank in {counted(count, 'row')}, and never was in the study"
            for name, count in own.items()
        ]
        if parts:
            message = f"In the {who} people's file, {joined(first_few(parts, 8))}."
            advice = "Those rows' figures rest on a guess at what is missing, so check the file."
            names = tuple(own.index)
            found.append(Finding("gaps", "Missing values", False, message, advice, is_grave, names))
    return found


def check_shift(
    fitted: Fitted, study: pd.DataFrame, new: pd.DataFrame, who: str = "new"
) -> Finding:
    """Fisher's test in each fifth or label of each covariate, with Bonferroni's correction."""
    rng = fitted.training.rng("shift")
    rows, others = (rng.permutation(len(each))[:MOST_ROWS] for each in (study, new))
    found = []
    for name in study.columns:
        theirs = new[name].iloc[others]
        if theirs.count() and not study[name].hasnans:  # their gaps have a finding of their own
            theirs = theirs.dropna()
        both = pd.concat([study[name].iloc[rows], theirs], ignore_index=True)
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
        f"The {who} people differ from the study in {listed(names)}: {quoted(first)} is {group} "
        f"for {roughly(now)} of them, against {roughly(then)}."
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
