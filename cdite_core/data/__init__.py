"""From a file to a `Study`: its bytes are read as a table, laid out by its design, and checked."""

from typing import TYPE_CHECKING

from cdite_core.lazy import on_first_use

if TYPE_CHECKING:
    from cdite_core.data.build import Study, build_study
    from cdite_core.data.reading.read_options import ReadOptions
    from cdite_core.data.reading.reader import read_table
    from cdite_core.data.reading.table import Table
    from cdite_core.data.reading.writer import to_csv, to_xlsx
    from cdite_core.data.roles import Roles
    from cdite_core.data.second_file.new_people import read_new_people

__all__ = [
    "ReadOptions",
    "Roles",
    "Study",
    "Table",
    "build_study",
    "read_new_people",
    "read_table",
    "to_csv",
    "to_xlsx",
]
__getattr__ = on_first_use(
    __name__,
    Study="build",
    build_study="build",
    ReadOptions="reading.read_options",
    read_table="reading.reader",
    Table="reading.table",
    to_csv="reading.writer",
    to_xlsx="reading.writer",
    Roles="roles",
    read_new_people="second_file.new_people",
)
