"""A study's arms: their labels, numbered from the control."""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from cdite_core.errors import InputError
from cdite_core.models.inputs import arrays
from cdite_core.wording import counted, listed, quoted

MOST_ARMS = 12
OUTSIDE = 2  # in a contrast, the treatment of a row that is in neither of its arms
MERGE_OR_DROP = "Merge it with another arm, or leave its rows out."


@dataclass(frozen=True)
class Arms:
    """`labels` begin with the control's. Unless `named`, they are the plain 0 and 1."""

    labels: tuple[Hashable, ...] = (0, 1)
    named: bool = False

    def __len__(self) -> int:
        return len(self.labels)

    @property
    def names(self) -> list[str]:
        """For messages, as in "the treated arm"."""
        return ["control", "treated"] if len(self) == 2 else list(map(quoted, self.labels))

    def number(self, label: Any) -> int:
        if not isinstance(label, Hashable) or label not in self.labels:
            raise InputError(
                f"There is no arm {quoted(label)}. Choose from {listed(self.labels, MOST_ARMS)}."
            )
        return self.labels.index(label)

    def numbers(self, treatment: Any, frame: pd.DataFrame) -> np.ndarray:
        if not self.named:
            return np.array(self.labels)[arrays.as_treatment(treatment, frame)]
        codes, labels = _factorised(treatment, frame)
        return np.array([self.number(label) for label in labels], dtype=np.int64)[codes]

    def check_sizes(self, sizes: Sequence[int], fewest: int, noun: str) -> None:
        """Of several arms, names the smallest. Two arms have messages of their own."""
        if len(self) > 2 and min(sizes) < fewest:
            raise InputError(
                f"The arm {self.names[int(np.argmin(sizes))]} is too small: it has {min(sizes):,} "
                f"{noun}, and each arm needs at least {fewest}. {MERGE_OR_DROP}"
            )


def as_arms(treatment: Any, control: Any, frame: pd.DataFrame) -> tuple[Arms, np.ndarray]:
    """The arms, and each row's number. Without a `control`, the treatment is 1 or 0."""
    arms = Arms()
    if control is not None:
        labels = _factorised(treatment, frame)[1]
        if not 2 <= len(labels) <= MOST_ARMS:
            remedy = " Merge some, or cut a dose into ranges." if len(labels) > 2 else ""
            raise InputError(
                f"The treatment has {counted(len(labels), 'value')}, and a fit takes from 2 to "
                f"{MOST_ARMS} arms.{remedy}"
            )
        first = labels.pop(Arms(tuple(labels)).number(control))
        arms = Arms((first, *labels), named=True)
    arm = arms.numbers(treatment, frame)
    arms.check_sizes(np.bincount(arm).tolist(), arrays.FEWEST_FITTED, "rows")
    if len(arms) == 2:
        arrays.check_arms(arm)
    return arms, arm


def _factorised(treatment: Any, frame: pd.DataFrame) -> tuple[np.ndarray, list]:
    remedy = "Remove those rows, or fill them in."
    codes, labels = arrays.as_labels(treatment, "treatment", frame, remedy, sort=True)
    return codes, labels.tolist()


def among_arms(arm: np.ndarray, chosen: Sequence[int]) -> np.ndarray:
    """Each row's place among the `chosen` arms, or one past the last.

    >>> among_arms(np.array([0, 1, 2, 3]), (3, 1)).tolist()
    [2, 1, 2, 0]
    """
    places = np.full(MOST_ARMS, len(chosen))
    places[list(chosen)] = np.arange(len(chosen))
    return places[arm]


def in_own_arm(table: np.ndarray, treatment: np.ndarray) -> np.ndarray:
    """From a table of rows × arms. Rows outside its arms get a value that means nothing."""
    return np.choose(treatment, table.T, mode="clip")


def arm_flags(arm: np.ndarray | int, count: int) -> list[Any]:
    """A 1 or 0 for each arm but the control."""
    return [np.equal(arm, number).astype(int) for number in range(1, count)]
