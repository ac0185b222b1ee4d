"""What is said of several arms together: their averages, and one person's possible best."""

from __future__ import annotations

import math
from collections.abc import Mapping
from functools import partial

import numpy as np
import pandas as pd

from cdite_core.analysis.options import Query
from cdite_core.analysis.run import Analysis
from cdite_core.conformal.estimator import arms_of, every_arm, expected_of, fit_of, question_of
from cdite_core.conformal.person.risks import risks_of
from cdite_core.data.words import Estimated, Words
from cdite_core.decisions import Estimate, effect_by_arm
from cdite_core.decisions.averages.average import contrast_average
from cdite_core.decisions.best_arms import EveryArm, in_every_arm
from cdite_core.models.inputs.among import EVERYONE
from cdite_core.sentences.whom import whom_of
from cdite_core.wording import joined, percent


def arm_effects(analysis: Analysis, among: str) -> pd.DataFrame:
    """As `effect_by_arm`, with the `control`, and the count `set_aside` in each one's pockets."""
    model = every_arm(analysis.model)
    table = effect_by_arm(model, among)
    contrasts = (arms_of(model).contrast(0, at + 1) for at in table.index)
    aside = [each.population(among).members_aside for each in contrasts]
    return table.assign(set_aside=aside, control=analysis.study.arms[0], among=among)


def shows_every_arm(analysis: Analysis, among: str) -> bool:
    """Not among one of two treated arms, since the others' figures would be about other people."""
    return analysis.study.several and (among == EVERYONE or not analysis.pair[0])


def about_the_arms(analysis: Analysis, among: str) -> list[str]:
    """Every arm against the control; after the contrast, if it is not one of those."""
    sentences = _against_control(analysis, among) if shows_every_arm(analysis, among) else []
    (control, treated), words = analysis.pair, analysis.words
    if not control:
        return sentences
    deed = _deeds({treated: contrast_average(analysis.model, among)}, words)
    against = f"{_opening(whom_of(analysis, among).phrase)} {words.said(control)}"
    pairs = math.comb(len(analysis.study.arms), 2)
    return [f"{against}, {deed}, allowing for all {pairs} pairs.", *sentences]


def _against_control(analysis: Analysis, among: str) -> list[str]:
    words, table = analysis.words, arm_effects(analysis, among)
    effects = {
        at + 1: Estimate(*table.loc[at, ["estimate", "lower", "upper"]]) for at in table.index
    }
    whom = whom_of(analysis.between(0, 1), among, 0).phrase
    opening = _opening("each arm's own people" if among == "treated" else whom)
    sentences = [
        f"{opening} {words.said(0)}, {_deeds(effects, words)}.",
        "These averages' 95% intervals hold together.",
    ]
    if table["set_aside"].any():
        counts = zip(effects, table["set_aside"], strict=True)
        aside = joined([f"{count:,} for {words.said(arm)}" for arm, count in counts if count])
        sentences.append(f"They leave out people whose kind lacks one of the two arms: {aside}.")
    return sentences + [concern.sentence for concern in analysis.other_arms(among)]


def _opening(whom: str) -> str:
    return f"Among {whom}, and against" if whom else "Against"


def _deeds(effects: Mapping[int, Estimated], words: Words) -> str:
    ranked = sorted(effects.items(), key=lambda each: -abs(each[1].estimate))
    clauses, outcome = [], words.outcome
    for verb, sign in (("raised", 1), ("lowered", -1), ("had no clear effect on", 0)):
        own = [(arm, e) for arm, e in ranked if int(e.lower > 0) - int(e.upper < 0) == sign]
        parts: list[str] = []
        for arm, effect in own:
            name, amount = words.said(arm), "{} ({})".format(*words.amounts(effect, sign or 1))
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
        joined([words.said(int(arm)) for arm in side.nonzero()[0]], "or")
        for side in (person.could_be_best, ~person.could_be_best)
    )
    return (
        f"{best} with {kept}, but not with {ruled_out}. Over all the arms "
        f"together, such a list is wrong for at most {percent(query.alpha)} of people, though more "
        "often among those whose list is short."
    )
