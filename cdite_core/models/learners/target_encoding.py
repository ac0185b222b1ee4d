"""Covariates with many labels, as numbers: each label's shrunken effect on a target."""

import numpy as np

from cdite_core.models.learners.linear import ridge

ROUNDS = 3


class LabelEffects:
    """Random intercepts for each column of `codes`, beside a linear model of the features.

    `fitted` holds the training rows' values, each from the other parts' rows.
    """

    def __init__(
        self, codes: np.ndarray, features: np.ndarray, target: np.ndarray, parts: np.ndarray
    ) -> None:
        centred = target - target.mean()
        explained = np.zeros(codes.shape)
        linear = np.zeros(len(target))
        self.effects = [np.zeros(1)] * codes.shape[1]
        self.fitted = np.zeros(codes.shape, dtype=np.float32)
        for round_ in range(ROUNDS):
            if round_:
                remaining = centred - explained.sum(axis=1)
                linear = ridge(features, remaining).predict(features)
            for column, own in enumerate(codes.T):
                residual = centred - linear - explained.sum(axis=1) + explained[:, column]
                self._fit(column, own, residual - residual.mean(), parts)
                explained[:, column] = self.effects[column][own]
        # A column of noise stays small, so that a penalised model does not chase it.
        self.scale = np.maximum(self.fitted.std(axis=0), 0.2 * target.std() + 1e-12)
        self.fitted /= self.scale

    def _fit(self, column: int, codes: np.ndarray, residual: np.ndarray, parts: np.ndarray) -> None:
        counts, sums = np.bincount(codes), np.bincount(codes, residual)
        prior = _prior_rows(counts, sums, residual)
        self.effects[column] = np.append(sums / (counts + prior), 0)
        cells = codes * (parts.max() + 1) + parts
        others = counts[codes] - np.bincount(cells)[cells]
        self.fitted[:, column] = (sums[codes] - np.bincount(cells, residual)[cells]) / (
            others + prior
        )

    def predict(self, codes: np.ndarray) -> np.ndarray:
        """A label that the training rows lack has no effect."""
        columns = zip(self.effects, codes.T, strict=True)
        each = [effects[np.minimum(own, len(effects) - 1)] for effects, own in columns]
        return (np.column_stack(each) / self.scale).astype(np.float32)


def _prior_rows(counts: np.ndarray, sums: np.ndarray, residual: np.ndarray) -> float:
    """The variance within labels over that between them, by one-way analysis of variance."""
    rows, labels = len(residual), np.count_nonzero(counts)
    between = (sums**2 / np.maximum(counts, 1)).sum()
    if labels in (1, rows):
        return np.inf
    within = max(residual @ residual - between, 0) / (rows - labels)
    variance = (between - (labels - 1) * within) / (rows - counts @ counts / rows)
    return max(within / variance, 1e-3) if variance > 0 else np.inf
