"""Everything that one fit has learnt. No score or α enters it, so all methods share it."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from cdite_core.conformal.fold import Fold
from cdite_core.conformal.training import Training
from cdite_core.effects.intervals import Intervals, Question
from cdite_core.effects.nested import NestedSplit
from cdite_core.effects.observed import observed


@dataclass(frozen=True)
class Fitted:
    training: Training
    folds: list[Fold]

    @property
    def for_new_people(self) -> Fold:
        """One split, since merging the folds' sets would weaken the guarantee."""
        return self.folds[0]

    @property
    def reach(self) -> float:
        """The largest possible effect."""
        return self.training.space.high - self.training.space.low

    def in_row_order(self, by_fold: list[np.ndarray]) -> np.ndarray:
        """Values for each fold's held-out rows, put back in the order of the fitted data."""
        joined = np.concatenate(by_fold)
        ordered = np.empty_like(joined)
        ordered[np.concatenate([fold.rows for fold in self.folds])] = joined
        return ordered

    def each_row(self, values: Callable[[Fold], np.ndarray]) -> np.ndarray:
        return self.in_row_order([values(fold) for fold in self.folds])

    def observed(self, question: Question) -> Intervals:
        """Every fitted row's interval, each from the fold that held it out."""
        parts = [observed(fold, *fold.held_out, question) for fold in self.folds]
        return Intervals.joined(parts, self.in_row_order)

    @cached_property
    def nested(self) -> NestedSplit:
        return NestedSplit(self.training, self.each_row(lambda fold: fold.held.propensity))
