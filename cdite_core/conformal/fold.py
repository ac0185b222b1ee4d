"""Algorithm 1 on one split: models from the training rows, thresholds from the held-out ones."""

from dataclasses import dataclass, field
from functools import cached_property, partial

import numpy as np

from cdite_core.conformal.propensity import People, PropensityModel, Target, weights
from cdite_core.conformal.quantiles import FoldQuantiles
from cdite_core.conformal.scores import DensityScore, Score
from cdite_core.conformal.threshold import WeightedScores, confounded_alpha
from cdite_core.density.curves import End, Index
from cdite_core.density.distributions import Distributions
from cdite_core.density.model import DensityModel
from cdite_core.density.pieces import Pieces
from cdite_core.inputs.design import Design
from cdite_core.learners.structure import Structure
from cdite_core.parallel import in_chunks

CHUNK = 8192  # people whose densities are traced at once


@dataclass(frozen=True)
class Forecast:
    """What the models say of some people: a distribution for each arm, and the propensity.

    `weight` is their survey weight, which only fitted rows have.
    """

    arms: tuple[Distributions, Distributions]
    propensity: np.ndarray
    weight: np.ndarray | None = None

    def __len__(self) -> int:
        return len(self.propensity)

    def __getitem__(self, rows: Index) -> "Forecast":
        weight = None if self.weight is None else self.weight[rows]
        return Forecast((self.arms[0][rows], self.arms[1][rows]), self.propensity[rows], weight)

    @property
    def expected_effect(self) -> np.ndarray:
        return self.arms[1].mean - self.arms[0].mean


@dataclass(frozen=True)
class Unseen:
    """Rows that a fold's outcome models did not see, by their positions in the fitted data."""

    rows: np.ndarray
    forecast: Forecast
    treatment: np.ndarray
    outcome: np.ndarray
    design: Design


@dataclass(frozen=True)
class Calibrators:
    """One arm's unseen rows, weighted to stand in for a target. Each cluster counts once."""

    rows: np.ndarray
    people: Forecast
    outcome: np.ndarray
    weight: np.ndarray
    design: Design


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
    """All of `unseen` calibrate. The first `reported` of them also get their intervals here.

    `rows` are the positions of those; `held`, `treatment` and `outcome` follow them.
    """

    structure: Structure
    density: DensityModel
    propensity: PropensityModel
    trained_on: np.ndarray
    unseen: Unseen
    reported: int
    quantiles: FoldQuantiles
    _calibrations: dict[tuple, tuple[float, WeightedScores]] = field(default_factory=dict)

    @property
    def rows(self) -> np.ndarray:
        return self.unseen.rows[: self.reported]

    @property
    def held(self) -> Forecast:
        return self.unseen.forecast[: self.reported]

    @property
    def treatment(self) -> np.ndarray:
        return self.unseen.treatment[: self.reported]

    @property
    def outcome(self) -> np.ndarray:
        return self.unseen.outcome[: self.reported]

    @property
    def held_out(self) -> tuple[Forecast, np.ndarray, np.ndarray]:
        return self.held, self.treatment, self.outcome

    def forecast(self, people: People) -> Forecast:
        seen = people.through(self.structure)
        arms = tuple(self.density.predict(seen.features, arm) for arm in (0, 1))
        return Forecast(self.quantiles.beside(arms, people), self.propensity.predict(seen))

    def extrapolated(self, people: Forecast, arm: int | None = None) -> np.ndarray:
        """Who has almost nobody like them in `arm`, or in one of the two."""
        low, high = self.propensity.limits
        return ((people.propensity <= low) & (arm != 0)) | (
            (people.propensity >= high) & (arm != 1)
        )

    def calibrators(self, arm: int, target: Target) -> Calibrators:
        unseen = self.unseen
        own = unseen.treatment == arm
        people = unseen.forecast[own]
        weight = weights(people.propensity, arm, target) * unseen.design.shares[own]
        return Calibrators(
            unseen.rows[own], people, unseen.outcome[own], weight, unseen.design[own]
        )

    def test_weight(self, people: Forecast, arm: int, target: Target) -> np.ndarray:
        """A person weighs as much as their cluster's rows in `arm` would, were they in it too."""
        survey = self.unseen.design.typical_weight if people.weight is None else people.weight
        own = people.propensity if arm else 1 - people.propensity
        in_arm = self._togetherness + (1 - self._togetherness) * own
        return weights(people.propensity, arm, target) * survey * in_arm

    @cached_property
    def _togetherness(self) -> float:
        unseen = self.unseen
        return unseen.design.togetherness(unseen.treatment, unseen.forecast.propensity)

    def calibration(self, arm: int, request: SetRequest) -> WeightedScores:
        """The held-out scores of one arm. The last asked for is kept, so a new α is quick."""
        key = (arm, request.score.label, request.target, request.end)
        tail = request.tail if request.score.depends_on_tail else 0.0
        kept = self._calibrations.get(key)
        if kept is None or kept[0] != tail:
            own = self.calibrators(arm, request.target)
            score = partial(request.score.conformity, tail=tail, end=request.end)
            scores = in_chunks(score, own.people.arms[arm], own.outcome)
            kept = self._calibrations[key] = (tail, WeightedScores(scores, own.weight))
        return kept[1]

    def thresholds(self, people: Forecast, arm: int, request: SetRequest) -> np.ndarray:
        if not len(people):  # calibration may have a regression to fit
            return np.empty(0)
        weight = self.test_weight(people, arm, request.target)
        alpha = confounded_alpha(request.alpha, request.gamma)
        return self.calibration(arm, request).threshold(weight, alpha)

    def sets(self, people: Forecast, arm: int, request: SetRequest) -> Sets:
        """Where these people's outcome would fall in `arm`."""
        return self.sets_at(people.arms[arm], self.thresholds(people, arm, request), request)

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

    def pieces(self, people: Distributions, sets: Sets, request: SetRequest) -> Pieces:
        """The sets themselves, whose hulls are `sets`. Only a cut density can have a gap."""
        everyone, score = np.arange(len(people)), request.score
        if request.end or not isinstance(score, DensityScore):
            return Pieces(everyone, sets.lower, sets.upper)
        whole = sets.unbounded | sets.empty
        parts = [Pieces(everyone[: whole.sum()], sets.lower[whole], sets.upper[whole])]
        rows = [everyone[whole], *np.array_split(everyone[~whole], len(people) // CHUNK + 1)]
        for some in rows[1:]:
            own = people[some]
            parts.append(own.pieces(score.level(own, sets.threshold[some])))
        found, space = Pieces.joined(parts, rows), self.density.space
        return Pieces.of(found.owner, *np.clip([found.lower, found.upper], space.low, space.high))
