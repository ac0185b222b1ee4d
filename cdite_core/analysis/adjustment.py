"""What adjusting for the covariates does to the answer."""

from __future__ import annotations

from collections.abc import Iterator
from typing import TYPE_CHECKING

from cdite_core.data.checks.leaks.which_first import starting_level
from cdite_core.data.concern import Concern, leave_out
from cdite_core.decisions.averages.average import average_of
from cdite_core.diagnostics.assumptions.leaning import find_leaning
from cdite_core.wording import listed, quoted

if TYPE_CHECKING:
    from cdite_core.analysis.analysis import Analysis

DISAGREEMENT = 2.0  # standard errors


def influence(analysis: Analysis, figure: str = "it") -> Iterator[tuple[str, str, bool]]:
    """Each covariate that matters, what it does to the `figure`, and whether it moves it."""
    leaning = find_leaning(analysis.estimand)
    for name, moved, moves, narrows in leaning.table.itertuples(index=False):
        if moves:
            effect = f"moves {figure} by {analysis.words.beside(moved, leaning.average)}"
            yield name, f"{effect} and narrows it" if narrows else effect, True
        else:
            yield name, f"narrows {figure}" if narrows else "sets some people apart", False


def influence_on_every_arm(analysis: Analysis) -> dict[str, str]:
    """By covariate, since the answer gives every arm's figure. A move says most, so it leads."""
    found = [*influence(analysis)]
    for arm in range(1, len(analysis.study.arms)):
        if (0, arm) != analysis.pair:
            figure = f"the figure for {analysis.words.arm_in_sentence(arm)}"
            found += influence(analysis.between(0, arm), figure)
    effects: dict[str, str] = {}
    for name, effect, _ in sorted(found, key=lambda each: not each[2]):
        effects.setdefault(name, effect)
    return effects


def with_and_without(analysis: Analysis, gone: list[str]) -> str:
    """No data can tell a leak from a strong confounder, so the analyst sees both answers."""
    rest = analysis.adjusting_for([name for name in analysis.study.covariates if name not in gone])
    with_, without = (
        analysis.words.with_interval(average_of(each.estimand)) for each in (analysis, rest)
    )
    return f"With {listed(gone, 4)} the average effect is {with_}, and without, {without}."


def lords_paradox(analysis: Analysis) -> Concern | None:
    """Outside a trial, to adjust a change for its start is an assumption."""
    study, names = analysis.study, list(analysis.study.covariates)
    if analysis.fitted.training.people.known_propensity is not None:
        return None
    if (start := starting_level(study.kept_rows)) is None:
        return None
    choices = (names if start in names else [*names, start], [n for n in names if n != start])
    adjusted, parallel = (average_of(analysis.adjusting_for(each).estimand) for each in choices)
    noise = max(adjusted.standard_error, parallel.standard_error)
    if not abs(adjusted.estimate - parallel.estimate) > DISAGREEMENT * noise:
        return None
    change = f"The outcome is a change from {quoted(start)}, in which the arms differ."
    with_, without = map(analysis.words.with_interval, (adjusted, parallel))
    return Concern(
        "lords_paradox",
        (start,),
        "the answer depends on whether to adjust a change for its start",
        f"{change} If people were treated because of their value before, keep it as a covariate: "
        f"the effect is {with_}. If the arms are different kinds of people, who would have moved "
        f"in parallel, leave it out: it is {without}. The data cannot tell which, so report both.",
        leave_out([start]) if start in names else None,
        evidence=f"{change} Adjusted for it, the effect is {with_}, and otherwise {without}. The "
        "data cannot tell which is right.",
    )
