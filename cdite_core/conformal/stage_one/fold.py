"""Algorithm 1 on one split: models from the training rows, thresholds from the held-out ones."""

import copy
from dataclasses import dataclass, field, replace
from functools import cache, partial

import numpy as np

from cdite_core.conformal.stage_one.floor import FlooredDensityScore
from cdite_core.conformal.stage_one.forecast import Forecast
from cdite_core.conformal.stage_one.quantiles import FoldQuantiles
from cdite_core.conformal.stage_one.scores import CD, QuantileScore
from cdite_core.conformal.stage_one.sets import ALPHA_STEPS, CORE, EVEN_SET, SetRequest, Sets
from cdite_core.conformal.stage_one.strata import (
    POOLED,
    Calibration,
    CovariateGroups,
    Strata,
    spread_bands,
)
from cdite_core.conformal.stage_one.threshold import confounded_alpha, largest_gamma
from cdite_core.lazy import cached_property, most_recent
from cdite_core.models.censoring_weights import CensoringWeights, FollowUpModel, Retention
from cdite_core.models.density.curves import Index
from cdite_core.models.density.distributions import Distributions
from cdite_core.models.density.lines import LineDensities
from cdite_core.models.density.model import DensityModel
from cdite_core.models.density.pieces import Pieces
from cdite_core.models.inputs.arms import OUTSIDE, among_arms
from cdite_core.models.inputs.design import Design
from cdite_core.models.inputs.observed_outcome import ObservedOutcome
from cdite_core.models.learners.structure import Structure
from cdite_core.models.propensity import People, PropensityModel, Target
from cdite_core.parallel import in_chunks

CHUNK = 8192  # people whose densities are traced at once
FLOOR_ROWS = 400  # training rows, among whose densities CD's floor takes its ranks
GOLDEN_RATIO = (5**0.5 - 1) / 2  # its multiples spread evenly, and so break ties with no randomness


@dataclass(frozen=True)
class CalibrationRows:
    """Rows that a fold's outcome models did not see, by their positions in the fitted data."""

    rows: np.ndarray
    forecast: Forecast
    treatment: np.ndarray
    seen: ObservedOutcome
    design: Design
    censoring_weights: CensoringWeights | None = None


@dataclass(frozen=True)
class Calibrators:
    """One arm's unseen rows whose outcome is known, weighted to stand in for a target.

    Each cluster counts once.
    """

    rows: np.ndarray
    people: Forecast
    outcome: np.ndarray
    weight: np.ndarray
    design: Design


@dataclass(frozen=True)
class Fold:
    """All of `unseen` calibrate. The `reported` ones also get their intervals here.

    `rows` are the positions of those; `held`, `treatment` and `seen` follow them. `arms` are
    the models' numbers for this fold's own: all of them, or the two of a contrast.
    """

    structure: Structure
    density: DensityModel | LineDensities
    propensity: PropensityModel
    trained_on: np.ndarray
    unseen: CalibrationRows
    reported: Index
    quantiles: FoldQuantiles | None
    follow_up: FollowUpModel | None = None
    arms: tuple[int, ...] = (0, 1)
    _calibrations: dict[tuple, tuple[float, np.ndarray, dict]] = field(
        default_factory=dict, init=False
    )
    _sets: dict[tuple, tuple[SetRequest, np.ndarray, Sets]] = field(
        default_factory=dict, init=False
    )
    _floors: dict[tuple, FlooredDensityScore] = field(default_factory=dict, init=False)

    def of_arms(self, arms: tuple[int, ...]) -> "Fold":
        """A fold of every arm, restricted to these arms. It has the same rows and models."""
        if arms == self.arms:
            return self
        forecast = self.unseen.forecast.of_arms(arms)
        treatment = among_arms(self.unseen.treatment, arms)
        unseen = replace(self.unseen, forecast=forecast, treatment=treatment)
        quantiles = self.quantiles and self.quantiles.of_arms(arms)
        return replace(self, unseen=unseen, quantiles=quantiles, arms=arms)

    def reporting(self, some: np.ndarray) -> "Fold":
        """For only some of its reported rows. The two share what they have calibrated."""
        view = copy.copy(self)
        object.__setattr__(view, "reported", some)
        return view

    @property
    def rows(self) -> np.ndarray:
        return self.unseen.rows[self.reported]

    @property
    def held(self) -> Forecast:
        return self.unseen.forecast[self.reported]

    @property
    def treatment(self) -> np.ndarray:
        return self.unseen.treatment[self.reported]

    @property
    def seen(self) -> ObservedOutcome:
        return self.unseen.seen[self.reported]

    @property
    def held_out(self) -> tuple[Forecast, np.ndarray, ObservedOutcome]:
        return self.held, self.treatment, self.seen

    def forecast(self, people: People) -> Forecast:
        expanded = people.through(self.structure)
        arms = tuple(self.density.predict(expanded.features, arm) for arm in self.arms)
        propensities, rows = self.propensities(expanded), np.arange(len(people))
        arms = self.quantiles.beside(arms, people) if self.quantiles else arms
        return Forecast(arms, propensities, people, rows, retention=self.retention(expanded))

    def propensities(self, people: People) -> np.ndarray:
        """Here and in `retention`, `people` have the columns that `structure` gives."""
        return self.propensity.predict(people)[:, list(self.arms)]

    def retention(self, people: People) -> Retention | None:
        if self.follow_up is None:
            return None
        return self.follow_up.predict(people.features).of_arms(self.arms)

    def extrapolated(self, people: Forecast, arm: int | None = None) -> np.ndarray:
        """Who has almost nobody like them in `arm`, or in any."""
        clipped = people.propensities <= self.propensity.limits[list(self.arms)]
        return np.logical_or.reduce(clipped.T) if arm is None else clipped[:, arm]

    def calibrators(self, arm: int, target: Target) -> Calibrators:
        unseen = self.unseen
        own = (unseen.treatment == arm) & unseen.seen.known
        people = unseen.forecast[own]
        weight = people.covariate_shift(arm, target) * unseen.design.shares[own]
        if unseen.censoring_weights:
            weight *= unseen.censoring_weights.weight[own]
        outcome = unseen.seen.value[own]
        return Calibrators(unseen.rows[own], people, outcome, weight, unseen.design[own])

    @cached_property
    def ranks(self) -> list[np.ndarray]:
        """For each arm, its calibration outcomes' ranks in their own distributions."""
        found = []
        for arm in range(len(self.arms)):
            own = self.calibrators(arm, "own arm")
            ties = (0.5 + GOLDEN_RATIO * np.arange(len(own.rows))) % 1
            found.append(in_chunks(Distributions.rank, own.people.arms[arm], own.outcome, ties))
        return found

    def test_weight(self, people: Forecast, arm: int, target: Target) -> np.ndarray:
        """Each test point's weight: that of its cluster's rows in `arm`, were it in that arm too.

        The censoring weight is the largest possible, since the outcome is unknown.
        """
        survey = self.unseen.design.typical_weight if people.weight is None else people.weight
        together = self._togetherness[arm]
        in_arm = together + (1 - together) * people.propensities[:, arm]
        return people.covariate_shift(arm, target) * survey * in_arm / people.followed(arm)

    @cached_property
    def _togetherness(self) -> list[float]:
        unseen, propensities = self.unseen, enumerate(self.unseen.forecast.propensities.T)
        return [unseen.design.togetherness(unseen.treatment == a, own) for a, own in propensities]

    def strata(self, arm: int, request: SetRequest) -> Strata:
        """The groups that were asked for, or else the score's own bands."""
        if request.within or request.score.bands == 1:
            return self._groups(request.within)
        people, design = self.unseen.forecast, self.unseen.design
        mass = people.covariate_shift(arm, request.target) * design.shares
        own = (mass * (self.unseen.treatment == arm), self.test_weight(people, arm, request.target))
        return spread_bands(people, design, arm, *own, request.bands_alpha, request.score.bands)

    def _groups(self, within: CovariateGroups | None) -> Strata:
        if within is None:
            return POOLED
        return Strata.among(self.unseen.forecast, self.unseen.design, within, len(within.names) + 1)

    def least_alpha(
        self, people: Forecast, arm: int, target: Target, within: CovariateGroups | None = None
    ) -> np.ndarray:
        """Below it, each person's set is unbounded."""
        own, weight = self.calibrators(arm, target), self.test_weight(people, arm, target)
        return self._groups(within).least_alpha(people, weight, own.people, own.weight)

    def least_alphas(self, arm: int, within: CovariateGroups | None) -> tuple[np.ndarray, ...]:
        """The positions of the reported rows that need a set in `arm`, and each one's least α."""
        left = self.seen.left & (self.treatment != OUTSIDE)
        others = np.flatnonzero((self.treatment == 1 - arm) & ~left)
        drop_outs = np.flatnonzero(left)
        least = self.least_alpha(self.held[others], arm, "other arm", within)
        if len(drop_outs):
            halved = self.least_alpha(self.held[drop_outs], arm, "drop-outs", within)
            least = np.append(least, np.minimum(2 * halved, 1))
        return np.append(others, drop_outs), least

    def scored(self, arm: int, request: SetRequest) -> SetRequest:
        """The request, with CD's floor if it asks for one. Each arm and target has its own."""
        if request.score is not CD or request.fill != CORE:
            return request
        if (key := (arm, request.target)) not in self._floors:
            people = self._some_training_rows
            weight = people.propensities[:, arm] * people.covariate_shift(arm, request.target)
            self._floors[key] = FlooredDensityScore(people.arms[arm], weight)
        return replace(request, score=self._floors[key])

    @cached_property
    def _some_training_rows(self) -> Forecast:
        rows = self.trained_on[:: len(self.trained_on) // FLOOR_ROWS + 1]
        return self.forecast(self.unseen.forecast.source[rows])

    def calibration(self, arm: int, request: SetRequest) -> Calibration:
        """The held-out scores of one arm. The latest are cached, so a new α is quick."""
        request = self.scored(arm, request)
        key = (arm, request.score.label, request.target, request.end, request.one_piece)
        tail = request.tail if request.score.depends_on_tail else 0.0
        cached = self._calibrations.get(key)
        calibrators = cache(partial(self.calibrators, arm, request.target))
        if cached is None or cached[0] != tail:
            own = calibrators()
            scores = in_chunks(request.conformity, own.people.arms[arm], own.outcome)
            cached = self._calibrations[key] = (tail, scores, {})
        _, scores, by_strata = cached

        def stratified() -> Calibration:
            own = calibrators()
            return Calibration(self.strata(arm, request), own.people, scores, own.weight)

        strata_key = (request.within, request.bands_alpha)
        return most_recent(by_strata, strata_key, len(ALPHA_STEPS) + 1, stratified)

    def thresholds(self, people: Forecast, arm: int, request: SetRequest) -> np.ndarray:
        if not len(people):  # calibration may have a regression to fit
            return np.empty(0)
        weight = self.test_weight(people, arm, request.target)
        found = [
            self.calibration(arm, each).threshold(
                people, weight, confounded_alpha(each.alpha, each.gamma)
            )
            for each in request.with_larger_alphas
        ]
        return np.min(found, axis=0)

    def largest_gammas(
        self, people: Forecast, arm: int, request: SetRequest, reach: np.ndarray
    ) -> np.ndarray:
        """The largest Γ at which each person's hull misses the range whose ends are `reach`."""
        score = partial(self.scored(arm, request).score.conformity, tail=request.tail)
        nearest = {"lower": reach[1], "upper": reach[0]}
        sides = [
            in_chunks(partial(score, end=end), people.arms[arm], nearest[end])
            for end in ([request.end] if request.end else nearest)
        ]
        scores, weight = np.min(sides, axis=0), self.test_weight(people, arm, request.target)
        found = [
            largest_gamma(self.calibration(arm, each).p_value(people, scores, weight), each.alpha)
            for each in request.with_larger_alphas
        ]
        return np.min(found, axis=0)

    def sets(self, people: Forecast, arm: int, request: SetRequest) -> Sets:
        """Where these people's outcome would fall in `arm`.

        Fitted rows' latest sets are cached: intervals, pieces and own coverage all ask for them.
        """
        if people.weight is None:
            return self._new_sets(people, arm, request)
        key = (arm, request.score.label, request.target, len(people) == 1)
        last = self._sets.get(key)
        if last is None or last[0] != request or not np.array_equal(last[1], people.rows):
            last = self._sets[key] = (request, people.rows, self._new_sets(people, arm, request))
        return last[2]

    def _new_sets(self, people: Forecast, arm: int, request: SetRequest) -> Sets:
        sets = self._unfilled(people, arm, request)
        if request.fill == EVEN_SET and sets.empty.any():
            return sets.filled(self.sets(people[sets.empty], arm, request.even))
        return sets

    def _unfilled(self, people: Forecast, arm: int, request: SetRequest) -> Sets:
        return self.sets_at(people.arms[arm], arm, self.thresholds(people, arm, request), request)

    def sets_at(
        self, people: Distributions, arm: int, threshold: np.ndarray, request: SetRequest
    ) -> Sets:
        cut = in_chunks(self.scored(arm, request).cut, people, threshold)
        return self._finished(people, cut, np.isneginf(threshold), request)

    def _finished(
        self, people: Distributions, cut: np.ndarray, unbounded: np.ndarray, request: SetRequest
    ) -> Sets:
        lower, upper, level = cut
        empty = (lower > upper) & ~unbounded
        lower[empty] = upper[empty] = in_chunks(Distributions.mode, people[empty])
        lower[unbounded | (request.end == "upper")] = -np.inf
        upper[unbounded | (request.end == "lower")] = np.inf
        space = self.density.space
        lower, upper = np.clip([lower, upper], space.low, space.high)
        if isinstance(request.score, QuantileScore):  # it has a height only if the core filled it
            empty |= ~np.isnan(level)
        return Sets(lower, upper, level, unbounded, empty)

    def pieces(self, people: Distributions, sets: Sets, request: SetRequest) -> Pieces:
        """The sets themselves, whose hulls are `sets`. Only a cut density can have a gap."""
        everyone = np.arange(len(people))
        whole = sets.unbounded | np.isnan(sets.level) | (sets.lower == sets.upper)
        if request.end or request.one_piece or whole.all():
            return Pieces(everyone, sets.lower, sets.upper)
        parts = [Pieces(everyone[: whole.sum()], sets.lower[whole], sets.upper[whole])]
        rows = [everyone[whole], *np.array_split(everyone[~whole], len(people) // CHUNK + 1)]
        parts += [people[some].pieces(sets.level[some]) for some in rows[1:]]
        found, space = Pieces.joined(parts, rows), self.density.space
        return Pieces.of(found.owner, *np.clip([found.lower, found.upper], space.low, space.high))
