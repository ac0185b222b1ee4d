"""Covariates of any type as one complete numeric matrix, the same at fit and at predict."""

from collections.abc import Hashable
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from cdite_core.errors import InputError
from cdite_core.wording import quoted, rounded

MAX_INDICATORS = 50  # rarer categories share the all-zero code
MANY_LABELS = 20  # past this, the models also get each label's estimated effect
ROWS_SORTED_BY = 500
DAYS_FROM = 30 * 86_400  # seconds of spread, from which dates are named by the day
FAR_OUTSIDE = 0.25  # of the fitted range's width
FAR_NOTE = "is far outside the fitted range"
UNSEEN_NOTE = "has a category not seen in the fitted data"


def _numbers(column: pd.Series, dates: bool = False) -> np.ndarray:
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


def _labels(column: pd.Series) -> pd.Series:
    """Text for each value, with 3 and 3.0 alike: a missing value turns integers into floats."""
    try:
        codes, values = pd.factorize(column)
    except TypeError:
        raise InputError(
            f"Covariate '{column.name}' holds lists or records. Give one value in each cell."
        ) from None
    names = [str(int(v)) if isinstance(v, float) and v.is_integer() else str(v) for v in values]
    return pd.Series(pd.array(names, dtype="str").take(codes, allow_fill=True))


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
        values = _numbers(column)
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
        values = _numbers(column, self.dates)
        standard = np.nan_to_num((values - self.centre) / self.spread)
        # Far values keep their order for the trees, but lose their leverage on linear models.
        inner = np.clip(standard, -4, 4)
        tamed = inner + np.sign(standard) * np.log1p(np.abs(standard - inner))
        return np.column_stack([tamed, 2.0 * np.isnan(values)][: self.width])

    def decode(self, encoded: np.ndarray) -> Any:
        tamed = encoded[:, 0].astype(float)
        inner = np.clip(tamed, -4, 4)
        values = self.centre + self.spread * (inner + np.sign(tamed) * np.expm1(abs(tamed - inner)))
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

    def unfamiliar(self, column: pd.Series) -> tuple[np.ndarray, str]:
        values, slack = _numbers(column, self.dates), FAR_OUTSIDE * (self.high - self.low)
        far = (values < self.low - slack) | (values > self.high + slack)
        return far, f"'{column.name}' {FAR_NOTE}"


@dataclass(frozen=True)
class Category:
    seen: pd.Index  # most frequent first
    has_missing: bool
    originals: pd.Series | None = None  # a value for each label, kept only to decode

    @classmethod
    def learn(cls, column: pd.Series, reversible: bool) -> "Category":
        labels = _labels(column)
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
        return own + [None] * self._numbered

    def encode(self, column: pd.Series) -> np.ndarray:
        labels = _labels(column)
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
            codes = (encoded[:, : len(self.seen)] / 2 @ np.arange(1, len(self.seen) + 1)).astype(
                int
            ) - 1
        return self.originals.array.take(codes, allow_fill=True)

    @property
    def names(self) -> list[str]:
        return [*map(quoted, self.seen), *["missing"] * self.has_missing]

    def levels(self, encoded: np.ndarray, codes: np.ndarray | None = None) -> np.ndarray:
        """Positions in `names`, and one past them for a new label. See `label_codes`."""
        indicators = encoded[:, : self.width - self._numbered] > 0
        if codes is None:
            codes = indicators[:, : len(self.seen)] @ np.arange(1, len(self.seen) + 1)
        missing = indicators[:, -1] if self.has_missing else False
        return np.where(codes > 0, codes - 1, len(self.names) - np.asarray(missing, dtype=int))

    def beyond(self, part: int, sign: int, edge: float) -> str:
        if sign < 0 and self.width == 2:
            part, sign = 1 - part, 1
        label = quoted(self.seen[part]) if part < len(self.seen) else "missing"
        return "not " * (sign < 0) + label

    def unfamiliar(self, column: pd.Series) -> tuple[np.ndarray, str]:
        labels = _labels(column)
        unseen = labels.notna() & ~labels.isin(self.seen)
        return unseen.to_numpy(), f"'{column.name}' {UNSEEN_NOTE}"


def _is_numeric(column: pd.Series) -> bool:
    if column.dtype == object:
        kinds = ("integer", "floating", "mixed-integer-float", "decimal", "boolean")
        return pd.api.types.infer_dtype(column) in kinds
    return column.dtype.kind in "biufmM"


def _place(column: pd.Series) -> tuple[list[int], str]:
    """A key to sort columns by, which their position, units and spelling do not change."""
    some = column.iloc[:: max(1, len(column) // ROWS_SORTED_BY)]
    numeric = _is_numeric(column)
    codes = pd.factorize(_numbers(some) if numeric else _labels(some), sort=numeric)[0]
    return codes.tolist(), str(column.name)


class Encoder:
    """Learns from covariates alone, so it may see every row without touching the guarantee.

    `columns` are in the order given. The matrix has its own order, since learners break ties by
    position, unless `as_given`: a user's learner may pick columns by position.
    """

    def __init__(
        self, frame: pd.DataFrame, reversible: bool = False, as_given: bool = False
    ) -> None:
        self.columns: dict[Hashable, Number | Category] = {
            name: Number.learn(column)
            if _is_numeric(column)
            else Category.learn(column, reversible)
            for name, column in frame.items()
        }
        names = list(self.columns)
        if not (as_given or reversible):
            names.sort(key=lambda name: _place(frame[name]))
        self._placed = [(name, self.columns[name]) for name in names]
        self.sources = [name for name, code in self._placed for _ in range(code.width)]

    @property
    def labels(self) -> list[str | None]:
        """A name for each encoded column, or None for one that mirrors its neighbour."""
        return [label for name, code in self._placed for label in code.labels(name)]

    def encode(self, frame: pd.DataFrame) -> np.ndarray:
        missing = [f"'{name}'" for name in self.columns if name not in frame.columns]
        if missing:
            raise InputError(
                f"These covariates are missing: {', '.join(missing)}. Columns are matched by "
                "name; add them, empty where a value is unknown."
            )
        features = np.empty((len(frame), len(self.sources)), dtype=np.float32)
        start = 0
        for name, code in self._placed:
            features[:, start : start + code.width] = code.encode(frame[name])
            start += code.width
        return features

    def decode(self, features: np.ndarray) -> pd.DataFrame:
        """If `reversible`: the covariates to single precision, then any further columns."""
        columns, start = {}, 0
        for name, code in self._placed:
            columns[name] = code.decode(features[:, start : start + code.width])
            start += code.width
        further = {f"cdite {at}": values for at, values in enumerate(features[:, start:].T)}
        return pd.DataFrame(columns | further)

    def levels(
        self, name: Hashable, features: np.ndarray, codes: np.ndarray | None, rows: Any
    ) -> np.ndarray:
        """One covariate of these rows: encoded numbers, or the positions of labels."""
        code, start, many = self.columns[name], self.sources.index(name), list(self.many_labels)
        encoded = features[:, start : start + code.width][rows]
        if isinstance(code, Category) and codes is not None and name in many:
            return code.levels(encoded, codes[rows, many.index(name)])
        return code.levels(encoded)

    def as_read(self, column: pd.Series) -> np.ndarray | pd.Series:
        """A covariate as the fit read it: an array of numbers, or a Series of labels."""
        code = self.columns[column.name]
        return _numbers(column, code.dates) if isinstance(code, Number) else _labels(column)

    def label_codes(self, frame: pd.DataFrame) -> np.ndarray | None:
        """A column for each covariate with many labels. A missing or new label is 0."""
        codes = [
            seen.get_indexer(_labels(frame[name])).astype(np.int32) + 1
            for name, seen in self.many_labels.items()
        ]
        return np.column_stack(codes) if codes else None

    @property
    def many_labels(self) -> dict[Hashable, pd.Index]:
        """The covariates behind the columns of `label_codes`."""
        return {
            name: code.seen
            for name, code in self._placed
            if isinstance(code, Category) and len(code.seen) > MANY_LABELS
        }

    @property
    def of_many_labels(self) -> list[int]:
        """The encoded columns of those covariates."""
        many = self.many_labels
        return [at for at, name in enumerate(self.sources) if name in many]

    def beyond(self, column: int, sign: int, edge: float) -> str:
        """In words: an encoded column is at least `edge`, or at most if `sign` is negative."""
        name = self.sources[column]
        part = column - self.sources.index(name)
        return f"{quoted(name)} is {self.columns[name].beyond(part, sign, edge)}"

    def unfamiliar(self, frame: pd.DataFrame) -> list[tuple[np.ndarray, str]]:
        """Masks of rows unlike any fitted one, each with its reason."""
        found = [code.unfamiliar(frame[name]) for name, code in self.columns.items()]
        return [(rows, reason) for rows, reason in found if rows.any()]
