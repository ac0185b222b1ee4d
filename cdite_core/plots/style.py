"""The one palette, after Okabe and Ito, and the layout that every figure shares.

Each colour reads on a light and on a dark page, so figures need not know the theme.
"""

import html
from textwrap import wrap
from typing import NamedTuple

import plotly.graph_objects as go

from cdite_core.wording import one_line

CONTROL, TREATED = "#0072B2", "#D55E00"
ARM_COLOURS = (CONTROL, TREATED)
EACH_ARM = (
    *(*ARM_COLOURS, "#8F6BC9", "#009E73", "#E69F00", "#CC79A7"),
    *("#56B4E9", "#A3763D", "#8A9A1B", "#C43C5A", "#2AA7A0", "#7F858D"),
)
ARM_NAMES = ("control", "treatment")
BENEFIT, HARM, UNDECIDED = "#009E73", "#CC79A7", "#9A9FA6"
UNSUPPORTED = "#A3763D"  # extrapolated intervals
GUIDE = "#7F858D"  # zero lines, targets and the truth
PICKED = "#C9A400"  # the one person or value in focus

# Plotly's own default is a button that uploads a chart, with its data, to Plotly's servers.
CONFIG = {"displaylogo": False, "showSendToCloud": False, "plotlyServerURL": ""}

_FAMILY_COLOURS = {
    "CD-local": "#8F6BC9",
    "CD": "#3A9FD9",
    "WCP-QR": "#E69F00",
    "WCP": "#A3763D",
    "CM-DR": "#7F858D",
}
_DASHES = {"Exact": "dash", "Copula": "dashdot", "Inexact": "dot", "X": "longdash"}


def method_colour(name: str) -> str:
    """For "CD", "WCP-Naive" and the like. The methods of one score share its colour."""
    return next(colour for family, colour in _FAMILY_COLOURS.items() if name.startswith(family))


def method_dash(name: str) -> str:
    return _DASHES.get(name.rpartition("-")[2], "solid")


def faded(colour: str, opacity: float) -> str:
    red, green, blue = bytes.fromhex(colour[1:])
    return f"rgba({red},{green},{blue},{opacity})"


def literal(text: object, width: int = 60) -> str:
    """Users' text for a title, tick or hover label, where Plotly would read tags and templates.

    >>> literal("<b>%{x}</b>")
    '&lt;b&gt;&#37;{x}&lt;/b&gt;'
    """
    line = one_line(text)
    line = line if len(line) <= width else f"{line[: width - 1]}…"
    return html.escape(line, quote=False).replace("%", "&#37;").replace("$", "&#36;")


class Picture(NamedTuple):
    """Drawn afresh each time, since whoever shows it may restyle it; and how to read it."""

    figure: go.Figure
    reading: str


def new_figure(x_title: str, y_title: str, height: int = 380) -> go.Figure:
    """The titles are plain text, and may hold users' column names."""
    return go.Figure(
        layout={
            # Streamlit and the report each supply a template, and the default is slow to copy.
            "template": "none",
            "height": height,
            "margin": {"l": 10, "r": 10, "t": 30, "b": 10},
            "legend": {"orientation": "h", "x": 0, "y": 1.02, "yanchor": "bottom"},
            "xaxis": {"title": literal(x_title, 90), "automargin": True, "zeroline": False},
            "yaxis": {"title": literal(y_title), "automargin": True, "zeroline": False},
        }
    )


def add_low_title(figure: go.Figure, text: str, *more: str) -> int:
    """A y title for a low plot, where a long one takes a second line. Returns its pixels."""
    lines = [*wrap(text, 30, max_lines=2, placeholder="…"), *more]
    figure.update_yaxes(title="<br>".join(map(literal, lines)))
    return 18 * len(lines)


def add_band(figure: go.Figure, x: object, lower: object, upper: object, colour: str) -> None:
    edge = {"mode": "lines", "line_width": 0, "hoverinfo": "skip", "showlegend": False}
    figure.add_scatter(x=x, y=upper, **edge)
    figure.add_scatter(x=x, y=lower, fill="tonexty", fillcolor=faded(colour, 0.18), **edge)


def fix_margins(figure: go.Figure, top: int, left: int = 70) -> None:
    """For figures that follow a slider: measuring the labels makes Plotly draw them twice."""
    margin = {"l": left, "r": 15, "t": top, "b": 55}
    figure.update_layout(margin=margin, xaxis_automargin=False, yaxis_automargin=False)
