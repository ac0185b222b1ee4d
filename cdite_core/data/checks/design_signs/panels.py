"""Signs that the file follows the same people over time: by period, or by start and stop."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import permutations

import numpy as np
import pandas as pd

from cdite_core.data.assignment import DATE, WAIT
from cdite_core.data.columns import name_hints as hints
from cdite_core.data.columns.name_hints import named
from cdite_core.data.concern import Concern, Remedy, question
from cdite_core.data.designs.adoption import first_marked, start_remedies
from cdite_core.data.designs.periods import Periods
from cdite_core.data.kept_rows import CONVINCING, KeptRows, gap_in_errors, is_whole
from cdite_core.data.reading.cells.labels import distinct_labels, levels, plain_treated
from cdite_core.data.reading.table import taking
from cdite_core.wording import quoted

_HEAD, _MOST_PAIRED = 3000, 30  # rows that rule most columns out; and columns
_MOST, _FEWEST = 0.9, 10
_BEFORE_AND_AFTER = "it is a study of before and after"
_BASELINE = r"pre|before|baseline|bl|screening"
_POOL = (
    "Several rows share a {} and a {}, so average them into one in the file. Then each can be "
    "compared before and after."
)


def start_stop_concern(study: KeptRows) -> Concern | None:
    """Each of a person's rows starts where their last one stopped."""
    roles, head = study.roles, study.table.frame.loc[study.outcome.index[:_HEAD]]
    ids = [c for c in _named_units(study) if 1.1 * head[c].nunique() < len(head)][:2]
    if not ids:
        return None
    times = [c for c in (roles.outcome, *study.evidence) if study.table.types[c] != "category"]
    times = [c for c in times[:_MOST_PAIRED] if head[c].nunique() > 2]
    for start, stop in permutations(times, 2):
        if head[start].dtype != head[stop].dtype or not (head[start] < head[stop]).mean() > _MOST:
            continue
        for unit in (c for c in ids if c not in (start, stop)):
            rows = head[[unit, start, stop]].sort_values([unit, start])
            again = rows[unit].duplicated().to_numpy()
            joins = (rows[start] == rows[stop].shift()).to_numpy()[again]
            counted_on = named(start, "(.*_)?t?(start|from|begin|t0|time_?[01]|entry)(_.*)?")
            if len(joins) >= _FEWEST and joins.mean() >= _MOST and (counted_on or roles.status):
                return Concern(
                    "start_stop",
                    (start, stop),
                    "each row is one stretch of a person's follow-up",
                    f"Each {quoted(unit)} has start-stop rows, from {quoted(start)} to "
                    f"{quoted(stop)}. Make one row for each person: their last stop is the time, "
                    "and the start of their first treated row is their wait for the treatment.",
                    design=WAIT,
                )
    return None


def panel_concern(study: KeptRows) -> Concern | None:
    roles, visits = study.roles, None
    for unit, period, cells in _panels(study):
        rows = f"Each {quoted(unit)} is seen in more than one {quoted(period)}"
        steps = cells.groupby(level=0).diff().dropna()
        starts, stops = (steps > 0).sum(), (steps < 0).sum()
        # With several rows in a cell, it may as well be a cluster trial that enrolled over time.
        followed = len(cells) >= _MOST * len(study.outcome)
        if starts > _FEWEST * stops and (starts >= _FEWEST or len(steps) >= 2 * _FEWEST):
            sentence = (
                f"{rows}, and the treatment turns on for {starts:,} of them. So the treated rows "
                "come later, and from those who chose to start."
            )
            return _before_and_after(unit, period, sentence, followed, {}, suggested=True)
        if starts or stops:
            continue
        after = _mark_of_after(study, period)
        began = _start(study, unit, period) if followed else {}
        if after and (followed or after == period or named(after, hints.AFTER)):
            sentence = (
                f"{rows}, and {quoted(after)} marks the later ones. If the treatment began then, "
                "the earlier rows of the treated were not treated."
            )
            if not followed and (remedy := _by_group(study, after)):
                return Concern(
                    "before_and_after", (period,), _BEFORE_AND_AFTER, sentence, remedy, design=DATE
                ).advising()
            return _before_and_after(unit, period, sentence, followed, began)
        if followed and roles.assignment == DATE:
            return _before_and_after(unit, period, f"{rows}.", followed, began)
        if followed and not visits:
            visits = _visits(study, unit, period, began)
    marks = (c for c in study.marked if named(c, hints.AFTER))
    if not visits and (after := next(marks, None)) and (remedy := _by_group(study, after)):
        return Concern(
            "before_and_after",
            (after,),
            "it may be a study of before and after",
            f"Both arms have rows with and without {quoted(after)}. If it marks the time after a "
            "policy, the earlier rows of the treated were not treated. Were they treated in both?",
            remedy,
            keep=Remedy("Yes, in both", as_is=(after,)),
            design=DATE,
        )
    if roles.assignment != DATE:
        return visits
    step = (
        "Choose the id and the period. If other people were seen before and after, take the mark "
        "for after as the treatment, and choose the group that was reached."
    )
    sentence = "The rows are not read as before and after."
    return Concern("before_and_after", (), _BEFORE_AND_AFTER, sentence, design=DATE).advising(step)


def _visits(study: KeptRows, unit: str, period: str, began: dict) -> Concern | None:
    """A long file whose arms never change. Rows from before the treatment would dilute it."""
    roles, periods = study.roles, Periods.of(study.column(period))
    (first, second, *_), last = periods.labels, periods.labels[-1]
    is_baseline = bool(began) or first == "0" or study.outcome[periods.codes == 0].nunique() == 1
    is_said = roles.assignment or study.is_trial
    if roles.cluster and is_said and not (is_baseline or _grows(study, unit, periods.codes)):
        return None
    if not (is_baseline or roles.cluster or unit in _named_units(study)):
        return None
    ungrouped = {"cluster": None} if roles.cluster == unit else {}
    at_last = Remedy(
        f"Compare at {quoted(period)} {last}", roles={"where": {period: last}} | ungrouped
    )
    changes = _comparing_changes(unit, period, began or {"first_treated": second})
    grouped = {} if roles.cluster else {"cluster": unit}
    label = f"They were treated from the first: use every row, grouped by {quoted(unit)}"
    every = Remedy(label, tuple(grouped.values()), grouped, as_is=(period,))
    found = question(
        "visits",
        (period,),
        "each person has several visits",
        f"Each {quoted(unit)} is seen in more than one {quoted(period)}. Rows from before the "
        "treatment began would dilute its effect. Which should be compared?",
        *((at_last, changes) if study.is_trial or not began else (changes, at_last)),
        every,
    )
    return replace(found, design=DATE)


def _grows(study: KeptRows, unit: str, when: np.ndarray) -> bool:
    """Whether the arms' gap differs between the first period and the last."""
    who = study.column(unit)
    first, last = (study.outcome[when == at].groupby(who).mean() for at in (0, when.max()))
    change = (last - first).dropna()
    treated = study.treatment.groupby(who).first()[change.index] > 0
    return abs(gap_in_errors(change.to_numpy(), treated.to_numpy())) > CONVINCING


def _comparing_changes(unit: str, period: str, began: dict) -> Remedy:
    label = f"Compare each {quoted(unit)} before and after"
    return Remedy(label, (unit, period), {"id": unit, "period": period} | began)


def _before_and_after(
    unit: str, period: str, sentence: str, followed: bool, began: dict, suggested: bool = False
) -> Concern:
    concern = Concern("before_and_after", (period,), _BEFORE_AND_AFTER, sentence, design=DATE)
    if not followed:
        return concern.advising(_POOL.format(quoted(unit), quoted(period)))
    remedy = _comparing_changes(unit, period, began)
    return replace(concern, remedy=remedy, suggested=suggested).advising()


def _start(study: KeptRows, unit: str, period: str) -> dict:
    """The first treated period, where the file says it, or a first period is called a baseline."""
    who, periods = pd.factorize(study.column(unit))[0], Periods.of(study.column(period))
    table = taking(study.table, study.outcome.index.to_numpy())
    roles = replace(study.roles, id=unit, period=period)
    if found := start_remedies(table, roles, who, periods, study.treatment.to_numpy() > 0):
        return dict(found[0].roles)
    first, second, *rest = periods.labels
    says_after = [label for label in (second, *rest) if _says_after(label)]
    if says_after or named(period, hints.AFTER) or hints.mentions(first, _BASELINE):
        return {"first_treated": (*says_after, second)[0]}
    return {}


def by_group(after: str, later: str, group: str, treated_label: str) -> Remedy:
    """Other people before and after: the two labels are those of `after` and `group`."""
    return Remedy(
        f"Compare the changes in the groups of {quoted(group)}",
        roles={"treatment": after, "treated": later, "reached": {group: treated_label}},
        asks={"by": (group,)},
    )


def _by_group(study: KeptRows, after: str) -> Remedy | None:
    """Where the treatment marks the group, in rows from before as well."""
    roles, labels = study.roles, distinct_labels(study.column(after))
    later = plain_treated(labels) or next(filter(_says_after, labels), None)
    if len(labels) != 2 or later is None or len(levels(study.table, roles.treatment)) != 2:
        return None
    cells = pd.crosstab(study.column(after), study.treatment).to_numpy()
    if roles.treated is None or roles.cut or cells.shape != (2, 2) or cells.min() < _FEWEST:
        return None
    return by_group(after, later, roles.treatment, roles.treated)


def _named_units(study: KeptRows) -> list[str]:
    given = (study.roles.id, study.roles.cluster)
    return list(
        dict.fromkeys([*filter(None, given), *(c for c in study.evidence if named(c, hints.ID))])
    )


def _panels(study: KeptRows) -> Iterator[tuple[str, str, pd.Series]]:
    """A unit, a period, and whether each of their cells was treated: all its rows, or none."""
    types, pattern = study.table.types, f"{hints.PERIOD}|{hints.AFTER}"
    periods = [c for c in study.evidence if types[c] == "date" or named(c, pattern)]
    treated, plain = study.treatment.to_numpy() > 0, _named_units(study)
    periods = periods or [c for unit in plain[:2] for c in _numbering_visits(study, unit)][:1]
    for period in sorted(periods, key=lambda name: named(name, hints.AFTER)):
        when = Periods.of(study.column(period)).codes
        if when.min() < 0 or not when.any():
            continue
        for unit in dict.fromkeys((*plain, *study.evidence)):
            values = study.column(unit)
            if unit in periods or not (types[unit] == "category" or is_whole(values.iloc[:_HEAD])):
                continue
            if _cells(pd.factorize(values.iloc[:_HEAD])[0], when[:_HEAD], treated[:_HEAD]) is None:
                continue
            who = pd.factorize(values)[0]
            if who.max() + 1 < _FEWEST and not named(unit, hints.GROUP):
                continue
            if (cells := _cells(who, when, treated)) is not None:
                seen = len(cells) / (who.max() + 1)
                if seen >= 1.5 and (unit in plain or seen >= (when.max() + 1) / 2):
                    yield unit, period, cells


def _numbering_visits(study: KeptRows, unit: str) -> Iterator[str]:
    """Whatever they are called: the columns whose few values each come once for each unit."""
    head = study.table.frame.loc[study.outcome.index[:_HEAD]]
    each = len(head) / max(head[unit].nunique(), 1)
    for name in study.evidence if each >= 1.5 else ():
        if 2 <= head[name].nunique() <= 2 * each and not head.duplicated([unit, name]).any():
            yield name


def _cells(who: np.ndarray, when: np.ndarray, treated: np.ndarray) -> pd.Series | None:
    span = when.max() + 1
    cells, place = np.unique((who + 1) * span + when, return_inverse=True)
    shares = np.bincount(place, treated) / np.bincount(place)
    if ((shares > 0) & (shares < 1)).any():
        return None
    return pd.Series(shares, cells // span)


def _mark_of_after(study: KeptRows, period: str) -> str | None:
    """A yes or no that changes once along the periods, for everyone together."""
    when = Periods.of(study.sample[period]).codes
    if named(period, hints.AFTER) or (
        study.table.types[period] == "category" and study.sample[period].map(_says_after).any()
    ):
        return period
    others = (name for name in study.evidence if name != period)
    return next((name for name in others if first_marked(study.sample[name], when)), None)


def _says_after(label: str) -> bool:
    return named(label, hints.AFTER)
