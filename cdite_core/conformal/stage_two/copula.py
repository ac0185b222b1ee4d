"""Copula: join the arms' recalibrated distributions at correlation ρ, and take the difference."""

from dataclasses import replace
from functools import partial

import numpy as np
from scipy.special import ndtri

from cdite_core.conformal.stage_one.forecast import Forecast
from cdite_core.conformal.stage_one.margins import Margin
from cdite_core.conformal.stage_two.fitted import Fitted
from cdite_core.conformal.stage_two.intervals import Intervals, Question
from cdite_core.models.density.distributions import Distributions
from cdite_core.models.propensity import People
from cdite_core.parallel import in_chunks

# Consecutive Fibonacci numbers: their lattice fills the unit square evenly, with no randomness.
POINTS, STRIDE = 2584, 1597
_NORMAL_SCORES = ndtri((np.arange(POINTS) + 0.5) / POINTS)


class Coupling:
    """Equally likely pairs of outcomes for any person."""

    def __init__(self, fitted: Fitted, rho: float) -> None:
        self.fold = fold = fitted.for_new_people
        rng = fitted.training.rng("copula")
        self.levels = []
        for arm in (0, 1):
            own = fold.calibrators(arm, "everyone")
            tie_break = rng.uniform(size=len(own.rows))
            ranks = in_chunks(Distributions.rank, own.people.arms[arm], own.outcome, tie_break)
            self.levels.append(Margin(ranks, own.weight).rank(_NORMAL_SCORES))
        independent = _NORMAL_SCORES[(np.arange(POINTS) * STRIDE + STRIDE // 2) % POINTS]
        partner = rho * _NORMAL_SCORES + np.sqrt(1 - rho**2) * independent
        self.pairing = np.argsort(np.argsort(partner))

    def outcomes(self, people: Forecast) -> list[np.ndarray]:
        """For each arm, rows × `POINTS` quantiles in rising order."""
        space = self.fold.density.space
        return [
            np.clip(arm.quantiles(levels), space.low, space.high)
            for arm, levels in zip(people.arms, self.levels, strict=True)
        ]

    def effects(self, control: np.ndarray, treated: np.ndarray) -> np.ndarray:
        return np.sort(treated - control[:, self.pairing], axis=1)

    def unsupported(self, people: Forecast, alpha: float) -> np.ndarray:
        """Those whose conformal set would be unbounded, for want of calibration rows."""
        return np.maximum(*(self.fold.least_alpha(people, a, "everyone") for a in (0, 1))) > alpha


def _probability_bounds(better: np.ndarray, worse: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Makarov's bounds on P(better > worse). The stable sort counts a tie as no benefit."""
    order = np.argsort(np.hstack([better, worse]), axis=1, kind="stable")
    lead = np.cumsum(np.where(order < POINTS, np.int16(-1), np.int16(1)), axis=1, dtype=np.int16)
    return lead.max(axis=1) / POINTS, 1 + lead.min(axis=1) / POINTS


def _summarise(coupling: Coupling, question: Question, people: Forecast) -> np.ndarray:
    control, treated = coupling.outcomes(people)
    effects = coupling.effects(control, treated)
    beyond = max(int(question.alpha / 2 * POINTS - 0.5), 0)
    benefit = effects < 0 if question.lower_is_better else effects > 0
    ranked = (control, treated) if question.lower_is_better else (treated, control)
    columns = [effects[:, beyond], effects[:, -1 - beyond], benefit.mean(axis=1)]
    columns += _probability_bounds(*ranked)
    if question.above is not None:
        columns.append((effects > question.above).mean(axis=1))
    return np.array(columns)


def copula(fitted: Fitted, people: People, question: Question) -> Intervals:
    coupling, forecast = Coupling(fitted, question.rho), fitted.for_new_people.forecast(people)
    lower, upper, *probabilities = in_chunks(
        partial(_summarise, coupling, question), forecast, size=128
    )
    unbounded = coupling.unsupported(forecast, question.alpha) | (question.alpha < 1 / POINTS)
    expected, extrapolated = forecast.expected_effect, coupling.fold.extrapolated(forecast)
    intervals = Intervals.around(expected, lower, upper, unbounded, fitted.reach, extrapolated)
    names = ("p_benefit", "p_benefit_min", "p_benefit_max", "p_above")
    return replace(intervals, extra=dict(zip(names, probabilities, strict=False)))
