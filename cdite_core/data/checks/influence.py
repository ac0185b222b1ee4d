"""How far a column moves the gap between two arms, by least squares on ranks. It needs no fit."""

from functools import cached_property

import numpy as np
import pandas as pd

from cdite_core.data.checks.leaks.alone import explained, groups_of, ranks, standardised
from cdite_core.data.columns.profile import numbers_or_days
from cdite_core.data.kept_rows import KeptRows

_FEW_VALUES, _MOST_LABELS, _MOST_TERMS = 12, 80, 300


class Influence:
    """Everything is centred within any strata. A `move` is in standard errors of the answer."""

    def __init__(self, study: KeptRows) -> None:
        self.sample, strata = study.sample, study.roles.strata
        self.design = study.design[study.outcome.index.get_indexer(self.sample.index)]
        labels = np.zeros(len(self.sample)) if strata is None else self.sample[strata]
        self.strata = pd.factorize(labels, use_na_sentinel=False)[0]
        self.arm = self._centred(study.treated * 1.0)
        self.y = self._centred(standardised(ranks(study.sampled(study.fared))))
        self.scale = self.arm @ self.arm or 1.0
        self.noise = self.y - self.arm * (self.arm @ self.y) / self.scale
        self.share = len(self.sample) / len(study.outcome)

    def _centred(self, values: np.ndarray) -> np.ndarray:
        weights = self.design.weights
        means = np.bincount(self.strata, weights * values) / np.bincount(self.strata, weights)
        return np.sqrt(weights) * (values - means[self.strata])

    def _terms(self, name: str, as_labels: bool = False) -> np.ndarray:
        values = self.sample[name]
        number = numbers_or_days(values)
        if number is not None and not as_labels and values.iloc[:500].nunique() > _FEW_VALUES:
            columns = [ranks(number), *([np.isnan(number) * 1.0] if values.hasnans else [])]
        else:
            codes = pd.factorize(values, use_na_sentinel=False)[0]
            common = np.argsort(-np.bincount(codes), kind="stable")[: _MOST_LABELS + 1]
            columns = [(codes == code) * 1.0 for code in common[1:] if len(common) > 1] or [codes]
        return np.column_stack([self._centred(standardised(each * 1.0)) for each in columns])

    def _error(self, values: np.ndarray) -> float:
        """At least what a lot implies, since a rare label may have met one arm only."""
        seen = np.linalg.norm(self.design.totals(self.arm * values))
        free = max(len(values) - self.strata.max() - 1, 1)
        implied = np.sqrt(self.scale / free) * np.linalg.norm(values)
        return float(max(seen, implied) / self.scale) or np.inf

    @cached_property
    def _plain_error(self) -> float:
        return self._error(self.noise) * np.sqrt(self.share)

    def alone(self, name: str, as_labels: bool = False) -> tuple[float, float, float]:
        """Its move; the arms' gap in it, in standard errors; and the noise that it explains."""
        terms = self._terms(name, as_labels)
        part = terms @ _ridge(terms, self.noise)
        gap = abs(self.arm @ part) / self.scale
        chance = terms.shape[1] / len(part)  # what as many terms of noise would explain
        explains = part @ part / (self.noise @ self.noise or 1) - chance
        return gap / self._plain_error, gap / self._error(part), explains

    def imbalance(self, name: str) -> float:
        """The arms' widest gap in it, in standard errors, of those over 0.2 standard deviations."""
        gaps = ((abs(self.arm @ term) / self.scale, term) for term in self._terms(name).T)
        return max((gap / self._error(term) for gap, term in gaps if gap > 0.2), default=0.0)

    def is_made_from(self, name: str, other: str) -> bool:
        """As a band of income is from income."""
        values = self.sample[other]
        if values.nunique() <= self.sample[name].nunique():
            return False
        groups = groups_of(values if (number := numbers_or_days(values)) is None else number)
        return all(explained(groups, standardised(term)) > 0.85 for term in self._terms(name).T[:3])

    def together(self, names: list[str]) -> dict[str, tuple[float, float, float]]:
        """The same beside one another, for as many of the first as a quick fit can take."""
        terms = {name: self._terms(name) for name in names[:_MOST_TERMS]}
        ends = np.cumsum([1, *(each.shape[1] for each in terms.values())])
        most = min(_MOST_TERMS, len(self.y) // 3)
        terms = dict(list(terms.items())[: np.searchsorted(ends[1:], most, "right")])
        columns = np.column_stack([self.arm / (self.arm.std() or 1), *terms.values()])
        slopes = _ridge(columns, self.y)
        left = self.y - columns @ slopes
        error, found = self._error(left) * np.sqrt(self.share), {}
        for (name, own), start, end in zip(terms.items(), ends, ends[1:], strict=False):
            part = own @ slopes[start:end]
            gap = abs(self.arm @ part) / self.scale
            explains = part @ self.noise / (left @ left or 1)
            found[name] = gap / error, gap / self._error(part), explains - own.shape[1] / len(part)
        return found


def _ridge(columns: np.ndarray, y: np.ndarray) -> np.ndarray:
    return np.linalg.solve(columns.T @ columns + np.eye(columns.shape[1]), columns.T @ y)
