"""One replication: fit once, and score every method's intervals against the true effects."""

import warnings
from collections.abc import Iterable

import numpy as np
import pandas as pd
from scipy.special import ndtri

from cdite_core.conformal.estimator import ConformalITE
from cdite_core.conformal.metalearner import ConformalMetaLearner
from cdite_core.conformal.stage_two.registry import CONTENDERS, META_LEARNER
from cdite_core.errors import InputError, UnboundedIntervalWarning
from cdite_core.experiments.benchmark_settings import METHODS, Settings
from cdite_core.experiments.cases import Case
from cdite_core.experiments.results import Performance, Replication
from cdite_core.experiments.simulations import Population

_DIGITS = 4
_SEEDS_PER_RUN = 100_000


def replicate(case: Case, number: int, settings: Settings) -> Replication:
    # Consecutive seeds take ACIC through its instances in turn.
    train, tests = case.split(settings.seed * _SEEDS_PER_RUN + number)
    try:
        intervals = _predict(train, tests[0.0].covariates, settings.alpha, number)
    except InputError as error:
        raise InputError(f"Replication {number + 1} of {case.name} failed. {error}") from error
    return Replication(
        case=case.name,
        number=number,
        correlations=list(tests),
        oracle_lengths=[oracle_length(test, rho, settings.alpha) for rho, test in tests.items()],
        scores={name: score_intervals(found, tests.values()) for name, found in intervals.items()},
    )


def _predict(
    train: Population, x: pd.DataFrame, alpha: float, seed: int
) -> dict[str, pd.DataFrame]:
    observed = train.covariates, train.treatment, train.outcome
    intervals = {}
    # The share unbounded is one of the results, so it needs no warning. The app runs this in its
    # threads, where `catch_warnings` is unsafe, so the filter stays and matches this module only.
    warnings.filterwarnings("ignore", category=UnboundedIntervalWarning, module=__name__)
    model = ConformalITE(empty_sets="mode", random_state=seed, n_jobs=1).fit(*observed)
    for name in METHODS:
        score, method = CONTENDERS[name]
        if method == META_LEARNER:
            learner = ConformalMetaLearner(random_state=seed, n_jobs=1).fit(*observed)
            intervals[name] = learner.predict_interval(x, alpha=alpha)
        else:
            intervals[name] = model.with_score(score).predict_interval(x, method, alpha)
    return intervals


def score_intervals(intervals: pd.DataFrame, tests: Iterable[Population]) -> Performance:
    """An unbounded interval counts in the coverage, and is left out of the length."""
    lower, upper = intervals["lower"].to_numpy(), intervals["upper"].to_numpy()
    if not (lower <= upper).all():
        raise ValueError("An interval has a missing end, or its ends the wrong way round.")
    lengths = upper - lower
    bounded = np.isfinite(lengths)
    return Performance(
        length=_mean(lengths[bounded]) if bounded.any() else None,
        unbounded=_mean(~bounded),
        coverages=[_mean((lower <= test.effect) & (test.effect <= upper)) for test in tests],
    )


def oracle_length(people: Population, rho: float, alpha: float) -> float:
    """The mean length of the central interval of each person's true, normal effect distribution."""
    variance = people.sd0**2 + people.sd1**2 - 2 * rho * people.sd0 * people.sd1
    return _mean(2 * ndtri(1 - alpha / 2) * np.sqrt(variance))


def _mean(values: np.ndarray) -> float:
    return round(float(values.mean()), _DIGITS)
