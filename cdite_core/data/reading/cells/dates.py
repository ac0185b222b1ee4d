"""Dates in ISO form, as day, month and year in either order, or with an English month name."""

import re
from collections.abc import Collection

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from cdite_core.data.reading.source import matches, spread_sample

_CLOCK = r"(?:T|,? +)\d\d?:\d\d(?::\d\d(?:\.\d+)?)? ?(?i:[ap]m)?"
_ZONE = r"(?:Z|UTC|[-+]\d\d:?(?:\d\d)?)"
_TIME = rf"(?:{_CLOCK} ?{_ZONE}?)?"
_MONTH = r"(?i:jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-zA-Z]*\.?"
_YEAR = r"(?:\d{4}|\d\d)"
_YEAR_FIRST = rf"\d{{4}}[-/.]\d\d?[-/.]\d\d?{_TIME}"
_YEAR_LAST = rf"(?:\d\d?[-/]\d\d?[-/]{_YEAR}|\d\d?\. ?\d\d?\. ?\d{{4}}|\d\d\.\d\d\.\d\d){_TIME}"
_DAY = r"\d\d?(?:st|nd|rd|th)?"
_NAMED = rf"(?:[A-Z][a-z]+, )?(?:{_DAY}[- ]?{_MONTH},?[- ]?|{_MONTH} {_DAY},? ){_YEAR}{_TIME}"
_PARTS = r"^(?P<a>\d+)[-/.] ?(?P<b>\d+)[-/.] ?(?P<year>\d+),?(?P<time>.*)$"


def are_dates(text: pa.Array) -> np.ndarray:
    return matches(text, f"{_YEAR_FIRST}|{_YEAR_LAST}|{_NAMED}")


def looks_like_dates(text: pa.Array) -> bool:
    sample = spread_sample(text)
    return bool(are_dates(sample).sum() > len(sample) / 2)


def are_months_and_years(labels: Collection[str]) -> bool:
    """Whether they are such as 09.2022, or 2022.9 and 2022.10, which a number would garble."""
    if all(re.fullmatch(r"(0?[1-9]|[1-4]\d|5[0-3])\.(19|20)\d\d", each) for each in labels):
        return any(each.startswith("0") for each in labels)
    parts = [re.fullmatch(r"(?:19|20)\d\d\.([1-9]|[1-4]\d|5[0-3])", each) for each in labels]
    found = {each[1] for each in parts if each}
    return all(parts) and "10" in found and min(map(len, found)) == 1


def order_evidence(text: pa.Array) -> tuple[bool | None, str | None]:
    """Whether the column proves that the day comes first, or else a value that reads both ways."""
    dates = text.filter(matches(text, _YEAR_LAST)).unique()
    if not len(dates):
        return None, None
    parts = pc.extract_regex(dates, _PARTS)
    first, second = (parts.field(name).cast(pa.int64()).to_numpy() for name in "ab")
    days, months = ((first > 12) & (second <= 12)).sum(), ((second > 12) & (first <= 12)).sum()
    if days or months:
        return bool(days >= months), None
    unclear = np.flatnonzero(first != second)
    return None, dates[unclear[0]].as_py() if len(unclear) else None


def has_short_years(text: pa.Array) -> bool:
    sample = spread_sample(text)
    return bool((matches(sample, f"{_YEAR_LAST}|{_NAMED}") & ~matches(sample, r".*\d{4}.*")).any())


def has_zones(text: pa.Array) -> bool:
    """Whether some time is in a zone other than UTC."""
    sample = spread_sample(text)
    return bool(matches(sample, rf".*{_CLOCK} ?[-+](?:0?0:?)?0?[1-9][\d:]*").any())


def parse_dates(text: pa.Array, day_first: bool) -> np.ndarray:
    """Timestamps as the local clock showed them, with NaT for whatever is not a date."""
    coded = text.fill_null("").dictionary_encode()
    zoneless = pc.replace_substring_regex(coded.dictionary, rf"({_CLOCK}) ?{_ZONE}$", r"\1")
    distinct = pc.utf8_rtrim_whitespace(zoneless)
    order = r"\2-\1" if day_first else r"\1-\2"
    turned = pc.replace_substring_regex(distinct, _PARTS, rf"\3-{order}\4")
    turned = pc.replace_substring_regex(turned, r"^(69|[7-9]\d)-", r"19\1-")
    turned = pc.replace_substring_regex(turned, r"^(\d\d)-", r"20\1-")
    year_last = matches(distinct, _YEAR_LAST)
    iso = pc.if_else(year_last, turned, distinct).to_pandas()
    numeric = year_last | matches(distinct, rf"{_YEAR_FIRST}|\d{{8}}|\d{{4}}(?:-\d\d)?")
    dates = _timestamps(iso.where(numeric), "ISO8601")
    slow = np.isnat(dates) & matches(distinct, rf"{_NAMED}|.*:.*(?i:[ap]m)")
    slow &= numeric | matches(distinct, _NAMED)
    if slow.any():
        dates[slow] = _timestamps(iso[slow], "mixed")
    return dates[coded.indices.to_numpy()]


def _timestamps(text: pd.Series, form: str) -> np.ndarray:
    parsed = pd.to_datetime(text, format=form, errors="coerce", utc=True)
    return parsed.dt.tz_localize(None).to_numpy("datetime64[us]", copy=True)
