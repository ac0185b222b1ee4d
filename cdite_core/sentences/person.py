"""What is said of one person, the same on their card and in the report."""

import numpy as np
import pandas as pd

from cdite_core.analysis.columns import gap_is_shown
from cdite_core.analysis.options import Query
from cdite_core.analysis.rows import SET_ASIDE_NOTE
from cdite_core.analysis.run import Analysis
from cdite_core.effects.intervals import CENSORED_NOTE, DROP_OUT_NOTE, EXTRAPOLATES
from cdite_core.effects.person import Person
from cdite_core.sentences.intervals import has_chances, span, well_short
from cdite_core.study.words import capitalised, in_hundred
from cdite_core.wording import percent, rounded

UNUSUAL, RARER = 0.05, 0.25  # at each end; and of a few values, when the set leaves theirs out
MOST_SKIPPED = 1000
EVEN_INSTEAD = "No outcome of theirs reaches the threshold, so this is their even interval."
CHANCES_EXTRAPOLATED = "Almost nobody like them is in one of the arms, so that chance is a guess."


def warnings_in(note: str) -> list[str]:
    """The parts of a row's note that its story does not tell."""
    told = ("", DROP_OUT_NOTE, CENSORED_NOTE, *[SET_ASIDE_NOTE] * (EXTRAPOLATES in note))
    return [part for part in note.split("; ") if part not in told]


def middle_position(found: pd.DataFrame) -> int:
    """Whom to show first: the middle of the plot of everyone. No row may be one left out."""
    sorted_by = ["chance_control", "chance_treated"] if has_chances(found) else ["estimate"]
    order = np.argsort(found[sorted_by].sum(axis=1).to_numpy())[len(found) // 2 :]
    # Drop-outs gather there, and are not typical. A few rows on, someone's outcome is known.
    notes = enumerate(found["note"].iloc[order[:MOST_SKIPPED]])
    known = (at for at, note in notes if DROP_OUT_NOTE not in note and CENSORED_NOTE not in note)
    return int(order[next(known, 0)])


def _what_happened(person: Person, analysis: Analysis) -> str:
    words, roles = analysis.words, analysis.study.roles
    arm = "treated" if person.treatment else "not treated"
    if named := words.arm_names[bool(person.treatment)]:
        arm = (
            f"given {words.said(words.pair[bool(person.treatment)])}"
            if analysis.study.several
            else f"{arm} ({named})"
        )
    if person.outcome is None:
        return f"This person was {arm}, and dropped out."
    name, seen = words.say(roles.outcome), rounded(person.outcome, 4) + words.unit
    if person.censored:
        return f"This person was {arm}, and was free of {words.ending} when last seen, at {seen}."
    if person.horizon is not None:
        reached = person.outcome == person.horizon
        fate = f"was still free of {words.ending} at" if reached else f"had {words.ending} at"
        return f"This person was {arm}, and {fate} {seen}."
    if roles.event is not None:
        seen += f" ({words.label(person.outcome)})"
    if words.points and roles.outcome in roles.names:  # an event, such as "passing"
        return f"This person was {arm}. {capitalised(name)}: {words.label(person.outcome)}."
    return f"This person was {arm}, and their {name.removeprefix('the ')} was {seen}."


def person_story(person: Person, row: pd.Series, analysis: Analysis) -> str:
    """How a fitted person's set and outcome make their interval."""
    other, unseen = f"{'Without' if person.treatment else 'With'} the treatment", person.unseen
    if analysis.study.several:
        other = capitalised(analysis.words.without if person.treatment else analysis.words.with_it)
    happened = _what_happened(person, analysis)
    if person.outcome is None:
        return f"{happened} With neither outcome known, theirs is a new person's interval."
    opening = f"{happened} {other}, {'their time' if person.horizon else 'it'}"
    if row["lower"] == row["upper"]:
        return (
            f"{opening} would most likely have been {rounded(unseen.hull[0], 4)}"
            f"{analysis.words.unit}, and the set leaves out the rest."
        )
    would_be = "anything" if unseen.unbounded else span(*unseen.hull, analysis.words.unit)
    gaps = ", from the first piece of the set to the last" * (len(unseen.pieces) > 1)
    return f"{opening} could have been {would_be}{gaps}."


def own_standing(person: Person, alpha: float) -> tuple[str, bool]:
    """How often the interval holds for people like them, and whether that is well short."""
    short = bool(well_short(person.coverage, alpha))
    share = min(round(100 * person.coverage), 99)
    if person.outcome is None:
        size = f"perhaps only {share}%" if short else f"about {share}% or more"
    else:
        size = f"{'only ' * short}about {share}%"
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
    return (
        f"Their own outcome is unusually {way}: in the {end} {np.ceil(100 * tail) or 1:.0f}% for "
        "people like them. If that luck carries over, the interval holds far less often."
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


def luck_story(row: pd.Series, query: Query, unit: str) -> str:
    if assumed_ends(row) is None:
        return "Their own outcome is not known, so nothing can be said of their luck."
    return (
        f"If luck carries over at ρ = {query.own_rho:g}, the {percent(1 - query.alpha)} interval "
        f"is {span(row['rho_lower'], row['rho_upper'], unit)}."
    )


def chances_headline(row: pd.Series, analysis: Analysis) -> str:
    """Also for the chances beside a time; "" if the row has none."""
    kind = "chance" if has_chances(row) else "event"
    if f"{kind}_control" not in row:
        return ""
    without, with_ = in_hundred(row[f"{kind}_control"]), in_hundred(row[f"{kind}_treated"])
    return (
        f"For people like this one, the chance of {analysis.words.event} is {without} in "
        f"100 {analysis.words.without}, and {with_} {analysis.words.with_it}."
    )


def chances_story(person: Person, row: pd.Series, analysis: Analysis) -> str:
    """The bounds on the chance that the treatment decided it, or the amount if there is any."""
    happened = "" if person.treatment is None else f"{_what_happened(person, analysis)} "
    shown = gap_is_shown(analysis.model, np.array([row["chance_treated"] - row["chance_control"]]))
    noise = "" if shown[0] else " The gap between their two chances may be noise."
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


def naive_beside_copula(naive: pd.Series, copula: pd.Series, side: str) -> str:
    """Why a new person's two intervals differ as they do."""
    opening = "Neither outcome of a new person is known. "
    lengths = [row["upper"] - row["lower"] for row in (naive, copula)]
    if side != "both" or not np.isfinite(lengths).all() or np.ptp(lengths) <= 0.02 * max(lengths):
        return opening + "Naive allows for any pairing of the two, and Copula assumes one."
    if lengths[0] > lengths[1]:
        return opening + (
            "Naive allows for the worst pairing of the two, so it is wider. Copula assumes how "
            "they pair up."
        )
    return opening + (
        "Naive is the shorter here because its promise is an average, so it can leave out this "
        "person's rarer outcomes. Copula aims at the level for people like this one."
    )
