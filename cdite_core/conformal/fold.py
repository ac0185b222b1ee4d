"""Algorithm 1 on one split: models from the training rows, thresholds from the held-out ones."""

from dataclasses import dataclass, field
from functools import partial

import numpy as np

from cdite_core.conformal.propensity import People, PropensityModel, Target, weights
from cdite_core.conformal.scores import Score
from cdite_core.conformal.threshold import WeightedScores, confounded_alpha
from cdite_core.density.curves import End, Index
from cdite_core.density.distributions import Distributions
from cdite_core.density.model import DensityModel
from cdite_core.parallel import in_chunks


@dataclass(frozen=True)
class Forecast:
    """What the models say of some people: a distribution for each arm, and the propensity."""

    arms: tuple[Distributions, Distributions]
    propensity: np.ndarray

    def __len__(self) -> int:
        return len(self.propensity)

    def __getitem__(self, rows: Index) -> "Forecast":
        return Forecast((self.arms[0][rows], self.arms[1][rows]), self.propensity[rows])

    @property
    def expected_effect(self) -> np.ndarray:
        return self.arms[1].mean - self.arms[0].mean


@dataclass(frozen=True)
class SetRequest:
    score: Score
    alpha: float
    target: Target
    end: End = None
    gamma: float = 1.0

    @property
    def tail(self) -> float:
        return self.alpha if self.end else self.alpha / 2


@dataclass(frozen=True)
class Sets:
    """Hulls of conformal sets. An unbounded set is the whole range; an empty one is the mode."""

    lower: np.ndarray
    upper: np.ndarray
    threshold: np.ndarray
    empty: np.ndarray

    @property
    def unbounded(self) -> np.ndarray:
        return np.isneginf(self.threshold)


@dataclass(frozen=True)
class Fold:
    """`rows` are the held-out rows' positions; `held`, `treatment` and `outcome` follow them."""

    density: DensityModel
    propensity: PropensityModel
    rows: np.ndarray
    held: Forecast
    treatment: np.ndarray
    outcome: np.ndarray
    _calibrations: dict[tuple, tuple[float, WeightedScores]] = field(default_factory=dict)

    @property
    def held_out(self) -> tuple[Forecast, np.ndarray, np.ndarray]:
        return self.held, self.treatment, self.outcome

    def forecast(self, people: People) -> Forecast:
        control, treated = (self.density.predict(people.features, arm) for arm in (0, 1))
        return Forecast((control, treated), self.propensity.predict(people))

    def extrapolated(self, people: Forecast, arm: int | None = None) -> np.ndarray:
        """Who has almost nobody like them in `arm`, or in one of the two."""
        low, high = self.propensity.limits
        return ((people.propensity <= low) & (arm != 0)) | (
            (people.propensity >= high) & (arm != 1)
        )

    def calibration(self, arm: int, request: SetRequest) -> WeightedScores:
        """The held-out scores of one arm. The last asked for is kept, so a new α is quick."""
        key = (arm, request.score.label, request.target, request.end)
        tail = request.tail if request.score.depends_on_tail else 0.0
        kept = self._calibrations.get(key)
        if kept is None or kept[0] != tail:
            own = self.treatment == arm
            score = partial(request.score.conformity, tail=tail, end=request.end)
            scores = in_chunks(score, self.held.arms[arm][own], self.outcome[own])
            weight = weights(self.held.propensity[own], arm, request.target)
            kept = self._calibrations[key] = (tail, WeightedScores(scores, weight))
        return kept[1]

    def sets(self, people: Forecast, arm: int, request: SetRequest) -> Sets:
        """Where these people's outcome would fall in `arm`."""
        weight = weights(people.propensity, arm, request.target)
        alpha = confounded_alpha(request.alpha, request.gamma)
        threshold = self.calibration(arm, request).threshold(weight, alpha)
        return self.sets_at(people.arms[arm], threshold, request)

    def sets_at(self, people: Distributions, threshold: np.ndarray, request: SetRequest) -> Sets:
        hull = partial(request.score.hull, tail=request.tail, end=request.end)
        lower, upper = in_chunks(hull, people, threshold)
        unbounded = np.isneginf(threshold)
        empty = (lower > upper) & ~unbounded
        lower[empty] = upper[empty] = in_chunks(Distributions.mode, people[empty])
        lower[unbounded | (request.end == "upper")] = -np.inf
        upper[unbounded | (request.end == "lower")] = np.inf
        low, high = self.density.space.low, self.density.space.high
        return Sets(np.clip(lower, low, high), np.clip(upper, low, high), threshold, empty)
