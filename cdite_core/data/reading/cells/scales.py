"""Rating scales written as words, and the number that each answer stands for."""

import re
from collections.abc import Collection, Mapping, Sequence

import pandas as pd

from cdite_core.data.reading.cells.labels import as_number, distinct_labels, label_key
from cdite_core.data.reading.cells.missing import NON_ANSWER
from cdite_core.data.reading.table import Table
from cdite_core.errors import InputError
from cdite_core.wording import listed, quoted

Scale = dict[str, float]
MOST_POINTS = 15

# Two-sided scales are a pole with a strength: "strongly" and "disagree".
_POLES = (
    ("disagree", "agree"),
    ("dissatisfied|unsatisfied|not satisfied", "satisfied"),
    ("unlikely|not likely", "likely"),
    ("unimportant|not important", "important"),
    ("unhappy|not happy", "happy"),
    ("unhelpful|not helpful", "helpful"),
    ("uncomfortable", "comfortable"),
    ("ineffective", "effective"),
    ("oppose|opposed", "support|favou?r"),
    ("disapprove", "approve"),
    ("dislike", "like"),
    ("worse|worsened", "better|improved"),
    ("bad|poor", "good"),
    ("difficult|hard", "easy"),
    ("negative", "positive"),
    ("false|untrue", "true"),
    ("low", "high"),
)
_STRENGTHS = (
    "slightly|mildly|minimally|a little|a bit",
    "somewhat|partly|partially|tend to|rather|fairly",
    "moderately|quite|mostly",
    "",
    "strongly|very|much|highly|a lot",
    "extremely|completely|totally|entirely|fully|definitely|very much|very strongly",
)
_MIDDLE = (
    r"neutral|neither\b.*|undecided|indifferent|mixed|no change|unchanged|(about )?(the )?same"
    r"|average|fair|ok|okay|medium|moderate"
)
# One-sided scales, from the lowest rung up.
_LADDERS = (
    "never|none of the time, almost never|hardly ever|very rarely, rarely|seldom|a little of the "
    "time, occasionally|once in a while, sometimes|some of the time, (about )?half (of )?the time"
    "|fairly often, often|frequently|a good bit of the time, very often|very frequently|usually"
    "|most of the time, almost always|nearly always, always|all (of )?the time",
    "never, yearly|once a year, less than monthly, monthly|once a month, weekly|once a week, "
    "(several|a few) times a week, daily|every day",
    "not at all, several days, more than half the days, nearly every day",
    "terrible|very poor|very bad, poor|bad, below average, fair|average|satisfactory, "
    "above average, good, very good, excellent, outstanding",
    "none|absent, minimal|very mild|very low, mild|slight|low, moderate|medium, moderately severe, "
    "severe|high, very severe|very high, extreme",
    r"not at all( \w+)?|not \w+( at all)?, not (very|so|too) \w+, (slightly|a little( bit)?)"
    r"( \w+)?, somewhat( \w+)?, (moderately|fairly)( \w+)?, quite a (bit|lot)|quite \w+|important"
    r", very( \w+)?|a lot, (extremely|completely)( \w+)?|a great deal",
    "definitely not, probably not, might or might not|maybe|possibly, probably( yes)?, "
    "definitely( yes)?",
)
_NUMBERED = re.compile(
    r"\(?(?P<a>-?\d\d?)(?:\s*[-–=:.)]?\s+|[-–=:.)]|$)\(?(?P<after>[^\W\d].*?)?\)?"
    r"|(?P<before>\D+?) ?\((?P<b>-?\d\d?)\)"
)


def find_scale(labels: Collection[str], codes: Mapping[str, str], order: Sequence[str]) -> Scale:
    """Label -> number for the labels that are points of one scale, or nothing if there is none.

    `codes` (code -> label) and `order` are what the file itself declares.

    >>> find_scale(["agree", "Don't know", "Disagree", "Strongly agree"], {}, ())
    {'Disagree': 2.0, 'agree': 3.0, 'Strongly agree': 4.0}
    """
    if order:
        return {label: float(at) for at, label in enumerate(_answers(order), 1)}
    labels = _answers(labels)
    if not 3 <= len(labels) <= MOST_POINTS:
        return {}
    parts = {label: _parts(label) for label in labels}
    numbers = {label: number for label, (number, _) in parts.items() if number is not None}
    coded = {label_key(label): as_number(code) for code, label in codes.items()}
    numbers |= {label: n for label in labels if (n := coded.get(label_key(label))) is not None}
    ranks = _ranks({label: words for label, (_, words) in parts.items()})
    if len(set(numbers.values())) < len(labels):
        return ranks
    numbers = dict(sorted(numbers.items(), key=lambda item: item[1]))
    if not ranks:
        # Words at the ends only, as in "1 = not at all", "2", "3", "4 = very much".
        values, worded = list(numbers.values()), sum(bool(words) for _, words in parts.values())
        anchored = 0 < worded <= 3 and worded < len(labels) and values[-1] - values[0] <= 10
        return numbers if anchored and parts[next(iter(numbers))][1] else {}
    places = [numbers[label] for label in ranks]
    if places not in (sorted(places), sorted(places, reverse=True)):
        return ranks  # the codes follow the alphabet, say
    return {label: n for label, n in numbers.items() if min(places) <= n <= max(places)}


def _answers(labels: Collection[str]) -> list[str]:
    return [label for label in labels if not NON_ANSWER.fullmatch(_parts(label)[1])]


def _parts(label: str) -> tuple[float | None, str]:
    """The number that a label carries, and its words."""
    words, number = label_key(label), None
    if found := _NUMBERED.fullmatch(words):
        words, number = found["after"] or found["before"] or "", float(found["a"] or found["b"])
    return number, re.sub(r"[\s_-]+", " ", words).strip(" .")


def _ranks(words: dict[str, str]) -> Scale:
    readings = [_two_sided(words, *poles) for poles in _POLES]
    readings += [_one_sided(words, ladder.split(", ")) for ladder in _LADDERS]
    # Two labels on one rung have no order between them.
    best = max((r for r in readings if len(set(r.values())) == len(r)), key=len, default={})
    if len(best) < max(3, len(words) - 2):
        return {}
    return dict(sorted(best.items(), key=lambda item: item[1]))


def _rung(text: str, rungs: Sequence[str]) -> int | None:
    return next((at for at, rung in enumerate(rungs) if re.fullmatch(rung, text)), None)


def _one_sided(words: dict[str, str], ladder: list[str]) -> Scale:
    found = {label: at for label, text in words.items() if (at := _rung(text, ladder)) is not None}
    return _counted_from_one(found, set(found.values()))


def _two_sided(words: dict[str, str], low: str, high: str) -> Scale:
    found = {label: 0 for label, text in words.items() if re.fullmatch(_MIDDLE, text)}
    for label, text in words.items():
        for sign, pole in ((-1, low), (1, high)):
            rest, count = re.subn(rf"\b(?:{pole})\b", "", text)
            if count and (strength := _rung(rest.strip(), _STRENGTHS)) is not None:
                found[label] = sign * (strength + 1)
    # An answer that nobody gave keeps its place, opposite one that somebody did.
    return _counted_from_one(found, {sign * at for at in found.values() for sign in (1, -1)})


def _counted_from_one(found: dict[str, int], rungs: set[int]) -> Scale:
    return {label: float(sorted(rungs).index(at) + 1) for label, at in found.items()}


def spelled_out(scale: Scale) -> str:
    return ", ".join(f"{number:g} for {quoted(label)}" for label, number in scale.items())


def scored(table: Table, column: str) -> tuple[pd.Series, str] | None:
    """A category of three or more ratings as numbers, with a note. None for any other column."""
    values = table.frame[column]
    if table.types[column] != "category" or len(labels := distinct_labels(values)) < 3:
        return None
    if not (scale := table.scales.get(column)):
        if column in table.codes:
            raise InputError(
                f"The labels of {quoted(column)} have no plain order: {listed(labels, 5)}. If "
                f"their codes are a scale, set the type to number (--type {column}=number)."
            )
        return None
    if others := [label for label in labels if label not in scale]:
        raise InputError(
            f"Column {quoted(column)} is a scale with no place for {listed(others)}. Correct "
            f"that, or read it as missing (--missing {quoted(f'{column}={others[0]}')})."
        )
    note = f"Column {quoted(column)} was scored as {spelled_out(scale)}."
    return values.map(scale).astype(float), note
