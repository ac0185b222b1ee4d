"""Step 4: the CD set against the WCP interval, under each kind of noise."""

from dataclasses import dataclass

import numpy as np

from cdite_core.conformal.fold import SetRequest
from cdite_core.conformal.scores import SCORES
from cdite_core.effects.person import ArmOutcome, arm_outcome
from cdite_core.experiments.noise import NoiseName
from cdite_core.experiments.simulations import simulate
from cdite_core.lesson.trial import ALPHA, PEOPLE, Trial

SHAPES: dict[str, NoiseName] = {
    "Symmetric": "normal",
    "Skewed": "skewed",
    "Two-peaked": "two-peaked",
    "Uneven": "normal",
}
MEASURED = 100  # people whose pieces are traced, one at a time


@dataclass(frozen=True)
class ScoreResult:
    """Mean lengths of the pieces together and of their hull, and one typical person's set."""

    person: ArmOutcome
    length: float
    hull: float
    coverage: float
    by_noise: np.ndarray  # coverage in each tenth of people, the quietest first


@dataclass(frozen=True)
class Comparison:
    """`scores` goes by label. `true` is the typical person's density, over their `y`."""

    uneven: bool
    scores: dict[str, ScoreResult]
    true: np.ndarray


def comparison(shape: str) -> Comparison:
    uneven = shape == "Uneven"
    trial = Trial.fit(
        simulate(PEOPLE, heteroscedastic=uneven, noise=SHAPES[shape], confounding=0, dimensions=2)
    )
    names = ("cd", "wcp", "cd-local") if uneven else ("cd", "wcp")
    scores = {
        SCORES[n].label: _result(trial, SetRequest(SCORES[n], ALPHA, "everyone")) for n in names
    }
    true = trial.fresh[trial.typical_person()].density(scores["CD"].person.y, 1)[0]
    return Comparison(uneven, scores, true)


def _result(trial: Trial, request: SetRequest) -> ScoreResult:
    typical, *others = (
        arm_outcome(trial.fold, trial.forecast[np.array([row])], 1, request)
        for row in (trial.typical_person(), *range(MEASURED))
    )
    sets, covered = trial.fold.sets(trial.forecast, 1, request), trial.covered(request)
    hull = float(np.mean(sets.upper - sets.lower))
    gaps = np.mean([np.ptp(each.hull) - np.diff(each.pieces).sum() for each in others])
    tenths = np.array_split(covered[np.argsort(trial.fresh.sd1, kind="stable")], 10)
    by_noise = np.array([tenth.mean() for tenth in tenths])
    return ScoreResult(typical, hull - float(gaps), hull, float(covered.mean()), by_noise)
