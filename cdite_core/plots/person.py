"""One person's outcome distributions, with the threshold and the conformal sets."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
import plotly.graph_objects as go

from cdite_core.plots.densities import STRIP_PIXELS, DensityPlot
from cdite_core.plots.style import ARM_NAMES, EACH_ARM, PICKED, literal

if TYPE_CHECKING:
    from cdite_core.effects.best_arms import EveryArm
    from cdite_core.effects.person import ArmOutcome, Person
    from cdite_core.study.words import Words

MOST_IN_LEGEND = 3
JOINT_READING = " Thin lines: the wider sets that hold for all the arms together."


def person_figure(
    person: Person,
    outcome_name: str,
    height: int = 400,
    assumed: Any = None,
    arm_names: Sequence[str | None] = (None, None),
) -> go.Figure:
    """From `explain_observed` or `explain_new`. It reads well down to 550 pixels wide.

    `assumed` are the ends of their effect if luck carries over, to draw beside the set.
    `arm_names` replace "Under control" and "Under treatment".
    """
    return _figure(
        person, [person.control, person.treated], (0, 1), outcome_name, height, assumed, arm_names
    )


def every_arm_figure(
    person: Person, every: EveryArm, words: Words, height: int = 400, assumed: Any = None
) -> go.Figure:
    """`person` is of the contrast, and has the two arms behind their interval."""
    arms = list(every.arms)
    arms[words.pair[0]], arms[words.pair[1]] = person.control, person.treated
    names, height = [*map(words.called, range(len(arms)))], height + STRIP_PIXELS * (len(arms) - 2)
    return _figure(person, arms, words.pair, words.axis, height, assumed, names, every.joint)


def _figure(
    person: Person,
    arms: list[ArmOutcome],
    pair: tuple[int, int],
    outcome_name: str,
    height: int,
    assumed: Any,
    arm_names: Sequence[str | None],
    joint: np.ndarray | None = None,
) -> go.Figure:
    seen = [] if person.outcome is None else [person.outcome]
    if assumed is not None:
        assumed = np.sort(seen[0] + np.multiply(assumed, -1 if person.treatment else 1))
    marks = [
        *seen,
        *(() if assumed is None else assumed),
        *(() if joint is None else joint.ravel()),
    ]
    marks += [person.horizon or 0] * person.censored
    plot = DensityPlot(arms, outcome_name, marks, height)
    if person.horizon is not None:
        plot.add_survival_axes(person.horizon)
    names = ARM_NAMES if len(arms) == 2 else [literal(name, 16) for name in arm_names]
    for arm, colour, name, own in zip(arms, EACH_ARM, names, arm_names, strict=False):
        plot.distribution(arm, colour, literal(own, 24) if own else f"Under {name}")
        if arm.survival is not None:
            plot.survival(arm.survival, colour, f"Survival, {name}")
    for at, (arm, colour, name) in enumerate(zip(arms, EACH_ARM, names, strict=False)):
        if arm.pieces and at in pair:
            plot.shade(arm, colour)
            plot.shade_left_out(arm)
            plot.threshold(arm, colour, "Threshold")
        title = f"Conformal set, {name}" + " (unbounded)" * arm.unbounded
        pieces: Any = arm.pieces
        if person.censored and not pieces:
            pieces, title = [(person.outcome, person.horizon)], "Their own time"
        plot.strip(pieces, colour, title, name.capitalize() if len(arms) == 2 else name, 0.3)
        if joint is not None and arm.pieces:
            plot.whisker(joint[at], colour, f"All arms together, {name}")
        plot.dots(arm, colour, f"Similar people, {name}")
    if assumed is not None:
        plot.strip([assumed], PICKED, "If luck carries over", "Given ρ")
    if person.outcome is not None and person.treatment is not None:
        plot.figure.add_scatter(
            x=[person.outcome] * 2,
            y=[0, 1.04 * plot.top],
            mode="lines+markers",
            line={"color": EACH_ARM[pair[person.treatment]], "dash": "dot"},
            marker={"symbol": "diamond", "size": [0, 11], "opacity": 1},
            name="Observed outcome",
            showlegend=False,
            hovertemplate="%{x:.4~g}<extra></extra>",
        )
        right = person.outcome > sum(plot.range) / 2
        side = {"xanchor": "right" if right else "left", "xshift": -8 if right else 8}
        text = "Last seen" if person.censored else "Observed"
        plot.figure.add_annotation(
            x=person.outcome, y=1.04 * plot.top, text=text, showarrow=False, **side
        )
    figure = plot.finish(left=80 if len(arms) == 2 else 120)
    # The strips name the arms, where a legend of them all would cover the curves.
    return figure.update_layout(showlegend=len(arms) <= MOST_IN_LEGEND)


def person_reading(person: Person, beside_chances: bool = False) -> str:
    arm = person.control if person.control.pieces else person.treated
    shapes = "Curves" if len(arm.y) else "Bars"
    rule = (
        "what rises above the threshold"
        if arm.density_cut is not None or arm.mass_cut is not None
        else "the plausible ones"
    )
    if person.horizon is not None:
        return (
            "Left: when the event may come, with the conformal set shaded, and dots for similar "
            "people (arrows if censored). Right: their survival curves, which end at the chance of "
            "reaching the horizon. Both are of the one model behind the set, which is noisier than "
            "the stated chances."
        )
    return (
        f"{shapes}: how likely each outcome is for someone like this. A conformal set, shaded and "
        f"marked underneath, keeps {rule}. Dots: the real outcomes of the most similar people."
        + " These chances are of the one model behind the set, so they differ a little from the "
        "estimates." * beside_chances
    )
