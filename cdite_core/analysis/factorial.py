"""A factorial study's main effects and interactions, as weighted sums of its arms' effects."""

from __future__ import annotations

from dataclasses import dataclass
from itertools import combinations
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from cdite_core.data.build import Study
from cdite_core.data.columns.recorded import factor
from cdite_core.decisions.averages.average import plain_mean
from cdite_core.decisions.averages.estimate import Mean, mean_across

if TYPE_CHECKING:
    from cdite_core.analysis.analysis import Analysis


@dataclass(frozen=True)
class FactorEffect:
    """The main effect of one of the `columns`, or the interaction of two."""

    columns: tuple[str, ...]
    mean: Mean
    unadjusted: float


def factor_effects(analysis: Analysis) -> list[FactorEffect]:
    """Empty unless the arms are every combination of the factors, and the answer is for everyone.

    A factor's doses count together, against none. Levels are weighted by their shares of the rows.
    """
    levels = _levels(analysis.study)
    if levels is None or not analysis.estimand.is_everyone:
        return []
    sizes = pd.Series(analysis.study.sizes)
    shares = levels.apply(lambda own: sizes.groupby(own).transform("sum") / sizes.sum())
    found = []
    for columns in (*combinations(levels, 1), *combinations(levels, 2)):
        weights = shares.prod(axis=1)
        for name in columns:
            given = sizes[levels[name] > 0].sum() / sizes.sum()
            weights = weights * np.where(levels[name] > 0, 1 / given, -1 / (1 - given))
        found.append(_effect(analysis, columns, weights.to_numpy()))
    return found


def _levels(study: Study) -> pd.DataFrame | None:
    """Arms × factors."""
    roles = study.roles
    if not (roles.arm_columns and study.several) or roles.merge_arms:
        return None
    firsts = study.treatment.drop_duplicates().sort_values().index
    factors = {c: factor(study.table, c) for c in (roles.treatment, *roles.arm_columns)}
    levels = pd.DataFrame({name: own[0][firsts] for name, own in factors.items() if own})
    is_crossed = levels.nunique().prod() == len(levels) and (levels.nunique() > 1).all()
    return levels if is_crossed and (levels.min() == 0).all() else None


def _effect(analysis: Analysis, columns: tuple[str, ...], weights: np.ndarray) -> FactorEffect:
    """The `weights` of the arms add up to 0, so the control's own drops out."""
    contrasts = [analysis.between(0, arm).fitted for arm in range(1, len(weights))]
    terms = weights[1:] @ [each.pseudo_outcomes for each in contrasts]
    mean = mean_across(contrasts, contrasts[0].answered, terms, weights[1:, None])
    gaps = [plain_mean(each.training, 1) - plain_mean(each.training, 0) for each in contrasts]
    return FactorEffect(columns, mean, float(weights[1:] @ gaps))
