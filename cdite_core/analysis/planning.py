"""A study's plan, and its line for each person."""

from __future__ import annotations

from functools import partial
from typing import TYPE_CHECKING

import pandas as pd

from cdite_core.analysis import review
from cdite_core.analysis.offered import check_plan
from cdite_core.analysis.options import Query
from cdite_core.analysis.parameters import costs_asked
from cdite_core.conformal.estimator import every_arm
from cdite_core.data.build import Study
from cdite_core.data.reading.table import Table
from cdite_core.decisions.confirmation import confirmed
from cdite_core.decisions.plan import THRESHOLD, TreatmentPlan, treatment_plan, verdicts
from cdite_core.models.inputs.text_type import TEXT

if TYPE_CHECKING:
    from cdite_core.analysis.analysis import Analysis

FDR = 0.05


def has_plan(analysis: Analysis, query: Query) -> bool:
    """Whether one is asked for with a direction, and the verdict allows it."""
    return query.wants_plan and query.has_direction and not review.why_no_plan(analysis)


def plan_of(analysis: Analysis, query: Query) -> TreatmentPlan:
    """The plan at the query's cost and budget: 0 and 1 where they are unset."""
    check_plan(analysis.study, query)
    study, budget = analysis.study, 1.0 if query.budget is None else query.budget
    model, costs = every_arm(analysis.model), costs_asked(study, query)
    model.set_params(lower_is_better=query.lower_is_better)
    more: dict = {"value": query.value, "rule": query.rule}
    plan = partial(treatment_plan, model, study.covariates, costs, budget, **more)
    asked = (query.lower_is_better, budget, *costs.values(), *more.values())
    return analysis.cached("plan", asked, plan, most=2)


def confirmed_of(analysis: Analysis, query: Query) -> pd.Series:
    """ "helped", "harmed" or "" for each fitted row."""
    return confirmed(analysis.estimator(query), FDR).map({1: "helped", -1: "harmed", 0: ""})


def planned(analysis: Analysis, query: Query, people: Table | None = None) -> pd.DataFrame:
    """For the fitted rows or for `people`. The line of someone who is set aside is blank."""
    study, plan = analysis.study, plan_of(analysis, query)
    covariates = study.covariates if people is None else _by_id(people, study.roles.id)
    if plan.rule == THRESHOLD:  # a lot must not follow someone's place in a file
        covariates = covariates.set_axis(_ids(study, people))
    found = verdicts(plan, covariates[study.covariates.columns])
    aside, give = found.pop("set_aside").to_numpy(), found.pop("arm")
    if plan.subgroup:
        found["in_subgroup"] = plan.subgroup.contains(covariates)
    found = found.astype("Int64")
    if study.several:
        found["give"] = give.astype(TEXT).array
    found.loc[aside | bool(review.why_no_plan(analysis))] = None
    return found.set_axis(study.outcome.index if people is None else people.frame.index)


def _by_id(people: Table, id_column: str | None) -> pd.DataFrame:
    """The table on its ids, so that a plan's lot differs between people who look alike."""
    known = id_column is not None and id_column in people.types
    return people.frame.set_axis(pd.Index(people.text(str(id_column)))) if known else people.frame


def _ids(study: Study, people: Table | None) -> pd.Index:
    """Without an id, they are all blank."""
    table, name = people or study.table, study.roles.id
    ids = table.text(name) if name in table.types and name else pd.Series("", table.frame.index)
    return pd.Index(ids if people else ids.loc[study.outcome.index], dtype=TEXT)
