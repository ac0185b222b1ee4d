"""The ways in which labels, numbers or dates can be read as times: "09/22" has several."""

import re
from collections.abc import Iterator, Sequence
from itertools import permutations

import numpy as np
import pandas as pd

# A time for each period, on any scale on which equal steps are equally long.
Reading = np.ndarray
YEAR = r"(?:19|20)\d\d"
_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_SEASONS = {"winter": 1, "spring": 4, "summer": 7, "autumn": 10, "fall": 10}
_NAMED = {name: at for at, name in enumerate(_MONTHS, 1)} | _SEASONS
_ENDINGS = "uary|ruary|ch|il|e|y|ust|t|tember|ober|ember"
_NAME = re.compile(rf"(?<![a-z])({'|'.join(_NAMED)})(?:{_ENDINGS})?(?![a-z])\.?")
_FISCAL = r"(?<![a-z])(fy|ay|sy|fiscal|financial|academic)(?![a-z])"
# Words for a unit of time, and how many of it a year has.
_UNITS = {
    "y|yr|years?|fy|cy|ay|sy|fyear": 1,
    "h|hy|half|halves|sem|semesters?": 2,
    "q|fq|qtr|quarters?": 4,
    "m|mo|mth|months?": 12,
    "w|wk|cw|kw|weeks?": 52,
    "d|days?": 365,
}
_CYCLES = (2, 3, 4, 12, 13, 52)
_UNKNOWN_UNIT = 13  # a cycle or a wave: shorter than a year, and longer than a week


def evenness(times: Reading) -> float:
    """1 for equal steps, and less for each period that would be missing."""
    gaps = np.diff(np.sort(times))
    return float(gaps.min() / gaps.mean()) if len(gaps) and 0 < gaps.mean() < np.inf else 1.0


def units_in(text: str) -> list[int]:
    words = re.findall(r"[a-z]+", text)
    return [n for word in words for unit, n in _UNITS.items() if re.fullmatch(unit, word)]


def from_longest_break(values: np.ndarray, cycle: float) -> Reading:
    """So that November can come before January, and 99 before 00."""
    rising = np.unique(values)
    first = rising[np.diff(rising, prepend=rising[-1] - cycle).argmax()]
    return (values - first) % cycle


def of_bare_names(labels: Sequence[str]) -> np.ndarray | None:
    """The months, if each label is only a month's name or a season's."""
    found = [match for label in labels if (match := _NAME.fullmatch(label))]
    return np.array([_NAMED[each[1]] for each in found]) if len(found) == len(labels) else None


def of_labels(labels: Sequence[str]) -> list[Reading]:
    """Of those with a month's or a season's name and a number, or with two or three numbers."""
    bare = [re.sub(r"(?<=\d)(st|nd|rd|th)\b", "", label) for label in labels]
    names = [_NAME.findall(label) for label in bare]
    is_fiscal = any(re.search(_FISCAL, label) for label in bare)
    if not all(names):
        names = []
    elif len({tuple(re.findall(r"[^\W\d_]+", _NAME.sub("", label))) for label in bare}) > 1:
        return []
    found: list[Reading] = []
    for texts in dict.fromkeys([tuple(bare), _without_second_years(bare)]):
        fields = [re.findall(r"\d+", text) for text in texts]
        if len({*map(len, fields)}) != 1 or not fields[0]:
            continue
        columns = [*zip(*fields, strict=True)]
        if names:
            found += _with_names(columns, names, is_fiscal or texts != tuple(bare))
        elif len(columns) == 2:
            found += _of_pairs(texts, columns)
        elif len({re.sub(r"[\d\W]+", " ", text) for text in texts}) == 1:
            found += _of_one_year_or_more(texts, columns)
    return _distinct(found)


def _without_second_years(labels: Sequence[str]) -> tuple[str, ...]:
    """With "2021/22" as "2021", if all of them span two years."""
    spans = [re.search(rf"(?<!\d)({YEAR}|\d\d) ?[-–/] ?({YEAR}|\d\d)(?!\d)", e) for e in labels]
    if all(span and (int(span[2]) - int(span[1])) % 100 == 1 for span in spans):
        return tuple(span.string.replace(span[0], span[1]) for span in spans if span)
    return tuple(labels)


def _years(texts: Sequence[str]) -> np.ndarray | None:
    if not all(re.fullmatch(rf"{YEAR}|\d\d", text) for text in texts):
        return None
    years = np.array([*map(int, texts)])
    return years if years.min() > 100 else from_longest_break(years % 100, 100)


def _parts(texts: Sequence[str], most: int) -> np.ndarray | None:
    if max(map(len, texts)) > 3:
        return None
    parts = np.array([*map(int, texts)])
    return parts if parts.max() <= most and (parts.min() >= 1 or most > 31) else None


def _with_names(
    columns: list[tuple[str, ...]], names: list[list[str]], is_fiscal: bool
) -> Iterator[Reading]:
    months = np.array([_NAMED[each[0]] for each in names])
    is_season = names[0][0] in _SEASONS
    if len(columns) > 1:
        yield from _dates([*columns[:2], tuple(map(str, months))], month_at=2)
        return
    if (years := _years(columns[0])) is not None:
        yield 12 * years + months
        # A fiscal year may start in any month, and a winter may close its year.
        if is_fiscal:
            yield from (12 * years + (months - first) % 12 for first in np.unique(months))
        elif is_season:
            yield 12 * years + (months - _SEASONS["spring"]) % 12
    if not (is_season or is_fiscal) and (days := _parts(columns[0], 31)) is not None:
        yield _days_of_a_year(months, days)


def _days_of_a_year(months: np.ndarray, days: np.ndarray) -> Reading:
    return from_longest_break(31 * months + days, 12 * 31)


def _of_pairs(texts: Sequence[str], columns: list[tuple[str, ...]]) -> Iterator[Reading]:
    if len({tuple(sorted(re.findall(r"[^\W\d_]+", text))) for text in texts}) > 1:
        return
    units = units_in(texts[0])
    if all(re.search(rf"(?<!\d){YEAR}(?!\d)", text) for text in texts):  # wherever it stands
        pairs = (sorted(pair, key=len, reverse=True) for pair in zip(*columns, strict=True))
        columns = [*zip(*pairs, strict=True)]
    elif len({re.sub(r"[\d\W]+", " ", text).strip() for text in texts}) > 1:
        return
    cycles = [unit for unit in units if unit > 1][:1] or _CYCLES
    yield from _years_and_parts(columns, cycles)
    if not re.search("[a-z:]", texts[0]):
        for first, second in permutations(columns):
            months, days = _parts(first, 12), _parts(second, 31)
            if months is not None and days is not None and len(first[0] + second[0]) > 2:
                yield _days_of_a_year(months, days)


def _years_and_parts(columns: list[tuple[str, ...]], cycles: Sequence[int]) -> Iterator[Reading]:
    for first, second in permutations(columns):
        if (years := _years(first)) is None:
            continue
        for cycle in cycles:
            if (parts := _parts(second, cycle + (cycle >= 52))) is not None:
                yield years * max(cycle, np.ptp(parts) + 1) + parts


def _of_one_year_or_more(texts: Sequence[str], columns: list[tuple[str, ...]]) -> Iterator[Reading]:
    if len(columns) == 1:
        if (years := _years(columns[0])) is not None and max(map(len, columns[0])) == 4:
            yield years
    elif all(re.fullmatch(YEAR, each) for each in columns[0]):
        yield ranks([*zip(*([*map(int, each)] for each in columns), strict=True)])
    elif len(columns) == 3 and ":" not in texts[0]:
        yield from _dates(columns)


def _dates(columns: list[tuple[str, ...]], month_at: int | None = None) -> Iterator[Reading]:
    for year, month, day in permutations(range(3)):
        if month != month_at if month_at else year == 1 or (year, month) == (0, 2):
            continue
        years = _years(columns[year])
        months, days = _parts(columns[month], 12), _parts(columns[day], 31)
        if years is not None and months is not None and days is not None:
            yield 31 * (12 * years + months) + days


def of_counts(label: str, numbers: list[tuple[float, ...]]) -> list[Reading]:
    """Of labels such as "year 1 term 2". The longer unit counts first, if its words say which."""
    orders = [slice(None), slice(None, None, -1)]
    units = [next(iter(units_in(word)), _UNKNOWN_UNIT) for word in re.findall("[a-z]+", label)]
    if ":" in label:
        orders = orders[:1]
    elif len(units) == len(numbers[0]) == len(set(units)) == 2:
        orders = orders[:1] if units[0] < units[1] else orders[1:]
    return _distinct([ranks([each[order] for each in numbers]) for order in orders])


def ranks(keys: Sequence[tuple]) -> Reading:
    places = {key: at for at, key in enumerate(sorted(set(keys)))}
    return np.array([places[key] for key in keys])


def of_numbers(numbers: np.ndarray, units: list[int]) -> tuple[list[Reading], list[Reading]]:
    """Other readings than their size: those that their form proves, and those that it allows.

    The first are such as 9.2022 or 92022, and the second such as 9.22, 922, or 99 before 0.
    """
    if len(numbers) < 2 or not 0 <= numbers.min() <= numbers.max() < 1e8:
        return [], []
    if not (numbers % 1).any():
        return _of_whole_numbers(numbers.astype(int), units)
    if not np.allclose(numbers, numbers.round(4), rtol=0, atol=1e-9):
        return [], []
    whole, decimals = zip(*(f"{each:.4f}".split(".") for each in numbers), strict=True)
    if all(re.fullmatch(YEAR, each) for each in decimals):
        return _distinct([*_years_and_parts([whole, decimals], _CYCLES)]), []
    if any(each[2:] != "00" for each in decimals):
        return [], []
    padded = tuple(each[:2] for each in decimals)
    # A number cannot tell 2022.1 from 2022.10, but September or November beside it can.
    late = {w for w, d in zip(whole, padded, strict=True) if d in ("90", "11")}
    unpadded = tuple(
        d if d == "10" and w in late else d.rstrip("0") or "0"
        for w, d in zip(whole, padded, strict=True)
    )
    pairs = [*_years_and_parts([whole, padded], (4, 12, 52))]
    return [], _distinct([*pairs, *_years_and_parts([whole, unpadded], (12, 52))])


def _of_whole_numbers(numbers: np.ndarray, units: list[int]) -> tuple[list[Reading], list[Reading]]:
    if numbers.max() < 100:
        years = from_longest_break(numbers, 100)
        if units == [1] and np.ptp(years) < 30:
            return [years], []
        return [], [years] if np.ptp(years) == len(numbers) - 1 else []
    texts = [str(each) for each in numbers]

    def cut(*places: int, width: int = 0) -> list[tuple[str, ...]]:
        ends = [*zip((0, *places), (*places, None), strict=True)]
        return [tuple(text.zfill(width)[a:b] for text in texts) for a, b in ends]

    if min(map(len, texts)) > 4:
        last, first = (all(re.fullmatch(YEAR, e) for e in c) for c in (cut(-4)[1], cut(4)[0]))
        if first and numbers.max() < 1e6:
            return _distinct([*_years_and_parts(cut(4), _CYCLES)]), []
        if last and not first:
            is_date = numbers.max() >= 1e6
            found = _dates(cut(2, 4, width=8)) if is_date else _years_and_parts(cut(-4), _CYCLES)
            return _distinct([*found]), []
        return [], _distinct([*_dates(cut(2, 4, width=6))]) if numbers.max() < 1e6 else []
    if numbers.max() >= 1e4:
        return [], []
    pairs = [*_years_and_parts(cut(2, width=4), (4, 12, 52))]
    return [], _distinct([*pairs, *_years_and_parts(cut(-1, width=3), (4,))])


def of_dates(dates: pd.DatetimeIndex) -> list[Reading]:
    """Their times, had the reader mistaken the century, or the year or the month for the day."""
    years, months, days = (each.to_numpy() for each in (dates.year, dates.month, dates.day))
    found = [31 * (12 * from_longest_break(years % 100, 100) + months) + days]
    if years.min() > 2000 and years.max() <= 2031:
        found.append(31 * (12 * days + months) + years % 100)
    if days.max() <= 12:
        found.append(31 * (12 * years + days) + months)
    return _distinct(found)


def _distinct(readings: list[Reading]) -> list[Reading]:
    return [each for each in readings if len(np.unique(each)) == len(each)]
