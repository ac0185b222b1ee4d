"""Signs that the outcome is a censored time, and of which column is its status."""

import numpy as np
import pandas as pd

from cdite_core.data.checks.leaks import alone
from cdite_core.data.checks.leaks.which_first import is_earlier
from cdite_core.data.columns import name_hints as hints
from cdite_core.data.columns.name_hints import named, plain_name
from cdite_core.data.columns.profile import numbers_or_days
from cdite_core.data.columns.status import MOST_STATUSES, events, plain_event
from cdite_core.data.concern import Concern, Remedy, give_role
from cdite_core.data.kept_rows import KeptRows
from cdite_core.data.reading.cells.labels import distinct_labels
from cdite_core.data.roles import single_roles
from cdite_core.wording import quoted

# Somers' D between a flag and the outcome: if the flag's name is a hint, and if the outcome's is.
_WEAK_D, _STRONG_D = 0.25, 0.45
_STRAYS, _RUN, _PLENTY, _NEARLY, _FEWEST = 0.01, 0.1, 0.2, 0.95, 30
_RESTATES = 0.85  # of the status's variance


def censoring_concern(study: KeptRows) -> Concern | None:
    if study.roles.status is not None:
        return _reversed(study)
    outcome, sample = study.roles.outcome, study.sample
    if study.table.types[outcome] != "number" or sample[outcome].nunique() <= 2:
        return None
    taken = (*single_roles(study.roles).values(), *study.roles.as_is, *study.roles.arm_columns)
    flags = [c for c in study.table.types if c not in taken and _is_flag(sample[c])]
    timed = _timed(study)
    by_name = _by_name(outcome, timed, flags)
    if not (found := by_name or _by_data(study, timed, flags)):
        return None
    column = found[0]
    remedy = give_role("status", column, f"Take {quoted(column)} as its status", *by_name[1:])
    return Concern(
        "censoring",
        tuple(found) if by_name else (column,),
        "may mark a censored outcome",
        f"The outcome {quoted(outcome)} looks like a time to an event, with {quoted(column)} as "
        "its status. If so, some times are censored: the event had not come when follow-up ended. "
        "To take them as exact, or the status as a covariate, gives a wrong answer.",
        remedy,
        suggested=bool(by_name and plain_event(column, distinct_labels(study.column(column)))),
    ).advising()


def is_a_time(study: KeptRows) -> bool:
    return study.roles.status is not None or study.roles.outcome in _timed(study)


def restating_status(study: KeptRows) -> list[str]:
    """The covariates that say who had the event, such as its description or its date."""
    if study.roles.status is None:
        return []
    ended = alone.standardised(study.sampled(events(study.table, study.roles)))
    found = []
    for name in study.covariates:
        numbers = numbers_or_days(values := study.sample[name])
        groups = alone.groups_of(values if numbers is None else numbers)
        if alone.explained(groups, ended) > _RESTATES:
            found.append(name)
    return found


def _is_flag(values: pd.Series) -> bool:
    """More values may be a status with a competing event, or with reasons for censoring."""
    count, name = values.nunique(), str(values.name)
    most = MOST_STATUSES if named(name, hints.CENSORED) else 3 if says_event(name) else 2
    return 2 <= count <= most


def says_event(column: str) -> bool:
    pattern = f"{hints.CENSORED}|{hints.EVENT}"
    return named(column, pattern) and not named(column, hints.TRAIT_STATUS)


def _timed(study: KeptRows) -> list[str]:
    sample = study.sample
    if study.roles.start is not None:
        return [study.roles.outcome]
    timed = [c for c in study.table.types if named(c, hints.DURATION) and sample[c].dtype == float]
    return [c for c in timed if not hints.mentions(c, hints.EARLIER) and sample[c].nunique() > 2]


def _by_name(outcome: str, timed: list[str], flags: list[str]) -> list[str]:
    """An "event" or a "status" could be anything, unless the outcome is called a time."""
    if timed and outcome not in timed:
        return []  # any flag is another column's
    found = [c for c in flags if (says_event(c) if timed else named(c, hints.CENSORED))]
    words = set(plain_name(outcome).split("_"))
    return sorted(found, key=lambda c: -len(words.intersection(plain_name(c).split("_"))))


def _by_data(study: KeptRows, timed: list[str], flags: list[str]) -> list[str]:
    """Status columns found by their values. The vaguer the names, the more evidence is needed."""
    outcome = study.roles.outcome
    time = study.sample[outcome].to_numpy()
    shaped = np.quantile(time, 0.01) <= 0.2 * np.median(time) and np.mean(time == 0) < _RUN
    if time.min() < 0 or not (outcome in timed or (shaped and len(np.unique(time)) >= 8)):
        return []
    order, found = np.argsort(time, kind="stable"), {}
    for column in (c for c in flags if not is_earlier(study, c)):
        values = study.sample[column].iloc[order]
        known = values.notna().to_numpy()
        # The value that the earliest times have, as events do.
        late = (values != values[known].iloc[:_FEWEST].mode().iloc[0]).to_numpy()[known]
        times = time[order][known]
        somers_d, noise = _somers_d(times, late)
        needed = _STRONG_D if outcome in timed else np.inf
        needed = _WEAK_D if says_event(column) and not timed else needed
        if somers_d > 4 * noise and not _is_cut(times, late):
            found[column] = somers_d * (somers_d > needed) + has_edge(times, late)
    return sorted((c for c in found if found[c]), key=found.__getitem__, reverse=True)


def _somers_d(time: np.ndarray, late: np.ndarray) -> tuple[float, float]:
    """Somers' D, and its standard error under the null."""
    if late.all() or not late.any():
        return 0.0, np.inf
    ranks = pd.Series(time).rank(pct=True).to_numpy()
    return 2 * (ranks[late].mean() - ranks[~late].mean()), (3 * len(late) * late.var()) ** -0.5


def _is_cut(time: np.ndarray, late: np.ndarray) -> bool:
    """A flag for "long" is a leak. One for "reached the end" is a status."""
    return bool(time[~late].max() <= time[late].min() < time[-1])


def has_edge(time: np.ndarray, late: np.ndarray) -> bool:
    """Follow-up has edges that a cause of the outcome lacks. `time` is in rising order.

    Either all who reach one last time are censored; or nobody is until the shortest follow-up,
    many are just after it, and events go on from the start to the end.
    """
    last = time == time[-1]
    if last.sum() >= max(_FEWEST, len(time) / 20) and late[last].mean() >= _NEARLY:
        return bool(late[~last][-last.sum() :].mean() < 1 - _PLENTY)
    run = int(np.flatnonzero(np.cumsum(late) <= _STRAYS * np.arange(len(late))).max(initial=0))
    if run < max(_FEWEST, _RUN * len(late)):
        return False
    after, tail = late[run : run + run // 3], late[-len(late) // 4 :]
    soon = np.quantile(time[~late], 0.1) <= np.median(time[~late]) / 2
    return bool(after.mean() >= _PLENTY and tail.mean() <= 1 - _RUN and soon)


def _reversed(study: KeptRows) -> Concern | None:
    """Those who reach the end of a study are censored, so they show which label means that."""
    column, time = str(study.roles.status), study.outcome
    ended, last = events(study.table, study.roles).loc[time.index], time == time.max()
    if last.sum() < max(_FEWEST, len(time) / 20) or ended[last].mean() < _NEARLY or ended.all():
        return None
    other = distinct_labels(study.column(column)[ended == 0])[0]
    return Concern(
        "reversed_status",
        (column,),
        "may be read the wrong way round",
        f"The {last.sum():,} people with the longest time count as having had the event, as "
        f"{quoted(column)} is {quoted(study.roles.event)}. More likely the study ended there.",
        Remedy(f"Count {quoted(other)} as the event", roles={"event": other}),
    )
