"""A study and its settings, as the estimators take them."""

from collections.abc import Hashable, Mapping
from typing import Any, TypeVar

import pandas as pd

from cdite_core.analysis.options import FitSettings, Query, states_propensity
from cdite_core.data.assignment import LOT
from cdite_core.data.build import Study
from cdite_core.data.columns.compared_arms import arm_label
from cdite_core.errors import InputError
from cdite_core.models.propensity import ByStratum
from cdite_core.wording import listed

T = TypeVar("T")


def keys(study: Study) -> tuple[Hashable, ...]:
    """What the model calls the arms: 0 and 1, unless there are several."""
    return study.arms if study.several else (0, 1)


def arms_given(study: Study) -> dict[str, Any]:
    """`treatment` and `control`, for `fit`."""
    if not study.several:
        return {"treatment": study.treatment}
    labels = pd.Categorical.from_codes(study.treatment, pd.Index(study.arms))
    return {"treatment": labels, "control": study.arms[0]}


def pair_asked(study: Study, contrast: tuple[str, ...]) -> tuple[int, int]:
    """The numbers of its control, and of its treated arm."""
    labels = list(study.arms)
    treated, *control = (
        labels.index(arm_label(study.table, study.roles, a, labels)) for a in contrast
    )
    if control == [treated] or not (control or treated):
        raise InputError(
            f"A contrast needs two different arms, and one alone is compared with the control. "
            f"The arms are {listed(labels, len(labels))}."
        )
    if not study.several and not treated:
        raise InputError("With two arms there is one contrast. Swap the treated and the control.")
    return (*control, 0)[0], treated


def by_label(study: Study, given: Mapping[str, T]) -> dict[str, T]:
    """Keyed as the file spells its arms, which may include some that are not compared."""
    exact = set(given) <= set(study.arms)
    return {a if exact else arm_label(study.table, study.roles, a): v for a, v in given.items()}


def costs_asked(study: Study, query: Query) -> dict[Hashable, float]:
    costs = dict.fromkeys(study.arms[1:], query.cost or 0.0) | by_label(study, query.costs)
    return {key: costs.get(arm, 0.0) for key, arm in zip(keys(study), study.arms, strict=True)}


def shared_parameters(study: Study, settings: FitSettings) -> dict[str, Any]:
    return {
        "propensity": _propensity(study, settings),
        "outcome_bounds": study.design.outcome_bounds(settings.outcome_min, settings.outcome_max),
        "random_state": settings.seed,
    }


def _propensity(study: Study, settings: FitSettings) -> Any:
    column, constant = study.roles.propensity, settings.propensity
    by_arm: dict[str, Any] = by_label(study, {**settings.chances, **study.roles.chance_columns})
    if constant is not None and column is not None:
        raise InputError("The propensity is given as a column and as a number. Give one.")
    if not states_propensity(study.roles, settings):
        return _shares(study) if study.roles.assignment == LOT else None
    if study.design.exposure is not None:  # a row's chance is not that of a unit of exposure
        return _shares(study)
    if study.design.stacking:
        raise InputError(
            "A stated chance cannot go with several starting periods. Say only that the treatment "
            "was given by lot."
        )
    if not by_arm:
        return constant if column is None else column
    if constant is not None or column is not None:
        raise InputError("The propensity is given for all the arms, and by arm. Give one.")
    if others := [arm for arm in by_arm if arm not in study.arms]:
        if study.roles.chance_columns:
            raise InputError(f"{listed(others)} is no arm of this study, so give it no chance.")
        by_arm = _among_compared(study, by_arm)
    return {key: by_arm[a] for key, a in zip(keys(study), study.arms, strict=True) if a in by_arm}


def _shares(study: Study) -> dict[Hashable, float | ByStratum]:
    """Given the arms' sizes, a lot gives everyone in a stratum their arm's share of it."""
    weights = study.fit_arguments.get("sample_weight", pd.Series(1.0, study.treatment.index))
    weights, strata = weights / weights.mean(), study.strata
    found: dict[Hashable, float | ByStratum] = {}
    for at, key in enumerate(keys(study)[1:], 1):
        own = weights * (study.treatment == at)
        found[key] = share = float(own.sum() / weights.sum())
        if strata is not None:
            count, size = (each.groupby(study.covariates[strata]).sum() for each in (own, weights))
            # One more person, shared out as usual, keeps the chance of an absent arm above zero.
            lacks = study.treatment.groupby(study.covariates[strata]).nunique() < len(study.arms)
            shares = (count + share * lacks) / (size + lacks)
            found[key] = ByStratum(strata, shares.to_dict(), share)
    return found


def _among_compared(study: Study, chances: dict[str, float]) -> dict[str, float]:
    """A trial's chances, once some of its arms are merged or left out."""
    if len(unset := [arm for arm in study.arms if arm not in chances]) == 1:
        chances = chances | {unset[0]: 1 - sum(chances.values())}
    merged = pd.Series(chances).groupby(lambda arm: study.roles.merge_arms.get(arm, arm)).sum()
    kept = merged[merged.index.isin(study.arms)]
    return dict(zip(kept.index, (kept / kept.sum()).tolist(), strict=True))
