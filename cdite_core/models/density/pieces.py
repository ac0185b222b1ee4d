"""Many people's sets, each made of one or more stretches of the line."""

from dataclasses import dataclass

import numpy as np


def runs(inside: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """For each unbroken run of true cells: its row, its first column and its last."""
    rows, columns = np.nonzero(np.diff(inside, axis=1, prepend=False, append=False))
    return rows[::2], columns[::2], columns[1::2] - 1


@dataclass(frozen=True)
class Pieces:
    """A line for each piece, in order of `owner` and then of position. None overlap.

    >>> found = Pieces.of(np.array([1, 0, 1, 1]), *np.array([[4.0, 0, 1, 2], [5, 1, 3, 2]]))
    >>> found.lists(), found.sizes().tolist()
    ([[(0.0, 1.0)], [(1.0, 3.0), (4.0, 5.0)]], [1.0, 3.0])
    """

    owner: np.ndarray
    lower: np.ndarray
    upper: np.ndarray

    @classmethod
    def of(cls, owner: np.ndarray, lower: np.ndarray, upper: np.ndarray) -> "Pieces":
        """From stretches in any order. Those of one owner that touch become one."""
        if (np.diff(owner) > 0).all():
            return cls(owner, lower, upper)
        order = np.lexsort((lower, owner))
        # With starts and ends each sorted, there is a gap wherever a start passes the last end.
        owner, lower, upper = owner[order], lower[order], upper[np.lexsort((upper, owner))]
        starts = np.ones(len(owner), dtype=bool)
        starts[1:] = (owner[1:] != owner[:-1]) | (lower[1:] > upper[:-1])
        return cls(owner[starts], lower[starts], upper[np.roll(starts, -1)])

    @classmethod
    def joined(cls, parts: list["Pieces"], rows: list[np.ndarray]) -> "Pieces":
        """Each part's owners are positions in its `rows`, which no other part shares."""
        owner = np.concatenate([own[part.owner] for part, own in zip(parts, rows, strict=True)])
        lower, upper = np.hstack([[part.lower, part.upper] for part in parts])
        order = np.argsort(owner, kind="stable")
        return cls(owner[order], lower[order], upper[order])

    def counts(self) -> np.ndarray:
        return np.bincount(self.owner)

    def sizes(self) -> np.ndarray:
        """Each owner's total length."""
        return np.bincount(self.owner, self.upper - self.lower).astype(float)

    def count_of(self, values: np.ndarray) -> np.ndarray:
        """How many of these rising values lie in each owner's pieces."""
        held = np.searchsorted(values, self.upper, "right") - np.searchsorted(values, self.lower)
        return np.bincount(self.owner, held)

    def hold(self, values: np.ndarray) -> np.ndarray:
        """Whether each owner's value lies in one of their pieces."""
        own = values[self.owner]
        return np.bincount(self.owner, (self.lower <= own) & (own <= self.upper)) > 0

    def lists(self) -> list[list[tuple[float, float]]]:
        pairs = list(zip(self.lower.tolist(), self.upper.tolist(), strict=True))
        stops = np.cumsum(self.counts()).tolist()
        return [pairs[start:stop] for start, stop in zip([0, *stops], stops, strict=False)]
