"""Who gets which arm, at a cost and a budget, and its gain on rows that did not choose it."""

from collections.abc import Hashable, Mapping
from dataclasses import astuple, dataclass, field, replace
from typing import Any, Literal

import numpy as np
import pandas as pd

from cdite_core.conformal.estimator import ConformalITE, arms_of
from cdite_core.conformal.stage_two.fitted import Fitted
from cdite_core.decisions.averages.estimate import Estimate, scaled
from cdite_core.decisions.groups.subgroup import Subgroup, subgroup_of
from cdite_core.decisions.policy import Policy, PolicyValue, Queue, are_fitted, least
from cdite_core.decisions.roots import root
from cdite_core.lazy import most_recent
from cdite_core.models.inputs import arrays
from cdite_core.models.inputs.arms import Arms
from cdite_core.models.inputs.design import Design
from cdite_core.models.propensity import People

SHARES = np.linspace(0, 1, 21)
SMALLEST_SHARE = 0.01  # a plan singles out fewer people only if its gain is significant
SHORT_OF = 0.98
SHARE, THRESHOLD = RULES = ("share", "threshold")

Kind = Literal["targeted", "everyone", "no one", "anyone"]


@dataclass(frozen=True, eq=False)
class TreatmentPlan:
    """Gains are for each person in the population, net of the cost.

    They and the costs are in the outcome's units; or in money, if a unit has a `value`.
    `gain` is over the best blanket policy: no one, or one arm for as many as the budget allows.
    `over_no_one` and `curve` are over treating no one. `each_treated` is the gain from giving a
    random person `arm`, the best treatment on average, at its `cost`. `kind` is "anyone" when that
    pays, the budget binds, and nothing shows whom to prefer. `share` is of the population, and
    `shares` and `costs` are by arm. The `set_aside` people in pockets are in none of these,
    and the plan treats none of their kind.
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
    arm: Hashable
    shares: dict[Hashable, float]
    costs: dict[Hashable, float]
    set_aside: int
    _policy: Policy = field(repr=False)
    _threshold: float = field(repr=False)
    _tie_share: float = field(repr=False)  # the share of those at the threshold who are treated
    _limits: dict[int, tuple[float, float]] = field(repr=False)  # see `_limit`
    value: float | None = None
    rule: str = SHARE

    def treat(self, X: Any) -> np.ndarray:
        """Say whom to treat.

        By the "share" rule, no more than the budget's share of X is treated, and fitted rows count
        by their survey weights. If that is less than one row, each has the chance that it would
        have in a large table. By the "threshold" rule, no row's answer depends on the others.

        Parameters
        ----------
        X : array or table
            The covariates of the fitted rows, or of new people.

        Returns
        -------
        ndarray
            A boolean for each row. Ties go by a repeatable lot, and people set aside get False.

        Examples
        --------
        >>> plan = treatment_plan(model, X, budget=0.25)  # with the names of `ConformalITE`
        >>> int(plan.treat(X).sum()), len(X)
        (45, 180)
        """
        return self.table(X)["treat"].to_numpy(copy=True)

    def assign(self, X: Any) -> np.ndarray:
        """Say which arm each person should get.

        Parameters
        ----------
        X
            As in `treat`.

        Returns
        -------
        ndarray
            An arm's label for each row: the control's where `treat` is false.

        Examples
        --------
        >>> treatment_plan(model, X, cost=100).assign(X.head(3)).tolist()  # as in `ConformalITE`
        [0, 0, 0]
        """
        return verdicts(self, X)["arm"].to_numpy(copy=True)

    def table(self, X: Any) -> pd.DataFrame:
        """Give the plan's decisions as a table.

        Parameters
        ----------
        X
            As in `treat`.

        Returns
        -------
        DataFrame
            `treat`; for a targeted plan `priority`, which is 1 for whoever should gain most; and
            with several arms, `arm`.

        Examples
        --------
        >>> treatment_plan(model, X, cost=2).table(X).columns.tolist()  # as in `ConformalITE`
        ['treat', 'priority']
        """
        return verdicts(self, X).drop(
            columns=["set_aside", *(["arm"] if len(self.shares) == 2 else [])]
        )


def verdicts(plan: TreatmentPlan, X: Any) -> pd.DataFrame:
    """As `plan.table`, with `arm` and `set_aside`. The budget is a share of the others."""
    policy, fitted = plan._policy, plan._policy.fitted
    encoder = fitted.encoder
    frame = arrays.as_frame(X, list(encoder.columns))
    people = People(encoder.encode(frame), None, encoder.label_codes(frame))
    own = are_fitted(fitted, people)
    aside = without_verdict(fitted, None if own else people)
    arm, scores = np.full(len(frame), policy.top), np.zeros(len(frame))
    if plan.kind == "targeted":
        arm, scores = policy.of_people(people)
    # People whom the plan cannot tell apart are ordered by lot.
    order = np.lexsort((fitted.training.rng("lots").random(len(frame)), -scores, aside))
    priority = np.argsort(order) + 1
    treat = (scores >= plan._threshold) & ~aside
    if plan.rule == THRESHOLD:
        treat = _over_threshold(plan, scores, people, frame.index) & ~aside
    elif plan.budget * (~aside).sum() < 1 - 1e-9:
        treat &= _over_threshold(plan, scores, people, frame.index)
        treat &= priority == priority[treat].min(initial=len(frame))
    else:
        weights = (fitted.training.design.weights if own else 1.0) * ~aside
        spent = np.cumsum(weights[order])[priority - 1]
        treat &= spent <= plan.budget * weights.sum() * (1 + 1e-12) + 1e-9
    table = pd.DataFrame({"treat": treat}, frame.index)
    table = table.assign(priority=priority) if plan.kind == "targeted" else table
    return table.assign(arm=pd.Index(list(plan.shares)).take(arm * treat), set_aside=aside)


def least_gain(plan: TreatmentPlan) -> float:
    """Of a targeted plan: its threshold, as an expected gain net of the cost."""
    policy = plan._policy
    over_usual = plan._threshold - policy.usual - policy.lead[0]
    return max(over_usual, 0.0) * (plan.value or 1)


def without_verdict(every: Fitted, people: People | None = None) -> np.ndarray:
    """Of the fitted rows or of `people`, those who are set aside for any one arm."""
    contrasts = (every.contrast(0, arm) for arm in range(1, len(every.training.arms)))
    aside = [each.set_aside if people is None else each.set_aside_of(people) for each in contrasts]
    return np.any(aside, axis=0)


def _over_threshold(
    plan: TreatmentPlan, scores: np.ndarray, people: People, index: pd.Index
) -> np.ndarray:
    """Ties are broken at random, with a seed from each person's index and covariates."""
    policy = plan._policy
    # A score's last digits depend on how many are computed together.
    slack = 1e-6 * float(np.nanstd(policy.fitted.training.seen.value))
    over, tied = scores > plan._threshold + slack, np.abs(scores - plan._threshold) <= slack
    if 0 < plan._tie_share < 1:
        keys = pd.util.hash_pandas_object(pd.DataFrame(people.features[tied], index[tied]))
        lots = [policy.fitted.training.rng(f"lot {key}").random() for key in keys]
        over[tied] = np.less(lots, plan._tie_share)
    return over | (tied & (plan._tie_share >= 1))


def planned_effect(plan: TreatmentPlan, contrast: Fitted, people: People | None) -> np.ndarray:
    """The expected effects that the plan went by, for the fitted rows or for `people`."""
    policy, costs = plan._policy, [c / (plan.value or 1) for c in plan.costs.values()]
    whom = policy.fitted.training.people if people is None else people

    def benefit(arm: int) -> np.ndarray:
        own = np.zeros(len(whom))
        if arm in plan._limits:
            shift, most = plan._limits[arm]
            own = np.minimum(policy.beyond_average(arm, whom) + shift, most)
        return policy.lead[arm] + costs[arm] + own

    control, treated = map(benefit, contrast.training.arms)
    return policy.sign * (treated - control)


def _limit(policy: Policy, arm: int, design: Design) -> tuple[float, float]:
    """The shift and the cap on expected gains from an arm that the plan gives nobody.

    The cap is just under the best arm's gain, and the shift restores the average.
    """
    gains = policy.beyond_average(arm, policy.fitted.training.people)
    most = SHORT_OF * (policy.lead[policy.base] - policy.lead[arm])
    usual = np.average(gains, weights=design.weights)

    def excess(shift: float) -> float:
        return np.average(np.minimum(gains + shift, most), weights=design.weights) - usual

    widest = most - gains.min()
    return root(excess, 0, widest) if excess(0) < 0 < excess(widest) else 0.0, most


def treatment_plan(
    model: ConformalITE,
    X: Any,
    cost: float | Mapping[Any, float] = 0.0,
    budget: float = 1.0,
    *,
    value: float | None = None,
    rule: str = SHARE,
) -> TreatmentPlan:
    """Give people their best arm if its benefit exceeds its cost, best first, up to a budget.

    Parameters
    ----------
    model : ConformalITE
        A fit of any number of arms. Its `lower_is_better` says which direction is good.
    X : array or table
        The covariates that the model was fitted on.
    cost : float or dict by arm, default 0.0
        Of treating one person, in the outcome's units. An arm that a dict omits is free.
    budget : float, default 1.0
        The largest share of people that may be treated.
    value : float, optional
        What a unit of the outcome is worth. With it, costs and gains are in money.
    rule : {"share", "threshold"}, default "share"
        Whether the budget caps each table that is scored, or fixes one threshold for everyone.

    Returns
    -------
    TreatmentPlan
        Its `kind`, `share`, `gain`, `curve` and `subgroup`, and methods that apply it.

    Examples
    --------
    >>> plan = treatment_plan(model, X, cost=2)  # with the `model` and `X` of `ConformalITE`
    >>> plan.kind, plan.gain.lower > 0
    ('targeted', True)
    """
    fitted, labels = arms_of(model), model.arms_
    costs, sign = _costs(cost, Arms(tuple(labels))), -1 if model.lower_is_better else 1
    arrays.check_number("The budget", budget, 0, 1, ends=True)
    arrays.check_number("The value", worth := 1 if value is None else value, 0, np.inf)
    arrays.check_choice("The rule", rule, RULES)
    frame, policy_value = fitted.covariates(X), PolicyValue(fitted, sign, costs / worth)
    net = np.append(0, np.average(policy_value.net, axis=1, weights=policy_value.design.weights))
    policy = Policy.of(fitted, sign, net)
    top, blankets = policy.top, [policy_value.at_random(arm, budget) for arm in range(len(labels))]
    while True:
        queue, blocks = _queue(policy, policy_value), policy.blocks
        shares, threshold, tie_share = _worth_treating(
            policy, policy_value.design, net[top], budget
        )
        share = min(float(shares[1:].sum()), float(budget))
        gains = policy_value.gains(queue, blocks, share, *blankets)
        gain, over_no_one = least(gains), gains[0]
        if len(policy.open) == 1 or gain.lower > 0:
            break
        # A contrast can vary and yet favour one arm throughout, so a mix needs a significant gain.
        only = policy.base or max(policy.open, key=shares.__getitem__)
        policy = replace(policy, open=(only,))
    each_treated = policy_value.between(policy_value.at_random(top, 1), blankets[0])

    kind: Kind = "targeted"
    sizeable = share > SMALLEST_SHARE * budget and shares[1:].max() < 1 - SMALLEST_SHARE
    chooses = policy.varies and share > 0 and shares[1:].max() < 1 - 1e-9
    if not (chooses and (gain.estimate if sizeable else gain.lower) > 0):
        share, threshold = (float(budget), 0.0) if net[top] > 0 < budget else (0.0, np.inf)
        tie_share, mix = share, policy_value.at_random(top, share)
        kind = "no one" if not share else "everyone" if share == 1 else "anyone"
        # This plan is a blanket policy, so it ties with the best one, or is the wrong one.
        worst = min(policy_value.between(mix, rival).lower for rival in blankets)
        gain, shares = Estimate(0.0, min(worst + 0.0, 0.0), 0.0), np.append(1 - share, mix)
        over_no_one = scaled(each_treated, share)
    points = [
        (each, *astuple(*policy_value.gains(queue, blocks, each, blankets[0]))) for each in SHARES
    ]
    curve = pd.DataFrame(points, columns=["share", "gain", "lower", "upper"])
    curve[["gain", "lower", "upper"]] *= worth
    subgroup = subgroup_of(fitted, frame, model.lower_is_better) if len(labels) == 2 else None
    varying = () if kind == "anyone" else policy.varying
    chosen = dict.fromkeys((0, *policy.open) if kind == "targeted" else (), (0.0, np.inf))
    limits = {
        a: _limit(policy, a, policy_value.design) for a in varying if a not in chosen
    } | chosen
    return TreatmentPlan(
        kind=kind,
        share=share,
        cost=float(costs[top - 1]),
        budget=budget,
        gain=scaled(gain, worth),
        over_no_one=scaled(over_no_one, worth),
        each_treated=scaled(each_treated, worth),
        curve=curve,
        subgroup=subgroup,
        arm=labels[top],
        shares=dict(zip(labels, shares.tolist(), strict=True)),
        costs=dict(zip(labels, [0.0, *costs.tolist()], strict=True)),
        set_aside=int(without_verdict(fitted).sum()),
        _policy=policy,
        _threshold=threshold,
        _tie_share=tie_share,
        _limits=limits,
        value=value,
        rule=rule,
    )


def _costs(cost: Any, arms: Arms) -> np.ndarray:
    """Of each arm but the control, beyond the control's own. An arm that is not named is free."""
    costs = np.zeros(len(arms))
    given = cost if isinstance(cost, Mapping | pd.Series) else dict.fromkeys(arms.labels[1:], cost)
    for label, each in given.items():
        arrays.check_number("The cost", each, -np.inf, np.inf)
        costs[arms.number(label)] = each
    return costs[1:] - costs[0]


def _queue(policy: Policy, policy_value: PolicyValue) -> Queue:
    """The two latest are cached: each takes a sort, and a new budget does not change it."""
    queues: dict = policy.fitted.remember("queue", dict)
    leads = tuple(policy.lead[arm] for arm in policy.open)
    key = (policy.sign, policy.base, policy.open, leads)
    return most_recent(
        queues, key, 2, lambda: Queue.of(*policy.unseen(), policy.blocks, policy_value.design)
    )


def _worth_treating(
    policy: Policy, design: Design, net: float, budget: float
) -> tuple[np.ndarray, float, float]:
    """Each arm's share within the budget, the score's threshold, and the share of ties treated."""
    training = policy.fitted.training
    arm, scores = policy.of_people(training.people)
    share = min(design.mean(scores - policy.usual + net > 0)[0], float(budget))
    order = np.argsort(-scores, kind="stable")
    cumulative = np.cumsum(design.weights[order]) / design.weights.sum()
    threshold = float(scores[order[np.searchsorted(cumulative, share - 1e-9)]])
    tie_share = (share - design.mean(scores > threshold)[0]) / design.mean(scores == threshold)[0]
    treated = design.weights * ((scores > threshold) + tie_share * (scores == threshold))
    shares = np.bincount(arm, treated, len(training.arms)).astype(float)
    shares = shares / (shares.sum() or 1) * share
    shares[0] = 1 - share
    if share < budget:  # the threshold is then the break-even score, for new people too
        threshold, tie_share = policy.usual - net, 0.0
    return shares, threshold, tie_share
