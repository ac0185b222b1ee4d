"""Exact: regress the observed intervals' ends, then widen by a second conformal step."""

import numpy as np

from cdite_core.conformal.propensity import People
from cdite_core.conformal.threshold import WeightedScores
from cdite_core.effects.fitted import Fitted
from cdite_core.effects.intervals import Intervals, Question


def exact(fitted: Fitted, people: People, question: Question) -> Intervals:
    split, half = fitted.nested, question.halved()
    new, first = split.describe(people), split.stage_one(half)
    expected, calibrates = new.forecast.expected_effect, split.calibrates
    ends = {"lower": expected, "upper": expected}
    margins = []
    for side, sign, seen in (("lower", 1, first.lower), ("upper", -1, first.upper)):
        if question.side not in ("both", side):
            continue
        # Any fit keeps the guarantee. Unbounded intervals count in full below, as margins of -inf.
        model = split.end_model(seen, ~calibrates)
        predicted = first.expected_effect[calibrates]
        if model is not None:
            ends[side], predicted = model.predict(new), model.predict(split.people[calibrates])
        margins.append(sign * (seen[calibrates] - predicted))
    margin = np.min(margins, axis=0)
    eta = -WeightedScores(margin, np.ones(len(margin))).threshold(np.ones(1), half.alpha)[0]
    lower, upper = ends["lower"] - eta, ends["upper"] + eta
    return Intervals.around(
        expected,
        lower,
        upper,
        np.isinf(eta),
        fitted.reach,
        split.fold.extrapolated(new.forecast),
        question.side,
    )
