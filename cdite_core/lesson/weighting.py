"""Step 5: sets for the untreated, calibrated on the treated, with and without weights."""

from dataclasses import dataclass

import numpy as np

from cdite_core.conformal.fold import SetRequest
from cdite_core.conformal.propensity import weights
from cdite_core.conformal.scores import SCORES
from cdite_core.experiments.simulations import simulate
from cdite_core.lesson.study import Record
from cdite_core.lesson.trial import ALPHA, PEOPLE, Trial

CONFOUNDING = {"None": 0, "Mild": 1, "Moderate": 2, "Strong": 3}


@dataclass(frozen=True)
class Weighting:
    """`treated` and `untreated` hold x1, which sets both the noise and the chance of treatment."""

    treated: np.ndarray
    weights: np.ndarray
    untreated: np.ndarray
    weighted: Record
    unweighted: Record


def weighting(strength: str) -> Weighting:
    confounding = CONFOUNDING[strength]
    trial = Trial.fit(simulate(PEOPLE, heteroscedastic=True, confounding=confounding, dimensions=2))
    treated = trial.calibrating[trial.calibrating.treatment == 1]
    untreated = trial.fresh.treatment == 0

    def calibrated(request: SetRequest) -> Record:
        sets = trial.fold.sets(trial.forecast[untreated], 1, request)
        covered = trial.covered(request)[untreated]
        return Record(float(covered.mean()), float(np.mean(sets.upper - sets.lower)))

    return Weighting(
        treated.covariates["x1"].to_numpy(),
        weights(treated.propensity, 1, "other arm"),
        trial.fresh.covariates["x1"].to_numpy()[untreated],
        calibrated(SetRequest(SCORES["cd"], ALPHA, "other arm")),
        # An arm that stands in for itself has equal weights.
        calibrated(SetRequest(SCORES["cd"], ALPHA, "own arm")),
    )
