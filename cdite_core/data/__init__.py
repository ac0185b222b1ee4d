"""Bytes -> table -> validated study, and results back to bytes."""

from cdite_core.data.cells.labels import levels, plain_treated
from cdite_core.data.export import to_csv, to_xlsx
from cdite_core.data.limits import MAX_BYTES
from cdite_core.data.new_people import read_new_people
from cdite_core.data.reader import read_table
from cdite_core.data.study.build import Study, build_study
from cdite_core.data.study.covariates import default_covariates, true_effect_column
from cdite_core.data.study.roles import Roles
from cdite_core.data.table import ColumnType, ReadOptions, Table

__all__ = [
    "MAX_BYTES",
    "ColumnType",
    "ReadOptions",
    "Roles",
    "Study",
    "Table",
    "build_study",
    "default_covariates",
    "levels",
    "plain_treated",
    "read_new_people",
    "read_table",
    "to_csv",
    "to_xlsx",
    "true_effect_column",
]
