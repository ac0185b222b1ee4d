"""Interval lengths of several methods on the same people."""

import numpy as np
import pandas as pd
import plotly.graph_objects as go

from cdite_core.plots.style import GUIDE, faded, method_colour, method_dash, new_figure


def lengths_figure(lengths: dict[str, pd.Series], outcome_name: str) -> go.Figure:
    figure = new_figure(f"Interval length (units of {outcome_name})", "", 110 + 44 * len(lengths))
    for name, length in lengths.items():
        finite = length[np.isfinite(length)].to_numpy()
        missing = 1 - len(finite) / len(length)
        label = f"{name}<br>({missing:.1%} unbounded)" if missing else name
        figure.add_box(
            x=finite,
            name=label,
            marker={"color": method_colour(name), "size": 3},
            hoverinfo="x",
            boxmean=True,
        )
    return figure.update_layout(
        showlegend=False,
        xaxis={"rangemode": "tozero", "hoverformat": ".3~g"},
        yaxis_autorange="reversed",
    )


def pairs_figure(cd: pd.Series, wcp: pd.Series, outcome_name: str) -> go.Figure:
    both = np.isfinite(cd) & np.isfinite(wcp)
    figure = new_figure(f"WCP length (units of {outcome_name})", "CD length")
    top = 1.05 * np.max([cd[both], wcp[both]], initial=0) or 1
    figure.add_scatter(
        x=[0, top], y=[0, top], mode="lines", line={"color": GUIDE, "dash": "dash"}, name="Equal"
    )
    tied = np.isclose(cd, wcp, rtol=1e-6, atol=0)
    groups = (
        ("CD shorter", (cd < wcp) & ~tied, method_colour("CD")),
        ("WCP shorter", (wcp < cd) & ~tied, method_colour("WCP")),
        ("The same", tied, GUIDE),
    )
    for label, members, colour in groups:
        if (members := members & both).any():
            figure.add_scatter(
                x=wcp[members].to_numpy(),
                y=cd[members].to_numpy(),
                mode="markers",
                marker={"color": faded(colour, 0.6), "size": 6},
                name=f"{label} ({members.sum():,})",
                hovertemplate="WCP %{x:.3~g}, CD %{y:.3~g}<extra></extra>",
            )
    return figure.update_layout(xaxis_range=[0, top], yaxis_range=[0, top])


def alpha_figure(curves: dict[str, pd.Series], outcome_name: str) -> go.Figure:
    figure = new_figure("α", f"Mean length (units of {outcome_name})", 420)
    for name, curve in curves.items():
        figure.add_scatter(
            x=curve.index.to_numpy(),
            y=curve.to_numpy(),
            mode="lines+markers",
            line={"color": method_colour(name), "dash": method_dash(name)},
            marker={"symbol": "circle-open" if "Observed" in name else "circle", "size": 9},
            name=name,
            hovertemplate="α = %{x}: %{y:.3~g}",
        )
    return figure.update_layout(yaxis_rangemode="tozero", showlegend=True)
