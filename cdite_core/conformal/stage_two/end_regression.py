"""Exact, Inexact and X: three ways to regress the observed intervals' ends for new people."""

import numpy as np

from cdite_core.conformal.stage_one.forecast import Forecast
from cdite_core.conformal.stage_one.threshold import WeightedScores
from cdite_core.conformal.stage_two.fitted import Fitted
from cdite_core.conformal.stage_two.intervals import Intervals, Question
from cdite_core.models.propensity import People

# A person's margin goes as a power of their noise. 0 is the paper's one margin for everyone.
POWERS = (0.0, 0.5, 1.0)
ROUNDING = 1e-9  # keeps an end that ties with a calibration row's, as few-valued outcomes do


def exact(fitted: Fitted, people: People, question: Question) -> Intervals:
    split, half = fitted.nested, question.halved()
    expected, (low, high), bounded = split.residuals(half)
    signed = {"lower": low, "upper": -high, "both": np.minimum(low, -high)}[question.side]
    unit = float(np.median(split.people.noise)) or 1.0

    def scale(noise: np.ndarray, power: float) -> np.ndarray:
        return unit * np.maximum(noise / unit, 0.01) ** power

    def margin(rows: np.ndarray, power: float, people: Forecast) -> np.ndarray:
        scores = signed[rows] / scale(split.people.noise[rows], power)
        calibration = WeightedScores(scores, split.shares[rows])
        own = split.design.typical_weight / np.minimum(people.followed(0), people.followed(1))
        own = own / people.paired
        return ROUNDING - calibration.threshold(np.atleast_1d(own), half.alpha)

    # Who is unbounded depends on x alone, so the other rows are exchangeable with other people.
    fits, calibrates = bounded & ~split.calibrates, bounded & split.calibrates

    def length(power: float) -> float:
        widening = margin(fits, power, split.people.forecast[fits]).min(initial=np.inf)
        widening *= scale(split.people.noise[fits], power)
        ends = np.clip(expected[:, fits] + [-widening, widening], -fitted.reach, fitted.reach)
        return float(np.float32((ends[1] - ends[0]) @ split.weights[fits] / unit))

    power = min(POWERS, key=length)
    new = split.describe(people)
    eta = margin(calibrates, power, new.forecast)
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


def inexact(fitted: Fitted, people: People, question: Question) -> Intervals:
    split = fitted.nested
    new, (_, residuals, bounded) = split.describe(people), split.residuals(question)
    ends, weight = split.ends(new, question), split.weights[bounded]
    lower, upper = split.expected(new, ends)
    for end, seen, level in zip((lower, upper), residuals, (0.4, 0.6), strict=True):
        # A location-scale quantile regression: the mean, plus a quantile of scaled residuals.
        scaled = WeightedScores((seen / split.people.noise)[bounded], weight)
        end += new.noise * scaled.threshold(np.zeros(1), level)
    expected, extrapolated = new.forecast.expected_effect, split.fold.extrapolated(new.forecast)
    unbounded = ends.unbounded | ~bounded.any()
    return Intervals.around(expected, lower, upper, unbounded, fitted.reach, extrapolated)


def x(fitted: Fitted, people: People, question: Question) -> Intervals:
    split = fitted.nested
    new = split.describe(people)
    ends, shifts = split.ends(new, question), [each.predict(new) for each in split.arm_shifts]
    lower, upper = new.mixed(ends.by_arm + np.array(shifts)[:, None])
    expected, extrapolated = new.forecast.expected_effect, split.fold.extrapolated(new.forecast)
    return Intervals.around(expected, lower, upper, ends.unbounded, fitted.reach, extrapolated)
