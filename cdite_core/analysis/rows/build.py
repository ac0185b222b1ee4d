"""The lines of results: one for each row of a file, with every arm that the study has."""

from __future__ import annotations

from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from cdite_core.analysis import review
from cdite_core.analysis.options import Query
from cdite_core.analysis.planning import confirmed_of, has_plan, planned
from cdite_core.analysis.rows.columns import own_columns, piece_columns, risk_columns
from cdite_core.analysis.rows.identity import identified
from cdite_core.conformal.estimator import arms_of, every_arm, one_row, people_of, question_of
from cdite_core.conformal.flags import NOTES, Flag, Mark, marked
from cdite_core.conformal.stage_two.registry import STANDINGS
from cdite_core.conformal.stage_two.standing import EXTRAPOLATED, IN_DOUBT, PROVISIONAL
from cdite_core.data.build import Study
from cdite_core.data.reading.table import Table
from cdite_core.decisions.best_arms import could_be_best, outcome_ranges
from cdite_core.decisions.plan import without_verdict
from cdite_core.diagnostics.checks import failed_at
from cdite_core.models.inputs.among import ARMS
from cdite_core.models.inputs.text_type import TEXT

if TYPE_CHECKING:
    from cdite_core.analysis.analysis import Analysis


def study_rows(analysis: Analysis, query: Query) -> pd.DataFrame:
    """A row in neither arm of the contrast gets its own arm's effect."""
    study, (control, treated) = analysis.study, analysis.pair
    fails = any(each.grave for each in failed_at(review.checking(analysis, query)))
    found = judged(_of_contrast(analysis, query), fails, False)
    if study.several:
        parts, asked = [found.assign(treated_arm=study.arms[treated])], replace(query, contrast=())
        for arm in set(range(len(study.arms))) - {control, treated}:
            own = _of_contrast(analysis.between(control, arm), asked, analysis)
            parts.append(own[study.treatment[own.index] == arm].assign(treated_arm=study.arms[arm]))
        found = pd.concat(parts).reindex(study.outcome.index)
        found = found.assign(control_arm=study.arms[control]).join(_of_every_arm(analysis, query))
    return _for_every_row(_with_plan(analysis, found, query), study)


def drawn_rows(analysis: Analysis, query: Query, details: bool = True) -> pd.DataFrame:
    """The contrast's rows for a page, which does not wait for the checks at this α.

    The `details` are Γ-values, pieces and own coverage, which take most of the time.
    """
    return _for_every_row(_of_contrast(analysis, query, details=details), analysis.study)


def _for_every_row(found: pd.DataFrame, study: Study) -> pd.DataFrame:
    design = study.design
    if design.only_among:
        found = found[study.treatment[found.index].isin(ARMS[design.only_among])]
    found = marked(found, [Mark(found["lower"].notna().to_numpy(), flag) for flag in design.flags])
    own, lines = design.columns(found.index), design.once_each(study.table.frame).index
    left_out = study.left_out.reindex(lines)
    marks = [
        Mark((left_out == why).to_numpy(), Flag.LEFT_OUT, why) for why in study.left_out.unique()
    ]
    marks.append(
        Mark(~lines.isin(found.index) & left_out.isna().to_numpy(), design.without_interval)
    )
    return identified(marked(found.reindex(lines), marks).assign(**own), study)


def line_of(analysis: Analysis, query: Query, label: int) -> pd.Series:
    """One compared row's results, but for its pieces. It does not wait for the other rows'."""
    return _of_contrast(analysis, query, only=analysis.study.outcome.index.get_loc(label)).iloc[0]


def _of_contrast(
    analysis: Analysis,
    query: Query,
    leading: Analysis | None = None,
    only: int | None = None,
    details: bool = True,
) -> pd.DataFrame:
    """The question that is open is that of the `leading` contrast, if this is another."""
    model = analysis.estimator(query)
    model = model if only is None else one_row(model, only)
    found = model.observed_interval(alpha=query.alpha, side=query.side, gamma=query.gamma)
    found = _marking_single_values(found)
    if details:
        found["gamma_value"] = model.gamma_values(query.alpha, side=query.side)
    if analysis.true_effect is not None:
        found["true_effect"] = analysis.true_effect
    if details and only is None:
        found = found.assign(**piece_columns(model, query))
    fitted, everyone, people = analysis.fitted, analysis.everyone, analysis.estimand.population
    at = fitted.index.get_indexer(found.index)

    def by_membership(of_members: Any, of_others: Any) -> np.ndarray:
        """Those whom the query is not about are judged as they would be for everyone."""
        return np.where(people.members[at], of_members, of_others)

    found = _setting_aside(found, by_membership(people.set_aside[at], fitted.set_aside[at]))
    unanswered = (review.why_no_answer(each) is not None for each in (analysis, everyone))
    found = _setting_aside(found, by_membership(*unanswered), Flag.NO_ANSWER)
    if has_plan(analysis, query):
        unplanned = without_verdict(arms_of(every_arm(model)))[at]
        found = _setting_aside(found, unplanned, Flag.NO_VERDICT)
    doubted = by_membership(review.is_in_doubt(analysis), review.is_in_doubt(everyone))
    found = judged(found, doubted, review.is_provisional(leading or analysis))
    return found.assign(**(own_columns(model, query, found) if details else risk_columns(model)))


def _of_every_arm(analysis: Analysis, query: Query) -> pd.DataFrame:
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


def new_rows(analysis: Analysis, people: Table, query: Query) -> pd.DataFrame:
    study, frame = analysis.study, people.frame
    found = analysis.predict(frame, query)
    found = _marking_single_values(found)
    if query.method == "copula":
        safe = analysis.predict(frame, replace(query, method="naive"))
        found = found.assign(guaranteed_lower=safe["lower"], guaranteed_upper=safe["upper"])
    model = analysis.estimator(query)
    found = _setting_aside(found, analysis.fitted.set_aside_of(people_of(model, frame)))
    unanswered = np.full(len(found), review.why_no_answer(analysis) is not None)
    found = _setting_aside(found, unanswered, Flag.NO_ANSWER)
    name = analysis.verdict(query, people).standing(STANDINGS[query.method]).name
    found = judged(found, name == IN_DOUBT, name == PROVISIONAL)
    found = found.assign(**risk_columns(model, frame))
    if study.several:
        control, treated = (study.arms[arm] for arm in analysis.pair)
        columns: dict = {"treated_arm": treated, "control_arm": control}
        for label in (arm for arm in study.arms if arm != control):
            asked = replace(query, contrast=(label, control))
            own = found if label == treated else analysis.predict(frame, asked)
            columns |= {f"{n}_if_{label}": own[n] for n in ("estimate", "lower", "upper")}
        found = found.assign(**columns)
    return identified(_with_plan(analysis, found, query, people), study, people)


def _with_plan(
    analysis: Analysis, found: pd.DataFrame, query: Query, people: Table | None = None
) -> pd.DataFrame:
    if not query.wants_plan:
        return found
    table = planned(analysis, query, people).loc[found.index]
    codes = table["treat"].to_numpy(int, na_value=-1)
    treat = pd.array(["no", "yes"], dtype=TEXT).take(codes, allow_fill=True)
    if not review.why_no_plan(analysis):
        found = _setting_aside(found, pd.isna(treat), Flag.NO_VERDICT)
    return found.assign(treat=treat, **table.filter(["give", "priority"]))


def _setting_aside(
    found: pd.DataFrame, aside: np.ndarray, flag: Flag = Flag.SET_ASIDE
) -> pd.DataFrame:
    """The data cannot say what to expect for them, and a blank keeps them out of any mean."""
    expected = found["expected_effect"]
    aside = aside & expected.notna().to_numpy()
    return marked(found, [Mark(aside, flag)]).assign(expected_effect=expected.mask(aside))


def _marking_single_values(found: pd.DataFrame) -> pd.DataFrame:
    return marked(found, [Mark((found["lower"] == found["upper"]).to_numpy(), Flag.SINGLE_VALUE)])


def judged(found: pd.DataFrame, doubted: np.ndarray | bool, provisional: bool) -> pd.DataFrame:
    """With the verdict in place of the method's standing, wherever the guarantee would reach."""
    standing = found["standing"]
    covered = standing != EXTRAPOLATED.name
    standing = standing.mask(covered & provisional, PROVISIONAL).mask(covered & doubted, IN_DOUBT)
    return found.assign(standing=standing)


def plan_rows(analysis: Analysis, query: Query, people: Table | None = None) -> pd.DataFrame:
    """For every row of the study's file; or of `people`, a table from `read_new_people`."""
    study, found = analysis.study, planned(analysis, query, people)
    why = "no plan: see the warning" if review.why_no_plan(analysis) else NOTES[Flag.NO_VERDICT]
    note = found["treat"].isna().map({True: why, False: ""}).astype(TEXT)
    if people is not None:
        return identified(found.assign(note=note), study, people)
    found = found.assign(confirmed=confirmed_of(analysis, query), note=note)
    found = found.reindex(study.table.frame.index)
    return identified(found.fillna({"confirmed": "", "note": "left out: " + study.left_out}), study)
