"""Signs that each row is a cell of a table, with a column that says how many people it holds."""

import pandas as pd

from cdite_core.study import name_hints as hints
from cdite_core.study.checks.kept_rows import KeptRows, is_whole
from cdite_core.study.concern import Concern, give_role
from cdite_core.wording import quoted

_MOST_OUTCOMES, _MOST_COLUMNS = 30, 40
_TWINS = 0.35  # the share of rows that repeat another but for the outcome: half, in a full table


def count_concern(study: KeptRows) -> Concern | None:
    """People who are alike often share an outcome. Cells that are alike never do."""
    roles, sample = study.roles, study.sample
    if roles.count is not None or len(study.covariates) > _MOST_COLUMNS:
        return None
    if sample[roles.outcome].nunique() > _MOST_OUTCOMES:
        return None
    spare = [*study.covariates, *(c for c, why in study.unused.items() if why != "a row index")]
    whole = [c for c in spare if is_whole(sample[c]) and sample[c].min() >= 0]
    whole = [c for c in whole if c not in roles.as_is and sample[c].nunique() > 2]
    called = [c for c in whole if hints.named(c, hints.COUNT)]
    for name in called or [c for c in whole if c in study.covariates]:
        alike = [c for c in study.covariates if c != name and not _is_share(sample[c])]
        cell = [roles.treatment, *alike]
        if sample.duplicated([*cell, roles.outcome]).any():
            continue
        twins = study.table.frame.loc[study.outcome.index, cell].duplicated().mean()
        if twins >= _TWINS or (called and twins > 0.05):
            shares = [c for c in study.covariates if c not in (name, *alike)]
            return Concern(
                (name, *shares),
                "seems to count the people in each row",
                f"The file seems to have a row for each kind of person, with their number in "
                f"{quoted(name)}. Taken as one person each, its rows give a wrong answer.",
                give_role("count", name, f"Count {quoted(name)} people in each row", *shares),
                suggested=bool(called),
            )
    return None


def _is_share(values: pd.Series) -> bool:
    """A table may give its counts again as shares, which would tell its cells apart."""
    return values.dtype.kind == "f" and hints.mentions(str(values.name), hints.SHARE)
