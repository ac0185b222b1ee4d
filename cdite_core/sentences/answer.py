"""The answer: what the treatment did on average, for how many, and whether more for some."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np
import pandas as pd

from cdite_core.analysis import review
from cdite_core.analysis.analysis import Analysis
from cdite_core.analysis.options import Query
from cdite_core.analysis.planning import has_plan, plan_of
from cdite_core.analysis.tables.estimates import RATIO_OF_MEANS, outcome_lines
from cdite_core.analysis.take_up import compliers_of
from cdite_core.data.columns.outcome_coding import has_label
from cdite_core.data.words import Words
from cdite_core.decisions.averages.average import average_of
from cdite_core.decisions.groups.variation import LEVEL, variation_p
from cdite_core.decisions.summary import effect_summary
from cdite_core.diagnostics.assumptions.overlap import pockets_in_words
from cdite_core.models.inputs.among import EVERYONE
from cdite_core.sentences.of_arms import about_the_arms, about_the_factors
from cdite_core.sentences.of_groups import but_for_handfuls, column_asked, groups_by, ranked
from cdite_core.sentences.whom import whom_of
from cdite_core.wording import capitalised, joined, rounded

SMALLEST_SHARE = 0.01  # a bound below this is not worth a sentence


def answer(analysis: Analysis, query: Query) -> list[str]:
    if group := analysis.study.design.treated_group:
        return _two_changes(analysis, *group)
    sentences = [
        *_rates(analysis),
        *_trimmed(analysis),
        *filter(None, _findings(analysis, query)),
        *_compliers(analysis),
    ]
    if not analysis.study.several:
        return [answer_on_average(analysis), *sentences]
    first = analysis.words.of_contrast(sentences[0])
    return [*about_the_factors(analysis), *about_the_arms(analysis), first, *sentences[1:]]


def _two_changes(analysis: Analysis, column: str, label: str) -> list[str]:
    """Of other people before and after: the gap between the two groups' changes."""
    words, groups, whom = analysis.words, groups_by(analysis, column), whom_of(analysis).phrase
    if groups.gap is None:
        why = "one has too few people"
        if pockets := pockets_in_words(analysis.estimand):
            names = [words.in_sentence(name) for name in pockets[0][0] if name != column]
            why = f"those told apart by {joined(names or ['the covariates'])} are set aside"
        return [f"The groups of {words.in_sentence(column)} cannot be compared: {why}."]
    member = has_label(groups.values, label)
    own, rest = sorted(groups.compared, key=lambda at: not member[groups.people(at)].any())
    sign, gap = 1 if own > rest else -1, groups.gap.interval
    if clear := gap.lower > 0 or gap.upper < 0:
        verb, sign = ("raised", sign) if sign * gap.estimate > 0 else ("lowered", -sign)
    size, ends = words.amounts(gap, sign)
    clause = f"{verb} {words.outcome} by" if clear else f"had no clear effect on {words.outcome}:"
    changes = (words.with_interval(groups.effect(at)) for at in (own, rest))
    return [
        f"Where {groups.where(own)}, the policy {clause} {size} on average (95% interval: {ends}).",
        "That is a difference in differences{}: from before to after, the change was {} there, "
        "and {} in the other group.".format(f", among {whom}" if whom else "", *changes),
    ]


def no_answer(analysis: Analysis) -> list[str]:
    """Why the study has none, and what could give one."""
    why, words = review.why_no_answer(analysis), analysis.words
    assert why is not None
    whom = "" if analysis.among == EVERYONE else f" for {words.whom(analysis.among)}"
    cause = words.contrast if analysis.study.several else words.treatment
    return [
        f"This file cannot say what {cause} did to {words.outcome}{whom}: {why.brief}.",
        why.instead,
    ]


def answer_on_average(analysis: Analysis) -> str:
    if group := analysis.study.design.treated_group:
        return _two_changes(analysis, *group)[0]
    average, words = average_of(analysis.estimand), analysis.words
    if average.lower > 0 or average.upper < 0:
        verb, sign = ("raised", 1) if average.lower > 0 else ("lowered", -1)
        size, ends = words.amounts(average, sign)
        clause = f"{verb} {words.outcome} by {size} on average"
    else:
        size, ends = words.amounts(average)
        clause = f"had no clear effect on {words.outcome} on average: {size}"
    if analysis.study.several:
        clause = f"(against {words.arm_in_sentence(words.pair[0])}) {clause}"
    sentence = f"{words.treatment} {clause} (95% interval: {ends})."
    whom = whom_of(analysis).phrase
    return f"Among {whom}, {sentence}" if whom else capitalised(sentence)


def _rates(analysis: Analysis) -> list[str]:
    if analysis.study.design.exposure is None:
        return []
    lines = outcome_lines([analysis], 1.0)
    control, treated = (rounded(line.estimate) for line in lines[:2])
    sentence = (
        f"The rate is {control} {analysis.words.without}, and {treated} {analysis.words.with_it}"
    )
    for line in (e for e in lines if e.measure == RATIO_OF_MEANS and not math.isnan(e.estimate)):
        sentence += f": a ratio of {line.estimate:.2f} ({line.lower:.2f} to {line.upper:.2f})"
    return [f"{sentence}."]


def _trimmed(analysis: Analysis) -> list[str]:
    average = average_of(analysis.estimand)
    if (trimmed := average.trimmed) is None:
        return []
    ends = analysis.words.amounts(replace(average, lower=trimmed.lower, upper=trimmed.upper))[1]
    unit = " points" if analysis.words.points else analysis.words.unit
    return [
        f"The treated lost {trimmed.treated_lost:.0%} and the controls {trimmed.control_lost:.0%}: "
        f"if people left because of how they fared, trimming bounds put the effect at {ends}{unit} "
        "for those who would stay in either arm."
    ]


def _compliers(analysis: Analysis) -> list[str]:
    if analysis.study.roles.received is None:
        return []
    found, words = compliers_of(analysis.study, analysis.estimand), analysis.words
    opening = "All that is the effect of the offer."
    if isinstance(found, str) or np.isnan(found.effect.estimate):
        why = found if isinstance(found, str) else "the offer may not have moved take-up at all"
        return [f"{opening} The data cannot give that of taking it up: {why}."]
    size, ends = words.amounts(found.effect)
    way, never = (
        ("with", "put nobody off") if found.take_up.value > 0 else ("without", "drew nobody")
    )
    return [
        f"{opening} For the {abs(found.take_up.value):.0%} who would take it up only {way} the "
        f"offer (the compliers), the effect of taking it up is {size} (95% interval: {ends}), if "
        f"the offer {never} and acted only through take-up."
    ]


def new_people_answer(analysis: Analysis, query: Query, rows: pd.DataFrame) -> list[str]:
    """For the lines of `Analysis.new_rows`: what the models expect, and what any plan gives."""
    planned = has_plan(analysis, query)
    analysis = analysis.everyone if planned else analysis  # whose level their expected effects have
    words, average = analysis.words, average_of(analysis.estimand)
    expected, whom = rows["expected_effect"].dropna(), whom_of(analysis).phrase
    these = "this new person" if len(rows) == 1 else f"these {len(rows):,} new people"
    where = f"In the study, among {whom}," if whom else "In the study"
    if expected.empty:
        cannot = f"The data cannot say what the treatment does for {these}"
        return [f"{cannot}: their kind was in one arm only."]
    aside, theirs = len(rows) - len(expected), words.beside(float(expected.mean()), average)
    which = f", for {words.contrast}" if analysis.study.several else ""
    these = f"{len(expected):,} of {these}" if aside else these
    sentences = [offers(rows, words)] if planned else []
    sentences += [
        f"For {these}, the models expect an average effect on {words.outcome} of {theirs}{which}.",
        f"{where} it was {words.with_interval(average)}.",
    ]
    if aside:
        sentences.append(
            f"The data cannot say for the other {aside:,}, whose kind was in one arm only."
        )
    return sentences


def offers(rows: pd.DataFrame, words: Words) -> str:
    """What the plan gives the people in these lines."""
    decided = rows[rows["treat"].notna()]
    blank = len(rows) - len(decided)
    if len(rows) == 1:
        if blank:
            return "The plan has no verdict for them: their kind never had one of the arms."
        if "give" not in rows:
            return (
                f"The plan {'treats' if rows['treat'].iloc[0] == 'yes' else 'does not treat'} them."
            )
        arm = words.study.arms.index(rows["give"].iloc[0])
        return f"The plan gives them {words.arm_in_sentence(arm)}."
    clause = f"treats {(decided['treat'] == 'yes').sum():,} of the {len(rows):,}"
    if "give" in rows and len(decided):
        counts = decided["give"].value_counts().items()
        parts = [
            f"{words.arm_in_sentence(words.study.arms.index(arm))} to {n:,}" for arm, n in counts
        ]
        clause = f"gives {joined(parts)}"
    return f"The plan {clause}" + (f", and has no verdict for {blank:,}" if blank else "") + "."


def _findings(analysis: Analysis, query: Query) -> list[str]:
    summary, words = effect_summary(analysis.estimator(query), analysis.among), analysis.words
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
        whom = whom_of(analysis)
        # Of several arms, the sentences before this one are about other people too.
        bounds[0] += " of " + (
            (whom.phrase if analysis.study.several else "them") if whom.are_some else "people"
        )
        shares = f"It {', and '.join(bounds)}."
    named = (groups_by(analysis, column, query) for column in query.prespecified)
    differing = {groups.column: groups.sentence for groups in named if groups.differs}
    if not differing:
        return [shares, _variation(analysis, query, summary.varies)]
    is_named = column_asked(analysis, None) in differing
    return [shares, *differing.values(), "" if is_named else strongest(analysis)]


def _variation(analysis: Analysis, query: Query, varies: bool) -> str:
    """Only what the Groups page shows; and no denial of what the plan or a chosen column finds."""
    if sentence := strongest(analysis):
        return sentence
    if query.by and (chosen := groups_by(analysis, query.by, query)).differs:
        return chosen.sentence
    if varies and ranked(analysis.estimand)["by_a_handful"].any():
        return (
            f"No covariate marks a difference in the effect, {but_for_handfuls(analysis.estimand)}."
        )
    if varies:
        return "Taken together, the covariates predict whose effect is larger, but none stands out."
    if has_plan(analysis, query) and (
        plan_of(analysis, query).kind == "targeted"
        or variation_p(analysis.estimand.everyone) < LEVEL
    ):
        return ""
    if not analysis.study.file_covariates:
        return ""
    return "There is no evidence that the covariates predict whose effect is larger."


def strongest(analysis: Analysis) -> str:
    """What the covariate that stands out most does, or ""."""
    column = column_asked(analysis, None)
    return "" if column is None else groups_by(analysis, column).sentence


def _at_least(share: float) -> str:
    """
    >>> _at_least(0.0399), _at_least(0.179)
    ('3.9%', '17%')
    """
    return f"{math.floor(100 * share) if share >= 0.1 else math.floor(1000 * share) / 10:g}%"
