"""Signs that the file follows the same people over time: by period, or by start and stop."""

from collections.abc import Iterator
from itertools import permutations

import numpy as np
import pandas as pd

from cdite_core.study import name_hints as hints
from cdite_core.study.assignment import DATE, WAIT
from cdite_core.study.checks.kept_rows import KeptRows, is_whole
from cdite_core.study.concern import Concern, Remedy
from cdite_core.study.name_hints import named
from cdite_core.wording import in_natural_order, quoted

_HEAD, _MOST_PAIRED = 3000, 30  # rows that rule most columns out; and columns
_MOST, _FEWEST = 0.9, 10
_BEFORE_AND_AFTER = "it is a study of before and after"
_RESHAPE = (
    "Make a row for each, with their change from before to after as the outcome, and answer for "
    "the treated."
)


def start_stop_concern(study: KeptRows) -> Concern | None:
    """Each of a person's rows starts where their last one stopped."""
    roles, head = study.roles, study.table.frame.loc[study.outcome.index[:_HEAD]]
    ids = [c for c in _named_units(study) if 1.1 * head[c].nunique() < len(head)][:2]
    times = [c for c in (roles.outcome, *study.evidence) if study.table.types[c] != "category"]
    times = [c for c in times[: _MOST_PAIRED * bool(ids)] if head[c].nunique() > 2]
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
                    (start, stop),
                    "each row is one stretch of a person's follow-up",
                    f"Each {quoted(unit)} has start-stop rows, from {quoted(start)} to "
                    f"{quoted(stop)}. Make one row for each person: their last stop is the time, "
                    "and the start of their first treated row is their wait for the treatment.",
                    design=WAIT,
                )
    return None


def panel_concern(study: KeptRows) -> Concern | None:
    roles, question = study.roles, None
    for unit, period, cells in _panels(study):
        rows = f"Each {quoted(unit)} is seen in more than one {quoted(period)}"
        steps = cells.groupby(level=0).diff().dropna()
        starts, stops = (steps > 0).sum(), (steps < 0).sum()
        if starts > _FEWEST * stops and (starts >= _FEWEST or len(steps) >= 2 * _FEWEST):
            sentence = (
                f"{rows}, and the treatment turns on for {starts:,} of them. So the treated rows "
                "come later, and from those who chose to start."
            )
            return Concern((period,), _BEFORE_AND_AFTER, sentence, design=DATE).advising(_RESHAPE)
        if starts or stops:
            continue
        # With several rows in a cell, it may as well be a cluster trial that enrolled over time.
        followed, after = len(cells) >= _MOST * len(study.outcome), _mark_of_after(study, period)
        if after and (followed or after == period or named(after, hints.AFTER)):
            sentence = (
                f"{rows}, and {quoted(after)} marks the later ones. If the treatment began then, "
                "the earlier rows of the treated were not treated."
            )
            return Concern((period,), _BEFORE_AND_AFTER, sentence, design=DATE).advising(_RESHAPE)
        if followed and roles.assignment is None and roles.cluster is not None:
            question = question or Concern(
                (period,),
                "it may be a study of before and after",
                f"{rows}. If the treatment began after the first, this is a study of before and "
                f"after. {_RESHAPE} Were they treated from the first?",
                keep=Remedy("Yes, from the first", as_is=(period,)),
                kind="question",
                design=DATE,
            )
    if roles.assignment != DATE:
        return question
    sentence = f"The same people must be seen before and after the treatment. {_RESHAPE}"
    return Concern((), _BEFORE_AND_AFTER, sentence, design=DATE)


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
    for period in sorted(periods, key=lambda name: named(name, hints.AFTER)):
        when = _in_order(study.column(period))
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


def _in_order(values: pd.Series) -> np.ndarray:
    """Each row's period, from 0. Of labels, those that say "before" come first."""
    codes, labels = pd.factorize(values, sort=True)
    if values.dtype.kind in "fM" or codes.min() < 0:
        return codes
    keys = [(not hints.mentions(each, hints.EARLIER), in_natural_order(each)) for each in labels]
    return np.argsort(sorted(range(len(keys)), key=keys.__getitem__))[codes]


def _cells(who: np.ndarray, when: np.ndarray, treated: np.ndarray) -> pd.Series | None:
    span = when.max() + 1
    cells, place = np.unique((who + 1) * span + when, return_inverse=True)
    shares = np.bincount(place, treated) / np.bincount(place)
    if ((shares > 0) & (shares < 1)).any():
        return None
    return pd.Series(shares, cells // span)


def _mark_of_after(study: KeptRows, period: str) -> str | None:
    """A yes or no that changes once along the periods, for everyone together."""
    when = _in_order(study.sample[period])
    if named(period, hints.AFTER) or (
        study.table.types[period] == "category" and study.sample[period].map(_says_after).any()
    ):
        return period
    for name in study.evidence:
        codes = pd.factorize(study.sample[name])[0]
        if name != period and codes.min() == 0 and codes.max() == 1:
            first, second = sorted((when[codes == side] for side in (0, 1)), key=min)
            if first.max() < second.min():
                return name
    return None


def _says_after(label: str) -> bool:
    return named(label, hints.AFTER)
