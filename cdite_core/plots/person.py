"""One person's outcome distributions, with the threshold and the conformal sets."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
import plotly.graph_objects as go

from cdite_core.plots.densities import DensityPlot
from cdite_core.plots.style import ARM_COLOURS, ARM_NAMES, PICKED, literal

if TYPE_CHECKING:
    from cdite_core.effects.person import Person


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
    arms = [person.control, person.treated]
    seen = [] if person.outcome is None else [person.outcome]
    if assumed is not None:
        assumed = np.sort(seen[0] + np.multiply(assumed, -1 if person.treatment else 1))
    marks = [
        *seen,
        *(() if assumed is None else assumed),
    ]
    marks += [person.horizon or 0] * person.censored
    plot = DensityPlot(arms, outcome_name, marks, height)
    if person.horizon is not None:
        plot.add_survival_axes(person.horizon)
    for arm, colour, name, own in zip(arms, ARM_COLOURS, ARM_NAMES, arm_names, strict=True):
        plot.distribution(arm, colour, literal(own, 24) if own else f"Under {name}")
        if arm.survival is not None:
            plot.survival(arm.survival, colour, f"Survival, {name}")
    for arm, colour, name in zip(arms, ARM_COLOURS, ARM_NAMES, strict=True):
        if arm.pieces:
            plot.shade(arm, colour)
            plot.shade_left_out(arm)
            plot.threshold(arm, colour, "Threshold")
        title = f"Conformal set, {name}" + " (unbounded)" * arm.unbounded
        pieces: Any = arm.pieces
        if person.censored and not pieces:
            pieces, title = [(person.outcome, person.horizon)], "Their own time"
        plot.strip(pieces, colour, title, name.capitalize(), opacity=0.3)
        plot.dots(arm, colour, f"Similar people, {name}")
    if assumed is not None:
        plot.strip([assumed], PICKED, "If luck carries over", "Given ρ")
    if person.outcome is not None and person.treatment is not None:
        plot.figure.add_scatter(
            x=[person.outcome] * 2,
            y=[0, 1.04 * plot.top],
            mode="lines+markers",
            line={"color": ARM_COLOURS[person.treatment], "dash": "dot"},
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
    return plot.finish(left=80)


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
