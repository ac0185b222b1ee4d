"""The lines of results: one for each row of a file, with every arm that the study has."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
import pandas as pd

from cdite_core.analysis.columns import own_columns, piece_columns, risk_columns
from cdite_core.analysis.fitted_study import FittedStudy, has_plan
from cdite_core.analysis.identity import identified
from cdite_core.analysis.options import Query
from cdite_core.analysis.planned_rows import NO_VERDICT_NOTE, planned
from cdite_core.conformal.estimator import (
    arms_of,
    every_arm,
    fit_of,
    one_row,
    people_of,
    question_of,
)
from cdite_core.conformal.stage_two.registry import STANDINGS
from cdite_core.conformal.stage_two.standing import EXTRAPOLATED, IN_DOUBT, PROVISIONAL
from cdite_core.data.build import Study, once_each
from cdite_core.data.reading.table import Table
from cdite_core.decisions.best_arms import could_be_best, outcome_ranges
from cdite_core.decisions.plan import without_verdict
from cdite_core.diagnostics.checks import failed_at
from cdite_core.models.inputs.text_type import TEXT

SINGLE_NOTE = "single value: only the likeliest outcome is kept, and others can still happen"
OUTSIDE_NOTE = "in neither arm of this contrast"
NO_ANSWER_NOTE = "no answer: the file cannot say what the treatment does"
CONTROL_NOTE = "a control: before and after gives intervals only for the treated"
NOT_THE_POLICY_NOTE = "after against before, which is not the policy's effect"
_OF_PANELS = ("first_treated", "mean_before", "mean_after")
SET_ASIDE_NOTE = "set aside: their kind is in one arm only, so no average or plan includes them"


def study_rows(analysis: FittedStudy, query: Query, plan: bool, all_arms: bool) -> pd.DataFrame:
    """A row in neither arm of the contrast gets its own arm's effect, if `all_arms`."""
    study, (control, treated) = analysis.study, analysis.pair
    checks = failed_at(analysis.estimator(query), study.covariates, query.alpha, query.among)
    found = _of_contrast(analysis, query)
    found = judged(found, any(each.grave for each in checks), False)
    if study.several and all_arms:
        parts, asked = [found.assign(treated_arm=study.arms[treated])], replace(query, contrast=())
        for arm in set(range(len(study.arms))) - {control, treated}:
            own = _of_contrast(analysis.between(control, arm), asked, analysis)
            parts.append(own[study.treatment[own.index] == arm].assign(treated_arm=study.arms[arm]))
        found = pd.concat(parts).reindex(study.outcome.index)
        found["treated_arm"] = found.pop("treated_arm")
        found = found.assign(control_arm=study.arms[control]).join(_of_every_arm(analysis, query))
    return _priority_last(
        _for_every_row(_with_plan(analysis, found, query) if plan else found, study)
    )


def drawn_rows(analysis: FittedStudy, query: Query, details: bool = True) -> pd.DataFrame:
    """The contrast's rows for a page, which does not wait for the checks at this α.

    The `details` are Γ-values, pieces and own coverage, which take most of the time.
    """
    return _for_every_row(_of_contrast(analysis, query, details=details), analysis.study)


def _for_every_row(found: pd.DataFrame, study: Study) -> pd.DataFrame:
    panel, lines = study.panel, once_each(study, study.table.frame).index
    if study.roles.reached:
        found = _noting(found, found["lower"].notna(), NOT_THE_POLICY_NOTE)
    if panel:
        found = found[study.treatment[found.index] == 1]
    at, found = found.index.to_numpy(), found.reindex(lines)
    others = CONTROL_NOTE if panel else OUTSIDE_NOTE
    found["note"] = found["note"].fillna("left out: " + study.left_out).fillna(others)
    found = identified(found, study, later=_OF_PANELS if panel else ())
    if panel:
        own = (pd.array(panel.periods, dtype=TEXT).take(panel.start[at]), *panel.sides(at))
        for name, values in zip(_OF_PANELS, own, strict=True):
            found[name] = pd.Series(values, at)
    return found


def line_of(analysis: FittedStudy, query: Query, label: int) -> pd.Series:
    """One compared row's results, but for its pieces. It does not wait for the other rows'."""
    return _of_contrast(analysis, query, only=analysis.study.outcome.index.get_loc(label)).iloc[0]


def _of_contrast(
    analysis: FittedStudy,
    query: Query,
    leading: FittedStudy | None = None,
    only: int | None = None,
    details: bool = True,
) -> pd.DataFrame:
    """The question that is open is that of the `leading` contrast, if this is another."""
    model = analysis.estimator(query)
    model = model if only is None else one_row(model, only)
    found = model.observed_interval(alpha=query.alpha, side=query.side, gamma=query.gamma)
    found = _noting(found, found["lower"] == found["upper"], SINGLE_NOTE)
    if details:
        found["gamma_value"] = model.gamma_values(query.alpha, side=query.side)
    if analysis.true_effect is not None:
        found["true_effect"] = analysis.true_effect
    if details and only is None:
        found = found.assign(**piece_columns(model, query))
    fitted, review = fit_of(model), analysis.review_among(query.among)
    at, people = fitted.index.get_indexer(found.index), fitted.population(query.among)
    asked = people.members[at]
    found = _setting_aside(found, np.where(asked, people.set_aside[at], fitted.set_aside[at]))
    unanswered = np.where(asked, bool(review.unanswered), bool(analysis.review.unanswered))
    found = _setting_aside(found, unanswered, NO_ANSWER_NOTE)
    if has_plan(analysis, query):
        found = _setting_aside(
            found, without_verdict(arms_of(every_arm(model)))[at], NO_VERDICT_NOTE
        )
    doubted = np.where(asked, review.in_doubt, analysis.review.in_doubt)
    found = judged(found, doubted, (leading or analysis).review_among(query.among).is_provisional)
    found["standing"] = found.pop("standing")  # newer columns follow it
    return found.assign(**(own_columns(model, query, found) if details else risk_columns(model)))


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
    found = _noting(found, found["lower"] == found["upper"], SINGLE_NOTE)
    if query.method == "copula":
        safe = analysis.predict(frame, replace(query, method="naive"))
        found = found.assign(guaranteed_lower=safe["lower"], guaranteed_upper=safe["upper"])
    model = analysis.estimator(query)
    found = _setting_aside(found, fit_of(model).set_aside_of(people_of(model, frame)))
    unanswered = np.full(len(found), bool(analysis.review_among(query.among).unanswered))
    found = _setting_aside(found, unanswered, NO_ANSWER_NOTE)
    name = analysis.verdict(query, people).standing(STANDINGS[query.method]).name
    found = judged(found, name == IN_DOUBT, name == PROVISIONAL)
    found["standing"] = found.pop("standing")
    found = found.assign(**risk_columns(model, frame))
    if study.several:
        control, treated = (study.arms[arm] for arm in analysis.pair)
        columns: dict = {"treated_arm": treated, "control_arm": control}
        for label in (arm for arm in study.arms if arm != control):
            asked = replace(query, contrast=(label, control))
            own = found if label == treated else analysis.predict(frame, asked)
            columns |= {f"{n}_if_{label}": own[n] for n in ("estimate", "lower", "upper")}
        found = found.assign(**columns)
    return _priority_last(identified(_with_plan(analysis, found, query, people), study, people))


def _with_plan(
    analysis: FittedStudy, found: pd.DataFrame, query: Query, people: Table | None = None
) -> pd.DataFrame:
    """`treat` keeps its place after `standing`, for a program that counts columns."""
    if not query.wants_plan:
        return found
    table = planned(analysis, query, people).loc[found.index]
    codes = table["treat"].to_numpy(int, na_value=-1)
    treat = pd.array(["no", "yes"], dtype=TEXT).take(codes, allow_fill=True)
    found.insert(list(found).index("standing") + 1, "treat", treat)
    if not analysis.review.no_plan:
        found = _setting_aside(found, pd.isna(treat), NO_VERDICT_NOTE)
    return found.assign(**{name: table[name] for name in ("give", "priority") if name in table})


def _priority_last(rows: pd.DataFrame) -> pd.DataFrame:
    """It is newer than the columns that name a row."""
    if "priority" in rows and rows.attrs["id"] != "priority":
        rows["priority"] = rows.pop("priority")
    return rows


def _setting_aside(
    found: pd.DataFrame, aside: np.ndarray, note: str = SET_ASIDE_NOTE
) -> pd.DataFrame:
    """The data cannot say what to expect for them, and a blank keeps them out of any mean."""
    expected = found["expected_effect"]
    aside = aside & expected.notna().to_numpy()
    return _noting(found, aside, note).assign(expected_effect=expected.mask(aside))


def _noting(found: pd.DataFrame, rows: np.ndarray | pd.Series, note: str) -> pd.DataFrame:
    if not rows.any():
        return found
    longer = (found["note"] + f"; {note}").str.removeprefix("; ")
    return found.assign(note=found["note"].mask(rows, longer))


def judged(found: pd.DataFrame, doubted: np.ndarray | bool, provisional: bool) -> pd.DataFrame:
    """With the verdict in place of the method's standing, wherever the guarantee would reach."""
    standing = found["standing"]
    reached = standing != EXTRAPOLATED.name
    standing = standing.mask(reached & provisional, PROVISIONAL).mask(reached & doubted, IN_DOUBT)
    return found.assign(standing=standing)
