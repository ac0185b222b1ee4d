"""The answers in plain sentences, the same in the app, the report and on the command line."""

from __future__ import annotations

import math
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from cdite_core.analysis.parameters import costs_asked
from cdite_core.analysis.settings import Query
from cdite_core.analysis.words import OVERSTATED, Words, capitalised
from cdite_core.effects.among import EVERYONE
from cdite_core.wording import joined, percent

if TYPE_CHECKING:
    from cdite_core.analysis.run import Analysis
    from cdite_core.decisions import Subgroup, TreatmentPlan

FDR = 0.05
SMALLEST_SHARE = 0.01  # a bound below this is not worth a sentence


def answer(analysis: Analysis, query: Query) -> list[str]:
    """What the treatment did on average, for how many, and whether more for some."""
    sentences = [*_trimmed(analysis, query.among), *_findings(analysis, query)]
    if analysis.study.several:
        from cdite_core.analysis.arms import about_the_arms  # slow to import

        first = f"As for {analysis.words.contrast}: {sentences[0][0].lower()}{sentences[0][1:]}"
        sentences = [*about_the_arms(analysis, query.among), first, *sentences[1:]]
    else:
        sentences.insert(0, answer_on_average(analysis, query.among))
    if query.gamma > 1:
        sentences.append(
            "All this assumes no hidden confounding. Only the individual intervals allow for it, "
            f"up to Γ = {query.gamma:g}."
        )
    return sentences


def answer_on_average(analysis: Analysis, among: str) -> str:
    from cdite_core.decisions.average import average_effect  # slow to import

    average, words = average_effect(analysis.model, among), analysis.words
    if average.lower > 0 or average.upper < 0:
        verb, sign = ("raised", 1) if average.lower > 0 else ("lowered", -1)
        size, ends = words.amounts(average, sign)
        deed = f"{verb} {words.outcome} by {size} on average"
    else:
        size, ends = words.amounts(average)
        deed = f"had no clear effect on {words.outcome} on average: {size}"
    sentence, whom = (
        f"{words.treatment} {deed} (95% interval: {ends}).",
        whom_about(analysis, among),
    )
    return f"Among {whom}, {sentence}" if whom else capitalised(sentence)


def _trimmed(analysis: Analysis, among: str) -> list[str]:
    from cdite_core.decisions.average import average_effect  # slow to import

    average = average_effect(analysis.model, among)
    if (trimmed := average.trimmed) is None:
        return []
    ends = analysis.words.amounts(replace(average, lower=trimmed.lower, upper=trimmed.upper))[1]
    unit = " points" if analysis.words.points else analysis.words.unit
    return [
        f"The treated lost {trimmed.treated_lost:.0%} and the controls {trimmed.control_lost:.0%}: "
        f"if people left because of how they fared, trimming bounds put the effect at {ends}{unit} "
        "for those who would stay in either arm."
    ]


def whom_about(analysis: Analysis, among: str = EVERYONE, aside: int | None = None) -> str:
    """Whom the answer is about, or "" if that is everyone in the file.

    `aside` counts those in pockets, if it is not the contrast's own count.
    """
    from cdite_core.decisions.average import average_effect  # slow to import

    study = analysis.study
    aside = average_effect(analysis.model, among).set_aside if aside is None else aside
    all_, count = among == EVERYONE, len(analysis.people(among)) - aside
    reasons = set(study.left_out)
    traits = {
        f"in these {'two ' * (not study.several)}arms": all_ and "another arm" in reasons,
        "with a known treatment": all_ and "no treatment" in reasons,
        "with an outcome": bool(reasons & {"no outcome", "infinite outcome"}),
    }
    some = " and ".join(trait for trait, holds in traits.items() if holds)
    which = "any" if study.several else "either"
    some = (some + f" who could have had {which} treatment" * bool(aside)).strip()
    noun = {EVERYONE: "people", "treated": "treated people", "control": "controls"}[among]
    people = f"the {count:,} {noun} {some}".strip()
    kept = " (drop-outs included)" * bool(study.seen.left.any())
    if study.roles.weight is not None:
        return f"the population that {people}{kept} stand for"
    return people + kept if some or kept or not all_ else ""


def new_people_answer(analysis: Analysis, rows: pd.DataFrame) -> str:
    """For the lines of `Analysis.new_rows`."""
    from cdite_core.decisions.average import average_effect

    words, average = analysis.words, average_effect(analysis.model)
    whom = "this new person" if len(rows) == 1 else f"these {len(rows):,} new people"
    theirs = words.beside(float(rows["expected_effect"].mean()), average)
    which = f", for {words.contrast}" * analysis.study.several
    return (
        f"For {whom}, the models expect an average effect on {words.outcome} of {theirs}{which}. "
        f"In the study it was {words.with_interval(average)}."
    )


def _findings(analysis: Analysis, query: Query) -> list[str]:
    from cdite_core.decisions import effect_summary  # slow to import

    summary, words = effect_summary(analysis.estimator(query), query.among), analysis.words
    verbs = ("raised it for", "lowered it for")
    if query.has_direction:
        verbs = ("helped", "harmed")
    elif words.points:
        low, high = map(words.label, np.unique(analysis.study.outcome.dropna()))
        verbs = (f"turned {low} into {high} for", f"turned {high} into {low} for")
    bounds = [
        f"{verb} at least {_at_least(share.lower)}"
        for verb, share in zip(verbs, (summary.helped, summary.harmed), strict=True)
        if share.lower >= SMALLEST_SHARE
    ]
    shares = "The data cannot say for how many people it made a difference."
    if bounds:
        bounds[0] += " of people" if query.among == EVERYONE else " of them"
        shares = f"It {', and '.join(bounds)}."
    if not summary.varies:
        return [shares, "There is no evidence that the covariates predict whose effect is larger."]
    return [shares, _strongest(analysis, query.among) or _by_rule(analysis, query)]


def _strongest(analysis: Analysis, among: str) -> str:
    """What the covariate that stands out most does, or ""."""
    from cdite_core.analysis.groups import groups_asked  # slow to import

    groups = groups_asked(analysis, Query(among=among))
    return groups.sentence if groups else ""


def _by_rule(analysis: Analysis, query: Query) -> str:
    if not (group := _subgroup_of(analysis, query)):
        return "The effect varies with the covariates, though no simple rule captures how."
    words = analysis.words
    inside, outside = (words.amounts(each)[0] for each in (group.effect, group.others))
    return (
        f"The effect varies: {inside} where {words.reword(group.rule)}, and {outside} elsewhere."
        + OVERSTATED * group.overstated
    )


def _subgroup_of(analysis: Analysis, query: Query) -> Subgroup | None:
    from cdite_core.decisions.subgroup import subgroup_of
    from cdite_core.estimator import fit_of

    return subgroup_of(fit_of(analysis.model), analysis.study.covariates, query.lower_is_better)


def plan_of(analysis: Analysis, query: Query) -> TreatmentPlan:
    """The plan at the query's cost and budget: 0 and 1 where they are unset."""
    from cdite_core.decisions import treatment_plan
    from cdite_core.estimator import every_arm

    budget = 1.0 if query.budget is None else query.budget
    model, study = every_arm(analysis.estimator(query)), analysis.study
    return treatment_plan(model, study.covariates, costs_asked(study, query), budget)


def confirmed_of(analysis: Analysis, query: Query) -> pd.Series:
    """ "helped", "harmed" or "" for each fitted row."""
    from cdite_core.decisions import confirmed

    return confirmed(analysis.estimator(query), FDR).map({1: "helped", -1: "harmed", 0: ""})


def plan_sentences(analysis: Analysis, query: Query) -> list[str]:
    """Four texts: the plan, its gain, the subgroup, and the confirmed list."""
    plan, words = plan_of(analysis, query), analysis.words
    assumed = "" if query.has_direction else f" This assumes that raising {words.outcome} is good."
    whom = whom_about(analysis, aside=plan.set_aside) if plan.budget else ""
    of_contrast = f"For {words.contrast}: " * analysis.study.several
    return [
        _advice(plan, words) + assumed,
        _gain(plan, words) + f" This is among {whom}." * bool(whom),
        of_contrast + _subgroup(_subgroup_of(analysis, query), analysis),
        of_contrast + _confirmed(confirmed_of(analysis, query), analysis),
    ]


def _at_least(share: float) -> str:
    """
    >>> _at_least(0.0399), _at_least(0.179)
    ('3.9%', '17%')
    """
    return f"{math.floor(100 * share) if share >= 0.1 else math.floor(1000 * share) / 10:g}%"


def _share(share: float) -> str:
    return f"{share:.0%}" if 0.01 <= share <= 0.99 else f"{share:.1%}"


def _best_arm(plan: TreatmentPlan, words: Words) -> str:
    return words.said(list(plan.shares).index(plan.arm))


def _advice(plan: TreatmentPlan, words: Words) -> str:
    if words.study.several:
        given = {words.said(at): share for at, share in enumerate(plan.shares.values()) if share}
        parts = [f"{arm} to {_share(given[arm])}" for arm in sorted(given, key=lambda a: -given[a])]
        return {
            "targeted": f"Give {joined(parts)}, by what each person is expected to gain.",
            "everyone": f"Give everyone {_best_arm(plan, words)}.",
            "no one": f"Treat no one: keep everyone on {words.said(0)}.",
            "anyone": f"Give {_best_arm(plan, words)} to any {percent(plan.budget)} of people, as "
            "many as the budget allows.",
        }[plan.kind]
    return {
        "targeted": f"Treat the {_share(plan.share)} of people who are expected to gain most.",
        "everyone": "Treat everyone.",
        "no one": "Treat no one.",
        "anyone": f"Treat any {percent(plan.budget)} of people, as many as the budget allows.",
    }[plan.kind]


def _gain(plan: TreatmentPlan, words: Words) -> str:
    if not plan.budget:
        return "The budget allows nothing else."
    net = ", after the cost" if plan.cost or any(plan.costs.values()) else ""
    everyone = "everyone" if plan.budget == 1 else f"{percent(plan.budget)} at random"
    arm = f" with {_best_arm(plan, words)}" * words.study.several
    everyone += arm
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
    if doubt and words.study.several:
        doubt = " Another arm for everyone may be as good."
    return (
        f"No way of choosing people was shown to do better. On average{net}, treating someone{arm} "
        f"{verb} {words.outcome} by {size} (95% interval: {ends}).{doubt}"
    )


def _subgroup(group: Subgroup | None, analysis: Analysis) -> str:
    if group is None:
        none = "No simple rule was found to pick out people who gain more than the rest."
        return _strongest(analysis, EVERYONE) or none
    words = analysis.words
    return (
        f"Where {words.reword(group.rule)} ({_share(group.share)} of people), the effect on "
        f"{words.outcome} is {words.with_interval(group.effect)}. For the others it is "
        f"{words.with_interval(group.others)}.{OVERSTATED * group.overstated}"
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
