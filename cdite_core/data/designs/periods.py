"""The order of a column's periods, be they numbers, dates or labels."""

import re
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd

from cdite_core.data.columns import name_hints as hints
from cdite_core.data.designs import period_readings as readings
from cdite_core.data.designs.period_readings import YEAR, Reading, evenness
from cdite_core.data.reading.cells import dates
from cdite_core.data.reading.cells.labels import as_number, find_label
from cdite_core.data.reading.table import as_text, folded
from cdite_core.lazy import cached_property
from cdite_core.wording import in_natural_order

MOST_PERIODS = 2000
EVEN, NEARLY_EVEN = 0.85, 0.7  # months differ a little in length; and a period may be missing
_NUMBER = r"[-−+]?\d+(?:\.\d+)?"
_AFTERWARDS = r"post|after|follow\w*|fu|end\w*|final|last|exit"
_NOTHING = "Neither the labels nor the order of the rows show it."
_SEVERAL = (
    "They can be read in more than one order, as when it is unclear which part is the year, or "
    "when a year begins."
)
_MISREAD = (
    "They are more evenly spaced if read another way, so the day, the month or the year seems "
    "to have been misread. Write them as 2022-09-30."
)


class _Order(NamedTuple):
    """With a `doubt`, the times are only the best guess."""

    times: Reading
    doubt: str = ""


@dataclass(frozen=True)
class Periods:
    """`codes` give each row's place among the `values`, which are in order; or -1 for a gap.

    If their order is not plain, `doubt` says why, and they are in the likeliest one.
    """

    codes: np.ndarray
    values: pd.Index
    doubt: str = ""

    @classmethod
    def of(cls, column: pd.Series, who: np.ndarray | None = None) -> "Periods":
        """With `who` each row is of, the order of their rows can speak for labels."""
        codes, values = pd.factorize(column, sort=True)
        if not 2 <= len(values) <= MOST_PERIODS:
            return cls(codes, values)
        in_file = None if who is None else _file_order(codes, who)
        if in_file is not None and (np.diff(in_file) > 0).all():
            in_file = None  # a file that was sorted by this column says nothing of time
        name = hints.plain_name(str(column.name or ""))
        if column.dtype.kind == "M":
            found = _by_date(pd.DatetimeIndex(values))
        elif column.dtype.kind == "f":
            found = _by_size(values.to_numpy(), name, in_file)
        else:
            found = _by_label([folded(label) for label in values], name, in_file)
        order = np.argsort(found.times, kind="stable")
        places = np.append(np.argsort(order), -1)
        return cls(places[codes], values[order], found.doubt)

    @property
    def is_known(self) -> bool:
        return not self.doubt

    def __len__(self) -> int:
        return len(self.values)

    @cached_property
    def labels(self) -> tuple[str, ...]:
        return tuple(as_text(self.values.to_series()))

    def first_from(self, starts: pd.Series) -> np.ndarray:
        """The first period at or after each. It is -1 for what is no period of this kind."""
        if starts.dtype.kind in "fM" and starts.dtype.kind == self.values.dtype.kind:
            if not self.values.is_monotonic_increasing:
                return self.values.get_indexer(starts)
            return np.where(
                starts.isna(), -1, self.values.searchsorted(starts.fillna(self.values[0]))
            )
        codes, texts = pd.factorize(as_text(starts))
        return np.array([*map(self.place, texts), -1])[codes]

    def place(self, text: str) -> int:
        """The same, for one that was typed."""
        labels = list(self.labels)
        if (label := find_label(text, labels)) is not None:
            return labels.index(label)
        if not self.values.is_monotonic_increasing:
            return -1
        if self.values.dtype.kind == "f" and (number := as_number(text)) is not None:
            return int(self.values.searchsorted(number))
        if self.values.dtype.kind == "M" and re.match(rf"{YEAR}(?!\d)", text):
            with suppress(ValueError, TypeError):
                return int(self.values.searchsorted(pd.Timestamp(text)))
        return -1


def _agree(one: np.ndarray, other: np.ndarray | None) -> bool:
    return other is not None and np.array_equal(one.argsort(), other.argsort())


def _likeliest(found: Sequence[Reading], in_file: np.ndarray | None) -> _Order:
    """The one whose steps are far more even than any rival's, or else that of the rows."""
    best = max(found, key=evenness)
    rivals = [each for each in found if not _agree(each, best)]
    if all(evenness(best) >= max(1.5 * evenness(each), 0.4) for each in rivals):
        return _Order(best)
    for each in found:
        if _agree(each, in_file):
            return _Order(each)
    return _Order(best, _SEVERAL)


def _by_date(days: pd.DatetimeIndex) -> _Order:
    times = ((days - days[0]) / pd.Timedelta(days=1)).to_numpy()
    rivals = [each for each in readings.of_dates(days) if not _agree(each, times)]
    wraps = days.year.max() > 2060 and days.year.min() < 1980
    best = max(map(evenness, rivals), default=0)
    # A few steps of 30 days can look even in another reading by chance.
    is_odd = (best >= EVEN and evenness(times) < NEARLY_EVEN) or (best == 1 and len(days) > 4)
    return _Order(times, _MISREAD if wraps or is_odd else "")


def _by_size(numbers: np.ndarray, words: str, in_file: np.ndarray | None) -> _Order:
    """Unless they are more even as months and years, say. `words` may name their unit."""
    units = readings.units_in(words)
    proven, allowed = readings.of_numbers(numbers, units)
    if proven:
        return _likeliest(proven, in_file)
    for cycle in {*units[-1:]} & {2, 4, 12, 52}:
        if numbers.min() == 1 and cycle <= numbers.max() <= cycle + (cycle == 52):
            first = numbers[in_file.argmin()] if in_file is not None else 1
            turned = (numbers - first) % numbers.max()
            # Two that fall may be a file that runs backwards, unless the year ends between them.
            if first > 1 and _agree(turned, in_file) and np.ptp(turned) == len(numbers) - 1:
                return _Order(turned, _SEVERAL if cycle == 2 else "")
            turned = readings.from_longest_break(numbers, numbers.max())
            if np.ptp(turned) == len(numbers) - 1:
                allowed.append(turned)
    least = max(NEARLY_EVEN, evenness(numbers) + 1e-6) if len(numbers) > 2 else 0
    rivals = [each for each in allowed if not _agree(each, numbers) and evenness(each) >= least]
    for each in rivals:
        if _agree(each, in_file):
            return _Order(each)
    return _Order(rivals[0], _SEVERAL) if rivals and len(numbers) > 2 else _Order(numbers)


def _by_label(labels: list[str], name: str, in_file: np.ndarray | None) -> _Order:
    if (months := readings.of_bare_names(labels)) is not None and len({*months}) == len(labels):
        return _by_month(months, in_file)
    numbers = _numbers(labels)
    is_single = numbers is not None and len(numbers[0]) == 1
    if is_single and numbers and not dates.are_months_and_years(labels):
        words = labels[0] if re.search("[a-z]", labels[0]) else name
        is_year = re.fullmatch(r"['’]\d\d", labels[0])
        return _by_size(np.ravel(numbers), "year" if is_year else words, in_file)
    found = readings.of_labels(labels)
    if not found and numbers:
        found = readings.of_counts(labels[0], numbers)
    if found:
        return _likeliest(found, in_file)
    for keys in (_by_year(labels), _by_phase(labels)):
        if keys and len(set(keys)) == len(keys):
            return _Order(readings.ranks(keys))
    if in_file is not None:
        return _Order(in_file)
    return _Order(readings.ranks([(in_natural_order(label),) for label in labels]), _NOTHING)


def _by_month(months: np.ndarray, in_file: np.ndarray | None) -> _Order:
    """Months that are evenly spread have no break, and so start where the file does."""
    turned = readings.from_longest_break(months, 12)
    rising = np.sort(months)
    if np.ptp(np.diff(rising, prepend=rising[-1] - 12)):
        return _Order(turned)
    return _likeliest([(months - first) % 12 for first in rising], in_file)


def _numbers(labels: list[str]) -> list[tuple[float, ...]] | None:
    """Of labels that differ only in numbers. A dash before every one is no minus."""
    if len({re.sub(_NUMBER, "#", label).replace("s", "") for label in labels}) > 1:
        return None
    found = np.array([[n.replace("−", "-") for n in re.findall(_NUMBER, e)] for e in labels], float)
    numbers = [*map(tuple, np.where((found < 0).all(axis=0), -found, found))]
    return numbers if len(set(numbers)) == len(numbers) else None


def _by_year(labels: list[str]) -> list[tuple] | None:
    """Whatever else they say, if no two share a year."""
    years = [re.search(rf"(?<!\d){YEAR}(?!\d)", label) for label in labels]
    return [(year[0],) for year in years if year] if all(years) else None


def _by_phase(labels: list[str]) -> list[tuple] | None:
    """Those that say "before", the rest, and those that say "after"; each kind by its number."""
    words = [re.sub(r"[\d.]+|test\b", " ", label) for label in labels]
    phases = [hints.mentions(w, _AFTERWARDS) - hints.mentions(w, hints.EARLIER) for w in words]
    keys: dict[str, tuple] = {}
    for phase in set(phases):
        own = [label for label, each in zip(labels, phases, strict=True) if each == phase]
        if (numbers := _numbers(own)) is None:
            return None
        if numbers[0][1:] and not _agree(
            *(readings.ranks([n[::s] for n in numbers]) for s in (1, -1))
        ):
            return None
        keys |= {label: (phase, number) for label, number in zip(own, numbers, strict=True)}
    return [keys[label] for label in labels]


def _file_order(codes: np.ndarray, who: np.ndarray) -> np.ndarray | None:
    """Each label's place, if the rows of all who have every label come in one order."""
    rows = pd.DataFrame({"who": who, "code": codes})[codes >= 0].drop_duplicates()
    each = rows.groupby("who")["code"]
    whole = each.transform("size") == codes.max() + 1
    places = each.cumcount()[whole].groupby(rows["code"][whole]).agg(["min", "max"])
    return places["min"].to_numpy() if len(places) and places["min"].equals(places["max"]) else None
