"""Of two measurements that make a change, which came first."""

import numpy as np

from cdite_core.data.checks.leaks.alone import standardised
from cdite_core.data.columns import name_hints as hints
from cdite_core.data.columns.name_hints import mentions, named
from cdite_core.data.columns.profile import numbers_or_days
from cdite_core.data.kept_rows import KeptRows

_ROWS_COMPARED, _MOST_COLUMNS = 60, 400
_ROUNDING = 0.05  # of the outcome's standard deviation


def is_earlier(study: KeptRows, name: str) -> bool:
    if name in study.roles.settled:
        return True
    by_name = mentions(name, hints.EARLIER) or named(name, f"{hints.FIXED}|pre_?(test|score)")
    return by_name and not is_later(name)


def is_later(name: str) -> bool:
    return mentions(name, f"{hints.LATER}|{hints.CHANGE}|post(test|score)")


def which_should_go(study: KeptRows, weights: dict[str, float]) -> list[str]:
    """Of columns that leak together: the later half of a change, or every part of a total."""
    columns = [name for name in study.table.types if name in weights]
    if found := [c for c in columns if is_later(c)]:
        return found
    if 0 < len(found := [c for c in columns if not is_earlier(study, c)]) < len(columns):
        return found
    halves = [[c for c in columns if (weights[c] > 0) == sign] for sign in (False, True)]
    if len(halves[0]) != len(halves[1]):
        return columns

    def lateness(half: list[str]) -> tuple:
        """The later half differs between the arms, has more gaps, and stands further right."""
        gaps = round(float(study.sample[half].isna().to_numpy().mean()), 2)
        return _parts_the_arms(study, half), gaps, columns.index(half[-1])

    return max(halves, key=lateness)


def starting_level(study: KeptRows) -> str | None:
    """If the outcome is a change: the column that it starts from, where the arms differ in it."""
    roles, sample = study.roles, study.sample
    taken = (roles.treatment, roles.outcome, roles.true_effect)
    numbers = [c for c, kind in study.table.types.items() if kind == "number" and c not in taken]
    numbers = sorted(numbers, key=lambda name: name not in study.covariates)[:_MOST_COLUMNS]
    outcome = study.sampled(study.outcome)
    if pair := _halves(sample[numbers].to_numpy(float), outcome):
        weights = {numbers[pair[0]]: 1.0, numbers[pair[1]]: -1.0}
        found = [name for name in weights if name in study.covariates]
        if len(found) == 2:
            return None  # that is a leak, and has its own concern
        if not found:
            found = [name for name in weights if name not in which_should_go(study, weights)]
    elif mentions(roles.outcome, hints.CHANGE):
        # Without the later half in the file, only the names can tell.
        stem = set(hints.plain_name(roles.outcome).split("_"))
        found = [c for c in numbers if stem & set(hints.plain_name(c).split("_"))]
        found = [c for c in found if not is_later(c)]
        found = found or [c for c in numbers if mentions(c, f"{hints.EARLIER}|pre_?(test|score)")]
    else:
        return None
    return next((name for name in found if _parts_the_arms(study, [name])), None)


def _halves(columns: np.ndarray, outcome: np.ndarray) -> tuple[int, int] | None:
    """The columns a and b for which the outcome is a − b."""
    columns, head = columns[:_ROWS_COMPARED], outcome[:_ROWS_COMPARED, None]
    with np.errstate(over="ignore", invalid="ignore"):
        tolerance = _ROUNDING * outcome.std()
        for b in range(columns.shape[1]):
            changes = columns - columns[:, [b]]
            gaps = np.abs(changes - head)
            known = np.isfinite(gaps).sum(axis=0)
            close = (gaps <= tolerance).sum(axis=0)
            moves = ((np.abs(changes) > 0) & (columns[:, [b]] != 0)).sum(axis=0)
            if (found := (close >= 0.95 * known) & (moves >= 10)).any():
                return int(found.argmax()), b
    return None


def _parts_the_arms(study: KeptRows, columns: list[str]) -> bool:
    arm = standardised(study.treated * 1.0)
    values = np.array([numbers_or_days(study.sample[name]) for name in columns])
    return bool(abs(standardised(values.sum(axis=0)) @ arm) > 3 * np.sqrt(len(arm)))
