"""A fit's diagnosis, with its tables under the analyst's names."""

from dataclasses import replace

from cdite_core.analysis.options import Query
from cdite_core.analysis.run import Analysis
from cdite_core.decisions.arms import contrast_average
from cdite_core.diagnostics import Diagnosis, diagnose


def diagnosis_of(analysis: Analysis, query: Query) -> Diagnosis:
    """Its findings, and `evenness.covariate`, keep the file's names. See `Words.reword`."""
    covariates, words = analysis.study.covariates, analysis.words
    found = diagnose(analysis.estimator(query), covariates, query.alpha, query.among)
    balance, drivers = found.balance.table, found.drivers.table
    labels = [
        words.name(column) + label.removeprefix(column)
        for column, label in balance[["covariate", "label"]].to_numpy()
    ]
    names = drivers["covariate"].map(words.name)
    return replace(
        found,
        average_effect=contrast_average(analysis.model, query.among),
        balance=replace(found.balance, table=balance.assign(label=labels)),
        drivers=replace(found.drivers, table=drivers.assign(covariate=names)),
    )
