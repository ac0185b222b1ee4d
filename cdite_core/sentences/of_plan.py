"""What is said of a plan: whom to treat, its gain, a subgroup and the confirmed list."""

from __future__ import annotations

import pandas as pd

from cdite_core.analysis.analysis import Analysis
from cdite_core.analysis.options import Query
from cdite_core.analysis.planning import FDR, confirmed_of, plan_of
from cdite_core.data.words import OVERSTATED, Words
from cdite_core.decisions.averages.estimate import Estimate
from cdite_core.decisions.groups.subgroup import Subgroup, subgroup_of
from cdite_core.decisions.plan import SHARE, TreatmentPlan, least_gain
from cdite_core.sentences.answer import strongest
from cdite_core.sentences.whom import whom_of
from cdite_core.wording import joined, percent


def plan_sentences(analysis: Analysis, query: Query) -> list[str]:
    """Four texts about everyone: the plan, its gain, the subgroup, and the confirmed list."""
    plan, words = plan_of(analysis, query), analysis.words
    whom, advice = whom_of(analysis, aside=plan.set_aside), _advice(plan, words)
    scope = f" This is among {whom}." if whom.phrase and plan.budget else ""
    if plan.set_aside:
        advice = f"Among {whom}, {advice[0].lower()}{advice[1:]}"
        scope = (
            f" The other {plan.set_aside:,} get no verdict: their kind never had one of the arms."
        )
    subgroup = subgroup_of(analysis.fitted, analysis.study.covariates, query.lower_is_better)
    return [
        advice,
        f"{_gain(plan, words)}{in_money(plan, words)}{scope} {rule_sentence(plan, words)}".strip(),
        words.of_contrast(_subgroup(subgroup, analysis)),
        words.of_contrast(_confirmed(confirmed_of(analysis, query), analysis)),
    ]


def _share(share: float) -> str:
    return f"{share:.0%}" if 0.01 <= share <= 0.99 else f"{share:.1%}"


def _best_arm(plan: TreatmentPlan, words: Words) -> str:
    return words.arm_in_sentence(list(plan.shares).index(plan.arm))


def _advice(plan: TreatmentPlan, words: Words) -> str:
    if words.study.several:
        given = {
            words.arm_in_sentence(at): share
            for at, share in enumerate(plan.shares.values())
            if share
        }
        parts = [f"{arm} to {_share(given[arm])}" for arm in sorted(given, key=lambda a: -given[a])]
        return {
            "targeted": f"Give {joined(parts)}, by what each person is expected to gain.",
            "everyone": f"Give everyone {_best_arm(plan, words)}.",
            "no one": f"Treat no one: keep everyone on {words.arm_in_sentence(0)}.",
            "anyone": f"Give {_best_arm(plan, words)} to any {percent(plan.budget)} of people, as "
            "many as the budget allows.",
        }[plan.kind]
    of_people = "" if plan.set_aside else " of people"
    return {
        "targeted": f"Treat the {_share(plan.share)}{of_people} who are expected to gain most.",
        "everyone": "Treat everyone.",
        "no one": "Treat no one.",
        "anyone": f"Treat any {percent(plan.budget)} of people, as many as the budget allows.",
    }[plan.kind]


def _gain(plan: TreatmentPlan, words: Words) -> str:
    if not plan.budget:
        return "The budget allows nothing else."
    net = ", after the cost" if any(plan.costs.values()) else ""
    everyone = "everyone" if plan.budget == 1 else f"{percent(plan.budget)} at random"
    arm = f" with {_best_arm(plan, words)}" if words.study.several else ""
    everyone += arm
    if plan.kind == "targeted":
        rival = everyone if plan.each_treated.estimate > 0 else "no one"
        doubt = "" if plan.gain.lower > 0 else " The interval includes zero, so that is not proven."
        people = "of them" if plan.set_aside else "people"
        gain = _gain_clause(plan, plan.gain, words, net)
        return (
            f"Averaged over all {people}, that {gain}, compared with the best blanket policy: "
            f"treating {rival}.{doubt}"
        )
    rival = "no one" if plan.share else everyone
    doubt = f" So treating {rival} may be as good." if plan.gain.lower < 0 else ""
    if doubt and words.study.several:
        doubt = " Another arm for everyone may be as good."
    return (
        f"No way of choosing people was shown to do better. On average{net}, treating someone{arm} "
        f"{_gain_clause(plan, plan.each_treated, words)}.{doubt}"
    )


def _gain_clause(plan: TreatmentPlan, gain: Estimate, words: Words, net: str = "") -> str:
    gains = gain.estimate > 0
    size, ends = words.of_gains(plan.value).amounts(gain, 1 if gains else -1)
    clause = f"{'improves' if gains else 'worsens'} {words.outcome} by {size}"
    if plan.value is not None:
        clause = f"{'gains' if gains else 'loses'} {size} a person"
    return f"{clause}{net} (95% interval: {ends})"


def in_money(plan: TreatmentPlan, words: Words) -> str:
    if plan.value is None:
        return ""
    return f" That is in money, with {words.one_unit} worth {plan.value:,.10g}."


def rule_sentence(plan: TreatmentPlan, words: Words) -> str:
    """Which rule spends the budget. With none to spend, the two rules agree."""
    if plan.budget == 1 or plan.kind == "no one":
        return ""
    if plan.rule == SHARE:
        return (
            f"The rule is a share: at most {percent(plan.budget)} of each file is treated, so a "
            "decision can depend on who else is in it."
        )
    lot = "their id" if words.study.roles.id else "their covariates, since the study has no id"
    who = f"each has a {percent(plan.budget)} chance, by a lot that goes by {lot}"
    if plan.kind == "targeted":
        least = words.of_gains(plan.value).beside(least_gain(plan), plan.each_treated)
        net = " after the cost" if any(plan.costs.values()) else ""
        who = f"whoever is expected to gain over {least}{net} is treated"
    return f"The rule is the study's threshold: {who}, so a file's share can exceed the budget."


def _subgroup(group: Subgroup | None, analysis: Analysis) -> str:
    if group is None:
        none = "No simple rule was found to pick out people who gain more than the rest."
        return strongest(analysis) or none
    words, whom = analysis.words, whom_of(analysis)
    people = whom if whom.are_some else "people"
    return (
        f"Where {words.reword(group.rule)} ({_share(group.share)} of {people}), the effect on "
        f"{words.outcome} is {words.with_interval(group.effect)}. For the others it is "
        f"{words.with_interval(group.others)}.{OVERSTATED if group.overstated else ''}"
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
        if analysis.words.points
        else "too few outcomes lie far beyond what similar people in the other arm had"
    )
    return f"No one person is confirmed as helped or harmed, which is usual: {reason}."
