"""A policy, which ranks people and arms; and its value on rows that were ranked unseen."""

from dataclasses import astuple, dataclass
from functools import partial
from typing import Any, Self

import numpy as np

from cdite_core.conformal.stage_two.fitted import Fitted
from cdite_core.decisions.averages.estimate import Estimate, Mean, mean_across
from cdite_core.decisions.estimand import Estimand
from cdite_core.decisions.groups.variation import LEVEL, variation_p
from cdite_core.models.inputs.design import Design
from cdite_core.models.propensity import People
from cdite_core.parallel import single_threaded_algebra


@dataclass(frozen=True, eq=False)
class Policy:
    """Every arm is ranked against `base`, the best for everyone, since those gaps decide a plan.

    `top` is the best treated arm, and `lead` is each arm's mean gain over it, net of the costs.
    Only the `open` arms are assigned: `top`, and those whose contrast with `base` is `varying`.
    """

    fitted: Fitted
    sign: int
    base: int
    top: int
    lead: tuple[float, ...]
    open: tuple[int, ...]
    varying: tuple[int, ...]

    @classmethod
    def of(cls, fitted: Fitted, sign: int, net: np.ndarray) -> Self:
        """`net` is each arm's average gain over the control, whose own is 0."""
        base, top = int(net.argmax()), 1 + int(net[1:].argmax())
        others = [arm for arm in range(len(net)) if arm != base]
        p_values = (variation_p(Estimand(fitted.contrast(*sorted((arm, base))))) for arm in others)
        varying = [arm for arm, p in zip(others, p_values, strict=True) if p < LEVEL / len(others)]
        open_ = tuple(sorted({top, *varying} - {0}))
        return cls(fitted, sign, base, top, tuple(net - net[top]), open_, tuple(varying))

    @property
    def varies(self) -> bool:
        """Whether a contrast that the plan uses shows significant heterogeneity."""
        return any(arm in self.varying for arm in (0, *self.open))

    @property
    def blocks(self) -> np.ndarray:
        """They are the same in every contrast."""
        return self.fitted.contrast(0, self.top).ranking.blocks

    def unseen(self) -> tuple[np.ndarray, np.ndarray]:
        """Each fitted row's best open arm and its priority, by the models of earlier blocks."""
        return self._best(self._over_control(lambda pair: pair.ranking.scores), self.lead)

    def of_people(self, people: People) -> tuple[np.ndarray, np.ndarray]:
        """The same by the models of all the rows. A priority is a gain, up to a constant."""
        centres, usual = self._over_control(_centre), self.usual
        offsets = {arm: self.lead[arm] - (centres[arm] - usual) for arm in self.open}
        return self._best(self._over_control(partial(_scores, people=people)), offsets)

    @property
    def usual(self) -> float:
        """The mean priority, were everyone given `top`."""
        return self._over_control(_centre, (self.top,))[self.top]

    def beyond_average(self, arm: int, people: People) -> np.ndarray:
        """How much more than the usual person each gains from `arm` over `base`."""
        own = self._over_base(partial(_scores, people=people), arm) - self._over_base(_centre, arm)
        return own + np.zeros(len(people))

    def _over_base(self, score: Any, arm: int) -> Any:
        if arm == self.base:
            return 0.0
        pair = self.fitted.contrast(*sorted((arm, self.base)))
        return (self.sign if arm > self.base else -self.sign) * score(pair)

    def _over_control(self, score: Any, arms: tuple[int, ...] = ()) -> dict[int, Any]:
        control = self._over_base(score, 0)
        return {arm: self._over_base(score, arm) - control for arm in arms or self.open}

    def _best(self, scores: dict[int, Any], offsets: Any) -> tuple[np.ndarray, np.ndarray]:
        gains = np.array([scores[arm] + offsets[arm] for arm in self.open])
        return np.take(self.open, gains.argmax(axis=0)), gains.max(axis=0)


def _centre(pair: Fitted) -> float:
    return pair.remember(
        "centre", lambda: pair.answered.mean(_scores(pair, pair.training.people))[0]
    )


@single_threaded_algebra()
def _scores(pair: Fitted, people: People) -> np.ndarray:
    """Those of the fitted rows are kept, since each new cost or budget asks for them."""
    predict = partial(pair.ranking.predict, people)
    return pair.remember("scores", predict) if are_fitted(pair, people) else predict()


def are_fitted(fitted: Fitted, people: People) -> bool:
    own = fitted.training.people
    pairs: list[Any] = [(people.features, own.features), (people.labels, own.labels)]
    return people is own or all(np.array_equal(*pair) for pair in pairs)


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


class PolicyValue:
    """A mix gives the share of people in each treated arm, and `costs` has one entry for each."""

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
    """The gain over the best of several policies: an intersection-union interval."""
    return Estimate(*np.min([astuple(gain) for gain in gains], axis=0).tolist())
