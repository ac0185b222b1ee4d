"""How often observed outcomes fall in sets that were built without them."""

from dataclasses import asdict, dataclass
from functools import partial

import numpy as np
import pandas as pd

from cdite_core.conformal.estimator import ConformalITE, fit_of, question_of
from cdite_core.conformal.stage_one.fold import Calibrators, Fold
from cdite_core.conformal.stage_one.forecast import Forecast
from cdite_core.conformal.stage_one.margins import own_coverage
from cdite_core.conformal.stage_one.sets import EVEN_SET, SetRequest
from cdite_core.conformal.stage_one.threshold import WeightedScores
from cdite_core.diagnostics.finding import Finding, roughly
from cdite_core.models.inputs.design import effective_rows
from cdite_core.parallel import in_chunks
from cdite_core.wording import percent

PARTS = 5  # each is tested on a threshold from the rest; halves would overstate the unbounded share
CURVE_ALPHAS = (0.5, 0.4, 0.3, 0.2, 0.1, 0.05)
CURVE_ROWS = 2000  # of each arm in each fold
TOLERATED_GAP = 0.01  # a shortfall that a huge file would find, and that nobody would act on


@dataclass(frozen=True)
class Coverage:
    """`unbounded` is the share of sets that span the whole outcome range, and so must cover."""

    share: float
    standard_error: float
    rows: int
    unbounded: float


def held_out_coverage(model: ConformalITE, alpha: float = 0.1) -> Coverage:
    """Measure how often observed outcomes fall in conformal sets that were built without them.

    Each arm is weighted to the other, as it is for the intervals.

    Parameters
    ----------
    model, alpha
        As in `diagnose`.

    Returns
    -------
    Coverage
        The `share` covered, its `standard_error`, the `rows` tested, and the share `unbounded`.

    Examples
    --------
    >>> held_out_coverage(model, alpha=0.1).share > 0.85  # with the `model` of `ConformalITE`
    True
    """
    return summarise(trials(model, alpha), alpha)


def trials(
    model: ConformalITE,
    alpha: float,
    most: int | None = None,
    pieces: bool = False,
    stated: bool = False,
) -> pd.DataFrame:
    """A line for each row with a known outcome, by position. `most` caps a fold's arm.

    `inflation` is how many times clusters multiply the variance of the coverage. `pieces` adds
    `in_pieces`, for which a gap in the set is a miss. `stated` adds each set's own coverage.
    """
    fitted, question = fit_of(model), question_of(model, alpha)
    rng, found = fitted.training.rng("coverage"), []
    for fold in fitted.folds:
        for arm in (0, 1):
            request = question.for_arm(arm, "other arm")
            own = fold.calibrators(arm, request.target)
            some = rng.permutation(len(own.rows))[: None if question.within else most]
            people, seen, weight = own.people[some], own.outcome[some], own.weight[some]
            left_out = partial(_left_out_thresholds, fold, arm, own, some, people)
            sets = fold.sets_at(people.arms[arm], arm, left_out(request), request)
            if request.fill == EVEN_SET and sets.empty.any():
                threshold = left_out(request.even)[sets.empty]
                sets = sets.filled(
                    fold.sets_at(people.arms[arm][sets.empty], arm, threshold, request.even)
                )
            covered = (sets.lower <= seen) & (seen <= sets.upper)
            columns = {"covered": covered, "unbounded": sets.unbounded, "weight": weight}
            if pieces:
                columns["in_pieces"] = fold.pieces(people.arms[arm], sets, request).hold(seen)
            if stated:
                columns["stated"] = own_coverage(fold, people, arm, sets, request)
            table = pd.DataFrame(columns, own.rows[some])
            table = table[table.index.isin(fold.rows)]
            stands_for = fitted.training.design.weights[fold.rows[fold.treatment == 1 - arm]].sum()
            found.append(table.assign(weight=table["weight"] * stands_for / table["weight"].sum()))
    table = pd.concat(found).sort_index()
    misses = table["covered"] - np.average(table["covered"], weights=table["weight"])
    design = fitted.training.design[table.index.to_numpy()]
    return table.assign(inflation=design.inflation((table["weight"] * misses).to_numpy()))


def _left_out_thresholds(
    fold: Fold, arm: int, own: Calibrators, some: np.ndarray, people: Forecast, request: SetRequest
) -> np.ndarray:
    """For `people`, who are `some` of `own`: each from the other parts of their stratum."""
    weight = own.weight[some]
    margin = fold.test_weight(people, arm, request.target) * len(some) / len(own.rows)
    if own.design.clusters is None:
        margin = weight  # subsampling removes independent rows, but hardly any cluster
    if request.score.depends_on_tail:
        scores = in_chunks(request.conformity, people.arms[arm], own.outcome[some])
    else:
        scores = fold.calibration(arm, request).scores[some]
    part = own.design[some].units
    threshold, strata = np.empty(len(some)), fold.strata(arm, request)
    for rows, share in zip(strata.members(people), strata.together, strict=True):
        for inside in (part[rows] % PARTS == number for number in range(PARTS)):
            tested, rest = rows[inside], rows[~inside]
            calibration = WeightedScores(scores[rest], weight[rest])
            threshold[tested] = calibration.threshold(share * margin[tested], request.alpha)
    return threshold


def summarise(tested: pd.DataFrame, alpha: float) -> Coverage:
    """The error counts the thresholds' noise as well as the tested rows'."""
    weight = tested["weight"].to_numpy()
    share, unbounded = (
        float(np.average(tested[name], weights=weight)) for name in ("covered", "unbounded")
    )
    variance = (share * (1 - share) + alpha * (1 - alpha)) / effective_rows(weight)
    variance *= tested["inflation"].iloc[0]
    return Coverage(share, float(np.sqrt(variance)), len(tested), unbounded)


def coverage_curve(model: ConformalITE, alpha: float, at_alpha: Coverage) -> pd.DataFrame:
    """Coverage at the usual levels, and the one already measured at `alpha`."""
    found = {a: summarise(trials(model, a, CURVE_ROWS), a) for a in CURVE_ALPHAS if a != alpha}
    lines = [{"target": 1 - a} | asdict(each) for a, each in (found | {alpha: at_alpha}).items()]
    return pd.DataFrame(lines).sort_values("target", ignore_index=True)


def coverage_finding(coverage: Coverage, alpha: float) -> Finding:
    gap, noise = coverage.share - (1 - alpha), max(2.5 * coverage.standard_error, TOLERATED_GAP)
    message = (
        f"{roughly(coverage.share)} of held-out outcomes fall in their predicted range, give or "
        f"take {200 * coverage.standard_error:.1f} points. The target is {percent(1 - alpha)}."
    )
    if coverage.unbounded >= 0.01:
        message += " Some of the ranges that were tested are unbounded, so cannot miss."
    elif gap > noise:
        message += " A range covers more where it spans the gaps in a set, or outcomes are tied."
    advice = (
        "Do not rely on these intervals. Run again with another score, and unless the study is "
        "small, another seed. Report a fault in cdite if the shortfall stays."
    )
    ok = gap >= -noise
    return Finding("coverage", "Held-out coverage", ok, message, "" if ok else advice, grave=True)
