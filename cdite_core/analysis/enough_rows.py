"""Which α a study is large enough for, known before it is fitted."""

import math

import numpy as np

from cdite_core.conformal.stage_one.small_study import is_small, needs_split
from cdite_core.data.build import Study
from cdite_core.models.inputs.arms import MERGE_OR_DROP, Arms
from cdite_core.models.inputs.outcome import detected_kind
from cdite_core.models.learners.folds import training_share

COMFORT = 2.5  # calibration units beyond the threshold; unequal weights use up the spare ones


def units_of(study: Study) -> str:
    if study.sets is not None:
        return "matched sets"
    return "clusters" if study.roles.cluster else study.design.unit


def _calibrating(units: int, split: bool) -> int:
    return int(units * (1 - training_share(units))) if split else units


def _is_split(study: Study, clustered: bool) -> bool:
    seen = study.seen
    if not is_small(study.treatment.to_numpy()[~seen.left], study.covariates.shape[1]):
        return True
    values, counts = np.unique(seen.value[seen.known], return_counts=True)
    return needs_split(seen, clustered, detected_kind(counts, values[-1] == seen.horizon))


def size_advice(study: Study, alpha: float) -> str:
    """A sentence or two, or "" if the smaller arm is large enough for `alpha` by default."""
    groups, arm = study.fit_arguments.get("groups"), study.treatment[study.seen.known]
    sizes = np.bincount(arm) if groups is None else groups.groupby(arm).nunique().to_numpy()
    units, name = int(sizes.min()), Arms(study.arms).names[sizes.argmin()]
    calibrating = _calibrating(units, _is_split(study, groups is not None))
    if alpha * calibrating >= COMFORT:
        return ""
    least, enough = (math.ceil(100 * k / (calibrating + 1)) / 100 for k in (1, COMFORT))
    noun = units_of(study) + (" whose outcome is known" if study.seen.loss else "")
    have = f"With {units:,} {name} {noun}"
    mend = f" That arm is small. {MERGE_OR_DROP}" if study.several else ""
    if alpha < 1 / (calibrating + 1):
        return (
            f"{have}, α = {alpha:g} leaves most of the other arm's intervals unbounded. It needs "
            f"α = {least:g} at the least, and about {enough:g} if the arms differ.{mend}"
        )
    return (
        f"{have}, α = {alpha:g} is near the limit of {least:g}: if the arms differ, some intervals "
        f"will be unbounded. From about α = {enough:g}, few are.{mend}"
    )
