"""A fit's diagnosis, under the analyst's names."""

from dataclasses import fields, is_dataclass, replace
from typing import Any

from cdite_core.analysis.run import Analysis
from cdite_core.analysis.settings import Query
from cdite_core.analysis.words import Words
from cdite_core.diagnostics import Diagnosis, Finding, diagnose


def diagnosis_of(analysis: Analysis, query: Query) -> Diagnosis:
    """`evenness.covariate` stays a column of the file."""
    study, words = analysis.study, Words(analysis.study)
    found = _reworded(
        diagnose(analysis.estimator(query), study.covariates, query.alpha, query.among), words
    )
    balance, drivers = found.balance.table, found.drivers.table
    labels = [
        words.name(column) + label.removeprefix(column)
        for column, label in balance[["covariate", "label"]].to_numpy()
    ]
    names = drivers["covariate"].map(words.name)
    return replace(
        found,
        balance=replace(found.balance, table=balance.assign(label=labels)),
        drivers=replace(found.drivers, table=drivers.assign(covariate=names)),
    )


def _reworded(part: Any, words: Words) -> Any:
    """Every finding that it holds, at any depth."""
    if isinstance(part, Finding):
        return replace(part, message=words.reword(part.message), advice=words.reword(part.advice))
    if isinstance(part, tuple):
        return tuple(_reworded(each, words) for each in part)
    if is_dataclass(part) and not isinstance(part, type):
        return replace(
            part, **{f.name: _reworded(getattr(part, f.name), words) for f in fields(part)}
        )
    return part
