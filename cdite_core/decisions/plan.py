"""Whom to treat at a cost and a budget, and what that gains on rows that did not choose it."""

from dataclasses import astuple, dataclass, field
from functools import partial
from typing import Any, Literal

import numpy as np
import pandas as pd

from cdite_core.conformal.propensity import People
from cdite_core.decisions.estimate import Estimate, mean_of
from cdite_core.decisions.subgroup import Subgroup, find_subgroup
from cdite_core.decisions.variation import LEVEL, variation_p
from cdite_core.effects.fitted import Fitted
from cdite_core.estimator import ConformalITE, fit_of
from cdite_core.inputs import arrays
from cdite_core.parallel import single_threaded_algebra

SHARES = np.linspace(0, 1, 21)
SMALLEST_SHARE = 0.01  # fewer people are told apart from the rest only if the gain is proven

Kind = Literal["targeted", "everyone", "no one", "anyone"]


@dataclass(frozen=True, eq=False)
class TreatmentPlan:
    """Gains are for each person in the population, in the outcome's units, net of the cost.

    `gain` is over the better blanket policy: no one, or as many as the budget allows, at random.
    `over_no_one` and `curve` are over treating no one, and `each_treated` is the gain from treating
    a person chosen at random. `kind` is "anyone" when the treatment pays, the budget binds, and
    nothing shows whom to prefer. `share` is of the population.
    """

    kind: Kind
    share: float
    cost: float
    budget: float
    gain: Estimate
    over_no_one: Estimate
    each_treated: Estimate
    curve: pd.DataFrame = field(repr=False)
    subgroup: Subgroup | None
    _fitted: Fitted = field(repr=False)
    _sign: int = field(repr=False)
    _bar: float = field(repr=False)
    _at_bar: float = field(repr=False)  # the share of those tied at the bar who are treated

    def treat(self, X: Any) -> np.ndarray:
        """A boolean for each row of X, with no more than the budget's share true.

        The fitted rows count by their survey weights. Where the budget is less than one of the
        rows, each has the chance that they would have in a crowd.
        """
        return self.table(X)["treat"].to_numpy(copy=True)

    def table(self, X: Any) -> pd.DataFrame:
        """`treat`; and for a targeted plan `priority`, which is 1 for whoever should gain most."""
        encoder = self._fitted.encoder
        frame = arrays.as_frame(X, list(encoder.columns))
        people = People(encoder.encode(frame), None, encoder.label_codes(frame))
        scores = np.zeros(len(frame))
        if self.kind == "targeted":
            scores = self._sign * _scores(self._fitted, people)
        # People whom the plan cannot tell apart are ordered by lot.
        order = np.lexsort((self._fitted.training.rng("lots").random(len(frame)), -scores))
        priority = np.argsort(order) + 1
        treat = scores >= self._bar
        if self.budget * len(frame) < 1 - 1e-9:
            treat &= (scores > self._bar) | (self._lots(people, frame.index) < self._at_bar)
            treat &= priority == priority[treat].min(initial=len(frame))
        else:
            own = _are_fitted(self._fitted, people)
            weights = self._fitted.training.design.weights if own else np.ones(len(frame))
            spent = np.cumsum(weights[order])[priority - 1]
            treat &= spent <= self.budget * weights.sum() * (1 + 1e-12) + 1e-9
        table = pd.DataFrame({"treat": treat}, frame.index)
        return table.assign(priority=priority) if self.kind == "targeted" else table

    def _lots(self, people: People, index: pd.Index) -> np.ndarray:
        """Uniform, and the same whenever a person is asked about again."""
        keys = pd.util.hash_pandas_object(pd.DataFrame(people.features, index))
        return np.array([self._fitted.training.rng(f"lot {key}").random() for key in keys])


class _Record:
    """What treating the top of the ranking gained, in the blocks that were ranked unseen."""

    def __init__(self, fitted: Fitted, sign: int) -> None:
        self.fitted, self.sign, ranking = fitted, sign, fitted.ranking
        self.benefit = sign * fitted.pseudo_outcomes
        weights = fitted.answered.weights
        # The share of a row's block that is ranked ahead of it, and with it. Ties go by lot.
        self.ahead, self.tied = np.zeros(len(weights)), np.ones(len(weights))
        for block in range(1, ranking.blocks.max() + 1):
            own = ranking.blocks == block
            place = np.unique(-sign * ranking.scores[own], return_inverse=True)[1]
            mass = np.bincount(place, weights[own]) / weights[own].sum()
            self.ahead[own], self.tied[own] = (np.cumsum(mass) - mass)[place], mass[place]
        # A later block's model had more rows, and so is more like the plan's.
        self.emphasis = emphasis = ranking.blocks / np.average(ranking.blocks, weights=weights)
        self.lead = emphasis * (self.benefit - np.average(self.benefit, weights=weights * emphasis))

    def gain(self, share: float, cost: float, over: float = 0.0) -> Estimate:
        """Of treating the top `share`, over treating a share `over` at random."""
        chosen = np.clip((share - self.ahead) / self.tied, 0, 1)
        terms = (chosen - share) * self.lead + (share - over) * (self.benefit - cost)
        loading = self.sign * ((chosen - share) * self.emphasis + share - over)
        return mean_of(self.fitted, terms, loading).interval

    def over_blanket(self, share: float, cost: float, budget: float) -> Estimate:
        """Beating the better of two policies is beating both."""
        none, all_ = (astuple(self.gain(share, cost, over)) for over in (0.0, budget))
        return Estimate(*map(min, none, all_))


def treatment_plan(
    model: ConformalITE, X: Any, cost: float = 0.0, budget: float = 1.0
) -> TreatmentPlan:
    """Treat those whose expected benefit exceeds `cost`, best first, up to a share `budget`.

    X is what the model was fitted on. `cost` is for one person, in the outcome's units.
    """
    fitted = fit_of(model)
    arrays.check_number("The cost", cost, -np.inf, np.inf)
    arrays.check_number("The budget", budget, 0, 1, ends=True)
    frame, sign = fitted.covariates(X), -1 if model.lower_is_better else 1
    record = fitted.remember(("record", sign), partial(_Record, fitted, sign))
    varies, blanket = variation_p(fitted) < LEVEL, record.gain(1.0, cost)
    share, bar, at_bar = _worth_treating(fitted, sign, blanket.estimate, budget)
    gain, over_no_one = record.over_blanket(share, cost, budget), record.gain(share, cost)
    kind: Kind = "targeted"
    sizeable = SMALLEST_SHARE * budget < share < 1 - SMALLEST_SHARE
    if not (varies and 0 < share < 1 - 1e-9 and (gain.estimate if sizeable else gain.lower) > 0):
        share, bar = (float(budget), 0.0) if blanket.estimate > 0 < budget else (0.0, np.inf)
        at_bar = share
        kind = "no one" if not share else "everyone" if share == 1 else "anyone"
        # This plan is a blanket policy, so it ties with the better one, or is the wrong one.
        least = budget * (blanket.lower if share else -blanket.upper)
        gain = Estimate(0.0, min(least + 0.0, 0.0), 0.0)
        over_no_one = Estimate(*(share * end + 0.0 for end in astuple(blanket)))
    points = [(each, *astuple(record.gain(each, cost))) for each in SHARES]
    curve = pd.DataFrame(points, columns=["share", "gain", "lower", "upper"])
    search = partial(find_subgroup, fitted, frame, model.lower_is_better)
    subgroup = fitted.remember(("subgroup", sign), search) if varies else None
    found = (gain, over_no_one, blanket, curve, subgroup)
    return TreatmentPlan(kind, share, cost, budget, *found, fitted, sign, bar, at_bar)


def _worth_treating(fitted: Fitted, sign: int, net: float, budget: float) -> tuple[float, ...]:
    """The share whose benefit exceeds the cost, within the budget; and the plan's bar and ties."""
    design, scores = fitted.training.design, sign * _scores(fitted, fitted.training.people)
    share = min(design.mean(scores - fitted.answered.mean(scores)[0] + net > 0)[0], float(budget))
    order = np.argsort(-scores, kind="stable")
    reached = np.cumsum(design.weights[order]) / design.weights.sum()
    bar = float(scores[order[np.searchsorted(reached, share - 1e-9)]])
    return share, bar, (share - design.mean(scores > bar)[0]) / design.mean(scores == bar)[0]


@single_threaded_algebra()
def _scores(fitted: Fitted, people: People) -> np.ndarray:
    """Those of the fitted rows are kept, since each new cost or budget asks for them."""
    predict = partial(fitted.ranking.predict, people)
    return fitted.remember("scores", predict) if _are_fitted(fitted, people) else predict()


def _are_fitted(fitted: Fitted, people: People) -> bool:
    own = fitted.training.people
    pairs: list[Any] = [(people.features, own.features), (people.labels, own.labels)]
    return all(np.array_equal(*pair) for pair in pairs)
