"""Everything that one fit has learnt. No score or α enters it, so all methods share it."""

from dataclasses import dataclass
from functools import cached_property

from cdite_core.conformal.fold import Fold
from cdite_core.conformal.training import Training
from cdite_core.effects.nested import NestedSplit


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

    @cached_property
    def nested(self) -> NestedSplit:
        return NestedSplit(self.training)
