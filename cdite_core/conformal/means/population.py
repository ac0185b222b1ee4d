"""Whom an answer is about: everyone, the treated, or the controls."""

from dataclasses import dataclass, fields, replace
from typing import Self

import numpy as np

from cdite_core.models.inputs.among import ARMS, needed_arms
from cdite_core.models.inputs.arms import OUTSIDE
from cdite_core.models.inputs.design import Design
from cdite_core.models.learners.effect import doubly_robust

FEWEST_LEFT = 20  # units in each arm, outside the pockets


@dataclass(frozen=True)
class Population:
    """Its members are the rows in `arms`. The other rows serve only as their comparison group.

    `unmatched` rows are in a pocket that lacks an arm which its people need. They say nothing of
    the effect, and are `set_aside` unless too few would be left. `design` gives them no weight.
    `known` marks the two arms' rows with a known outcome. `paired` is the chance of being in either
    arm, and `propensity` that of then being treated. `balance` multiplies each row's weight.
    """

    arms: tuple[int, ...]
    treatment: np.ndarray
    propensity: np.ndarray
    paired: np.ndarray
    unmatched: np.ndarray
    set_aside: np.ndarray
    known: np.ndarray
    design: Design
    balance: np.ndarray

    @classmethod
    def of(
        cls,
        among: str,
        treatment: np.ndarray,
        propensity: np.ndarray,
        paired: np.ndarray,
        known: np.ndarray,
        design: Design,
        lacking: np.ndarray,
        held: np.ndarray,
        in_any_pocket: np.ndarray,
    ) -> Self:
        """`lacking` and `held` are arms × rows: in a pocket, or at the propensity's limit."""
        arms = ARMS[among]
        needed = np.logical_or.reduce(lacking[needed_arms(among)])
        unmatched = in_any_pocket if len(arms) == 2 else needed
        left = (design[~unmatched & known & (treatment == arm)].unit_count for arm in (0, 1))
        aside = unmatched & (min(left) >= FEWEST_LEFT)
        if len(arms) == 1 and (far := lacking[arms[0]] | held[arms[0]]).any():
            # An estimated propensity never nears 0 or 1, so many rows unlike any member would still
            # carry weight. They take their own observed share, which is never a denominator.
            weights = design.weights[far] * (treatment[far] != OUTSIDE)
            seen = (weights @ (treatment[far] == arms[0]) + 0.5) / (weights.sum() + 1)
            capped = np.minimum(propensity, seen) if arms[0] else np.maximum(propensity, 1 - seen)
            propensity = np.where(far, capped, propensity)
        answered = Design(design.weights * np.where(aside, 1e-6, 1), design.clusters)
        even = np.ones(len(propensity))
        return cls(arms, treatment, propensity, paired, unmatched, aside, known, answered, even)

    def balanced(self, features: np.ndarray | None) -> Self:
        """With each arm's weights calibrated to the members' total, and their mean `features`.

        In a small study, weights miss both by chance, and so pass on the outcome model's errors.
        A trial gives no `features`, since its arms differ only by chance.
        """
        weights, balance = self.design.weights, self.balance.copy()
        sizes = np.abs(self.residual_weight)
        wanted = weights * self.members
        for own in (self.treatment == 0, self.treatment == 1):
            weight = weights[own]
            found = sizes[own] * wanted.sum() / (weight @ sizes[own])
            if features is not None:
                rows = features[own] - wanted @ features / wanted.sum()
                centred = rows - weight @ rows / weight.sum()
                # A ridge as large as the count of columns matches many of them only roughly.
                gram = centred @ centred.T * weight + max(rows.shape[1], 1) * np.eye(len(rows))
                found -= np.linalg.solve(gram, centred @ (weight * found @ rows))
            balance[own] = found / sizes[own]
        return replace(self, balance=balance)

    def __getitem__(self, rows: np.ndarray | slice) -> Self:
        by_row = (each.name for each in fields(self) if each.name != "arms")
        return replace(self, **{name: getattr(self, name)[rows] for name in by_row})

    @property
    def counted(self) -> np.ndarray:
        """The rows that count towards the sample size: a known outcome, and not set aside."""
        return self.known & ~self.set_aside

    @property
    def members(self) -> np.ndarray:
        return np.array([0 in self.arms, 1 in self.arms, len(self.arms) == 2])[self.treatment]

    @property
    def answered_for(self) -> np.ndarray:
        """The people whom its averages are about."""
        return self.members & ~self.set_aside

    @property
    def members_aside(self) -> int:
        return int((self.set_aside & self.members).sum())

    @property
    def presence(self) -> np.ndarray:
        """The inverse probability of being in the contrast's two arms, and 0 for other rows."""
        return (self.treatment != OUTSIDE) / self.paired

    @property
    def target_weight(self) -> np.ndarray:
        """For how many members each row stands."""
        if len(self.arms) == 2:
            return self.presence
        return (self.treatment != OUTSIDE) * (
            self.propensity if self.arms[0] else 1 - self.propensity
        )

    @property
    def residual_weight(self) -> np.ndarray:
        """How much a row's own noise counts in its AIPW score."""
        residual = self.treatment - self.propensity
        return (
            self.balance * self.target_weight * residual / (self.propensity * (1 - self.propensity))
        )

    def arm_weights(self, arm: int) -> np.ndarray:
        """For how many members each of the arm's rows stands, and 0 for other rows."""
        return (2 * arm - 1) * self.residual_weight * (self.treatment == arm)

    def aipw_scores(self, means: np.ndarray, outcome: np.ndarray) -> np.ndarray:
        """Doubly robust. Their total over the count of members is the members' mean effect."""
        target = self.balance * self.target_weight
        return doubly_robust(means, self.propensity, self.treatment, outcome, self.members, target)
