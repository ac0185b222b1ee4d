"""The answer: what the treatment did on average, for how many, and whether more for some."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np
import pandas as pd

from cdite_core.analysis.run import Analysis
from cdite_core.analysis.settings import Query
from cdite_core.decisions.average import average_effect
from cdite_core.decisions.subgroup import Subgroup, subgroup_of
from cdite_core.decisions.summary import effect_summary
from cdite_core.effects.among import EVERYONE
from cdite_core.estimator import fit_of
from cdite_core.sentences.arms import about_the_arms
from cdite_core.sentences.groups import groups_asked
from cdite_core.sentences.whom import whom_about
from cdite_core.study.words import OVERSTATED, capitalised

SMALLEST_SHARE = 0.01  # a bound below this is not worth a sentence


def answer(analysis: Analysis, query: Query) -> list[str]:
    sentences = [*_trimmed(analysis, query.among), *_findings(analysis, query)]
    if analysis.study.several:
        first = analysis.words.of_contrast(sentences[0])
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
    average, words = average_effect(analysis.model, among), analysis.words
    if average.lower > 0 or average.upper < 0:
        verb, sign = ("raised", 1) if average.lower > 0 else ("lowered", -1)
        size, ends = words.amounts(average, sign)
        deed = f"{verb} {words.outcome} by {size} on average"
    else:
        size, ends = words.amounts(average)
        deed = f"had no clear effect on {words.outcome} on average: {size}"
    deed = f"(against {words.said(words.pair[0])}) " * analysis.study.several + deed
    sentence = f"{words.treatment} {deed} (95% interval: {ends})."
    whom = whom_about(analysis, among)
    return f"Among {whom}, {sentence}" if whom else capitalised(sentence)


def _trimmed(analysis: Analysis, among: str) -> list[str]:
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


def new_people_answer(analysis: Analysis, rows: pd.DataFrame) -> str:
    """For the lines of `Analysis.new_rows`."""
    words, average = analysis.words, average_effect(analysis.model)
    whom = "this new person" if len(rows) == 1 else f"these {len(rows):,} new people"
    theirs = words.beside(float(rows["expected_effect"].mean()), average)
    which = f", for {words.contrast}" * analysis.study.several
    return (
        f"For {whom}, the models expect an average effect on {words.outcome} of {theirs}{which}. "
        f"In the study it was {words.with_interval(average)}."
    )


def _findings(analysis: Analysis, query: Query) -> list[str]:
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
    return [shares, strongest(analysis, query.among) or _by_rule(analysis, query)]


def strongest(analysis: Analysis, among: str) -> str:
    """What the covariate that stands out most does, or ""."""
    groups = groups_asked(analysis, Query(among=among))
    return groups.sentence if groups else ""


def _by_rule(analysis: Analysis, query: Query) -> str:
    if not (group := subgroup_asked(analysis, query)):
        return "The effect varies with the covariates, though no simple rule captures how."
    words = analysis.words
    inside, outside = (words.amounts(each)[0] for each in (group.effect, group.others))
    return (
        f"The effect varies: {inside} where {words.reword(group.rule)}, and {outside} elsewhere."
        + OVERSTATED * group.overstated
    )


def subgroup_asked(analysis: Analysis, query: Query) -> Subgroup | None:
    return subgroup_of(fit_of(analysis.model), analysis.study.covariates, query.lower_is_better)


def _at_least(share: float) -> str:
    """
    >>> _at_least(0.0399), _at_least(0.179)
    ('3.9%', '17%')
    """
    return f"{math.floor(100 * share) if share >= 0.1 else math.floor(1000 * share) / 10:g}%"
