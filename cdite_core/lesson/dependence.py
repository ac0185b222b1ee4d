"""Step 7: worlds that differ only in ρ, and the intervals that suit each."""

from dataclasses import dataclass

from cdite_core.experiments.simulations import Population
from cdite_core.lesson.study import Record, fitted_model, fresh_intervals, world
from cdite_core.lesson.trial import ALPHA

CORRELATIONS = (-0.75, -0.5, -0.25, 0.0, 0.25, 0.5, 0.75)


@dataclass(frozen=True)
class Dependence:
    """The copula when it is `told` the true ρ and when it assumes 0, and Naive."""

    rho: float
    studied: Population
    told: Record
    assuming_zero: Record
    naive: Record


def dependence(rho: float) -> Dependence:
    studied, fresh = world(rho)
    told = fitted_model().predict_interval(fresh.covariates, "copula", ALPHA, rho=rho)
    frames = told, fresh_intervals("copula"), fresh_intervals("naive")
    return Dependence(rho, studied, *(Record.of(frame, fresh.effect) for frame in frames))
