"""Which row of a file a line of results is about."""

import numpy as np
import pandas as pd

from cdite_core.data.build import Study
from cdite_core.data.reading.table import Table
from cdite_core.data.second_file.new_people import id_of
from cdite_core.models.inputs.text_type import TEXT


def identified(found: pd.DataFrame, study: Study, people: Table | None = None) -> pd.DataFrame:
    """With `row` first, and then any id: for the study's rows, or for new `people`."""
    table, own = people or study.table, study.roles.id
    found.insert(0, "row", np.arange(1, len(found) + 1))
    if table.file_rows is not None:
        found["file_row"] = table.file_rows[: len(found)] + 1
    name = column = own if people is None else id_of(people, study)
    if column is not None:
        # An id called "row" or "note" must not displace the column of that name.
        name = f"{column} (id)" if column in found else column
        found.insert(1, name, table.text(column))
    found.attrs["id"] = name
    return found


def id_column(rows: pd.DataFrame) -> str | None:
    """Rows that were read back from a file have it in second place, if they have one."""
    if "id" in rows.attrs:
        return rows.attrs["id"] if rows.attrs["id"] in rows else None
    return None if rows.columns[1] == "estimate" else rows.columns[1]


def row_names(rows: pd.DataFrame) -> pd.Series:
    """What to call each line of `Analysis.rows`: "row 7", or "row 7 (id 0042)"."""
    names = "row " + rows["row"].astype(TEXT)
    if (column := id_column(rows)) is None:
        return names
    return names.where(rows[column] == "", names + f" ({column} " + rows[column] + ")")
