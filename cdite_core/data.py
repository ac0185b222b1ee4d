"""The public names of `tables` and `study`: bytes -> table -> study, and results back to bytes."""

from cdite_core.study.build import Study, build_study
from cdite_core.study.covariates import default_covariates, true_effect_column
from cdite_core.study.new_people import read_new_people
from cdite_core.study.roles import Roles
from cdite_core.tables.cells.labels import levels, plain_treated
from cdite_core.tables.limits import MAX_BYTES
from cdite_core.tables.read_options import ColumnType, ReadOptions
from cdite_core.tables.reader import read_table
from cdite_core.tables.table import Table
from cdite_core.tables.writer import to_csv, to_xlsx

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
