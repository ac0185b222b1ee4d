"""Drawing one person's distributions, with their sets as labelled strips on the same axis."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np
import plotly.graph_objects as go

from cdite_core.plots.style import faded, fix_margins, new_figure
from cdite_core.wording import rounded

if TYPE_CHECKING:
    from cdite_core.effects.person import ArmOutcome

_STRIP_PIXELS, _TOP_MARGIN, _MARGINS = 26, 36, 91
_VISIBLE = 0.01  # of a curve's peak: a long tail below it would squeeze the rest


def _view(arms: list[ArmOutcome], seen: float | None) -> np.ndarray:
    """The outcomes that the axis must show."""
    marks = [np.ravel([*arm.pieces, *[arm.quantiles] * bool(arm.quantiles)]) for arm in arms]
    bulk = [arm.y[arm.density >= _VISIBLE * arm.density.max(initial=0)] for arm in arms]
    shown = np.concatenate([*marks, *bulk, [] if seen is None else [seen], arms[0].atoms])
    return shown[np.isfinite(shown)]


class DensityPlot:
    """A density, bars, or for a heaped outcome both, each on axes of its own."""

    def __init__(
        self, arms: list[ArmOutcome], x_title: str, seen: float | None, height: int
    ) -> None:
        self.smooth = len(arms[0].y) > 0
        self.figure = new_figure(x_title, "Density" if self.smooth else "Probability", height)
        self.top = max((arm.density if self.smooth else arm.masses).max() for arm in arms) or 1.0
        shown = _view(arms, seen)
        self.gap = 0.0 if self.smooth else float(np.diff(arms[0].atoms).min())
        margin = max(0.06 * np.ptp(shown), 0.6 * self.gap)
        self.range = (shown.min() - margin, shown.max() + margin)
        self.strips: list[str] = []
        self.bar_axes: dict[str, str] = {}
        self.layout: dict[str, Any] = {"xaxis_range": self.range, "yaxis_exponentformat": "power"}
        if not self.smooth:
            self.layout |= {"yaxis_tickformat": ".0%"}
            self.layout |= {"xaxis_tickvals": arms[0].atoms} if len(arms[0].atoms) <= 15 else {}
        elif len(arms[0].atoms):
            self.bar_axes = {"xaxis": "x2", "yaxis": "y2"}
            self.layout |= {
                "xaxis_domain": [0, 0.8],
                "xaxis2": {"domain": [0.84, 1], "anchor": "y2", "type": "category"},
                "yaxis2": {"anchor": "x2", "side": "right", "tickformat": ".0%"},
            }

    def distribution(self, arm: ArmOutcome, colour: str, name: str) -> None:
        if self.smooth:
            hover = "%{x:.3~g}<extra></extra>"
            self.figure.add_scatter(
                x=arm.y,
                y=arm.density,
                mode="lines",
                line={"color": colour, "width": 2.5, "shape": "spline"},
                name=name,
                hovertemplate=hover,
            )
        if len(arm.atoms):
            self.figure.add_bar(
                x=[f"exactly {rounded(arm.atoms[0])}"] if self.smooth else arm.atoms,
                y=arm.masses,
                marker_color=[faded(colour, 0.7 if own else 0.08) for own in arm.kept],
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
                    mode="lines",
                    line={"width": 0, "shape": "spline"},
                    fill="tozeroy",
                    fillcolor=faded(colour, 0.25),
                    showlegend=False,
                    hoverinfo="skip",
                )

    def guide(self, x: Any, y: Any, colour: str, dash: str, name: str, width: float = 2) -> None:
        """A line that is in the legend once, however often its name is drawn."""
        line = {"color": colour, "dash": dash, "width": width, "shape": "spline"}
        first = all(trace.name != name for trace in self.figure.data)
        self.figure.add_scatter(
            x=x, y=y, mode="lines", line=line, name=name, showlegend=first, hoverinfo="skip"
        )

    def threshold(self, arm: ArmOutcome, colour: str, name: str) -> None:
        cut = arm.density_cut if self.smooth else arm.mass_cut
        if cut is not None:
            self.guide(self.range, [cut, cut], colour, "dash", name)
            self.top = max(self.top, cut)
        if self.smooth and arm.mass_cut is not None:
            cut, line = arm.mass_cut, {"color": colour, "dash": "dash", "width": 2}
            self.figure.add_shape(
                type="line", xref="x2 domain", yref="y2", x0=0, x1=1, y0=cut, y1=cut, line=line
            )

    def strip(self, arm: ArmOutcome, colour: str, name: str, label: str) -> None:
        """The set as a bar under the curves, where single values and open ends show too."""
        pieces = np.clip(np.add(arm.pieces, [-0.35 * self.gap, 0.35 * self.gap]), *self.range)
        x = np.column_stack([pieces, np.full(len(pieces), np.nan)]).ravel()
        self.figure.add_scatter(
            x=x,
            y=np.full(len(x), len(self.strips)),
            yaxis="y3",
            mode="lines+markers",
            line={"color": colour, "width": 13},
            marker={"symbol": "line-ns", "size": 9, "line": {"color": colour, "width": 3}},
            name=name + (" (unbounded)" if arm.unbounded else ""),
            showlegend=False,
            hovertemplate="%{x:.3~g}<extra></extra>",
        )
        self.strips.append(label)

    def finish(self, left: int) -> go.Figure:
        figure, count = self.figure, len(self.strips)
        share = _STRIP_PIXELS * count / (figure.layout.height - _MARGINS)
        upper = {"domain": [share + 0.02, 1]}
        fix_margins(figure, _TOP_MARGIN, left)
        figure.update_layout(
            barmode="group",
            bargap=0.3,
            showlegend=True,
            legend_traceorder="normal",
            yaxis=upper | {"range": [0, 1.1 * self.top], "nticks": 5, "title_standoff": 6},
            yaxis3={
                "domain": [0, share],
                "anchor": "x",
                "range": [count - 0.5, -0.5],
                "tickvals": list(range(count)),
                "ticktext": self.strips,
                "showgrid": False,
                "zeroline": False,
                "fixedrange": True,
            },
            xaxis_anchor="y3",
            **self.layout,
        )
        if self.bar_axes:
            figure.update_layout(yaxis2=upper | {"range": [0, 1.1]}, margin_r=50)
        return figure
