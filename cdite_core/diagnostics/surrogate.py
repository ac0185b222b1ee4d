"""Surrogate trees, which tell what an estimate depends on; and the drivers of the effect."""

from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from cdite_core.conformal.estimator import ConformalITE, expected_of
from cdite_core.conformal.stage_two.fitted import Fitted
from cdite_core.decisions.estimand import Estimand
from cdite_core.decisions.groups.variation import LEVEL, variation_p
from cdite_core.diagnostics.finding import Finding
from cdite_core.models.learners.boosting import Trees, one_thread
from cdite_core.models.learners.xgboost_import import load_xgboost
from cdite_core.parallel import slices
from cdite_core.wording import quoted, rounded

MOST_ROWS, MOST_CELLS, FEWEST_ROWS = 10_000, 1_000_000, 1000
ROUNDS = 30


class Surrogate:
    """Trees that mimic an estimate, which costs far less than permuting columns in the models."""

    def __init__(self, fitted: Fitted, estimate: np.ndarray, rounds: int = ROUNDS) -> None:
        self.people, self.unit = fitted.training.people, float(estimate.std())
        self.sources = pd.Series([*fitted.encoder.sources, *fitted.encoder.many_labels])
        self._order = fitted.training.rng("drivers").permutation(len(estimate))
        self.trees, rows = Trees(), self.sample(MOST_ROWS, MOST_CELLS)
        target = (estimate - estimate.mean()) / (self.unit or 1)
        # Only the commonest labels have a column, so each label's mean is one more.
        codes = () if self.people.labels is None else self.people.labels.T
        self._by_label = [(np.bincount(c, target) / (np.bincount(c) + 1))[c] for c in codes]
        if self.unit > 0 and len(self.sources):
            settings = {"max_depth": 3, "eta": 0.3, "max_bin": 32}
            with one_thread():
                matrix = self._matrix(rows, target)
                self.trees = Trees(load_xgboost().train(settings, matrix, rounds))

    def sample(self, most_rows: int, most_cells: int) -> np.ndarray:
        count = np.clip(most_cells // max(len(self.sources), 1), FEWEST_ROWS, most_rows)
        return self._order[:count]

    def _matrix(self, rows: np.ndarray, target: np.ndarray | None = None) -> Any:
        columns = np.column_stack([self.people.features[rows], *(m[rows] for m in self._by_label)])
        return load_xgboost().DMatrix(columns, None if target is None else target[rows])

    def parts(self, rows: np.ndarray) -> pd.DataFrame:
        """Rows × the covariates that the trees use: what each adds to the row's estimate."""
        if self.trees.booster is None:
            return pd.DataFrame(index=rows)
        used = np.flatnonzero(self.trees.gains(len(self.sources)))
        predict = partial(self.trees.booster.predict, pred_contribs=True, approx_contribs=True)
        with one_thread():
            chunks = slices(len(rows), max(MOST_CELLS // len(self.sources), 1))
            each = np.vstack([predict(self._matrix(rows[some]))[:, used] for some in chunks])
        names = self.sources.to_numpy()[used]
        totals = {n: each[:, names == n].sum(axis=1, dtype=float) for n in pd.unique(names)}
        return self.unit * pd.DataFrame(totals, rows)


def covariate_shares(fitted: Fitted, estimate: np.ndarray) -> pd.Series:
    """Each covariate's share of the variation, largest first."""
    surrogate = Surrogate(fitted, estimate)
    gains = pd.Series(surrogate.trees.gains(len(surrogate.sources)))
    summed = gains.groupby(surrogate.sources, sort=False).sum()
    return (summed / (summed.sum() or 1)).sort_values(ascending=False, kind="stable")


def standing_out(shares: pd.Series) -> tuple[str, ...]:
    """The one or two names that stand out."""
    return tuple(shares.index[shares >= shares.max() / 4][:2])


def leading(shares: pd.Series) -> str:
    return " and ".join(map(quoted, standing_out(shares)))


@dataclass(frozen=True, eq=False)
class Drivers:
    """`varies` is the verdict of `effect_summary`: the covariates predict who gains more."""

    table: pd.DataFrame  # covariate, and its share of the variation, largest first
    varies: bool
    finding: Finding


def find_drivers(model: ConformalITE, estimand: Estimand) -> Drivers:
    fitted, varies = estimand.fitted, variation_p(estimand) < LEVEL
    # The model behind the test of variation, which may find a shape that a linear one misses.
    expected = fitted.ranking.predict(fitted.training.people)
    shares = covariate_shares(fitted, expected - expected.mean())
    table = pd.DataFrame({"covariate": shares.index, "share": shares.to_numpy()})

    counted = expected_of(model)[estimand.population.answered_for]
    low, high = map(rounded, np.quantile(counted, [0.05, 0.95]))
    span = f"is {low}" if low == high else f"lies between {low} and {high}"
    message, advice = f"For nine people in ten, the expected effect {span}. ", ""
    if varies:
        message += (
            f"Held-out outcomes confirm that it varies. Its model leans most on {leading(shares)}."
        )
    else:
        scope = "" if estimand.is_everyone else " among these people"
        scope += "" if fitted.training.compared.all() else " for these two arms"
        message += f"Held-out outcomes do not confirm any differences{scope}, so they may be noise."
        advice = f"Do not rank or target people by their expected effect{' here' if scope else ''}."
    # An effect that is the same for all is no reason to distrust the intervals.
    finding = Finding("drivers", "What drives the effect", True, message, advice)
    return Drivers(table, varies, finding)
