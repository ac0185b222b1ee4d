"""Each arm's Kaplan-Meier curve, with the numbers at risk."""

from dataclasses import dataclass

import numpy as np

from cdite_core.data.build import Study
from cdite_core.models.inputs.horizon import KaplanMeier

MOST_STEPS, MARKS = 1000, 6


@dataclass(frozen=True, eq=False)
class ArmCurves:
    """`curves` run to each arm's last time. `at_risk` is arms × `marks`, in rows."""

    curves: list[KaplanMeier]
    marks: np.ndarray
    at_risk: np.ndarray
    horizon: float


def arm_curves(study: Study) -> ArmCurves | None:
    """Under the survey weights, and with no adjustment. None unless the outcome is a time."""
    if study.roles.horizon is None:
        return None
    design, curves, at_risk = study.fit_arguments, [], []
    marks = _marks(study.outcome.max())
    for arm in range(len(study.arms)):
        own = (study.treatment == arm) & study.outcome.notna()
        time, weight = study.outcome[own].to_numpy(), design.get("sample_weight")
        weight = None if weight is None else (weight[own] / weight.max()).to_numpy()
        curve = KaplanMeier.of(time, design["event"][own].to_numpy(), weight)
        steps = np.append(curve.times[:: len(curve.times) // MOST_STEPS + 1], time.max())
        curves.append(KaplanMeier(steps, curve.at(steps)))
        at_risk.append((time >= marks[:, None]).sum(axis=1))
    return ArmCurves(curves, marks, np.array(at_risk), study.roles.horizon)


def _marks(last: float) -> np.ndarray:
    """
    >>> _marks(2659).tolist()
    [0.0, 500.0, 1000.0, 1500.0, 2000.0, 2500.0]
    """
    steps = np.array([1, 2, 5, 10]) * 10.0 ** np.floor(np.log10(last / MARKS))
    step = steps[last / steps < MARKS + 1][0]
    return step * np.arange(last // step + 1)
