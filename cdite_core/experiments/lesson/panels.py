"""Two-panel layouts, and the marks that several steps draw."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import plotly.graph_objects as go

from cdite_core.plots.style import ARM_COLOURS, GUIDE, faded, method_colour, new_figure

HEIGHT = 430  # with its caption, a step then fits a screen of 720 pixels
CD = method_colour("CD")
SECOND: dict[str, Any] = {"xaxis": "x2", "yaxis": "y2"}


def stacked(top: tuple[str, str], bottom: tuple[str, str], share: float = 0.5) -> go.Figure:
    """Each panel's x and y titles, and the share of the height that goes to the top one."""
    figure = new_figure(*top, HEIGHT)
    shared = {"automargin": True, "zeroline": False}
    figure.update_layout(
        xaxis={"title_standoff": 4},
        yaxis={"domain": [1.08 - share, 1]},
        xaxis2={"title": {"text": bottom[0], "standoff": 4}, "anchor": "y2", **shared},
        yaxis2={"title": bottom[1], "anchor": "x2", "domain": [0, 0.92 - share], **shared},
    )
    return figure


def side_by_side(left: str, right: str, y_title: str, share: float) -> go.Figure:
    """The panels share their y axis. Traces of the right one take `xaxis="x2"`."""
    figure = new_figure(left, y_title, HEIGHT)
    figure.update_layout(
        xaxis={"domain": [0, share - 0.02]},
        xaxis2={"title": right, "domain": [share + 0.02, 1], "anchor": "y", "zeroline": False},
    )
    return figure


def line(
    x: Any, y: Any, name: str, colour: str, dash: str = "solid", width: float = 2.5, **options: Any
) -> go.Scatter:
    style = {"color": colour, "dash": dash, "width": width}
    defaults = {"mode": "lines", "hoverinfo": "name", "showlegend": bool(name)}
    return go.Scatter(x=x, y=y, name=name, line=style, **defaults | options)


def dots(x: Any, y: Any, name: str, marker: dict[str, Any], **options: Any) -> go.Scatter:
    return go.Scatter(
        x=x, y=y, name=name, mode="markers", marker=marker, hoverinfo="name", **options
    )


def spans(pieces: Sequence[tuple[float, float]], row: str, colour: str, **options: Any) -> go.Bar:
    """A set or an interval, as bars on one row of a category axis."""
    starts, ends = np.array(pieces).T
    return go.Bar(
        x=ends - starts,
        y=[row] * len(pieces),
        base=starts,
        name=row,
        orientation="h",
        width=0.55,
        marker_color=colour,
        hovertext=[f"{start:.2f} to {end:.2f}" for start, end in pieces],
        hoverinfo="text",
        showlegend=False,
        **options,
    )


def shaded(x: Any, y: Any, name: str, colour: str, **options: Any) -> go.Scatter:
    fill = {"fill": "tozeroy", "fillcolor": faded(colour, 0.35)}
    return line(x, y, name, colour, width=0, **fill, **options)


def mark_target(figure: go.Figure, axis: str, value: float, **references: str) -> None:
    """A dashed line across a panel, at `value` on its "x" or "y" axis."""
    other = "y" if axis == "x" else "x"
    ends = {f"{axis}0": value, f"{axis}1": value, f"{other}0": 0, f"{other}1": 1}
    style = {"color": GUIDE, "dash": "dash", "width": 2}
    figure.add_shape(type="line", line=style, **ends, **references)


def seen_or_missing(arm: int, seen: bool) -> dict:
    symbol = "circle" if seen else "circle-open"
    return {"color": ARM_COLOURS[arm], "size": 12, "symbol": symbol, "line_width": 0 if seen else 2}
