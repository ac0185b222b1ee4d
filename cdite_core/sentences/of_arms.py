"""What is said of several arms together: their averages, and one person's possible best."""

from __future__ import annotations

import math
from collections.abc import Mapping
from functools import partial

import numpy as np
import pandas as pd

from cdite_core.analysis import review
from cdite_core.analysis.analysis import Analysis
from cdite_core.analysis.factorial import factor_effects
from cdite_core.analysis.options import Query
from cdite_core.conformal.estimator import arms_of, every_arm, expected_of, fit_of, question_of
from cdite_core.conformal.person.risks import risks_of
from cdite_core.data.words import Estimated, Words
from cdite_core.decisions import effect_by_arm
from cdite_core.decisions.averages.average import average_of
from cdite_core.decisions.averages.estimate import Estimate
from cdite_core.decisions.best_arms import EveryArm, in_every_arm
from cdite_core.models.inputs.among import EVERYONE, TREATED
from cdite_core.sentences.whom import whom_of
from cdite_core.wording import joined, percent


def arm_effects(analysis: Analysis) -> pd.DataFrame:
    """As `effect_by_arm`, with the `control`, and the count `set_aside` in each one's pockets."""
    table = effect_by_arm(every_arm(analysis.model), analysis.among)
    aside = [analysis.between(0, at + 1).estimand.population.members_aside for at in table.index]
    return table.assign(set_aside=aside, control=analysis.study.arms[0], among=analysis.among)


def shows_every_arm(analysis: Analysis) -> bool:
    """Not among one of two treated arms, since the others' figures would be about other people."""
    return analysis.study.several and (analysis.among == EVERYONE or not analysis.pair[0])


def about_the_arms(analysis: Analysis) -> list[str]:
    """Every arm against the control; after the contrast, if it is not one of those."""
    sentences = _against_control(analysis) if shows_every_arm(analysis) else []
    (control, treated), words = analysis.pair, analysis.words
    if not control:
        return sentences
    effect = _effects({treated: average_of(analysis.estimand)}, words)
    against = f"{_opening(whom_of(analysis).phrase)} {words.arm_in_sentence(control)}"
    pairs = math.comb(len(analysis.study.arms), 2)
    return [f"{against}, {effect}, allowing for all {pairs} pairs.", *sentences]


def about_the_factors(analysis: Analysis) -> list[str]:
    words, effects = analysis.words, factor_effects(analysis)
    parts: tuple[list[str], list[str]] = [], []
    for each in effects:
        names = " with ".join(map(words.in_sentence, each.columns))
        parts[len(each.columns) - 1].append(
            f"{words.with_interval(each.mean.interval)} for {names}"
        )
    if not effects:
        return []
    return [
        f"The main effects on {words.outcome} are {joined(parts[0])}.",
        f"The interaction is {joined(parts[1])}.",
    ]


def _against_control(analysis: Analysis) -> list[str]:
    words, table = analysis.words, arm_effects(analysis)
    effects = {
        at + 1: Estimate(*table.loc[at, ["estimate", "lower", "upper"]]) for at in table.index
    }
    same_people = analysis.among == EVERYONE
    whom = whom_of(analysis.between(0, 1), None if same_people else 0).phrase
    opening = _opening("each arm's own people" if analysis.among == TREATED else whom)
    sentences = [
        f"{opening} {words.arm_in_sentence(0)}, {_effects(effects, words)}.",
        "These averages' 95% intervals hold together.",
    ]
    if table["set_aside"].any() and not same_people:
        counts = zip(effects, table["set_aside"], strict=True)
        aside = joined(
            [f"{count:,} for {words.arm_in_sentence(arm)}" for arm, count in counts if count]
        )
        sentences.append(f"They leave out people whose kind lacks one of the two arms: {aside}.")
    return sentences + [concern.sentence for concern in review.doubts_of_other_arms(analysis)]


def _opening(whom: str) -> str:
    return f"Among {whom}, and against" if whom else "Against"


def _effects(effects: Mapping[int, Estimated], words: Words) -> str:
    ranked = sorted(effects.items(), key=lambda each: -abs(each[1].estimate))
    clauses, outcome = [], words.outcome
    for verb, sign in (("raised", 1), ("lowered", -1), ("had no clear effect on", 0)):
        own = [(arm, e) for arm, e in ranked if int(e.lower > 0) - int(e.upper < 0) == sign]
        parts: list[str] = []
        for arm, effect in own:
            name, amount = (
                words.arm_in_sentence(arm),
                "{} ({})".format(*words.amounts(effect, sign or 1)),
            )
            subject = (name if sign else f"nor did {name}") if parts else f"{name} {verb} {outcome}"
            parts.append(f"{subject} by {amount}" if sign else f"{subject}: {amount}")
        if parts:
            clauses.append(joined(parts) if sign else ", ".join(parts))
            outcome = "it"
    return "; ".join(clauses)


def person_in_every_arm(analysis: Analysis, label: int, query: Query) -> EveryArm:
    """For the fitted row of that label."""
    model = every_arm(analysis.estimator(query))
    question = question_of(model, query.alpha, gamma=query.gamma)
    return in_every_arm(arms_of(model), analysis.study.outcome.index.get_loc(label), question)


def other_risks(analysis: Analysis, query: Query, label: int) -> dict[int, float]:
    """For an outcome that has chances: the fitted row's in the arms outside the contrast."""
    at, found = analysis.study.outcome.index.get_loc(label), {}
    for arm in (arm for arm in range(len(analysis.study.arms)) if arm not in analysis.pair):
        model = analysis.between(analysis.pair[0], arm).estimator(query)
        fitted = fit_of(model)
        own = risks_of(fitted).of_rows(fitted, np.array([at]), partial(expected_of, model))
        found[arm] = float(own["treated"].iloc[0])
    return found


def best_arms_story(person: EveryArm, words: Words, query: Query) -> str:
    best = f"Their {'best' if query.has_direction else 'highest'} outcome could have come"
    if person.joint is None:
        return f"{best} in any arm, since none of their outcomes is known."
    if person.could_be_best.all():
        return f"{best} in any of the {len(person.arms)} arms."
    kept, ruled_out = (
        joined([words.arm_in_sentence(int(arm)) for arm in side.nonzero()[0]], "or")
        for side in (person.could_be_best, ~person.could_be_best)
    )
    return (
        f"{best} with {kept}, but not with {ruled_out}. Over all the arms "
        f"together, such a list is wrong for at most {percent(query.alpha)} of people, though more "
        "often among those whose list is short."
    )
