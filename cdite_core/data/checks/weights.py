"""Signs that a column says for how many people each row stands: a count, or a survey weight."""

import numpy as np
import pandas as pd

from cdite_core.data.columns import name_hints as hints
from cdite_core.data.columns.name_hints import named
from cdite_core.data.concern import Concern, give_role, leave_out, reading
from cdite_core.data.kept_rows import KeptRows, is_whole
from cdite_core.wording import listed, quoted

_MOST_OUTCOMES, _MOST_COLUMNS = 30, 40
_TWINS = 0.35  # the share of rows that repeat another but for the outcome: half, in a full table


def count_concern(study: KeptRows) -> Concern | None:
    """People who are alike often share an outcome. Cells that are alike never do."""
    roles, sample = study.roles, study.sample
    if roles.count is not None or len(study.covariates) > _MOST_COLUMNS:
        return None
    if sample[roles.outcome].nunique() > min(_MOST_OUTCOMES, len(sample) / 2):
        return None
    spare = [*study.covariates, *(c for c, why in study.unused.items() if why != "a row index")]
    whole = [c for c in spare if is_whole(sample[c]) and sample[c].min() >= 0]
    whole = [c for c in whole if c not in roles.as_is and sample[c].nunique() > 2]
    # A block's number repeats in the same number of rows throughout, and a count does not.
    whole = [c for c in whole if not named(c, f"{hints.GROUP}|{hints.STRATUM}")]
    whole = [c for c in whole if np.ptp(sizes := sample[c].value_counts()) or sizes.max() == 1]
    called = [c for c in whole if hints.named(c, hints.COUNT)]
    for name in called or [c for c in whole if c in study.covariates]:
        alike = [c for c in study.covariates if c != name and not _is_share(sample[c])]
        cell = [roles.treatment, *alike]
        if sample.duplicated([*cell, roles.outcome]).any():
            continue
        twins = study.table.frame.loc[study.outcome.index, cell].duplicated().mean()
        if twins >= _TWINS or (called and twins > 0.05):
            shares = [c for c in study.covariates if c not in (name, *alike)]
            return Concern(
                "counts",
                (name, *shares),
                "seems to count the people in each row",
                f"The file seems to have a row for each kind of person, with their number in "
                f"{quoted(name)}. Taken as one person each, its rows give a wrong answer.",
                give_role("count", name, f"Count {quoted(name)} people in each row", *shares),
                suggested=bool(called),
            )
    return None


def _is_share(values: pd.Series) -> bool:
    """A table may give its counts again as shares, which would tell its cells apart."""
    return values.dtype.kind == "f" and hints.mentions(str(values.name), hints.SHARE)


def weight_concern(study: KeptRows) -> Concern | None:
    columns = study.evidence if study.roles.weight is None else study.covariates
    found = [name for name in columns if _is_survey_weight(study, name)]
    if not found:
        return None
    brief = "looks like a survey weight"
    if study.roles.weight is not None:
        sentence = f"Other survey weights are among the covariates: {listed(found)}."
        return reading("weights", found, brief, sentence, leave_out(found))
    column = min(found, key=lambda name: name[-1].isdigit())  # replicate weights are numbered
    others = [name for name in found if name != column]
    remedy = give_role("weight", column, f"Weight the rows by {quoted(column)}", *others)
    values = study.column(column)
    return Concern(
        "weights",
        tuple(found),
        brief,
        f"{quoted(column)} looks like a survey weight. Without it, the results describe the sample "
        "and not the population. If it is one, weight the rows by it.",
        remedy,
        suggested=bool((np.isfinite(values) & (values > 0)).all()),
    )


def _is_survey_weight(study: KeptRows, name: str) -> bool:
    plain, bare = named(name, hints.SURVEY_WEIGHT), named(name, f"{hints.WEIGHT}|w")
    if study.table.types[name] != "number" or not (plain or bare):
        return False
    values = study.sample[name].dropna()
    if len(values) < 2 or not np.isfinite(values).all() or values.min() < 0 or values.max() <= 0:
        return False
    scaled = values / values.max()
    spread, around_one = scaled.std() / scaled.mean(), abs(values.mean() - 1) < 0.05
    if plain:
        # "Final weight" and "sample weight" can be a body's too, and bodies differ little.
        vague = hints.mentions(name, "(final|fin|person|sample|d|p)_weights?|weight_final")
        return not vague or around_one or spread > 0.35 or values.nunique() <= 12
    if values.min() > 0 and values.nunique() == study.outcome.iloc[:4000].nunique() == 2:
        # Cases and controls were sampled at different rates.
        return bool(values.groupby(study.outcome).nunique().max() == 1)
    if around_one:
        return bool(values.min() > 0)
    ages = [c for c in study.covariates if named(c, "age(_.*)?") and study.sample[c].dtype == float]
    grows = any(values.rank().corr(study.sample[age].rank()) > 0.5 for age in ages)
    measured = any(named(column, hints.BODY) for column in study.table.types)
    return named(name, hints.WEIGHT) and spread > 0.5 and not grows and not measured
