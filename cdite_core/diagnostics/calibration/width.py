"""Why the intervals are as long as they are: outcome noise, few rows, or poor overlap."""

from dataclasses import dataclass, replace

import numpy as np

from cdite_core.conformal.person.risks import usual_value
from cdite_core.conformal.stage_two.fitted import Fitted
from cdite_core.conformal.stage_two.intervals import Intervals, Question
from cdite_core.decisions.estimand import Estimand
from cdite_core.diagnostics.assumptions.overlap import Overlap
from cdite_core.diagnostics.calibration.effective_size import FEWEST_BEYOND, CalibrationSize
from cdite_core.diagnostics.finding import roughly
from cdite_core.wording import rounded

NOISE, FEW_ROWS, POOR_OVERLAP = "outcome noise", "few rows", "poor overlap"
HIDDEN_CONFOUNDING = "hidden confounding"
MOST_ROWS = 2000  # of each arm in each fold
NOTABLE_STRETCH = 1.15  # a cause is named if it makes the typical interval this much longer
NOTABLE_WEIGHT_LOSS = 0.5  # of an arm's effective rows, before poor overlap is blamed


@dataclass(frozen=True)
class Width:
    """The typical interval's length and ends, and why it is that wide."""

    length: float

    ends: tuple[float, float]
    causes: tuple[str, ...]
    reason: str


def explain_width(
    estimand: Estimand,
    question: Question,
    intervals: Intervals,
    overlap: Overlap,
    size: CalibrationSize,
) -> Width:
    fitted, members = estimand.fitted, estimand.rows_with_intervals
    lower, upper = intervals.lower[members], intervals.upper[members]
    length, undecided = fitted.typical(upper - lower), float(np.mean((lower <= 0) & (upper >= 0)))
    noise_only, with_rows, with_weights = _typical_lengths(estimand, replace(question, gamma=1))
    rows = size.table["rows"].min()
    efficiency = (size.table["effective_rows"] / size.table["rows"]).min()

    causes, units = {}, fitted.training.design.noun
    if question.alpha * rows < FEWEST_BEYOND or with_rows > NOTABLE_STRETCH * noise_only:
        causes[FEW_ROWS] = (
            f"Few {units} widen them: the smaller arm has {fitted.training.smaller_arm:,}, so the "
            f"method must leave a large margin. More {units} or a larger α would shorten them."
        )
    weights_cost = with_weights > NOTABLE_STRETCH * with_rows or not size.finding.ok
    if overlap.finding.grave or (efficiency < NOTABLE_WEIGHT_LOSS and weights_cost):
        causes[POOR_OVERLAP] = (
            "Poor overlap widens them: the arms hold different kinds of people, so weighting "
            f"keeps as little as {roughly(efficiency)} of an arm's information. Limiting the file "
            "to people who could have had either treatment would help."
        )
    if not causes or with_weights <= 2 * noise_only:
        causes = {NOISE: _noise_reason(fitted, length)} | causes
    if question.gamma > 1:
        causes[HIDDEN_CONFOUNDING] = f"They are also widened to allow for Γ = {question.gamma:g}."

    opening = "Most intervals are unbounded"
    if np.isfinite(length) and intervals.unbounded[members].mean() <= 0.5:
        few = fitted.training.space.kind == "discrete"
        opening = f"Intervals are {'on average' if few else 'typically'} {rounded(length)} wide"
    if usual_value(fitted) is None:
        opening += f", and {roughly(undecided)} include zero"
    reason = " ".join([f"{opening}.", *causes.values()])
    bounded = np.isfinite(upper - lower)
    middles = (lower[bounded] + upper[bounded]) / 2
    middle = fitted.typical(middles) if bounded.any() else 0.0
    ends = (middle - length / 2, middle + length / 2)
    if fitted.training.space.kind == "discrete":  # the mode, since no one has the mean interval
        pairs, counts = np.unique(np.column_stack([lower, upper]), axis=0, return_counts=True)
        ends = tuple(pairs[counts.argmax()].tolist())
    return Width(length, ends, tuple(causes), reason)


def _typical_lengths(estimand: Estimand, question: Question) -> list[float]:
    """With a person's own weight in the threshold set to nothing, the mean row's, and their own.

    That weight is the method's whole margin for few rows and for unequal weights.
    """
    fitted = estimand.fitted
    rng, lengths = fitted.training.rng("width"), []
    for fold in fitted.folds:
        for arm in estimand.needed_arms:
            request, own = question.for_arm(arm, "other arm"), fold.treatment == arm
            weight = fold.test_weight(fold.held, arm, request.target)
            others = rng.permutation(np.flatnonzero(fold.treatment == 1 - arm))
            # The same share of both arms, so that the result stands for everyone.
            others = others[: -(-2 * MOST_ROWS * len(others) // (len(others) + own.sum()))]
            people, calibration = fold.held[others], fold.calibration(arm, request)
            margins = np.broadcast_arrays(0.0, weight[own].mean(), weight[others])
            thresholds = (calibration.threshold(people, each, question.alpha) for each in margins)
            sets = (fold.sets_at(people.arms[arm], arm, each, request) for each in thresholds)
            lengths.append([each.upper - each.lower for each in sets])
    return [fitted.typical(each) for each in np.hstack(lengths)]


def _noise_reason(fitted: Fitted, length: float) -> str:
    if length == 0:
        return "Most are a single value, because one outcome is nearly certain for most people."
    own = fitted.training.compared
    outcome, treatment = fitted.outcome[own], fitted.training.treatment[own]
    arm_mean = (np.bincount(treatment, outcome) / np.bincount(treatment))[treatment]
    total = np.mean((outcome - arm_mean) ** 2)
    unexplained = min(np.mean(fitted.residuals[own] ** 2) / total, 1) if total else 0
    reason = (
        "The width comes mostly from outcome noise: within an arm, the models leave "
        f"{roughly(unexplained)} of the outcome's variance unexplained. Covariates that predict "
        "the outcome better would help most."
    )
    if fitted.training.space.kind == "discrete":
        reason += " With so few outcome values, any doubt costs a whole step between two of them."
    return reason
