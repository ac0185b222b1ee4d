"""Drawing one person's distributions, with their sets as labelled strips on the same axis."""

from __future__ import annotations

from collections.abc import Iterable
from typing import TYPE_CHECKING, Any

import numpy as np
import plotly.graph_objects as go

from cdite_core.plots.style import GUIDE, faded, fix_margins, new_figure
from cdite_core.wording import rounded

if TYPE_CHECKING:
    from cdite_core.conformal.person.explanation import ArmOutcome

STRIP_PIXELS, _TOP_MARGIN, _AXIS_PIXELS, _LAST_MARGIN = 26, 36, 50, 2
LEFT_OUT = "Left out"
_HATCH = {"shape": "/", "fgcolor": GUIDE, "size": 5, "solidity": 0.3}
_VISIBLE = 0.01  # of a curve's peak: a long tail below it would squeeze the rest


def _view(arms: list[ArmOutcome], seen: Iterable[float]) -> np.ndarray:
    """The outcomes that the axis must show."""
    marks = [np.ravel([*arm.pieces, *([arm.quantiles] if arm.quantiles else [])]) for arm in arms]
    bulk = [arm.y[arm.density >= _VISIBLE * arm.density.max(initial=0)] for arm in arms]
    shown = np.concatenate([*marks, *bulk, [*seen], arms[0].atoms])
    return shown[np.isfinite(shown)]


class DensityPlot:
    """A density, bars, or for a heaped outcome both, each on axes of its own."""

    def __init__(
        self, arms: list[ArmOutcome], x_title: str, seen: Iterable[float], height: int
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
        self.heap = "exactly" if arms[0].survival is None else "still free at<br>"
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
                x=[f"{self.heap} {rounded(arm.atoms[0])}"] if self.smooth else arm.atoms,
                y=arm.masses,
                marker_color=[faded(colour, 0.7 if own else 0.08) for own in arm.kept],
                marker_line={"color": colour, "width": 2},
                marker_pattern=_HATCH
                | {
                    "shape": [("/" if bool(arm.pieces) and not own else "") for own in arm.kept],
                    "fillmode": "overlay",
                },
                name=name,
                showlegend=not self.smooth,
                hovertemplate="%{y:.1%}<extra></extra>",
                **self.bar_axes,
            )

    def shade(self, arm: ArmOutcome, colour: str) -> None:
        self._fill(arm, arm.pieces, fillcolor=faded(colour, 0.25), showlegend=False)

    def shade_left_out(self, arm: ArmOutcome) -> None:
        edges = [-np.inf, *np.ravel(arm.pieces), np.inf]
        first = all(trace.name != LEFT_OUT for trace in self.figure.data)
        self._fill(
            arm,
            zip(edges[::2], edges[1::2], strict=True),
            fillcolor=faded(GUIDE, 0.12),
            fillpattern=_HATCH,
            name=LEFT_OUT,
            showlegend=first,
        )

    def _fill(self, arm: ArmOutcome, stretches: Iterable[tuple[float, float]], **look: Any) -> None:
        """One trace, which drops to the axis between the stretches."""
        x: list[float] = []
        y: list[float] = []
        for start, end in stretches:
            if (inside := (arm.y >= start) & (arm.y <= end)).sum() > 1:
                x += [arm.y[inside][0], *arm.y[inside], arm.y[inside][-1]]
                y += [0, *arm.density[inside], 0]
        if x:
            self.figure.add_scatter(
                x=x, y=y, mode="lines", line_width=0, fill="tozeroy", hoverinfo="skip", **look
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
            tilted = len(arm.cut_ends) == 2
            x, y = zip(*arm.cut_ends, strict=True) if tilted else (self.range, (cut, cut))
            self.guide(x, y, colour, "dash", name)
            self.top = max(self.top, cut)
        if self.smooth and arm.mass_cut is not None:
            cut, line = arm.mass_cut, {"color": colour, "dash": "dash", "width": 2}
            self.figure.add_shape(
                type="line", xref="x2 domain", yref="y2", x0=0, x1=1, y0=cut, y1=cut, line=line
            )

    def strip(self, pieces: Any, colour: str, name: str, label: str, opacity: float = 1) -> None:
        """A set as a bar under the curves, where single values and open ends show too."""
        self.strips.append(label)
        if not len(pieces):
            return
        ends = np.clip(np.add(pieces, [-0.35 * self.gap, 0.35 * self.gap]), *self.range)
        x = np.column_stack([ends, np.full(len(ends), np.nan)]).ravel()
        self.figure.add_scatter(
            x=x,
            y=np.full(len(x), len(self.strips) - 1),
            yaxis="y3",
            mode="lines+markers",
            line={"color": faded(colour, opacity), "width": 13},
            marker={"symbol": "line-ns", "size": 9, "line": {"color": colour, "width": 3}},
            name=name,
            showlegend=False,
            hovertemplate="%{x:.3~g}<extra></extra>",
        )

    def whisker(self, ends: np.ndarray, colour: str, name: str) -> None:
        """A thin line along the last strip."""
        self.figure.add_scatter(
            x=np.clip(ends + np.array([-0.35, 0.35]) * self.gap, *self.range),
            y=[len(self.strips) - 1] * 2,
            yaxis="y3",
            mode="lines",
            line={"color": colour, "width": 1.5},
            name=name,
            showlegend=False,
            hoverinfo="skip",
        )

    def dots(self, arm: ArmOutcome, colour: str, name: str) -> None:
        """On the last strip, scattered so that ties show. An arrow marks one that lies further."""
        real, censored = np.array(arm.alike_outcomes), np.array(arm.alike_censored, dtype=bool)
        scatter = np.random.default_rng(0).uniform(-0.25, 0.25, (2, len(real)))
        inner = np.add(self.range, np.ptp(self.range) * np.array([0.01, -0.01]))
        shown = np.clip(real, *inner)
        symbols = np.array(["triangle-left", "circle", "triangle-right", "triangle-right-open"])
        self.figure.add_scatter(
            x=shown + self.gap * scatter[0],
            y=len(self.strips) - 1 + scatter[1],
            yaxis="y3",
            mode="markers",
            marker={
                "color": colour,
                "size": np.where((real == shown) & ~censored, 6, 9),
                "symbol": symbols[np.where(censored, 3, 1 + np.sign(real - shown).astype(int))],
                "line": {"width": 1 * censored},
                "opacity": 0.85,
            },
            text=[
                ("over " if c else "") + rounded(r, 4) for r, c in zip(real, censored, strict=True)
            ],
            name=name,
            showlegend=False,
            hovertemplate="Someone similar had %{text}<extra></extra>",
        )

    def finish(self, left: int, below: int = 0) -> go.Figure:
        """`below` are pixels for a panel under the outcome's axis, on the axes numbered 4."""
        figure, count = self.figure, len(self.strips)
        bottom = _LAST_MARGIN if below else _AXIS_PIXELS
        pixels = figure.layout.height - _TOP_MARGIN - bottom
        floor = (below + _AXIS_PIXELS) / pixels if below else 0
        share = floor + STRIP_PIXELS * count / pixels
        upper = {"domain": [share + 0.02, 1]}
        fix_margins(figure, _TOP_MARGIN, left)
        if below:
            figure.update_layout(yaxis4_domain=[0, below / pixels], xaxis_title_standoff=4)
        figure.update_layout(
            margin_b=bottom,
            barmode="group",
            bargap=0.3,
            showlegend=True,
            legend_traceorder="normal",
            yaxis=upper | {"range": [0, 1.1 * self.top], "nticks": 5, "title_standoff": 14},
            yaxis3={
                "domain": [floor, share],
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
        if "yaxis2" in self.layout:
            figure.update_layout(yaxis2=upper | {"range": [0, 1.1]}, margin_r=50)
        return figure
