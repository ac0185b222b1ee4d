"""Signs that gaps change the answer: in the outcome, or in a confounder."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import pandas as pd

from cdite_core.data.checks.influence import Influence
from cdite_core.data.checks.leaks.alone import FEWEST_ROWS
from cdite_core.data.columns.profile import unbalanced
from cdite_core.data.concern import Concern, Remedy, question, reading
from cdite_core.data.designs.cross_section import CrossSection
from cdite_core.data.kept_rows import KeptRows
from cdite_core.wording import listed, quoted

KEEP = Remedy("Keep the drop-outs", roles={"keep_drop_outs": True})
LEAVE_OUT = Remedy("Leave out the drop-outs", roles={"keep_drop_outs": False})
_GAP, _Z = 0.05, 3.3  # between the arms' shares; by chance, 1 time in 1,000
_BIAS, _MOST_SET_ASIDE = 1.0, 0.5  # in standard errors; and of the people
_FEWEST, _SMALLEST_SHARE = 5, 0.02  # fewer cannot move the answer far


def drop_out_concern(
    study: KeptRows, design: CrossSection, lost: pd.Series, skip: set[str], arms: tuple[str, ...]
) -> Concern | None:
    """`lost` is the treatment of the rows that were left out for want of an outcome."""
    if len(lost) < _FEWEST:
        return None
    counts = np.bincount(lost.to_numpy(int), minlength=len(arms))
    sizes = counts + np.bincount(study.treatment, minlength=len(arms))
    shares, overall = counts / sizes, len(lost) / sizes.sum()
    errors = np.sqrt(overall * (1 - overall) * (1 / sizes[1:] + 1 / sizes[0]))
    gaps = np.abs(shares[1:] - shares[0]) / np.maximum(_GAP, _Z * errors)
    unequal, furthest = gaps.max() > 1, 1 + gaps.argmax()
    unlike = _unlike(study, lost, skip) if overall >= _SMALLEST_SHARE else []
    if not (unequal or unlike):
        return None
    whom = "the treated" if len(arms) == 2 else f"the arm {quoted(arms[furthest])}"
    missing = f"{shares[furthest]:.0%} of {whom} and {shares[0]:.0%} of the controls"
    differ = f" They differ from those who stayed in {listed(unlike, 4)}." if unlike else ""
    concern = Concern(
        "drop_outs_left_out",
        (study.roles.outcome,),
        "missing more often in one arm" if unequal else "the answer is only about those who stayed",
        f"The outcome {quoted(study.roles.outcome)} is missing for {missing}, who are left out."
        f"{differ} So the answer may not hold for everyone.",
        kind="doubt" if unequal else "scope",
    )
    if design.no_drop_outs:
        return concern.advising(design.no_drop_outs)
    if study.roles.keep_drop_outs:
        return concern.advising("To keep them, fill in their weight, cluster and chance.")
    step = "Keep them as drop-outs, to allow for who left as far as the covariates can."
    return replace(concern, remedy=KEEP, suggested=True).advising(step)


def _unlike(study: KeptRows, lost: pd.Series, skip: set[str]) -> list[str]:
    """In each arm too, since the two may lose opposite kinds of people."""
    arm = pd.concat([study.treatment, lost.astype(int)])
    left = pd.Series(np.arange(len(arm)) >= len(study.treatment), arm.index)
    covariates = study.table.frame.loc[arm.index, [c for c in study.covariates if c not in skip]]
    parts = [
        rows
        for rows in (arm >= 0, *(arm == each for each in range(arm.max() + 1)))
        if left[rows].any()
    ]
    found = (unbalanced(covariates[rows], left[rows], 0.01 / len(parts)) for rows in parts)
    return list(dict.fromkeys(name for each in found for name in each))


def gap_concerns(study: KeptRows) -> Iterator[Concern]:
    """Whatever fills a confounder's gaps, the people who have one stay confounded."""
    names = [name for name in study.covariates if name not in study.roles.as_is]
    shares = study.sample[names].isna().mean()
    for name, share in shares[(shares >= _SMALLEST_SHARE) & (not study.is_trial)].items():
        if share > _MOST_SET_ASIDE and study.table.types[name] == "category":
            continue  # a label that most people lack, such as a second diagnosis, means none
        outcome = study.outcome[study.column(name).notna()]
        known = replace(study, outcome=outcome, treatment=study.treatment[outcome.index])
        if np.bincount(known.treatment, minlength=study.treatment.max() + 1).min() < FEWEST_ROWS:
            continue
        others = [each for each in study.covariates if each != name]
        # Their share of its move is the bias, and the whole study's standard error is smaller.
        move = max(_move(each, name, others) for each in known.contrasts())
        if move * share > _BIAS * (1 - share) ** 0.5:
            gaps = f"The answer depends on {quoted(name)}, which is blank for {share:.0%}."
            brief, aside = "a confounder has gaps", Remedy("Set them aside", complete=(name,))
            if share > _MOST_SET_ASIDE:
                keep = Remedy("A blank is a value of its own, such as none", as_is=(name,))
                sentence = f"{gaps} If their values are unknown, those people stay confounded."
                yield question("confounder_gaps", (name,), brief, sentence, aside, keep)
            else:
                sign = f"{gaps} Those people would stay confounded."
                yield reading("confounder_gaps", [name], brief, sign, aside)


def _move(study: KeptRows, name: str, others: list[str]) -> float:
    influence = Influence(study)
    if influence.alone(name)[1] < _Z:
        return 0.0
    return influence.together([name, *others]).get(name, (0.0,))[0]
