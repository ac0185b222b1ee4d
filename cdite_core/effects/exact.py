"""Exact: regress the observed intervals' ends, then widen by a second conformal step."""

import numpy as np

from cdite_core.conformal.propensity import People
from cdite_core.conformal.threshold import WeightedScores
from cdite_core.effects.fitted import Fitted
from cdite_core.effects.intervals import Intervals, Question

# A person's margin goes as a power of their noise. 0 is the paper's one margin for everyone.
POWERS = (0.0, 0.5, 1.0)
ROUNDING = 1e-9  # keeps an end that ties with a calibration row's, as few-valued outcomes do


def exact(fitted: Fitted, people: People, question: Question) -> Intervals:
    split, half = fitted.nested, question.halved()
    expected, (low, high), bounded = split.residuals(half)
    room = {"lower": low, "upper": -high, "both": np.minimum(low, -high)}[question.side]
    unit = float(np.median(split.people.noise)) or 1.0

    def scale(noise: np.ndarray, power: float) -> np.ndarray:
        return unit * np.maximum(noise / unit, 0.01) ** power

    def margin(rows: np.ndarray, power: float) -> float:
        scores = room[rows] / scale(split.people.noise[rows], power)
        calibration = WeightedScores(scores, split.design[rows].shares)
        own = np.array([split.design.typical_weight])
        return ROUNDING - calibration.threshold(own, half.alpha)[0]

    # Who is unbounded depends on x alone, so the other rows are exchangeable with other people.
    fits, calibrates = bounded & ~split.calibrates, bounded & split.calibrates

    def length(power: float) -> float:
        widening = margin(fits, power) * scale(split.people.noise[fits], power)
        ends = np.clip(expected[:, fits] + [-widening, widening], -fitted.reach, fitted.reach)
        return float(np.float32((ends[1] - ends[0]) @ split.design.weights[fits] / unit))

    power = min(POWERS, key=length)
    new, eta = split.describe(people), margin(calibrates, power)
    ends, widening = split.ends(new, half), eta * scale(new.noise, power)
    lower, upper = split.expected(new, ends)
    return Intervals.around(
        new.forecast.expected_effect,
        lower - widening,
        upper + widening,
        ends.unbounded | np.isinf(eta),
        fitted.reach,
        split.fold.extrapolated(new.forecast),
        question.side,
    )
