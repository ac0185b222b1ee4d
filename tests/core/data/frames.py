"""Studies made from data frames, by way of the reader."""

from cdite_core.data import Roles, build_study, read_table


def table_from(frame, options=None):
    return read_table(frame.to_csv(index=False).encode(), "a.csv", options)


def study_of(frame, roles=None, options=None):
    return build_study(table_from(frame, options), roles or Roles("t", "y"))
