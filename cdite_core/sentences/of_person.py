"""What is said of one person, the same on their card and in the report."""

from typing import Any

import numpy as np
import pandas as pd

from cdite_core.analysis.analysis import Analysis
from cdite_core.analysis.options import Query
from cdite_core.analysis.rows.columns import gap_is_shown, risk_names
from cdite_core.conformal.flags import Flag, flags_of
from cdite_core.conformal.person.explanation import Person, card_decimals, single_value
from cdite_core.data.words import Words, in_hundred
from cdite_core.sentences.of_intervals import span, well_short
from cdite_core.wording import capitalised, fixed, percent, rounded

UNUSUAL, RARER = 0.05, 0.25  # at each end; and of a few values, when the set leaves theirs out
RISKS_EXTRAPOLATED = "Almost nobody like them is in one of the arms, so that chance is a guess."


def warning_of(row: pd.Series) -> str:
    """A row's note, unless their story tells all of it."""
    told = {Flag.DROP_OUT, Flag.CENSORED, Flag.SINGLE_VALUE}
    return row["note"] if flags_of(row) - told else ""


def _what_happened(person: Person, label: Any, analysis: Analysis) -> str:
    words, roles = analysis.words, analysis.study.roles
    arm = analysis.study.design.received(bool(person.treatment), words)
    if named := words.arm_names[bool(person.treatment)]:
        arm = (
            f"given {words.arm_in_sentence(words.pair[bool(person.treatment)])}"
            if analysis.study.several
            else f"{arm} ({named})"
        )
    if person.outcome is None:
        return f"This person was {arm}, and dropped out."
    name, seen = words.in_sentence(roles.outcome), _amount(person.outcome, person, words)
    name += f" per {words.in_sentence(roles.per)}" if roles.per else ""
    if start := analysis.study.design.start_of(label):
        first = f"This person was treated from {start}"
        return f"{first}, and the change in their {name.removeprefix('the ')} was {seen}."
    if person.censored:
        return f"This person was {arm}, and was free of {words.ending} when last seen, at {seen}."
    if person.horizon is not None:
        is_free = person.outcome == person.horizon
        fate = f"was still free of {words.ending} at" if is_free else f"had {words.ending} at"
        return f"This person was {arm}, and {fate} {seen}."
    if roles.event is not None:
        seen += f" ({words.label(person.outcome)})"
    if words.points and roles.outcome in roles.names:  # an event, such as "passing"
        return f"This person was {arm}. {capitalised(name)}: {words.label(person.outcome)}."
    return f"This person was {arm}, and their {name.removeprefix('the ')} was {seen}."


def _amount(value: float, person: Person, words: Words) -> str:
    return fixed(value, card_decimals(person)) + words.unit


def _other_arm(person: Person, words: Words) -> str:
    if words.study.several:
        return words.without if person.treatment else words.with_it
    return f"{'without' if person.treatment else 'with'} the treatment"


def effect_span(person: Person, row: pd.Series, words: Words) -> str:
    return span(row["lower"], row["upper"], words.unit, card_decimals(person))


def is_single(person: Person) -> bool:
    """Whether each of their sets is one value, which is then only the likeliest."""
    return all(single_value(arm) for arm in (person.control, person.treated) if arm.pieces)


def interval_headline(person: Person, row: pd.Series, words: Words, alpha: float) -> str:
    """A single value is never called an interval."""
    if not is_single(person) and row["lower"] != row["upper"]:
        return f"Effect, {percent(1 - alpha)} interval: {effect_span(person, row, words)}"
    if person.outcome is None or not (single := single_value(person.unseen)):
        return f"Likeliest effect: {effect_span(person, row, words)}"
    value, chance = single
    outcome = words.label(value) if words.points else _amount(value, person, words)
    if value == person.horizon:
        outcome = f"still free of {words.ending} at {outcome}"
    # The set comes from one split's model, which can rank two close values the other way.
    opening = "Likeliest" if chance >= person.unseen.masses.max() else "Kept"
    return f"{opening} {_other_arm(person, words)}: {outcome} ({in_hundred(chance)} in 100)"


def person_story(person: Person, row: pd.Series, analysis: Analysis) -> str:
    """How a fitted person's set and outcome make their interval."""
    words, unseen, happened = (
        analysis.words,
        person.unseen,
        _what_happened(person, row.name, analysis),
    )
    if person.outcome is None:
        return f"{happened} With neither outcome known, theirs is a new person's interval."
    if is_single(person):
        return (
            f"{happened} {capitalised(_other_arm(person, words))}, the set keeps just one outcome, "
            f"which would make their effect {effect_span(person, row, words)}. Others can happen."
        )
    decimals, (first, last) = card_decimals(person), unseen.hull
    would_be = "anything" if unseen.unbounded else span(first, last, words.unit, decimals)
    gaps = f", in {len(unseen.pieces)} pieces" if len(unseen.pieces) > 1 else ""
    if last == person.horizon and not unseen.unbounded:
        would_be, gaps = f"{_amount(first, person, words)} or more", ""
    elif words.points:
        would_be = "either"
    return (
        f"{happened} {capitalised(_other_arm(person, words))}, "
        f"{'their time' if person.horizon else 'it'} could have been {would_be}{gaps}."
    )


def own_standing(person: Person, coverage: float, alpha: float) -> tuple[str, bool]:
    """How often the interval holds for people like them, and whether that is well short."""
    short = bool(well_short(coverage, alpha))
    share = min(round(100 * coverage), 99)
    if person.outcome is None:
        size = f"perhaps only {share}%" if short else f"about {share}% or more"
    else:
        size = f"{'only ' if short else ''}about {share}%"
    return f"holds for {size} of people like this one", short


def unusual_outcome(person: Person) -> str:
    """A warning for about one in ten, or ""."""
    if person.rank is None or person.outcome is None:
        return ""
    (below, through), unseen = person.rank, person.unseen
    left_out = not len(unseen.y) and not unseen.hull[0] <= person.outcome <= unseen.hull[1]
    if (tail := min(1 - below, through)) > (RARER if left_out else UNUSUAL):
        return ""
    way, end = ("high", "top") if below > 0.5 else ("low", "bottom")
    # Of a few values, the card states the chance already.
    place = f": in the {end} {np.ceil(100 * tail) or 1:.0f}%" if len(unseen.y) else ""
    return (
        f"Their own outcome is unusually {way}{place} for people like them. "
        "If that luck carries over, the interval holds far less often."
    )


def alike_story(person: Person) -> str:
    """For a fitted person: how their set fares on the most similar people in the other arm."""
    unseen = person.unseen
    lower, upper = unseen.hull
    known = np.compress(np.logical_not(unseen.alike_censored), unseen.alike_outcomes)
    inside = int(((lower <= known) & (known <= upper)).sum())
    lost = len(unseen.alike) - len(known)
    return (
        "The most similar people in each arm, nearest first, chosen without their outcomes. Of the "
        f"{len(unseen.alike)} in the other arm, {inside} had an outcome in this person's range"
        + (f", and {lost} were censored." if lost else ".")
    )


def assumed_ends(row: pd.Series) -> tuple[float, float] | None:
    known = "rho_lower" in row and not np.isnan(row["rho_lower"])
    return (row["rho_lower"], row["rho_upper"]) if known else None


def luck_story(person: Person, row: pd.Series, query: Query, unit: str) -> str:
    if assumed_ends(row) is None:
        return "Their own outcome is not known, so nothing can be said of their luck."
    return (
        f"If luck carries over at ρ = {query.own_rho:g}, the {percent(1 - query.alpha)} interval "
        f"is {span(row['rho_lower'], row['rho_upper'], unit, card_decimals(person))}."
    )


def risks_headline(row: pd.Series, analysis: Analysis) -> str:
    without, with_ = map(in_hundred, row[risk_names(row)])
    return (
        f"For people like this one, the chance of {analysis.words.event} is {without} in "
        f"100 {analysis.words.without}, and {with_} {analysis.words.with_it}."
    )


def risks_story(person: Person, row: pd.Series, analysis: Analysis) -> str:
    """The bounds on the chance that the treatment decided it, or the amount if there is any."""
    happened = "" if person.treatment is None else f"{_what_happened(person, row.name, analysis)} "
    shown = gap_is_shown(analysis.model, np.diff(row[risk_names(row)].to_numpy(float)))
    noise = "" if shown[0] else " The gap between their two chances may be noise."
    if person.horizon is not None:
        return (happened + noise.lstrip()).strip()
    if "amount_control" in row:
        unit = analysis.words.unit
        without, with_ = (
            rounded(float(f"{row[n]:.2g}")) + unit for n in ("amount_control", "amount_treated")
        )
        return (
            f"{happened}When it happens, it averages roughly {without} {analysis.words.without}, "
            f"and {with_} {analysis.words.with_it}.{noise}"
        )
    least, most = int(100 * row["decided_min"]), int(np.ceil(100 * row["decided_max"]))
    if (least, most) == (0, 100):
        return f"{happened}The data cannot say whether the treatment decides it for them.{noise}"
    size = f"from {least}% to {most}%" if least else f"at most {most}%"
    if person.outcome is None:
        return f"The chance that the treatment decides it for them is {size}.{noise}"
    without = analysis.words.without if analysis.study.several else "without it"
    other = without if person.treatment else analysis.words.with_it
    return (
        f"{happened}The chance that the treatment decided it, so that it would have gone the other "
        f"way {other}, is {size}.{noise}"
    )


def naive_is_wider(naive: pd.Series, copula: pd.Series) -> bool:
    return bool(0.98 * (naive["upper"] - naive["lower"]) > copula["upper"] - copula["lower"])


def naive_beside_copula(naive: pd.Series, copula: pd.Series, side: str) -> str:
    """Why a new person's two intervals differ as they do."""
    opening = "Neither outcome of a new person is known. "
    lengths = [row["upper"] - row["lower"] for row in (naive, copula)]
    if side != "both" or not np.isfinite(lengths).all() or np.ptp(lengths) <= 0.02 * max(lengths):
        return opening + "Naive allows for any pairing of the two, and Copula assumes one."
    if naive_is_wider(naive, copula):
        return opening + (
            "Naive allows for the worst pairing of the two, so it is wider. Copula assumes how "
            "they pair up."
        )
    return opening + (
        "Naive is the shorter here because its promise is an average, so it can leave out this "
        "person's rarer outcomes. Copula aims at the level for people like this one."
    )
