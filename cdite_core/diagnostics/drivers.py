"""Which covariates the estimated effect depends on, and whether its variation is real."""

from collections.abc import Hashable
from dataclasses import dataclass

import numpy as np
import pandas as pd

from cdite_core.data.wording import quoted, rounded
from cdite_core.diagnostics.average import pseudo_outcomes
from cdite_core.diagnostics.finding import Finding
from cdite_core.diagnostics.fitted_rows import each_row
from cdite_core.effects.fitted import Fitted
from cdite_core.learners.boosting import Trees

MOST_ROWS, MOST_CELLS, FEWEST_ROWS = 10_000, 1_000_000, 1000
ROUNDS = 30
NEGLIGIBLE = 0.05  # of the outcome's standard deviation, or of the mean effect
CONVINCING = 3.0  # standard errors; more than usual, as the folds' errors are correlated


@dataclass(frozen=True, eq=False)
class Drivers:
    """`varies` says that held-out outcomes confirm differences large enough to matter."""

    table: pd.DataFrame  # covariate, and its share of the variation, largest first
    varies: bool
    finding: Finding


def find_drivers(fitted: Fitted, sources: list[Hashable]) -> Drivers:
    """`sources` names the covariate behind each encoded column."""
    expected = each_row(fitted, lambda fold: fold.held.expected_effect)
    # The folds' models differ in level, which says nothing about people.
    centred = each_row(fitted, lambda f: f.held.expected_effect - f.held.expected_effect.mean())
    pseudo = pseudo_outcomes(fitted)
    agreement = centred * (pseudo - pseudo.mean())
    confirmed = agreement.mean() * np.sqrt(len(agreement)) > CONVINCING * agreement.std()
    # Differences that are known to be real matter if they are large beside the effect itself.
    scale = fitted.training.outcome.std()
    negligible = centred.std() <= NEGLIGIBLE * (
        min(scale, abs(expected.mean())) if confirmed else scale
    )

    gains = pd.Series(_gains(fitted, centred)).groupby(pd.Series(sources), sort=False).sum()
    shares = (gains / (gains.sum() or 1)).sort_values(ascending=False, kind="stable")
    table = pd.DataFrame({"covariate": shares.index, "share": shares.to_numpy()})

    low, high = map(rounded, np.quantile(expected.mean() + centred, [0.05, 0.95]))
    span = f"is {low}" if low == high else f"lies between {low} and {high}"
    message = f"For nine people in ten, the expected effect {span}. "
    advice = "Do not rank or target people by their expected effect."
    if negligible:
        message += "Beside the outcome's own spread it barely varies, so no covariate drives it."
    elif not confirmed:
        message += "Held-out outcomes do not confirm these differences, so they may be noise."
    else:
        leading = " and ".join(map(quoted, shares.index[shares >= shares.max() / 4][:2]))
        message += f"Held-out outcomes confirm that it varies, most of all with {leading}."
        advice = ""
    # An effect that is the same for all is no reason to distrust the intervals.
    finding = Finding("drivers", "What drives the effect", True, message, advice)
    return Drivers(table, bool(confirmed and not negligible), finding)


def _gains(fitted: Fitted, effect: np.ndarray) -> np.ndarray:
    """Trees mimic the estimate, which costs far less than permuting each column in the models."""
    import xgboost  # slow to import

    features = fitted.training.people.features
    if effect.std() <= 1e-6 * fitted.training.outcome.std() or not features.shape[1]:
        return np.zeros(features.shape[1])
    count = np.clip(MOST_CELLS // features.shape[1], FEWEST_ROWS, MOST_ROWS)
    rows = fitted.training.rng("drivers").permutation(len(effect))[:count]
    shared = {"max_bin": 32, "nthread": 1}
    matrix = xgboost.DMatrix(features[rows], effect[rows] / effect.std(), nthread=1)
    booster = xgboost.train({"max_depth": 3, "eta": 0.3, **shared}, matrix, ROUNDS)
    return Trees(booster).gains(features.shape[1])
