"""The arms' Kaplan-Meier curves, over their numbers at risk."""

from __future__ import annotations

from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np
import plotly.graph_objects as go

from cdite_core.decisions.averages.estimate import FEWEST_UNITS
from cdite_core.models.inputs.horizon import KaplanMeier
from cdite_core.plots.style import ARM_NAMES, EACH_ARM, GUIDE, literal, new_figure
from cdite_core.wording import without_shared

if TYPE_CHECKING:
    from cdite_core.data.arm_curves import ArmCurves
    from cdite_core.data.words import Words

SURVIVAL_READING = (
    "Kaplan-Meier curves: the share of each arm still free of the event, with no adjustment for "
    "the covariates. The area between them, up to the horizon, is the plain gap between the arms."
)
_STEPS_A_MARK = 5


def at_round_times(found: ArmCurves) -> ArmCurves:
    """So that no step, and no end, shows one person's time. Past the horizon, few are too few."""
    enough = found.marks[found.at_risk.min(axis=0) >= FEWEST_UNITS]
    last, step = max(found.horizon, enough.max(initial=0)), found.marks[1] / _STEPS_A_MARK
    times, shown = np.append(np.arange(0, last, step), last), found.marks <= last
    curves = [KaplanMeier(times, curve.at(times)) for curve in found.curves]
    return replace(found, curves=curves, marks=found.marks[shown], at_risk=found.at_risk[:, shown])


def survival_figure(found: ArmCurves, words: Words) -> go.Figure:
    height = 380
    figure = new_figure(words.axis, f"Free of {words.ending}", height)
    names = [own or n.capitalize() for own, n in zip(words.arm_names, ARM_NAMES, strict=True)]
    count = len(found.curves)
    names = words.brief if count > 2 else without_shared(names)
    for arm, (curve, colour) in enumerate(zip(found.curves, EACH_ARM, strict=False)):
        figure.add_scatter(
            x=curve.times,
            y=curve.share,
            mode="lines",
            line={"color": colour, "width": 2.5, "shape": "hv"},
            name=literal(names[arm], 24),
            hovertemplate="%{y:.0%} at %{x:,.4~r}",
        )
        figure.add_scatter(
            x=found.marks,
            y=[arm] * len(found.marks),
            yaxis="y2",
            mode="text",
            text=[f"{count:,}" for count in found.at_risk[arm]],
            textfont_color=colour,
            name=f"At risk, {ARM_NAMES[arm] if count == 2 else literal(names[arm], 24)}",
            cliponaxis=False,
            showlegend=False,
            hoverinfo="skip",
        )
    line = {"color": GUIDE, "dash": "dot", "width": 1.5}
    figure.add_shape(type="line", x0=found.horizon, x1=found.horizon, y0=0, y1=1, line=line)
    figure.add_annotation(x=found.horizon, y=1, text="Horizon", showarrow=False, yshift=9)
    height += 22 * (count - 2)
    share = 0.15 * count / 2 * 380 / height  # of the height, for the numbers at risk
    last = max(found.horizon, *(curve.times[-1] for curve in found.curves))
    return figure.update_layout(
        height=height,
        xaxis={"anchor": "y2", "tickvals": found.marks, "range": [-0.03 * last, 1.03 * last]},
        yaxis={"domain": [share + 0.05, 1], "range": [0, 1.07], "tickformat": ".0%"},
        yaxis2={
            "domain": [0, share],
            "range": [count - 0.4, -0.6],
            "tickvals": [(count - 1) / 2],
            "ticktext": ["At risk"],
            "showgrid": False,
            "zeroline": False,
            "fixedrange": True,
        },
    )
