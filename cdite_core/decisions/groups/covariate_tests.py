"""For one column at a time: does the average effect differ between its groups?"""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
import pandas as pd
from scipy.sparse import csr_array
from scipy.special import chdtrc, log_ndtr

from cdite_core.conformal.means.population import Population
from cdite_core.conformal.stage_two.fitted import Fitted
from cdite_core.decisions.averages.estimate import FEWEST_UNITS, Mean, mean_of
from cdite_core.decisions.estimand import Estimand
from cdite_core.models.inputs.binning import group_rows
from cdite_core.models.inputs.column_codes import Number
from cdite_core.models.inputs.design import Design

MOST_GROUPS = 30  # of a category; rarer labels are pooled
HANDFUL, HANDFUL_SHARE = 30, 0.1  # a group under both is too small to lead with


@dataclass(frozen=True)
class MeanTest:
    """Score tests of whether a mean is the same for everyone. Each gives the log of its p-value.

    `gaps` are the rows' weighted scores, less `mass` times the mean. `implied` is each one's
    randomisation variance, which is a floor, since a small arm may have had no large outcome. A
    group is compared if it has enough units of each of the `kinds`, where −1 does not count.
    """

    design: Design
    gaps: np.ndarray
    mass: np.ndarray
    implied: np.ndarray
    kinds: np.ndarray
    unit: float = 1.0  # of the gaps

    @classmethod
    def of_effect(cls, estimand: Estimand) -> Self:
        fitted, people, terms = estimand.fitted, estimand.population, estimand.aipw_scores
        weights, chance = people.design.weights, people.propensity
        mass = weights * people.members
        gaps = weights * terms - mean_of(estimand, terms).value * mass
        noise = weights * people.target_weight * fitted.residuals / np.sqrt(chance * (1 - chance))
        unit = np.abs(gaps).max() or 1.0  # so that squares cannot overflow
        kinds = np.where(people.counted, people.treatment, -1)
        return cls(people.design, gaps / unit, mass, (noise / unit) ** 2, kinds, unit)

    @classmethod
    def of_treatment(cls, fitted: Fitted) -> Self:
        """Of how many more were treated than the covariates predict."""
        design, chance = fitted.paired_design, fitted.propensity
        residual, weights = fitted.training.treatment - chance, design.weights
        gaps = weights * (residual - design.mean(residual)[0])
        kinds = -1 * (fitted.set_aside | ~fitted.training.compared)
        return cls(design, gaps, weights, weights**2 * chance * (1 - chance), kinds)

    def between(self, codes: np.ndarray, compared: np.ndarray | bool = True) -> float:
        """A χ² test of the groups `compared`; infinite if there are not two."""
        kept = np.flatnonzero((self._fewest_units(codes) >= FEWEST_UNITS) & compared)
        if len(kept) < 2:
            return np.inf
        covariance = self._covariance(codes)[np.ix_(kept, kept)]
        spread = np.sqrt(covariance.diagonal()).clip(1e-100)
        totals, mass = (np.bincount(codes, each)[kept] / spread for each in (self.gaps, self.mass))
        precision = np.linalg.pinv(covariance / np.outer(spread, spread), hermitian=True)
        mass /= mass.max()
        left = totals - mass * (mass @ precision @ totals) / (mass @ precision @ mass)
        return _log_tail(left @ precision @ left, len(kept) - 1)

    def gap(self, codes: np.ndarray, first: int, second: int) -> Mean:
        """The second group's mean less the first's."""
        mass, pair = np.bincount(codes, self.mass).clip(1e-300), [first, second]
        means = np.bincount(codes, self.gaps) / mass
        within = replace(self, gaps=self.gaps - self.mass * means[codes])
        contrast = np.array([-1, 1]) / mass[pair]
        error = np.sqrt(contrast @ within._covariance(codes)[np.ix_(pair, pair)] @ contrast)
        units = int(self._fewest_units(codes)[pair].min())
        return Mean(self.unit * float(means[second] - means[first]), self.unit * error, units)

    def along(self, values: np.ndarray, stress: np.ndarray | float = 1.0) -> float:
        """A straight line, with each row's weight times `stress`."""
        stress, values = stress * ~np.isnan(values), np.nan_to_num(values).astype(float)
        mass = stress * self.mass
        contrast = stress * (values - mass @ values / mass.sum())
        terms = contrast * (self.gaps - self.mass * (stress @ self.gaps) / mass.sum())
        totals = self.design.totals(terms)
        variance = max(totals @ totals, terms @ terms, contrast**2 @ self.implied)
        return _log_tail(terms.sum() ** 2 / (variance or 1), 1)

    def _fewest_units(self, codes: np.ndarray) -> np.ndarray:
        kinds, counted = self.kinds.max() + 1, self.kinds >= 0
        cells, count = (kinds * codes + self.kinds)[counted], kinds * (codes.max() + 1)
        if self.design.clusters is not None:
            cells = np.unique(count * self.design.units[counted] + cells) % count
        return np.bincount(cells, minlength=count).reshape(-1, kinds).min(axis=1)

    def _covariance(self, codes: np.ndarray) -> np.ndarray:
        found = np.diag(np.bincount(codes, self.gaps**2))
        least = np.maximum(found.diagonal(), np.bincount(codes, self.implied))
        if self.design.clusters is not None:
            totals = csr_array((self.gaps, (self.design.units, codes)))
            found = (totals.T @ totals).toarray()
        return found + np.diag(np.maximum(least - found.diagonal(), 0))


def handful(people: Population) -> int:
    """The size below which a group is too small to lead with."""
    return min(HANDFUL, math.ceil(HANDFUL_SHARE * people.answered_for.sum()))


def sizeable(codes: np.ndarray, people: Population) -> np.ndarray:
    """For each group, whether it is more than a handful."""
    return np.bincount(codes, people.answered_for) >= handful(people)


def covariate_tests(estimand: Estimand) -> pd.DataFrame:
    """`covariate` and `p`, with Bonferroni's correction, in the order of their best evidence.

    `p_of_sizeable` is the same without the groups that are a handful.
    """
    return estimand.remember("covariate tests", lambda: _tests(estimand))


def _tests(estimand: Estimand) -> pd.DataFrame:
    fitted, asked = estimand.fitted, estimand.population
    encoder, people = fitted.encoder, fitted.training.people
    evidence, lines = column_test(estimand, len(encoder.columns)), []
    for name, code in encoder.columns.items():
        levels = encoder.levels(name, people.features, people.labels, slice(None))
        numbers = levels if isinstance(code, Number) else None
        column = pd.Series(levels, dtype="category" if numbers is None else float)
        codes = group_rows(column, MOST_GROUPS, asked.members)[0]
        large = sizeable(codes, asked)
        p, best = evidence(codes, numbers, np.ones_like(large))
        lines.append((name, p, p if large.all() else evidence(codes, numbers, large)[0], best))
    table = pd.DataFrame(lines, columns=["covariate", "p", "p_of_sizeable", "best"])
    return table.sort_values("best", kind="stable", ignore_index=True).drop(columns="best")


def column_test(estimand: Estimand, count: int) -> Callable[..., tuple[float, float]]:
    """For one of `count` columns: its p-value, and the log of its best evidence.

    It takes each row's group, their numbers if they have any, and which groups are compared.
    """
    fitted, test = estimand.fitted, MeanTest.of_effect(estimand)
    relative_precision = (
        fitted.precision.weights / fitted.answered.weights if estimand.is_everyone else 1.0
    )

    def evidence(codes: np.ndarray, numbers: Any, compared: Any) -> tuple[float, float]:
        best = test.between(codes, compared)
        p = count * np.exp(best)
        if numbers is not None and np.isfinite(best):
            # A slope shows best where the noise is least. Those people may not be typical, so it
            # must show across the groups too, though with no allowance for other covariates.
            numbers = np.where(compared[codes], numbers, np.nan)
            sharp = test.along(numbers, relative_precision)
            plain = test.along(np.where(np.isnan(numbers), np.nan, codes))
            p, best = min(2 * p, max(2 * count * np.exp(sharp), np.exp(plain))), min(best, sharp)
        return min(p, 1.0), best

    return evidence


def _log_tail(chi_squared: float, freedom: int) -> float:
    """Where the tail underflows, Fisher's normal approximation keeps the order."""
    if (tail := chdtrc(freedom, max(chi_squared, 0))) > 1e-300:
        return float(np.log(tail))
    far = log_ndtr(np.sqrt(2 * freedom - 1) - np.sqrt(2 * chi_squared))
    return float(min(far, np.log(1e-300)))
