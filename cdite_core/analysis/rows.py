"""The lines of results: one for each row of a file, with every arm that the study has."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
import pandas as pd

from cdite_core.analysis.columns import chance_columns, own_columns, piece_columns
from cdite_core.analysis.fitted_study import FittedStudy
from cdite_core.analysis.identity import by_id, identified
from cdite_core.analysis.plan import plan_of
from cdite_core.analysis.settings import Query
from cdite_core.effects.best_arms import could_be_best, outcome_ranges
from cdite_core.effects.standing import EXTRAPOLATED, IN_DOUBT
from cdite_core.estimator import arms_of, every_arm, one_row, question_of
from cdite_core.tables.table import Table
from cdite_core.text_type import TEXT

OUTSIDE_NOTE = "in neither arm of this contrast"


def study_rows(analysis: FittedStudy, query: Query, plan: bool, all_arms: bool) -> pd.DataFrame:
    """A row in neither arm of the contrast gets its own arm's effect, if `all_arms`."""
    study, (control, treated) = analysis.study, analysis.pair
    found = _of_contrast(analysis, query)
    if study.several and all_arms:
        parts, asked = [found.assign(treated_arm=study.arms[treated])], replace(query, contrast=())
        for arm in set(range(len(study.arms))) - {control, treated}:
            own = _of_contrast(analysis.between(control, arm), asked)
            parts.append(own[study.treatment[own.index] == arm].assign(treated_arm=study.arms[arm]))
        found = pd.concat(parts).reindex(study.outcome.index)
        found["treated_arm"] = found.pop("treated_arm")
        found = found.assign(control_arm=study.arms[control]).join(_of_every_arm(analysis, query))
    found = _with_plan(analysis, found, study.covariates, query, plan)
    found = found.reindex(study.table.frame.index)
    found["note"] = found["note"].fillna("left out: " + study.left_out).fillna(OUTSIDE_NOTE)
    return identified(found, study.table, study.roles.id)


def line_of(analysis: FittedStudy, query: Query, label: int) -> pd.Series:
    """One compared row's results, but for its pieces. It does not wait for the other rows'."""
    return _of_contrast(analysis, query, analysis.study.outcome.index.get_loc(label)).iloc[0]


def _of_contrast(analysis: FittedStudy, query: Query, only: int | None = None) -> pd.DataFrame:
    model = analysis.estimator(query)
    model = model if only is None else one_row(model, only)
    found = model.observed_interval(alpha=query.alpha, side=query.side, gamma=query.gamma)
    found["gamma_value"] = model.gamma_values(query.alpha, side=query.side)
    if analysis.true_effect is not None:
        found["true_effect"] = analysis.true_effect
    if only is None:
        found = found.assign(**piece_columns(model, query))
    asked = found.index.isin(analysis.people(query.among))
    doubted = np.where(asked, analysis.review_among(query.among).in_doubt, analysis.review.in_doubt)
    found = _doubted(found, doubted)
    return found.assign(**own_columns(model, query, found))


def _of_every_arm(analysis: FittedStudy, query: Query) -> pd.DataFrame:
    """Their own arm, the change in their outcome had they been in each, and the possible best."""
    study, model = analysis.study, every_arm(analysis.estimator(query))
    fitted, question = arms_of(model), question_of(model, query.alpha, gamma=query.gamma)
    ranges, seen = outcome_ranges(fitted, question), fitted.training.seen
    columns = {"arm": pd.array(study.arms, dtype=TEXT).take(fitted.training.arm)}
    for at, label in enumerate(study.arms):
        changes = (ranges[:, at, 0] - seen.latest, ranges[:, at, 1] - seen.value)
        lower, upper = np.where(fitted.training.arm == at, 0.0, changes)
        columns |= {f"lower_if_{label}": lower, f"upper_if_{label}": upper}
    sets, place = np.unique(
        could_be_best(fitted, question) @ 2 ** np.arange(len(study.arms)), return_inverse=True
    )
    texts = ["; ".join(a for at, a in enumerate(study.arms) if each >> at & 1) for each in sets]
    name = "could_be_lowest" if query.lower_is_better else "could_be_highest"
    return pd.DataFrame(columns | {name: pd.array(texts, dtype=TEXT).take(place)}, fitted.index)


def new_rows(analysis: FittedStudy, people: Table, query: Query) -> pd.DataFrame:
    study, frame = analysis.study, people.frame
    found = analysis.predict(frame, query)
    if query.method == "copula":
        safe = analysis.predict(frame, replace(query, method="naive"))
        found = found.assign(guaranteed_lower=safe["lower"], guaranteed_upper=safe["upper"])
    found = _doubted(found, analysis.review.in_doubt or bool(analysis.unlike(people)))
    found = found.assign(**chance_columns(analysis.model, frame))
    if study.several:
        control, treated = (study.arms[arm] for arm in analysis.pair)
        columns: dict = {"treated_arm": treated, "control_arm": control}
        for label in (arm for arm in study.arms if arm != control):
            asked = replace(query, contrast=(label, control))
            own = found if label == treated else analysis.predict(frame, asked)
            columns |= {f"{n}_if_{label}": own[n] for n in ("estimate", "lower", "upper")}
        found = found.assign(**columns)
    found = _with_plan(analysis, found, by_id(people, study.roles.id), query)
    return identified(found, people, study.roles.id)


def _with_plan(
    analysis: FittedStudy,
    found: pd.DataFrame,
    people: pd.DataFrame,
    query: Query,
    plan: bool = True,
) -> pd.DataFrame:
    """`treat` keeps its place after `standing`, for a program that counts columns."""
    if not (plan and query.wants_plan):
        return found
    table = plan_of(analysis, query).table(people[analysis.study.covariates.columns])
    treat = pd.array(np.where(table["treat"], "yes", "no"), dtype=TEXT)
    found.insert(list(found).index("standing") + 1, "treat", treat)
    return found.assign(give=table["arm"].to_numpy()) if "arm" in table else found


def _doubted(found: pd.DataFrame, doubted: np.ndarray | bool) -> pd.DataFrame:
    """With `standing` moved last: newer columns follow it."""
    standing = found.pop("standing")
    return found.assign(standing=standing.mask((standing != EXTRAPOLATED.name) & doubted, IN_DOUBT))
