"""How often observed outcomes fall in sets that were built without them."""

from dataclasses import dataclass
from functools import partial

import numpy as np
import pandas as pd

from cdite_core.conformal.propensity import weights
from cdite_core.conformal.threshold import WeightedScores
from cdite_core.estimator import ConformalITE
from cdite_core.parallel import in_chunks

PARTS = 5  # each is tested on a threshold from the rest; halves would overstate the unbounded share


@dataclass(frozen=True)
class Coverage:
    """`unbounded` is the share of sets that span the whole outcome range, and so must cover."""

    share: float
    standard_error: float
    rows: int
    unbounded: float


def effective_rows(weight: np.ndarray) -> float:
    """Kish's size: so many equally weighted rows are as informative as these."""
    return float(weight.sum() ** 2 / (weight**2).sum())


def held_out_coverage(model: ConformalITE, alpha: float = 0.1) -> Coverage:
    """Coverage of the observed outcomes, with each arm weighted to the other as the intervals are.

    No row is tested on a model that it trained, or on a threshold that it helped to set.
    """
    return summarise(trials(model, alpha), alpha)


def trials(model: ConformalITE, alpha: float, most: int | None = None) -> pd.DataFrame:
    """A line for each tested row, by position. `most` caps the rows tested in a fold's arm."""
    question = model._question(alpha, "both")
    rng, found = model._fitted.training.rng("coverage"), []
    for fold in model._fitted.folds:
        for arm in (0, 1):
            own = rng.permutation(np.flatnonzero(fold.treatment == arm))
            stands_for = len(fold.rows) - len(own)
            own, request = own[:most], question.for_arm(arm, "other arm")
            people, seen = fold.held.arms[arm][own], fold.outcome[own]
            weight = weights(fold.held.propensity[own], arm, request.target)
            score = partial(request.score.conformity, tail=request.tail, end=None)
            scores, part = in_chunks(score, people, seen), np.arange(len(own)) % PARTS
            threshold = np.empty(len(own))
            for tested in (part == number for number in range(PARTS)):
                calibration = WeightedScores(scores[~tested], weight[~tested])
                threshold[tested] = calibration.threshold(weight[tested], alpha)
            sets = fold.sets_at(people, threshold, request)
            columns = {
                "covered": (sets.lower <= seen) & (seen <= sets.upper),
                "unbounded": sets.unbounded,
                "weight": weight * stands_for / weight.sum(),
            }
            found.append(pd.DataFrame(columns, fold.rows[own]))
    return pd.concat(found).sort_index()


def summarise(tested: pd.DataFrame, alpha: float) -> Coverage:
    """The error counts the thresholds' noise as well as the tested rows'."""
    weight = tested["weight"].to_numpy()
    share, unbounded = (
        float(np.average(tested[name], weights=weight)) for name in ("covered", "unbounded")
    )
    variance = (share * (1 - share) + alpha * (1 - alpha)) / effective_rows(weight)
    return Coverage(share, float(np.sqrt(variance)), len(tested), unbounded)
