"""The answers in plain sentences, the same in the app, the report and on the command line."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from cdite_core.analysis.settings import Query
from cdite_core.wording import percent, quoted, rounded

if TYPE_CHECKING:
    from cdite_core.analysis.run import Analysis
    from cdite_core.decisions import Estimate, Subgroup, TreatmentPlan
    from cdite_core.diagnostics import AverageEffect

FDR = 0.05
SMALLEST_SHARE = 0.01  # a bound below this is not worth a sentence


def in_points(analysis: Analysis) -> bool:
    """Whether the outcome is a yes or a no, whose effects read best as percentage points."""
    outcome = analysis.study.outcome
    return bool(np.ptp(outcome) == 1 and outcome.nunique() == 2)


def answer(analysis: Analysis, query: Query) -> list[str]:
    """What the treatment did on average, for how many, and whether more for some."""
    sentences = _findings(analysis, query)
    if query.gamma > 1:
        sentences.append(
            "All this assumes no hidden confounding. Only the individual intervals allow for it, "
            f"up to Γ = {query.gamma:g}."
        )
    return sentences


def _findings(analysis: Analysis, query: Query) -> list[str]:
    from cdite_core.decisions import effect_summary  # slow to import

    summary, words = effect_summary(analysis.estimator(query)), _Words(analysis)
    average, subject = summary.average, words.treatment
    if average.lower > 0 or average.upper < 0:
        verb, sign = ("raised", 1) if average.lower > 0 else ("lowered", -1)
        size, ends = words.amounts(average, sign)
        sentences = [
            f"{subject} {verb} {words.outcome} by {size} on average (95% interval: {ends})."
        ]
    else:
        size, ends = words.amounts(average)
        sentences = [
            f"{subject} had no clear effect on {words.outcome} on average: {size} (95% interval: "
            f"{ends})."
        ]
    verbs = ("raised it for", "lowered it for")
    if query.has_direction:
        verbs = ("helped", "harmed")
    elif words.points:
        verbs = ("turned no into yes for", "turned yes into no for")
    bounds = [
        f"{verb} at least {_at_least(share.lower)}"
        for verb, share in zip(verbs, (summary.helped, summary.harmed), strict=True)
        if share.lower >= SMALLEST_SHARE
    ]
    if bounds:
        sentences.append(f"It {', and '.join([f'{bounds[0]} of people', *bounds[1:]])}.")
    else:
        sentences.append("The data cannot say for how many people it made a difference.")
    if not summary.varies:
        return [
            *sentences,
            "There is no evidence that the covariates predict whose effect is larger.",
        ]
    if group := plan_of(analysis, query).subgroup:
        inside, outside = (words.amounts(each)[0] for each in (group.effect, group.others))
        return [
            *sentences,
            f"The effect varies: {inside} where {group.rule}, and {outside} elsewhere.",
        ]
    return [
        *sentences,
        "The effect varies with the covariates, though no simple rule captures how.",
    ]


def plan_of(analysis: Analysis, query: Query) -> TreatmentPlan:
    """The plan at the query's cost and budget: 0 and 1 where they are unset."""
    from cdite_core.decisions import treatment_plan

    budget = 1.0 if query.budget is None else query.budget
    model = analysis.estimator(query)
    return treatment_plan(model, analysis.study.covariates, query.cost or 0.0, budget)


def confirmed_of(analysis: Analysis, query: Query) -> pd.Series:
    """ "helped", "harmed" or "" for each fitted row."""
    from cdite_core.decisions import confirmed

    return confirmed(analysis.estimator(query), FDR).map({1: "helped", -1: "harmed", 0: ""})


def plan_sentences(analysis: Analysis, query: Query) -> list[str]:
    """Four texts: the plan, its gain, the subgroup, and the confirmed list."""
    plan, words = plan_of(analysis, query), _Words(analysis)
    assumed = "" if query.has_direction else f" This assumes that raising {words.outcome} is good."
    return [
        _advice(plan) + assumed,
        _gain(plan, words),
        _subgroup(plan.subgroup, words),
        _confirmed(confirmed_of(analysis, query), analysis),
    ]


class _Words:
    """The study's own names, and numbers in its outcome's units."""

    def __init__(self, analysis: Analysis) -> None:
        roles = analysis.study.roles
        self.points = in_points(analysis)
        self.treatment = _named(roles.treatment, roles.treated)
        self.outcome = "the chance of " * self.points + _named(roles.outcome, roles.event)

    def amounts(self, value: Estimate | AverageEffect, sign: int = 1) -> tuple[str, str]:
        """The estimate with its unit, and its interval, to the digits that the width supports."""
        scale = sign * (100 if self.points else 1)
        middle, (low, high) = (
            scale * value.estimate,
            sorted([scale * value.lower, scale * value.upper]),
        )
        decimals = 1 - math.floor(math.log10(high - low)) if high > low else 2
        size, first, last = (_number(each, decimals) for each in (middle, low, high))
        return size + " points" * self.points, f"{first} to {last}"

    def with_interval(self, value: Estimate) -> str:
        return "{} ({})".format(*self.amounts(value))


def _named(column: str, label: str | None) -> str:
    plain = label is None or label.casefold() in ("1", "yes", "true")
    return quoted(column) if plain else f"{quoted(column)} = {quoted(label)}"


def _number(value: float, decimals: int) -> str:
    """Never rounds to zero what is not, since an end's sign is the finding.

    >>> [_number(v, 1) for v in (3.44, -0.004, 0.0)], _number(12345.6, -2)
    (['3.4', '−0.004', '0.0'], '12,300')
    """
    if abs(decimals) > 8 or (value and not round(value, decimals)):
        return rounded(value, 3 if abs(decimals) > 8 else 1)
    return f"{round(value, decimals):z,.{max(decimals, 0)}f}".replace("-", "−")


def _at_least(share: float) -> str:
    """
    >>> _at_least(0.0399), _at_least(0.179)
    ('3.9%', '17%')
    """
    return f"{math.floor(100 * share) if share >= 0.1 else math.floor(1000 * share) / 10:g}%"


def _share(share: float) -> str:
    return f"{share:.0%}" if 0.01 <= share <= 0.99 else f"{share:.1%}"


def _advice(plan: TreatmentPlan) -> str:
    return {
        "targeted": f"Treat the {_share(plan.share)} of people who are expected to gain most.",
        "everyone": "Treat everyone.",
        "no one": "Treat no one.",
        "anyone": f"Treat any {percent(plan.budget)} of people, as many as the budget allows.",
    }[plan.kind]


def _gain(plan: TreatmentPlan, words: _Words) -> str:
    if not plan.budget:
        return "The budget allows nothing else."
    net = ", after the cost" if plan.cost else ""
    everyone = "everyone" if plan.budget == 1 else f"{percent(plan.budget)} at random"
    if plan.kind == "targeted":
        rival = everyone if plan.each_treated.estimate > 0 else "no one"
        doubt = "" if plan.gain.lower > 0 else " The interval includes zero, so that is not proven."
        size, ends = words.amounts(plan.gain)
        return (
            f"Averaged over all people, that improves {words.outcome} by {size}{net} (95% "
            f"interval: {ends}), compared with the best blanket policy: treating {rival}.{doubt}"
        )
    verb, sign = ("improves", 1) if plan.each_treated.estimate > 0 else ("worsens", -1)
    size, ends = words.amounts(plan.each_treated, sign)
    rival = "no one" if plan.share else everyone
    doubt = f" So treating {rival} may be as good." if plan.gain.lower < 0 else ""
    return (
        f"No way of choosing people was shown to do better. On average{net}, treating someone "
        f"{verb} {words.outcome} by {size} (95% interval: {ends}).{doubt}"
    )


def _subgroup(group: Subgroup | None, words: _Words) -> str:
    if group is None:
        return "No simple rule was found to pick out people who gain more than the rest."
    return (
        f"Where {group.rule} ({_share(group.share)} of people), the effect on {words.outcome} is "
        f"{words.with_interval(group.effect)}. For the others it is "
        f"{words.with_interval(group.others)}."
    )


def _confirmed(named: pd.Series, analysis: Analysis) -> str:
    helped, harmed = (int((named == kind).sum()) for kind in ("helped", "harmed"))
    if helped or harmed:
        return (
            f"Of {len(named):,} people, {helped:,} are confirmed as helped and {harmed:,} as "
            f"harmed. Expect at most {percent(FDR)} of these to be wrong."
        )
    reason = (
        "a yes or a no can seldom show what would have happened otherwise"
        if in_points(analysis)
        else "too few outcomes lie far beyond what similar people in the other arm had"
    )
    return f"No one person is confirmed as helped or harmed, which is usual: {reason}."
