"""The plan that a query asks for, and its line for each person."""

import pandas as pd

from cdite_core.analysis.fitted_study import FittedStudy
from cdite_core.analysis.identity import by_id, identified
from cdite_core.analysis.parameters import costs_asked
from cdite_core.analysis.settings import Query
from cdite_core.decisions.confirmation import confirmed
from cdite_core.decisions.plan import TreatmentPlan, treatment_plan
from cdite_core.estimator import every_arm
from cdite_core.tables.table import Table
from cdite_core.text_type import TEXT

FDR = 0.05


def plan_of(analysis: FittedStudy, query: Query) -> TreatmentPlan:
    """The plan at the query's cost and budget: 0 and 1 where they are unset."""
    budget = 1.0 if query.budget is None else query.budget
    model, study = every_arm(analysis.estimator(query)), analysis.study
    return treatment_plan(model, study.covariates, costs_asked(study, query), budget)


def confirmed_of(analysis: FittedStudy, query: Query) -> pd.Series:
    """ "helped", "harmed" or "" for each fitted row."""
    return confirmed(analysis.estimator(query), FDR).map({1: "helped", -1: "harmed", 0: ""})


def plan_rows(analysis: FittedStudy, query: Query, people: Table | None = None) -> pd.DataFrame:
    """For every row of the study's file; or of `people`, a table from `read_new_people`."""
    study, plan = analysis.study, plan_of(analysis, query)
    covariates = study.covariates if people is None else by_id(people, study.roles.id)
    found = plan.table(covariates)
    if plan.subgroup:
        found["in_subgroup"] = plan.subgroup.contains(covariates)
    found = found.rename(columns={"arm": "give"})
    found = found.astype({name: TEXT if name == "give" else "Int64" for name in found})
    if people is not None:
        return identified(found.set_axis(people.frame.index), people, study.roles.id)
    found = found.assign(confirmed=confirmed_of(analysis, query)).reindex(study.table.frame.index)
    found["note"] = "left out: " + study.left_out
    return identified(found.fillna({"confirmed": "", "note": ""}), study.table, study.roles.id)
