"""A plan's line for each person."""

import pandas as pd

from cdite_core.analysis.fitted_study import FittedStudy, plan_of
from cdite_core.analysis.identity import by_id, identified
from cdite_core.analysis.options import Query
from cdite_core.data.build import Study
from cdite_core.data.reading.table import Table
from cdite_core.decisions.confirmation import confirmed
from cdite_core.decisions.plan import THRESHOLD, verdicts
from cdite_core.models.inputs.text_type import TEXT

FDR = 0.05
NO_VERDICT_NOTE = "no verdict: their kind never had one of the arms, so the plan leaves them out"


def confirmed_of(analysis: FittedStudy, query: Query) -> pd.Series:
    """ "helped", "harmed" or "" for each fitted row."""
    return confirmed(analysis.estimator(query), FDR).map({1: "helped", -1: "harmed", 0: ""})


def planned(analysis: FittedStudy, query: Query, people: Table | None = None) -> pd.DataFrame:
    """For the fitted rows or for `people`. The line of someone who is set aside is blank."""
    study, plan = analysis.study, plan_of(analysis, query)
    covariates = study.covariates if people is None else by_id(people, study.roles.id)
    if plan.rule == THRESHOLD:  # a lot must not follow someone's place in a file
        covariates = covariates.set_axis(_ids(study, people))
    found = verdicts(plan, covariates[study.covariates.columns])
    aside, give = found.pop("set_aside").to_numpy(), found.pop("arm")
    if plan.subgroup:
        found["in_subgroup"] = plan.subgroup.contains(covariates)
    found = found.astype("Int64")
    if study.several:
        found["give"] = give.astype(TEXT).array
    found.loc[aside | bool(analysis.review.no_plan)] = None
    return found.set_axis(study.outcome.index if people is None else people.frame.index)


def _ids(study: Study, people: Table | None) -> pd.Index:
    """Without an id, they are all blank."""
    table, name = people or study.table, study.roles.id
    ids = table.text(name) if name in table.types and name else pd.Series("", table.frame.index)
    return pd.Index(ids if people else ids.loc[study.outcome.index], dtype=TEXT)


def plan_rows(analysis: FittedStudy, query: Query, people: Table | None = None) -> pd.DataFrame:
    """For every row of the study's file; or of `people`, a table from `read_new_people`."""
    study, found = analysis.study, planned(analysis, query, people)
    why = "no plan: see the warning" if analysis.review.no_plan else NO_VERDICT_NOTE
    note = found["treat"].isna().map({True: why, False: ""}).astype(TEXT)
    if people is not None:
        return identified(found.assign(note=note), study, people)
    found = found.assign(confirmed=confirmed_of(analysis, query), note=note)
    found = found.reindex(study.table.frame.index)
    return identified(found.fillna({"confirmed": "", "note": "left out: " + study.left_out}), study)
