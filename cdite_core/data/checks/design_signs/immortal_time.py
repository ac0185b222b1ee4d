"""Signs that time was not counted fairly: a wait, unequal follow-up, or no time for the living."""

from collections.abc import Iterator
from itertools import product

import numpy as np

from cdite_core.data.assignment import WAIT
from cdite_core.data.checks.censoring import has_edge, is_a_time, says_event
from cdite_core.data.columns import name_hints as hints
from cdite_core.data.columns.name_hints import mentions, named
from cdite_core.data.columns.profile import numbers_or_days
from cdite_core.data.columns.status import events
from cdite_core.data.columns.times import durations, starts_before
from cdite_core.data.concern import Concern, Remedy, give_role
from cdite_core.data.kept_rows import CONVINCING, KeptRows, gap_in_errors
from cdite_core.data.reading.table import as_read
from cdite_core.wording import quoted

FOLLOW_UP = "follow-up"
_MOST = 0.9
_FEWEST, _FEWEST_CUT_SHORT, _SHARE_CUT_SHORT = 10, 4, 0.03
_UNEQUAL = 0.1  # of the time followed


def wait_concern(study: KeptRows) -> Concern | None:
    """Immortal time: nobody could have the event while they waited, and still count as treated."""
    roles = study.roles
    if roles.wait:
        return None
    brief = "the treatment came after a wait"
    bias = "Only those who lasted that long could be treated, which makes any treatment look good."
    step = "Compare those still followed at a landmark, by whether they had been treated by then."
    waits = list(_waits(study))
    for (chosen, wait), (timed, time) in product(waits, _times(study) if waits else ()):
        if _bounds_the_time(study, name := chosen["wait"], wait, time):
            also = f", and {quoted(timed['outcome'])} as the outcome" if timed else ""
            chosen = timed | chosen | (study.given_by(WAIT) if study.is_trial else {})
            remedy = Remedy(f"Take {quoted(name)} as the wait{also}", (name,), chosen)
            sentence = f"{quoted(name)} looks like a wait for the treatment. {bias}"
            return Concern("wait", (name,), brief, sentence, remedy, design=WAIT).advising(step)
    if roles.assignment != WAIT:
        return None
    return Concern(
        "wait", (), brief, f"No column is named as the wait (--wait). {bias} {step}", design=WAIT
    )


def _times(study: KeptRows) -> Iterator[tuple[dict[str, str], np.ndarray]]:
    """The outcome; or if that is a yes or no, any time whose status it could be."""
    if len(np.unique(outcome := study.sampled(study.outcome))) > 2:
        yield {}, outcome
    else:
        yield from ((roles, time) for roles, time, called in _follow_ups(study) if called)


def _follow_ups(study: KeptRows) -> Iterator[tuple[dict[str, str], np.ndarray, bool]]:
    """What could be the time followed: the roles that make it so, and whether its name agrees."""
    for name in (c for c in study.evidence if study.table.types[c] != "category"):
        roles = {"outcome": name, "status": study.roles.outcome}
        called = named(name, hints.FOLLOW_UP) and not mentions(name, hints.EARLIER)
        if study.table.types[name] == "number":
            time = study.sample[name].to_numpy()
        elif starts := starts_before(study.table, name):
            roles, called = roles | {"start": starts[0]}, mentions(name, hints.LAST_DATE)
            time = study.sampled(durations(study.table, name, starts[0]))
        else:
            continue
        if np.isfinite(time).mean() >= _MOST and len(np.unique(time[:200])) >= _FEWEST:
            yield roles, np.nan_to_num(time, nan=np.nanmedian(time)), called


def _waits(study: KeptRows) -> Iterator[tuple[dict, np.ndarray]]:
    """The columns that only the treated have a value in, numbers first, as waits in the sample."""
    table, treated, start = study.table, study.treated, study.roles.start
    for name in sorted(study.evidence, key=lambda name: table.types[name] == "date"):
        if (values := numbers_or_days(study.sample[name])) is None:
            continue
        blank = np.isnan(values[~treated]).mean() >= _MOST
        if not (blank or (mentions(name, hints.WAITING) and _is_filler(study, values))):
            continue
        known = values[treated & ~np.isnan(values)]
        if len(known) < _MOST * treated.sum() or len(np.unique(known)) <= 3:
            continue
        if table.types[name] == "number" or start:
            yield {"wait": name}, study.sampled(durations(table, name, start))
        else:
            for each in starts_before(table, name):
                yield {"wait": name, "start": each}, study.sampled(durations(table, name, each))


def _is_filler(study: KeptRows, values: np.ndarray) -> bool:
    """Whether the controls all have one code, or their whole time."""
    theirs, time = values[~study.treated], study.sampled(study.outcome)[~study.treated]
    return bool(max(np.mean(theirs == each) for each in (theirs[0], time)) >= _MOST)


def _bounds_the_time(study: KeptRows, name: str, wait: np.ndarray, time: np.ndarray) -> bool:
    """Whether it hardly ever exceeds a person's time, as it often would someone else's."""
    own = study.treated & ~np.isnan(wait)
    wait, time = wait[own], time[own]
    called = mentions(name, hints.WAITING)
    if wait.min() < 0 or not (called or (is_a_time(study) and not mentions(name, hints.EXPOSURE))):
        return False
    by_chance = np.searchsorted(np.sort(time), wait).sum() / len(time)
    fewest = max(_FEWEST_CUT_SHORT / (1 + called), _SHARE_CUT_SHORT * len(time))
    return bool(by_chance >= fewest and (wait > time).sum() <= by_chance / 10)


def unequal_follow_up_concern(study: KeptRows) -> Concern | None:
    """The outcome is whether an event was seen, and one arm was watched for longer."""
    roles, outcome = study.roles, study.sampled(study.outcome)
    if roles.status is not None or len(np.unique(outcome)) != 2:
        return None
    for timed, time, called in (each for each in _follow_ups(study) if each[1].min() >= 0):
        name = timed["outcome"]
        for value in (outcome.max(), outcome.min()):  # or the outcome is that they survived
            if means := _followed(study, time, outcome == value, called):
                row = study.sample.index[outcome == value][:1]
                event = study.table.text(roles.outcome).loc[row].iloc[0]
                return Concern(
                    "unequal_follow_up",
                    (name,),
                    "the arms were followed for different times",
                    f"Those with no event were followed for {means[1]:,.4g} on average if treated, "
                    f"and {means[0]:,.4g} if not, by {quoted(name)}. An arm that is watched for "
                    "longer has more events.",
                    Remedy(f"Take {quoted(name)} as the outcome", roles=timed | {"event": event}),
                    design=FOLLOW_UP,
                ).advising(
                    f"Take that time as the outcome, with {quoted(roles.outcome)} as its status. "
                    "Higher then means a later event."
                )
    return None


def _followed(study: KeptRows, time: np.ndarray, ended: np.ndarray, called: bool) -> list[float]:
    """Each arm's mean among those with no event, if they differ and it is a time to the event."""
    arm = study.sampled(study.treatment)[~ended]
    if np.bincount(arm.astype(int), minlength=2)[:2].min() < _FEWEST:
        return []
    control = time[~ended][arm == 0].mean()
    other = max(np.unique(arm[arm > 0]), key=lambda a: abs(time[~ended][arm == a].mean() - control))
    means, pair = [control, time[~ended][arm == other].mean()], np.isin(arm, (0, other))
    if np.ptp(means) < _UNEQUAL * max(means):
        return []
    if abs(gap_in_errors(time[~ended][pair], arm[pair] > 0)) < CONVINCING:
        return []
    sooner = sum(gap_in_errors(time[own], ~ended[own]) for own in (study.treated, ~study.treated))
    sooner /= np.sqrt(2)
    if called:
        is_event = says_event(study.roles.outcome) and ended[study.sampled(study.outcome).argmax()]
        return means if sooner > 2 or (is_event and sooner > -2) else []
    order = np.argsort(time, kind="stable")
    from_zero = np.quantile(time[ended], 0.02) <= 0.1 * np.median(time)
    shown = sooner > CONVINCING and from_zero and has_edge(time[order], ~ended[order])
    return means if shown else []


def last_seen_concern(study: KeptRows) -> Concern | None:
    """The time is blank for those who had no event, so they were taken for drop-outs."""
    roles, table = study.roles, study.table
    blank = table.frame[roles.outcome].isna()
    if roles.last_seen or blank.sum() < _FEWEST or table.types[roles.outcome] != "number":
        return None
    if roles.status is not None:
        spared = events(table, roles) == 0
        if not spared.any() or blank[spared].mean() < _MOST:
            return None
    elif not (is_a_time(study) or mentions(roles.outcome, hints.ENDING)):
        return None
    needed = blank & spared if roles.status is not None else blank
    kinds, found = ("number", as_read(table).types[roles.outcome]), []
    for each in (c for c in study.evidence if table.types[c] in kinds):
        known = table.frame[each].notna()
        called, fills = mentions(each, hints.LAST_SEEN), known[~blank].mean() <= 1 - _MOST
        if known[needed].mean() >= _MOST and (called or (fills and roles.status)):
            found.append((not fills, table.types[each] != kinds[1], each))
    if not found and (roles.status is None or roles.outcome in roles.as_is):
        return None
    name = min(found)[-1] if found else None
    step = f"Take their time from {quoted(name)}." if name else "Add when each was last seen."
    return Concern(
        "last_seen",
        (name or roles.outcome,),
        "the time is blank for those who had no event",
        f"{quoted(roles.outcome)} is blank for {needed.sum():,} people who seem to have had no "
        "event. They are censored, and no drop-outs: without them, everyone has the event.",
        give_role("last_seen", name, f"Take {quoted(name)} as when last seen") if name else None,
        suggested=bool(name and roles.status),
        design=FOLLOW_UP,
    ).advising(step)
