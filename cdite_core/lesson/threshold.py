"""Step 3: from α, through the calibration scores, to one person's set."""

from dataclasses import dataclass
from functools import cache

import numpy as np

from cdite_core.conformal.fold import SetRequest
from cdite_core.conformal.scores import SCORES
from cdite_core.effects.person import ArmOutcome, arm_outcome
from cdite_core.experiments.simulations import simulate
from cdite_core.lesson.trial import PEOPLE, Trial

ALPHAS = (0.02, 0.05, 0.1, 0.2, 0.3, 0.4, 0.5)


@dataclass(frozen=True)
class Threshold:
    """`scores` and `cut` are densities. `coverage` is over fresh people."""

    scores: np.ndarray
    cut: float
    person: ArmOutcome
    coverage: float

    @property
    def share_below(self) -> float:
        return float(np.mean(self.scores < self.cut))


@cache
def _trial() -> Trial:
    return Trial.fit(simulate(PEOPLE, confounding=0, dimensions=2))


def threshold(alpha: float) -> Threshold:
    trial, request = _trial(), SetRequest(SCORES["cd"], alpha, "everyone")
    person = arm_outcome(trial.fold, trial.forecast[np.array([trial.typical_person()])], 1, request)
    # The first score stands for the person in question, and is no calibration row.
    scores = np.exp(trial.fold.calibration(1, request).scores[1:])
    return Threshold(scores, person.density_cut or 0, person, float(trial.covered(request).mean()))
