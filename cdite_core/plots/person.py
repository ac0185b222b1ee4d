"""One person's outcome distributions, with the threshold and the conformal sets."""

from __future__ import annotations

from typing import TYPE_CHECKING

import plotly.graph_objects as go

from cdite_core.plots.densities import DensityPlot
from cdite_core.plots.style import ARM_COLOURS, ARM_NAMES

if TYPE_CHECKING:
    from cdite_core.effects.person import Person


def person_figure(person: Person, outcome_name: str, height: int = 400) -> go.Figure:
    """From `explain_observed` or `explain_new`. It reads well down to 550 pixels wide."""
    arms = [person.control, person.treated]
    plot = DensityPlot(arms, outcome_name, person.outcome, height)
    for arm, colour, name in zip(arms, ARM_COLOURS, ARM_NAMES, strict=True):
        plot.distribution(arm, colour, f"Under {name}")
    for arm, colour, name in zip(arms, ARM_COLOURS, ARM_NAMES, strict=True):
        if arm.pieces:
            label = f"{len(arm.pieces)} pieces" if len(arm.pieces) > 1 else "Set"
            plot.shade(arm, colour)
            plot.threshold(arm, colour, "Threshold")
            plot.strip(arm, colour, f"Conformal set, {name}", label)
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
        plot.figure.add_annotation(
            x=person.outcome, y=1.04 * plot.top, text="Observed", showarrow=False, **side
        )
    return plot.finish(left=75)


def person_reading(person: Person) -> str:
    arm = person.control if person.control.pieces else person.treated
    shapes = "curves" if len(arm.y) else "bars"
    rule = (
        "holds the outcomes that rise above the dashed threshold"
        if arm.density_cut is not None or arm.mass_cut is not None
        else "holds the plausible outcomes"
    )
    return (
        f"The {shapes} show how likely each outcome is for someone like this, in each arm. A "
        f"conformal set, shaded and marked underneath, {rule}."
    )
