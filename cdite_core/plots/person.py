"""One person's outcome distributions, with the threshold and the conformal sets."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
import plotly.graph_objects as go

from cdite_core.data.wording import rounded
from cdite_core.plots.style import (
    ARM_COLOURS,
    ARM_NAMES,
    faded,
    fix_margins,
    literal,
    method_colour,
    new_figure,
)

if TYPE_CHECKING:
    from cdite_core.effects.person import ArmOutcome, Person

_STRIP_HEIGHT = 0.06  # of the tallest curve or bar


class _Panels:
    """A density, bars, or for a heaped outcome both, each on axes of its own."""

    def __init__(self, arms: list[ArmOutcome], outcome_name: str, seen: float | None) -> None:
        self.smooth = len(arms[0].y) > 0
        self.figure = new_figure(outcome_name, "Density" if self.smooth else "Probability", 380)
        self.top = max((arm.density if self.smooth else arm.masses).max() for arm in arms) or 1.0
        ends = [end for arm in arms for piece in arm.pieces for end in piece]
        shown = np.concatenate([ends, [] if seen is None else [seen], *(a.y for a in arms)])
        shown = np.append(shown[np.isfinite(shown)], arms[0].atoms)
        self.gap = 0.0 if self.smooth else float(np.diff(arms[0].atoms).min())
        margin = max(0.03 * np.ptp(shown), 0.6 * self.gap)
        self.range = (shown.min() - margin, shown.max() + margin)
        self.strips, self.bar_axes = 0, {}
        self.figure.update_layout(xaxis_range=self.range, barmode="group", bargap=0.3)
        self.figure.update_layout(yaxis_exponentformat="power")
        if not self.smooth:
            self.figure.update_layout(xaxis_tickvals=arms[0].atoms, yaxis_tickformat=".0%")
        elif len(arms[0].atoms):
            self.bar_axes = {"xaxis": "x2", "yaxis": "y2"}
            self.figure.update_layout(
                xaxis_domain=[0, 0.78],
                xaxis2={"domain": [0.82, 1], "anchor": "y2", "type": "category"},
                yaxis2={"anchor": "x2", "side": "right", "tickformat": ".0%"},
            )
            self.figure.update_layout(yaxis2={"title": "Probability", "automargin": True})

    def distribution(self, arm: ArmOutcome, index: int) -> None:
        colour, name = ARM_COLOURS[index], f"Under {ARM_NAMES[index]}"
        if self.smooth:
            hover = "%{x:.3~g}<extra></extra>"
            self.figure.add_scatter(
                x=arm.y,
                y=arm.density,
                mode="lines",
                line_color=colour,
                name=name,
                hovertemplate=hover,
            )
        if len(arm.atoms):
            inside = [any(a <= atom <= b for a, b in arm.pieces) for atom in arm.atoms]
            self.figure.add_bar(
                x=[f"exactly {rounded(arm.atoms[0])}"] if self.smooth else arm.atoms,
                y=arm.masses,
                marker_color=[faded(colour, 0.75 if own else 0.12) for own in inside],
                marker_line={"color": colour, "width": 2},
                name=name,
                showlegend=not self.smooth,
                hovertemplate="%{y:.1%}<extra></extra>",
                **self.bar_axes,
            )

    def shade(self, arm: ArmOutcome, colour: str) -> None:
        for start, end in arm.pieces:
            inside = (arm.y >= start) & (arm.y <= end)
            if inside.sum() > 1:
                self.figure.add_scatter(
                    x=arm.y[inside],
                    y=arm.density[inside],
                    mode="none",
                    fill="tozeroy",
                    fillcolor=faded(colour, 0.25),
                    showlegend=False,
                    hoverinfo="skip",
                )

    def threshold(self, arm: ArmOutcome, colour: str, name: str) -> None:
        line = {"color": colour, "dash": "dash", "width": 1.5}
        cut = arm.density_cut if self.smooth else arm.mass_cut
        if cut is not None:
            self.figure.add_scatter(
                x=self.range, y=[cut, cut], mode="lines", line=line, name=name, hoverinfo="skip"
            )
            self.top = max(self.top, cut)
        if self.smooth and arm.mass_cut is not None:
            cut = arm.mass_cut
            self.figure.add_shape(
                type="line", xref="x2 domain", yref="y2", x0=0, x1=1, y0=cut, y1=cut, line=line
            )

    def strip(self, arm: ArmOutcome, colour: str, name: str) -> None:
        """The set as a bar under the axis, where single values and open ends show too."""
        self.strips += 1
        pieces = np.clip(np.add(arm.pieces, [-0.35 * self.gap, 0.35 * self.gap]), *self.range)
        x = np.column_stack([pieces, np.full(len(pieces), np.nan)]).ravel()
        self.figure.add_scatter(
            x=x,
            y=np.full(len(x), -_STRIP_HEIGHT * self.top * self.strips),
            mode="lines+markers",
            line={"color": colour, "width": 7},
            marker={"symbol": "square", "size": 7},
            name=name + (" (unbounded)" if arm.unbounded else ""),
            hovertemplate="%{x:.3~g}<extra></extra>",
        )

    def seen(self, outcome: float, colour: str) -> None:
        self.figure.add_scatter(
            x=[outcome, outcome],
            y=[0, 1.06 * self.top],
            mode="lines+markers",
            line={"color": colour, "dash": "dot"},
            marker={"symbol": "diamond", "size": [0, 11], "opacity": 1},
            name="Observed outcome",
            hovertemplate="%{x:.4~g}<extra></extra>",
        )

    def finish(self) -> go.Figure:
        bottom = -_STRIP_HEIGHT * (self.strips + 0.7)
        fix_margins(self.figure, top=70)
        if self.bar_axes:
            self.figure.update_layout(yaxis2_range=[bottom, 1.12])
        return self.figure.update_layout(yaxis_range=[bottom * self.top, 1.12 * self.top])


def person_figure(person: Person, outcome_name: str) -> go.Figure:
    """From `explain_observed` or `explain_new`."""
    arms = [person.control, person.treated]
    panels = _Panels(arms, outcome_name, person.outcome)
    for index, arm in enumerate(arms):
        panels.distribution(arm, index)
    for arm, colour, name in zip(arms, ARM_COLOURS, ARM_NAMES, strict=True):
        if arm.pieces:
            panels.shade(arm, colour)
            panels.threshold(arm, colour, f"Threshold, {name}")
            panels.strip(arm, colour, f"Conformal set, {name}")
    if person.outcome is not None and person.treatment is not None:
        panels.seen(person.outcome, ARM_COLOURS[person.treatment])
    return panels.finish()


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
        f"conformal set, shaded and marked under the axis, {rule}."
    )


def sets_figure(by_score: dict[str, Person], outcome_name: str) -> go.Figure:
    """One fitted person's sets under several scores, over the one density that they share."""
    index = 1 - (next(iter(by_score.values())).treatment or 0)
    arms = {label: (p.control, p.treated)[index] for label, p in by_score.items()}
    panels = _Panels(list(arms.values()), outcome_name, None)
    first = next(iter(arms))
    panels.distribution(arms[first], index)
    panels.shade(arms[first], method_colour(first))
    panels.threshold(arms[first], method_colour(first), f"{first} threshold")
    for label, arm in arms.items():
        panels.strip(arm, method_colour(label), literal(label))
    return panels.finish()
