"""Covariates of any type as one complete numeric matrix, the same at fit and at predict."""

from collections.abc import Hashable
from typing import Any

import numpy as np
import pandas as pd

from cdite_core.errors import InputError
from cdite_core.models.inputs.column_codes import Category, Number, read_labels, read_numbers
from cdite_core.wording import quoted

MANY_LABELS = 20  # past this, the models also get each label's estimated effect
ROWS_SORTED_BY = 500


def _is_numeric(column: pd.Series) -> bool:
    if column.dtype == object:
        kinds = ("integer", "floating", "mixed-integer-float", "decimal", "boolean")
        return pd.api.types.infer_dtype(column) in kinds
    return column.dtype.kind in "biufmM"


def _sort_key(column: pd.Series) -> tuple[list[int], str]:
    """Orders columns by their values, whatever their position, units and spelling."""
    some = column.iloc[:: max(1, len(column) // ROWS_SORTED_BY)]
    numeric = _is_numeric(column)
    codes = pd.factorize(read_numbers(some) if numeric else read_labels(some), sort=numeric)[0]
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
            names.sort(key=lambda name: _sort_key(frame[name]))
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
        return read_numbers(column, code.dates) if isinstance(code, Number) else read_labels(column)

    def label_codes(self, frame: pd.DataFrame) -> np.ndarray | None:
        """A column for each covariate with many labels. A missing or new label is 0."""
        codes = [
            seen.get_indexer(read_labels(frame[name])).astype(np.int32) + 1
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
