"""Values that are allowed but probably not meant: codes for missing, and repeated ids."""

import pandas as pd

from cdite_core.data.missing import missing_code
from cdite_core.data.roles import Roles
from cdite_core.data.table import Table
from cdite_core.data.wording import listed, quoted


def code_warnings(covariates: pd.DataFrame, outcome: pd.Series) -> list[str]:
    found = [
        f"{quoted(name)} ({code})"
        for name, values in [(outcome.name, outcome), *covariates.items()]
        if values.dtype.kind == "f" and (code := missing_code(values.to_numpy())) is not None
    ]
    if not found:
        return []
    more = f" and {len(found) - 8:,} more" if len(found) > 8 else ""
    return [
        f"These columns hold a number that looks like a code for missing: {', '.join(found[:8])}"
        f"{more}. It is used as a number. If it means missing, empty those cells."
    ]


def id_warnings(table: Table, roles: Roles) -> list[str]:
    if roles.id is None or not table.frame[roles.id].dropna().duplicated().any():
        return []
    ids = table.text(roles.id)
    repeated = ids[ids.duplicated() & (ids != "")].unique()
    if not len(repeated):
        return []
    return [
        f"The id {quoted(roles.id)} repeats: {listed(repeated, 3)}. The intervals assume one "
        "independent row for each person."
    ]
