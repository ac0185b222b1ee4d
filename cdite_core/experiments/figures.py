"""Benchmark figures, from `Results.summary`."""

from textwrap import wrap

import pandas as pd
import plotly.graph_objects as go

from cdite_core.conformal.stage_two.registry import standing_of, title_of
from cdite_core.experiments.benchmark_settings import CASES
from cdite_core.plots.style import GUIDE, faded, method_colour, method_dash, new_figure

_SYMBOLS = {"guaranteed": "circle", "rests on an assumption": "diamond", "heuristic": "x"}
SYMBOL_KEY = "Circles are guaranteed, diamonds rest on an assumption, crosses are heuristic."
_GUIDE_LINE = {"color": GUIDE, "dash": "dash", "width": 1.5}


def changes_figure(changes: pd.DataFrame) -> go.Figure:
    """A bar for each `case` and `method`: CD's `change` in length from WCP's, with its `margin`."""
    figure = new_figure("", "CD's length against WCP's", 360)
    for number, (method, rows) in enumerate(changes.groupby("method", sort=False)):
        figure.add_bar(
            x=["<br>".join(wrap(case[0].upper() + case[1:], 14)) for case in rows["case"]],
            y=rows["change"],
            error_y={"array": rows["margin"], "color": GUIDE, "thickness": 1, "width": 3},
            name=method,
            marker_color=faded(method_colour("CD"), 1 - 0.33 * number),
            hovertemplate="%{y:+.1%}",
        )
    return figure.update_layout(yaxis_tickformat=".0%", showlegend=True)


def case_figure(summary: pd.DataFrame, case: str, alpha: float) -> go.Figure:
    """Coverage and length with unrelated noise, on axes that suit every case in `summary`."""
    independent = summary[summary["correlation"] == 0]
    rows = independent[independent["case"] == case]
    methods = [*map(title_of, rows["method"])]
    colours = [*map(method_colour, rows["method"])]
    figure = new_figure("Coverage", "", 120 + 23 * len(methods))
    figure.add_scatter(
        x=rows["coverage"],
        y=methods,
        name="Coverage",
        mode="markers",
        marker={
            "color": colours,
            "size": 10,
            "symbol": [_SYMBOLS[standing_of(method).name] for method in rows["method"]],
        },
        hovertemplate="%{y} covers %{x:.1%}<extra></extra>",
        showlegend=False,
    )
    longest = max(independent["length"].fillna(0).max(), independent["oracle_length"].max())
    labels = [*map(_length_label, rows["length"], rows["unbounded"])]
    # In a column of their own, where the oracle's line cannot cross them.
    for method, label in zip(methods, labels, strict=True):
        figure.add_annotation(
            x=1, xref="paper", xanchor="left", y=method, text=label, showarrow=False
        )
    figure.add_bar(
        x=rows["length"].fillna(0),
        y=methods,
        xaxis="x2",
        name="Length",
        orientation="h",
        marker_color=colours,
        text=labels,
        textposition="none",
        customdata=rows["unbounded"],
        hovertemplate="%{y}: %{text}, with %{customdata:.1%} unbounded<extra></extra>",
        showlegend=False,
    )
    for axis, x, text in (
        ("x", 1 - alpha, "target"),
        ("x2", rows["oracle_length"].mean(), "oracle"),
    ):
        place = {"xref": axis, "yref": "paper"}
        figure.add_shape(type="line", x0=x, x1=x, y0=0, y1=1, line=_GUIDE_LINE, **place)
        figure.add_annotation(x=x, y=1, text=text, showarrow=False, yanchor="bottom", **place)
    lowest = min(independent["coverage"].min(), 1 - alpha) - 0.04
    return figure.update_layout(
        margin_r=40,
        xaxis={"domain": [0, 0.5], "tickformat": ".0%", "range": [lowest, 1.025], "tickangle": 0},
        xaxis2={
            "domain": [0.57, 1],
            "title": "Mean length",
            "anchor": "y",
            "range": [0, 1.03 * longest],
        },
        yaxis={"range": [len(methods) - 0.5, -0.5], "showgrid": True, "dtick": 1, "title": None},
    )


def _length_label(length: float, unbounded: float) -> str:
    if unbounded == 1:
        return "∞*"
    return f"{length:.1f}" + ("*" if unbounded >= 0.01 else "")


def correlation_figure(summary: pd.DataFrame, alpha: float) -> go.Figure:
    """The copula's coverage as the true correlation moves from the 0 it assumes, beside Naive's."""
    figure = new_figure("True correlation ρ", "Coverage", 340)
    for method in ("CD-Naive", "CD-Copula"):
        colour = faded(method_colour(method), 0.9 if method == "CD-Copula" else 0.45)
        cases = summary[summary["method"] == method].groupby("case", sort=False)
        for number, (case, rows) in enumerate(cases):
            figure.add_scatter(
                x=rows["correlation"],
                y=rows["coverage"],
                name=method,
                mode="lines+markers",
                line={"color": colour, "dash": method_dash(method), "width": 1.5},
                legendgroup=method,
                showlegend=number == 0,
                hovertemplate=f"{CASES[str(case)]}: %{{y:.1%}}",
            )
    target = {"y0": 1 - alpha, "y1": 1 - alpha, "xref": "paper"}
    figure.add_shape(type="line", x0=0, x1=1, line=_GUIDE_LINE, **target)
    figure.add_annotation(
        x=1, xref="paper", y=1 - alpha, text="target", showarrow=False, yanchor="top"
    )
    return figure.update_layout(
        xaxis_tickvals=summary["correlation"].unique(), yaxis_tickformat=".0%"
    )
