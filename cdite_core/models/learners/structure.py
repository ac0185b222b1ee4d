"""The columns that a fold's models see: the covariates, and structure found in its training rows.

Trees and lines miss a product of covariates, and cannot use hundreds of labels. Products go
to both the outcome model and the propensity. A column estimated from one target goes to its own
model alone: if the two shared its noise, their errors would agree, and bias the average effect.
"""

from functools import reduce
from operator import or_

import numpy as np

from cdite_core.models.inputs.arms import arm_flags
from cdite_core.models.learners.folds import stratified_parts
from cdite_core.models.learners.linear import Line
from cdite_core.models.learners.screening import dense_index, screen_columns, screen_products
from cdite_core.models.learners.target_encoding import LabelEffects

WIDE, MOST_KEPT = 250, 200  # columns
SEARCH_CELLS, FEWEST_SEARCHED = 5_000_000, 5000
LABEL_PARTS, INDEX_PARTS = 10, 5
FEWEST_ROWS = 30
_OUTCOME, _TREATMENT = 1, 2  # bits: what a column was estimated from


class Structure:
    """A user's own learner, for the outcome or the propensity, gets the covariates as they are."""

    def __init__(self, own_outcome: bool = False, own_propensity: bool = False) -> None:
        self.own_outcome, self.own_propensity = own_outcome, own_propensity
        self.selected: np.ndarray | slice = slice(None)
        self.for_propensity: np.ndarray | slice = slice(None)
        self.for_outcome: np.ndarray | slice = slice(None)
        self.indices: list[Line] = []
        self.label_effects: list[LabelEffects] = []
        self.products: list[tuple[int, ...]] = []

    def fit(
        self,
        features: np.ndarray,
        labels: np.ndarray | None,
        outcome: np.ndarray,
        arm: np.ndarray,
        clusters: np.ndarray | None,
        rng: np.random.Generator,
    ) -> np.ndarray:
        """The training rows' columns. Those estimated from a target are out of fold."""
        if len(arm) < FEWEST_ROWS:
            return features
        order, arms = rng.permutation(len(arm)), arm.max() + 1
        outcome = np.clip(outcome, *np.quantile(outcome, [0.005, 0.995], method="nearest"))
        outcome = outcome / (np.abs(outcome).max() or 1)
        outcome = outcome - np.array([outcome[arm == a].mean() for a in range(arms)])[arm]
        # Single precision makes the search the same whatever the outcome's unit.
        outcome = (outcome / (outcome.std() or 1)).astype(np.float32)
        flags = [flag.astype(np.float32) for flag in arm_flags(arm, arms)]
        targets, columns = [outcome, *flags], [features]
        sources = [_OUTCOME] + [_TREATMENT] * len(flags)
        origins = [0] * features.shape[1]
        if features.shape[1] > WIDE and not (self.own_outcome or self.own_propensity):
            some = order[: max(SEARCH_CELLS // features.shape[1], FEWEST_SEARCHED)]
            sample = features[some]
            self.selected = screen_columns(sample, outcome[some], arm[some], MOST_KEPT)
            parts = stratified_parts(arm, [1] * INDEX_PARTS, rng, clusters)[some]
            columns = [features[:, self.selected]]
            origins = [0] * len(self.selected) + sources
            for target in targets:
                line, values = dense_index(sample, target[some], [parts == p for p in set(parts)])
                self.indices.append(line)
                columns.append(line.predict(features)[:, None])
                columns[-1][some, 0] = values
        if labels is not None:
            parts = stratified_parts(arm, [1] * LABEL_PARTS, rng, clusters)
            origins += np.repeat(sources, labels.shape[1]).tolist()
            plain, back = columns[0][order], np.argsort(order)
            for target in targets:
                known = np.transpose(flags)[order] if target is outcome else np.ones(len(arm))
                adjusted_for = np.column_stack([plain, 4 * known]).astype(np.float32)
                found = LabelEffects(labels[order], adjusted_for, target[order], parts[order])
                columns.append(found.fitted[back])
                del found.fitted
                self.label_effects.append(found)
        joined, some = _joined(columns), order[: 2 * FEWEST_SEARCHED]
        sample = joined[some]
        self.products = screen_products(sample, [target[some] for target in targets])
        origins += [reduce(or_, (origins[f] for f in factors)) for factors in self.products]
        if any(origins):
            self.for_propensity = np.flatnonzero(np.array(origins) & _OUTCOME == 0)
            self.for_outcome = np.flatnonzero(np.array(origins) & _TREATMENT == 0)
        if self.own_outcome:
            self.for_outcome = slice(features.shape[1])
        if self.own_propensity:
            self.for_propensity = slice(features.shape[1])
        self.centre = sample.mean(axis=0)
        self.spread = self._products(sample).std(axis=0) + np.float32(1e-6)
        products = self._products(joined)
        self.limits = products.min(axis=0), products.max(axis=0)
        return self._with_products(joined)

    def columns(self, features: np.ndarray, labels: np.ndarray | None) -> np.ndarray:
        columns = [features[:, self.selected]]
        columns += [index.predict(features)[:, None] for index in self.indices]
        if labels is not None:
            columns += [effects.predict(labels) for effects in self.label_effects]
        return self._with_products(_joined(columns))

    def _products(self, columns: np.ndarray) -> np.ndarray:
        found = np.empty((len(columns), len(self.products)), dtype=columns.dtype, order="F")
        for place, factors in enumerate(map(list, self.products)):
            found[:, place] = (columns[:, factors] - self.centre[factors]).prod(axis=1)
        return found

    def _with_products(self, columns: np.ndarray) -> np.ndarray:
        if not self.products:
            return columns
        # Two rare flags that no training row had together would give a product far beyond the rest.
        return _joined([columns, np.clip(self._products(columns), *self.limits) / self.spread])


def _joined(columns: list[np.ndarray]) -> np.ndarray:
    return columns[0] if len(columns) == 1 else np.hstack(columns, dtype=np.float32)
