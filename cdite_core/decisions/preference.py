"""Which arm suits each person best, and how urgently: the rule behind a plan."""

from dataclasses import dataclass
from functools import partial
from typing import Any, Self

import numpy as np

from cdite_core.conformal.propensity import People
from cdite_core.decisions.variation import LEVEL, variation_p
from cdite_core.effects.fitted import Fitted
from cdite_core.parallel import single_threaded_algebra


@dataclass(frozen=True, eq=False)
class Preference:
    """Every arm is ranked against `base`, the best for everyone, since those gaps decide a plan.

    `top` is the best but for the control. An arm's `lead` is over it, on average and net of the
    costs. Only the `open` arms are given: `top`, and those whose gap to `base` is `varying`.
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
        p_values = (variation_p(fitted.contrast(*sorted((arm, base)))) for arm in others)
        varying = [arm for arm, p in zip(others, p_values, strict=True) if p < LEVEL / len(others)]
        open_ = tuple(sorted({top, *varying} - {0}))
        return cls(fitted, sign, base, top, tuple(net - net[top]), open_, tuple(varying))

    @property
    def varies(self) -> bool:
        """Whether anything shows a choice between people to be worth making."""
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
