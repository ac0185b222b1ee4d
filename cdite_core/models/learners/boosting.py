"""XGBoost on top of a starting prediction, stopped early on held-out rows."""

from collections.abc import Callable
from contextlib import AbstractContextManager
from dataclasses import dataclass
from functools import cache
from typing import Any

import numpy as np
from threadpoolctl import ThreadpoolController

from cdite_core.models.learners.xgboost_import import load_xgboost
from cdite_core.parallel import as_positions

ROUNDS_PER_CHECK = 10
MAX_ROUNDS = 600
MAX_CHECK_ROWS = 20_000
BINNING_ROWS, BINNING_QUANTILES = 4000, 256
LARGE = 50_000  # training rows; above it, a model may trade a last 0.5% of length for time
# One thread each: folds run side by side, and results do not depend on the core count.
SHARED: dict[str, Any] = {"max_bin": 64, "nthread": 1}

# Each XGBoost objective with its loss, as a function of the target and the raw prediction.
LOSSES: dict[str, Callable[[np.ndarray, np.ndarray], np.ndarray]] = {
    "reg:squarederror": lambda target, raw: (target - raw) ** 2,
    "reg:gamma": lambda target, raw: target * np.exp(-raw) + raw,
    "count:poisson": lambda target, raw: np.exp(raw) - target * raw,
    "binary:logistic": lambda target, raw: np.logaddexp(0, raw) - target * raw,
}
# The base score whose margin is 0, so that a raw prediction is the sum of the trees alone.
_AT_ZERO = {"reg:squarederror": 0, "reg:gamma": 1, "count:poisson": 1, "binary:logistic": 0.5}


@dataclass(frozen=True)
class Rows:
    features: np.ndarray
    target: np.ndarray
    start: np.ndarray
    weight: np.ndarray | None = None

    def __getitem__(self, rows: np.ndarray | slice) -> "Rows":
        rows = as_positions(rows)
        weight = None if self.weight is None else self.weight[rows]
        return Rows(self.features[rows], self.target[rows], self.start[rows], weight)


@dataclass(frozen=True)
class Trees:
    """What boosting adds to the starting prediction: nothing, if no tree helped."""

    booster: Any = None

    def predict(self, features: np.ndarray, rounds: tuple[int, int] = (0, 0)) -> np.ndarray:
        if self.booster is None or not len(features):
            return np.zeros(len(features), dtype=np.float32)
        return self.booster.inplace_predict(
            features, iteration_range=rounds, predict_type="margin", validate_features=False
        )

    def gains(self, columns: int) -> np.ndarray:
        """How much splitting on each column lowered the loss."""
        found = self.booster.get_score(importance_type="total_gain") if self.booster else {}
        return np.array([found.get(f"f{column}", 0.0) for column in range(columns)])


def boost(
    train: Rows,
    held: Rows,
    objective: str,
    seed: int,
    patience: int = 2,
    large: bool = False,
    **settings: Any,
) -> Trees:
    """Add trees until the held-out loss has not improved for `patience` checks.

    In a `large` study that loss is steady, so the first rise ends the search.
    """
    if not len(train.target) or not len(held.target):
        return Trees()
    with one_thread():
        return _grow(train, held[:MAX_CHECK_ROWS], objective, seed, patience, large, settings)


def one_thread() -> AbstractContextManager:
    """Parts of XGBoost ignore `nthread`, and idle threads spin: 5× slower on a busy machine."""
    return _openmp().limit(limits=1)


@cache
def _openmp() -> ThreadpoolController:
    load_xgboost()  # the controller sees only the libraries that are loaded
    return ThreadpoolController().select(user_api="openmp")


def _grow(
    train: Rows, held: Rows, objective: str, seed: int, patience: int, large: bool, settings: dict
) -> Trees:
    xgboost = load_xgboost()
    labels = {"label": train.target, "weight": train.weight, "base_margin": train.start}
    if (step := len(train.target) // BINNING_ROWS) > 1:
        # Finding the bins costs more than the first fifty trees, and a sample places them as well.
        sample = train.features[::step]
        if large:  # NumPy sorts fifty times as fast as XGBoost sketches
            places = np.linspace(0, len(sample) - 1, BINNING_QUANTILES).astype(int)
            sample = np.sort(sample, axis=0)[places]
        bins = xgboost.QuantileDMatrix(sample, **SHARED)
        matrix = xgboost.QuantileDMatrix(train.features, ref=bins, **labels, **SHARED)
    else:  # the same bins, with fewer passes over the rows
        matrix = xgboost.DMatrix(train.features, nthread=1, **labels)
    parameters = {
        "objective": objective,
        "base_score": _AT_ZERO[objective],
        "seed": seed,
        **SHARED,
        **settings,
    }
    booster = xgboost.Booster(parameters, [matrix])

    def loss(raw: np.ndarray) -> float:
        return float(np.average(LOSSES[objective](held.target, raw), weights=held.weight))

    raw = held.start.astype(float)
    first_loss = best_loss = loss(raw)
    best_rounds = progress_at = 0
    for rounds in range(ROUNDS_PER_CHECK, MAX_ROUNDS + 1, ROUNDS_PER_CHECK):
        for round_ in range(rounds - ROUNDS_PER_CHECK, rounds):
            booster.update(matrix, round_)
        raw += Trees(booster).predict(held.features, (rounds - ROUNDS_PER_CHECK, rounds))
        now = loss(raw)
        # A gain too small to shorten an interval counts, but does not prolong the search.
        if best_loss - now > 1e-3 * min(abs(best_loss), first_loss - now):
            progress_at = rounds
        if now < best_loss:
            best_loss, best_rounds = now, rounds
        if rounds - progress_at >= patience * ROUNDS_PER_CHECK or (large and now > best_loss):
            break
    return Trees(booster[:best_rounds] if best_rounds else None)
