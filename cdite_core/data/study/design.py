"""Signs of how a study was run: survey weights, people who dropped out, censored times."""

import math

import numpy as np
import pandas as pd

from cdite_core.data.study import names
from cdite_core.data.study.concern import Concern, give_role, leave_out
from cdite_core.data.study.evidence import Evidence
from cdite_core.data.study.names import named
from cdite_core.wording import listed, quoted

_DROPOUT_GAP, _DROPOUT_Z = 0.05, 3.3  # between the arms' shares; by chance, 1 time in 1,000


def weight_concern(study: Evidence) -> Concern | None:
    found = [name for name in study.covariates if _is_survey_weight(study, name)]
    if not found:
        return None
    brief = "looks like a survey weight"
    if study.roles.weight is not None:
        sentence = (
            f"Other survey weights are among the covariates: {listed(found)}. Leave them out."
        )
        return Concern(tuple(found), brief, sentence, leave_out(found), suggested=True)
    column = min(found, key=lambda name: name[-1].isdigit())  # replicate weights are numbered
    others = [name for name in found if name != column]
    remedy = give_role("weight", column, f"Weight the rows by {quoted(column)}", *others)
    values = study.column(column)
    return Concern(
        tuple(found),
        brief,
        f"{quoted(column)} looks like a survey weight, but is used as a covariate, so the results "
        "describe the sample and not the population. If it is one, weight the rows by it.",
        remedy,
        suggested=bool((np.isfinite(values) & (values > 0)).all()),
    )


def _is_survey_weight(study: Evidence, name: str) -> bool:
    plain, bare = named(name, names.SURVEY_WEIGHT), named(name, f"{names.WEIGHT}|w")
    if study.table.types[name] != "number" or not (plain or bare):
        return False
    values = study.sample[name].dropna()
    if len(values) < 2 or not np.isfinite(values).all() or values.min() < 0 or values.max() <= 0:
        return False
    scaled = values / values.max()
    spread, around_one = scaled.std() / scaled.mean(), abs(values.mean() - 1) < 0.05
    if plain:
        # "Final weight" and "sample weight" can be a body's too, and bodies differ little.
        vague = names.mentions(name, "(final|fin|person|sample|d|p)_weights?|weight_final")
        return not vague or around_one or spread > 0.35 or values.nunique() <= 12
    if around_one:
        return bool(values.min() > 0)
    ages = [c for c in study.covariates if named(c, "age(_.*)?") and study.sample[c].dtype == float]
    grows = any(values.rank().corr(study.sample[age].rank()) > 0.5 for age in ages)
    measured = any(named(column, names.BODY) for column in study.table.types)
    return named(name, names.WEIGHT) and spread > 0.5 and not grows and not measured


def dropout_concern(study: Evidence, left_out: pd.Series, is_treated: pd.Series) -> Concern | None:
    lost_rows = is_treated.loc[left_out.index[left_out == "no outcome"]]
    lost = np.bincount(lost_rows.to_numpy(int), minlength=2)
    sizes = lost + np.bincount(study.treatment, minlength=2)
    (control, treated), overall = lost / sizes, lost.sum() / sizes.sum()
    error = math.sqrt(overall * (1 - overall) * (1 / sizes).sum())
    if lost.sum() < 5 or abs(treated - control) <= max(_DROPOUT_GAP, _DROPOUT_Z * error):
        return None
    return Concern(
        (study.roles.outcome,),
        "missing more often in one arm",
        f"The outcome {quoted(study.roles.outcome)} is missing for {treated:.0%} of the treated "
        f"and {control:.0%} of the controls. If people dropped out because of how they fared, the "
        "arms are no longer comparable, and the intervals can miss. Recover the missing outcomes, "
        "or include the covariates that explain who dropped out.",
    )


def _follow_up_columns(study: Evidence) -> tuple[list[str], list[str]]:
    """Flags that say whether an event was seen, and the times that they go with."""
    roles, sample = study.roles, study.sample
    timed = [c for c in study.table.types if named(c, names.DURATION) and sample[c].dtype == float]
    timed = [c for c in timed if not names.mentions(c, names.EARLIER) and sample[c].nunique() > 2]
    # An "event" or a "status" could be anything, unless the outcome is a time.
    pattern = f"{names.CENSORED}|{names.EVENT}" if roles.outcome in timed else names.CENSORED
    flags = [c for c in study.table.types if c != roles.treatment and named(c, pattern)]
    flags = [c for c in flags if sample[c].nunique() == 2 and not named(c, names.TRAIT_STATUS)]
    return flags, timed if flags else []


def censoring_concern(study: Evidence) -> Concern | None:
    outcome, (flags, times) = study.roles.outcome, _follow_up_columns(study)
    if not flags or outcome in flags or (times and outcome not in times):
        return None  # the flag is another column's
    if study.sample[outcome].nunique() <= 2:
        return None
    used = [flag for flag in flags if flag in study.covariates]
    return Concern(
        tuple(flags),
        "marks a censored outcome",
        f"{listed(flags)} suggests that the outcome {quoted(outcome)} is censored: for some people "
        "it is only a bound. cdite takes every value as exact, so the intervals are for the value "
        "recorded, not the true one. Choose an outcome known for everyone, such as survival to a "
        "fixed day." + (" The flag follows the treatment, so leave it out." if used else ""),
        leave_out(used) if used else None,
        suggested=bool(used),
    )
