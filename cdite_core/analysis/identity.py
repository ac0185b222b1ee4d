"""Which row of a file a line of results is about."""

import numpy as np
import pandas as pd

from cdite_core.tables.table import Table
from cdite_core.text_type import TEXT


def by_id(people: Table, id_column: str | None) -> pd.DataFrame:
    """The table on its ids, so that a plan's lot differs between people who look alike."""
    known = id_column is not None and id_column in people.types
    return people.frame.set_axis(pd.Index(people.text(str(id_column)))) if known else people.frame


def identified(found: pd.DataFrame, table: Table, id_column: str | None) -> pd.DataFrame:
    found.insert(0, "row", np.arange(1, len(found) + 1))
    if id_column is not None and id_column in table.types:
        # An id called "row" or "note" must not displace the column of that name.
        name = f"{id_column} (id)" if id_column in found.columns else id_column
        found.insert(1, name, table.text(id_column))
    if table.file_rows is not None:
        found["file_row"] = table.file_rows + 1
    return found


def row_names(rows: pd.DataFrame) -> pd.Series:
    """What to call each line of `Analysis.rows`: "row 7", or "row 7 (id 0042)"."""
    names = "row " + rows["row"].astype(TEXT)
    if (column := rows.columns[1]) == "estimate":
        return names
    return names.where(rows[column] == "", names + f" ({column} " + rows[column] + ")")
