"""When something happens to each person: Cox's model, with a baseline for each arm."""

from typing import Any

import numpy as np
from scipy.optimize import minimize

from cdite_core.models.inputs.design import Design
from cdite_core.models.inputs.horizon import at_risk
from cdite_core.models.learners.boosting import Rows, boost
from cdite_core.models.learners.folds import (
    FEWEST_UNITS,
    at_most,
    draw_seed,
    fewest_units,
    inner_folds,
)
from cdite_core.models.learners.linear import ridge
from cdite_core.models.learners.location import with_columns
from cdite_core.models.learners.probability import FEWEST_EVENTS
from cdite_core.models.learners.screening import screen_columns
from cdite_core.models.learners.structure import MOST_KEPT, WIDE

MAX_ROWS = 8000  # of each arm
MAX_LOG_RATIO = 12.0  # of two hazards


class _RiskSets:
    """One arm's rows. At a tie, those without an event were still at risk."""

    def __init__(self, time: np.ndarray, ended: np.ndarray, weight: np.ndarray) -> None:
        self.times, self.place = np.unique(time, return_inverse=True)
        self.ended, self.weight = ended, weight
        self.events = np.bincount(self.place, weight * ended)

    def cumulative(self, risk: np.ndarray) -> np.ndarray:
        """The baseline hazard. With equal risks it is Kaplan-Meier's, with one more survivor."""
        count = at_risk(self.place, self.weight)
        steps = -np.log1p(-self.events / (count + self.weight.mean()))
        return np.cumsum(steps * count / at_risk(self.place, self.weight * risk))

    def expected(self, risk: np.ndarray) -> np.ndarray:
        """Each row's expected number of events, by Breslow's estimator."""
        return risk * np.cumsum(self.events / at_risk(self.place, self.weight * risk))[self.place]

    def loss(self, score: np.ndarray) -> tuple[float, np.ndarray]:
        """The negative partial log-likelihood, and its slope in each score."""
        risk = np.exp(score)
        value = self.events @ np.log(at_risk(self.place, self.weight * risk))
        slope = self.weight * (self.expected(risk) - self.ended)
        return value - self.weight @ (self.ended * score), slope


class _Candidates:
    """Log hazard ratios, up to scale: a shared line, a line for each arm, and Poisson boosting."""

    def __init__(self, rows: Rows, arm: np.ndarray, held: np.ndarray, seed: int) -> None:
        train, expected = rows[~held], np.exp(rows.start[~held])
        residual = (train.target - expected) / train.target.mean()
        self.shared = ridge(train.features, residual, train.weight)
        self.own = [
            ridge(train.features[own], residual[own], train[own].weight)
            for own in (arm[~held] == a for a in range(arm.max() + 1))
        ]
        pooled = Rows(with_columns(rows.features, arm), rows.target, rows.start, rows.weight)
        settings: dict[str, Any] = {"eta": 0.3, "max_depth": 2, "min_child_weight": 5, "lambda": 10}
        self.trees = boost(pooled[~held], pooled[held], "count:poisson", seed, 1, **settings)

    def predict(self, features: np.ndarray, arm: int) -> np.ndarray:
        lines = [line.predict(features) for line in (self.shared, self.own[arm])]
        return np.column_stack([*lines, self.trees.predict(with_columns(features, arm))])


class HazardModel:
    """A person's cumulative hazard is their `risk` times their arm's `baseline`."""

    def __init__(
        self,
        features: np.ndarray,
        time: np.ndarray,
        ended: np.ndarray,
        arm: np.ndarray,
        design: Design,
        rng: np.random.Generator,
    ) -> None:
        rows = at_most(MAX_ROWS, arm, rng)
        features, time, ended, arm = features[rows], time[rows], ended[rows], arm[rows]
        design, self.members = design[rows], list[_Candidates]()
        own = [np.flatnonzero(arm == a) for a in range(arm.max() + 1)]
        sets = [_RiskSets(time[each], ended[each], design.weights[each]) for each in own]
        self.columns: np.ndarray | slice = slice(None)
        scores = [np.zeros(len(each)) for each in own]
        units = min(fewest_units(each, design.clusters) for each in (arm, ended))
        if ended.sum() >= FEWEST_EVENTS and units >= FEWEST_UNITS:
            expected = np.empty(len(arm))
            for each, risk_sets in zip(own, sets, strict=True):
                expected[each] = risk_sets.expected(np.ones(len(each)))
            if features.shape[1] > WIDE:
                self.columns = screen_columns(features, ended - expected, arm, MOST_KEPT)
            start = np.log(np.maximum(expected, 1e-6))
            data = Rows(features[:, self.columns], ended.astype(float), start, design.weights)
            folds = inner_folds(ended, rng, design.clusters)
            self.members = [_Candidates(data, arm, held, draw_seed(rng)) for held in folds]
            predictions = np.empty((len(arm), 3))
            for member, held in zip(self.members, folds, strict=True):
                for a in range(len(own)):
                    some = held & (arm == a)
                    predictions[some] = member.predict(data.features[some], a)
            self.blend = _blend([predictions[each] for each in own], sets)
            scores = [predictions[each] @ self.blend for each in own]
        self.steps = []
        for risk_sets, score in zip(sets, scores, strict=True):
            cumulative, rises = risk_sets.cumulative(_ratio(score)), risk_sets.events > 0
            self.steps.append((risk_sets.times[rises], np.append(0, cumulative[rises])))

    def risk(self, features: np.ndarray, arm: int) -> np.ndarray:
        if not self.members or not len(features):
            return np.ones(len(features))
        features = features[:, self.columns]
        return _ratio(np.mean([m.predict(features, arm) @ self.blend for m in self.members], 0))

    def baseline(self, arm: int, time: np.ndarray | float, side: Any = "right") -> np.ndarray:
        """The cumulative hazard up to and at `time`; or with side "left", only before it."""
        times, cumulative = self.steps[arm]
        return cumulative[np.searchsorted(times, time, side)]

    def time_of(self, arm: int, baseline: np.ndarray, smooth: bool) -> np.ndarray:
        """When the baseline passes each value, if ever. Unless `smooth`, an observed time."""
        times, cumulative = self.steps[arm]
        if smooth:
            return np.interp(baseline, cumulative, np.append(0, times), right=np.inf)
        return np.append(times, np.inf)[np.searchsorted(cumulative, baseline, "right") - 1]


def _ratio(score: np.ndarray) -> np.ndarray:
    return np.exp(np.clip(score, -MAX_LOG_RATIO, MAX_LOG_RATIO))


def _blend(predictions: list[np.ndarray], sets: list[_RiskSets]) -> np.ndarray:
    """Cox's regression with non-negative slopes: noise is shrunk away, never reversed."""
    total = sum(each.events.sum() for each in sets)

    def loss(slopes: np.ndarray) -> tuple[float, np.ndarray]:
        value, gradient = slopes @ slopes / 2, slopes.copy()
        for columns, risk_sets in zip(predictions, sets, strict=True):
            score = columns @ slopes
            own, slope = risk_sets.loss(np.maximum(score - score.max(), -300))
            value, gradient = value + own, gradient + columns.T @ slope
        return value / total, gradient / total

    start, bounds = np.full(3, 0.3), [(0, None)] * 3
    return minimize(loss, start, jac=True, method="L-BFGS-B", bounds=bounds).x
