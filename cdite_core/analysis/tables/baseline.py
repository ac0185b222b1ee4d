"""Who was studied: the covariates by arm, and the flow from the file's rows to those analysed."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import pandas as pd

from cdite_core.analysis.analysis import Analysis
from cdite_core.conformal.estimator import arms_of, every_arm
from cdite_core.conformal.means.population import Population
from cdite_core.conformal.stage_two.fitted import Fitted
from cdite_core.data.columns.compared_arms import merged_arms
from cdite_core.data.reading.cells.labels import plain_treated
from cdite_core.diagnostics.assumptions.balance import check_balance
from cdite_core.models.inputs.column_codes import MAX_INDICATORS, Category
from cdite_core.wording import in_natural_order

MISSING, OTHER, YEAR = "(missing)", "(other)", "(year)"
IN_FILE, LEFT_OUT, ANALYSED, OF_THOSE = "in the file", "left out", "analysed", "of those"
_YEAR = 365.2425 * 86_400
# A level, its values, the label of its gap in the check of balance, and that gap's sign.
Level = tuple[str, np.ndarray, str | None, int]


def baseline(analysis: Analysis) -> pd.DataFrame:
    """A line for each number, and for each level of anything else.

    A level's `mean` is a share, its `people` are those who have it, and it has no `sd`.
    """
    study, fitted = analysis.study, analysis.fitted
    people = analysis.estimand.population
    gaps = _gaps(fitted, people)
    if people.set_aside.any():  # they are in the table, and so in its plain gaps
        gaps["before"] = _gaps(fitted, replace(people, design=fitted.training.design))["before"]
    weights, treatment = fitted.training.design.weights, study.design.once_each(study.treatment)
    if stacking := study.design.stacking:  # each person counts once, whatever their rows
        weights = weights / stacking.weight[study.outcome.index].to_numpy()
    arms = {label: np.flatnonzero(treatment == at) for at, label in enumerate(study.arms)}
    lines = []
    for name, column in study.covariates.items():
        if name in study.derived or (
            name in study.design.own_covariates and study.roles.covariates
        ):
            continue
        for level, values, label, sign in _levels(analysis, column):
            line: dict = {"covariate": name, "level": level}
            for arm, rows in arms.items():
                figures = _summary(values[rows], weights[rows])
                line |= {f"{part}_{arm}": value for part, value in figures.items()}
            own = gaps.loc[label] if label in gaps.index else {}
            line |= {f"gap_{when}": sign * own.get(when, np.nan) for when in ("before", "after")}
            lines.append(line)
    by_arm = [f"{part}_{arm}" for arm in arms for part in ("people", "mean", "sd")]
    return pd.DataFrame(lines, columns=["covariate", "level", *by_arm, "gap_before", "gap_after"])


def _gaps(fitted: Fitted, people: Population) -> pd.DataFrame:
    return check_balance(fitted, people).table.drop_duplicates("label").set_index("label")


def _levels(analysis: Analysis, column: pd.Series) -> Iterator[Level]:
    encoder, name = analysis.fitted.encoder, str(column.name)
    code, read = encoder.columns[name], encoder.as_read(column)
    if isinstance(code, Category):
        places, labels = code.seen.get_indexer(read), list(code.seen[:MAX_INDICATORS])
        shown = sorted(labels, key=in_natural_order)
        two = len(labels) == 2 and not code.has_missing  # one says it all
        for label in [plain_treated(shown) or shown[1]] if two else shown:
            at = labels.index(label)
            mirrored = two and at == 1
            yield label, places == at, f"{name} = {labels[at - mirrored]}", 1 - 2 * mirrored
        if len(code.seen) > len(labels):
            yield OTHER, places >= len(labels), None, 1
    elif code.dates:
        yield YEAR, 1970 + np.asarray(read) / _YEAR, name, 1
    elif (
        code.has_missing or code.low == code.high or not np.isin(read, (code.low, code.high)).all()
    ):
        yield "", np.asarray(read), name, 1
    else:
        yield f"{code.high:.15g}", np.asarray(read) == code.high, name, 1
    if code.has_missing:
        yield MISSING, np.asarray(pd.isna(read)), f"{name} is missing", 1


def _summary(values: np.ndarray, weights: np.ndarray) -> dict[str, float]:
    if values.dtype == bool:
        share = float(np.average(values, weights=weights))
        return {"people": int(values.sum()), "mean": share, "sd": np.nan}
    known = ~np.isnan(values)
    if not (count := int(known.sum())):
        return {"people": 0, "mean": np.nan, "sd": np.nan}
    unit = np.abs(values[known]).max() or 1.0  # so that squares cannot overflow
    values, weights = values[known] / unit, weights[known]
    mean = np.average(values, weights=weights)
    variance = np.average((values - mean) ** 2, weights=weights) * count / max(count - 1, 1)
    return {"people": count, "mean": unit * mean, "sd": unit * np.sqrt(variance)}


def flow(analysis: Analysis) -> pd.DataFrame:
    """`step` and its `reason`, then the `people` in all and in each arm."""
    study = analysis.study
    seen, index = arms_of(every_arm(analysis.model)).training.seen, study.outcome.index
    recorded = merged_arms(study.table, study.roles)[0].cat.set_categories(list(study.arms))
    arm = recorded.cat.codes.astype(int)
    arm[index] = study.treatment
    if not study.design.left_out_have_arms:
        arm[study.left_out.index] = -1
    reasons = study.left_out.groupby(study.left_out, sort=False).groups
    people = analysis.estimand.population
    steps = [
        (IN_FILE, "", arm.index),
        *((LEFT_OUT, str(why), rows) for why, rows in reasons.items()),
        (ANALYSED, "", index),
        (OF_THOSE, "dropped out, and were kept", index[seen.left]),
        (OF_THOSE, "censored before the horizon", index[seen.censored]),
        (OF_THOSE, "set aside, as their kind is in one arm only", index[people.set_aside]),
    ]
    lines = []
    steps = [(step, why, study.design.once_each(arm[rows]).index) for step, why, rows in steps]
    for step, reason, rows in (each for each in steps if len(each[2])):
        counts = np.bincount(arm[rows] + 1, minlength=len(study.arms) + 1)[1:]
        unknown = not study.design.left_out_have_arms and step in (IN_FILE, LEFT_OUT)
        lines.append((step, reason, len(rows), *(None if unknown else n for n in counts)))
    if rows_read := study.selection.rows:
        unmatched, blank = study.selection.unmatched, [None] * len(study.arms)
        same = f"more rows of the same {study.roles.id}" if study.roles.id else "copies of a row"
        gone = {f"not where {study.selection.where}": unmatched}
        gone[same] = rows_read - unmatched - len(steps[0][2])
        earlier = [(LEFT_OUT, why, count, *blank) for why, count in gone.items() if count]
        lines[:1] = [(IN_FILE, "", rows_read, *blank), *earlier]
    by_arm = [f"people_{label}" for label in study.arms]
    table = pd.DataFrame(lines, columns=["step", "reason", "people", *by_arm])
    return table.astype(dict.fromkeys(by_arm, "Int64"))
