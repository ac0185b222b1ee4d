"""What a way of giving out the arms gained, in the blocks of rows that were ranked unseen."""

from dataclasses import astuple, dataclass
from typing import Self

import numpy as np

from cdite_core.decisions.estimate import Estimate, Mean, mean_across
from cdite_core.effects.fitted import Fitted
from cdite_core.inputs.design import Design


@dataclass(frozen=True)
class Queue:
    """Each row's arm, and the shares of its block ranked `ahead` of it, and `tied` with it."""

    arm: np.ndarray
    ahead: np.ndarray
    tied: np.ndarray

    @classmethod
    def of(cls, arm: np.ndarray, priority: np.ndarray, blocks: np.ndarray, design: Design) -> Self:
        ahead, tied = np.zeros(len(arm)), np.ones(len(arm))
        for block in range(1, blocks.max() + 1):
            own = blocks == block
            place = np.unique(-priority[own], return_inverse=True)[1]
            mass = np.bincount(place, design.weights[own]) / design.weights[own].sum()
            ahead[own], tied[own] = (np.cumsum(mass) - mass)[place], mass[place]
        return cls(arm, ahead, tied)


class Record:
    """A mix is the share of people in each arm but the control, and so are `costs`."""

    def __init__(self, fitted: Fitted, sign: int, costs: np.ndarray) -> None:
        self.contrasts = [fitted.contrast(0, arm) for arm in range(1, len(costs) + 1)]
        self.sign, self.arms = sign, np.arange(1, len(costs) + 1)
        self.net = (
            np.array([sign * each.pseudo_outcomes for each in self.contrasts]) - costs[:, None]
        )
        weights = np.min([each.answered.weights for each in self.contrasts], axis=0)
        self.design = Design(weights, fitted.training.design.clusters)

    def at_random(self, arm: int, share: float) -> np.ndarray:
        return share * (self.arms == arm)

    def between(self, mix: np.ndarray, over: np.ndarray) -> Estimate:
        """The gain of one mix over another, both given at random.

        The best arm was picked from several, and so the interval allows for their number.
        """
        mean = self._mean((mix - over) @ self.net, (mix - over)[:, None])
        return mean.one_of(len(self.arms))

    def gains(
        self, queue: Queue, blocks: np.ndarray, share: float, *rivals: np.ndarray
    ) -> list[Estimate]:
        """Of treating the first `share` of the queue, over each rival mix. Ties go by lot."""
        # A later block's model had more rows, and so is more like the plan's.
        emphasis = blocks / np.average(blocks, weights=self.design.weights)
        weights = self.design.weights * emphasis / (self.design.weights @ emphasis)
        chosen = np.clip((share - queue.ahead) / queue.tied, 0, 1) * (
            queue.arm == self.arms[:, None]
        )
        mix = chosen @ weights
        mix *= share / (mix.sum() or 1)
        picked = (chosen - mix[:, None]) * emphasis
        lead = (picked * (self.net - (self.net @ weights)[:, None])).sum(axis=0)
        return [
            self._mean(lead + (mix - over) @ self.net, picked + (mix - over)[:, None]).interval
            for over in rivals
        ]

    def _mean(self, terms: np.ndarray, loadings: np.ndarray) -> Mean:
        return mean_across(self.contrasts, self.design, terms, self.sign * loadings)


def least(gains: list[Estimate]) -> Estimate:
    """Beating the best of several policies is beating them all."""
    return Estimate(*np.min([astuple(gain) for gain in gains], axis=0).tolist())
