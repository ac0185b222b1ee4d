"""One covariate as numbers and back: a standardised number, or a category's indicators."""

from collections.abc import Hashable
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from cdite_core.errors import InputError
from cdite_core.models.inputs.text_type import TEXT
from cdite_core.wording import quoted, rounded

MAX_INDICATORS = 50  # rarer categories share the all-zero code
DAYS_FROM = 30 * 86_400  # seconds of spread, from which dates are named by the day
FAR_OUTSIDE = 0.25  # of the fitted range's width


def read_numbers(column: pd.Series, dates: bool = False) -> np.ndarray:
    """With `dates`, text is read as ISO dates."""
    try:
        if dates and column.dtype.kind == "O":
            column = pd.to_datetime(column, format="ISO8601", utc=True)
        if column.dtype.kind == "M":
            column = column - pd.Timestamp(0, tz=column.dt.tz)
        if column.dtype.kind == "m":
            column = column.dt.total_seconds()
        values = pd.to_numeric(column).to_numpy(dtype=float, na_value=np.nan)
    except (TypeError, ValueError) as error:
        held, cause = ("dates", "write them as 2024-12-31") if dates else ("numbers", error)
        raise InputError(
            f"Covariate '{column.name}' held {held} when the model was fitted, but not here "
            f"({cause}). Correct the value, or leave it empty."
        ) from None
    return np.where(np.isfinite(values), values, np.nan)


def read_labels(column: pd.Series) -> pd.Series:
    """Text for each value, with 3 and 3.0 alike: a missing value turns integers into floats."""
    try:
        codes, values = pd.factorize(column)
    except TypeError:
        raise InputError(
            f"Covariate '{column.name}' holds lists or records. Give one value in each cell."
        ) from None
    names = [str(int(v)) if isinstance(v, float) and v.is_integer() else str(v) for v in values]
    return pd.Series(pd.array(names, dtype=TEXT).take(codes, allow_fill=True))


@dataclass(frozen=True)
class Number:
    centre: float
    spread: float
    low: float
    high: float
    has_missing: bool
    dates: bool = False
    whole: bool = False

    @classmethod
    def learn(cls, column: pd.Series) -> "Number":
        values = read_numbers(column)
        known = values[~np.isnan(values)]
        if not len(known):
            return cls(0.0, 1.0, -np.inf, np.inf, False)
        low, centre, high = np.quantile(known, [0.01, 0.5, 0.99], method="nearest")
        inner = np.clip(known, low, high) if low < high else known
        power = np.frexp(np.abs(inner).max())[1]  # rescaled exactly, so squares cannot overflow
        spread = np.ldexp(np.ldexp(inner, -power).std(), power) or 1.0
        if len(np.unique(known[:1000])) <= 2:
            spread = (np.ptp(known) or 1.0) / 2  # so that a rare indicator is not blown up
        has_missing, whole = len(known) < len(values), bool((known[:1000] % 1 == 0).all())
        return cls(
            centre, spread, known.min(), known.max(), has_missing, column.dtype.kind == "M", whole
        )

    @property
    def width(self) -> int:
        return 1 + self.has_missing

    def labels(self, name: Hashable) -> list[str | None]:
        return [str(name), f"{name} is missing"] if self.has_missing else [str(name)]

    def encode(self, column: pd.Series) -> np.ndarray:
        values = read_numbers(column, self.dates)
        standard = np.nan_to_num((values - self.centre) / self.spread)
        # Far values keep their order for the trees, but lose their leverage on linear models.
        inner = np.clip(standard, -4, 4)
        winsorised = inner + np.sign(standard) * np.log1p(np.abs(standard - inner))
        return np.column_stack([winsorised, 2.0 * np.isnan(values)][: self.width])

    def decode(self, encoded: np.ndarray) -> Any:
        winsorised = encoded[:, 0].astype(float)
        inner = np.clip(winsorised, -4, 4)
        values = self.centre + self.spread * (
            inner + np.sign(winsorised) * np.expm1(abs(winsorised - inner))
        )
        if self.whole:  # so that codes are equal again
            values = np.where(
                abs(values - values.round()) < 1e-4 * self.spread, values.round(), values
            )
        if self.has_missing:
            values[encoded[:, 1] > 0] = np.nan
        return pd.to_datetime(values, unit="s") if self.dates else values

    def levels(self, encoded: np.ndarray) -> np.ndarray:
        return np.where(encoded[:, 1:].any(axis=1), np.nan, encoded[:, 0])

    def values_at(self, levels: np.ndarray) -> pd.Series:
        """Rounded to what single precision has kept."""
        values = pd.Series(self.decode(np.column_stack([levels, np.isnan(levels)])))
        if self.dates:
            return values.dt.round("D" if self.spread > DAYS_FROM else "s")
        unit = 10 ** np.floor(np.log10(self.spread) - 5)
        return (values / unit).round() * unit

    def beyond(self, part: int, sign: int, edge: float) -> str:
        if part:
            return "missing" if sign > 0 else "not missing"
        value = self.decode(np.array([[edge, 0]]))[0]
        if self.dates:
            return f"{value.round('s').date()} or {'later' if sign > 0 else 'earlier'}"
        if np.isclose(value, self.high if sign > 0 else self.low):
            return rounded(value, 6)
        digits = 3 + int(np.log10(max(abs(value) / self.spread, 1)))
        return f"{rounded(value, digits)} or {'more' if sign > 0 else 'less'}"

    def unfamiliar(self, column: pd.Series) -> np.ndarray:
        values, slack = read_numbers(column, self.dates), FAR_OUTSIDE * (self.high - self.low)
        return (values < self.low - slack) | (values > self.high + slack)


@dataclass(frozen=True)
class Category:
    seen: pd.Index  # most frequent first
    has_missing: bool
    originals: pd.Series | None = None  # a value for each label, kept only to decode

    @classmethod
    def learn(cls, column: pd.Series, reversible: bool) -> "Category":
        labels = read_labels(column)
        counts = labels.value_counts().sort_index().sort_values(ascending=False, kind="stable")
        originals = None
        if reversible:
            firsts = labels.drop_duplicates()
            originals = column.iloc[firsts.index[pd.Index(firsts).get_indexer(counts.index)]]
        return cls(counts.index, bool(labels.isna().any()), originals)

    @property
    def _numbered(self) -> bool:
        """Whether a last column tells apart the labels that have no indicator."""
        return self.originals is not None and len(self.seen) > MAX_INDICATORS

    @property
    def width(self) -> int:
        return min(len(self.seen), MAX_INDICATORS) + self.has_missing + self._numbered

    def labels(self, name: Hashable) -> list[str | None]:
        own: list[str | None] = [f"{name} = {value}" for value in self.seen[:MAX_INDICATORS]]
        if self.has_missing:
            own.append(f"{name} is missing")
        elif len(own) == 2:
            own[1] = None
        return [*own, None] if self._numbered else own

    def encode(self, column: pd.Series) -> np.ndarray:
        labels = read_labels(column)
        codes = self.seen.get_indexer(labels)
        indicators = codes[:, None] == np.arange(self.width - self._numbered)
        if self.has_missing:
            indicators[:, -1] = labels.isna()
        encoded = indicators * np.float32(2)  # about the spread of a standardised number
        return np.column_stack([encoded, codes / len(self.seen)]) if self._numbered else encoded

    def decode(self, encoded: np.ndarray) -> Any:
        """A label that the fit did not see comes back as missing."""
        assert self.originals is not None
        if self._numbered:
            codes = (encoded[:, -1] * len(self.seen)).round().astype(int)
        else:
            codes = self._codes(encoded) - 1
        return self.originals.array.take(codes, allow_fill=True)

    def _codes(self, encoded: np.ndarray) -> np.ndarray:
        """From the indicators: each label's position in `seen` plus 1, or 0 for none of them."""
        return (encoded[:, : len(self.seen)] > 0) @ np.arange(1, len(self.seen) + 1)

    @property
    def names(self) -> list[str]:
        names = [*map(quoted, self.seen)]
        return [*names, "missing"] if self.has_missing else names

    def levels(self, encoded: np.ndarray, codes: np.ndarray | None = None) -> np.ndarray:
        """Positions in `names`, and one past them for a new label. See `label_codes`."""
        if codes is None:
            codes = self._codes(encoded)
        missing = encoded[:, self.width - self._numbered - 1] > 0 if self.has_missing else False
        return np.where(codes > 0, codes - 1, len(self.names) - np.asarray(missing, dtype=int))

    def beyond(self, part: int, sign: int, edge: float) -> str:
        if sign < 0 and self.width == 2:
            part, sign = 1 - part, 1
        label = quoted(self.seen[part]) if part < len(self.seen) else "missing"
        return f"not {label}" if sign < 0 else label

    def unfamiliar(self, column: pd.Series) -> np.ndarray:
        labels = read_labels(column)
        return (labels.notna() & ~labels.isin(self.seen)).to_numpy()
