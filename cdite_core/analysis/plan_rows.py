"""The plan with a line for each person, to download."""

import pandas as pd

from cdite_core.analysis.identity import by_id, identified
from cdite_core.analysis.planning import confirmed_of, plan_of
from cdite_core.analysis.run import Analysis
from cdite_core.analysis.settings import Query
from cdite_core.data import Table


def plan_rows(analysis: Analysis, query: Query, people: Table | None = None) -> pd.DataFrame:
    """For every row of the study's file; or of `people`, a table from `read_new_people`."""
    study, plan = analysis.study, plan_of(analysis, query)
    covariates = study.covariates if people is None else by_id(people, study.roles.id)
    found = plan.table(covariates)
    if plan.subgroup:
        found["in_subgroup"] = plan.subgroup.contains(covariates)
    found = found.rename(columns={"arm": "give"})
    found = found.astype({name: "str" if name == "give" else "Int64" for name in found})
    if people is not None:
        return identified(found.set_axis(people.frame.index), people, study.roles.id)
    found = found.assign(confirmed=confirmed_of(analysis, query)).reindex(study.table.frame.index)
    found["note"] = "left out: " + study.left_out
    return identified(found.fillna({"confirmed": "", "note": ""}), study.table, study.roles.id)
