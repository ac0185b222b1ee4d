"""CD against WCP: one person's sets over their density, and many people's interval lengths."""

import numpy as np
import pandas as pd
import plotly.graph_objects as go

from cdite_core.conformal.person.explanation import ArmOutcome
from cdite_core.conformal.stage_one.scores import SCORES
from cdite_core.conformal.stage_two.registry import title_of
from cdite_core.plots.densities import DensityPlot
from cdite_core.plots.style import GUIDE, method_colour, method_dash, new_figure
from cdite_core.wording import counted, percent, rounded


def sets_figure(
    sets: dict[str, ArmOutcome],
    x_title: str,
    alpha: float,
    true_density: np.ndarray | None = None,
    height: int = 400,
) -> go.Figure:
    """One person's set under each score by its name, "cd" and "wcp-qr" among them.

    `true_density` is over the `y` of CD's.
    """
    cd, wcp = sets["cd"], sets["wcp-qr"]
    colours = {name: method_colour(SCORES[name].label) for name in sets}
    plot = DensityPlot(list(sets.values()), x_title, (), height)
    plot.shade(cd, colours["cd"])
    plot.distribution(cd, colours["cd"], "Fitted density" if plot.smooth else "Fitted chance")
    if true_density is not None:
        plot.guide(cd.y, true_density, GUIDE, "solid", "True density", width=1.2)
        plot.top = max(plot.top, true_density.max())
    plot.threshold(cd, colours["cd"], "CD's threshold")
    assert wcp.quantiles is not None
    low, high = wcp.quantiles
    name = f"WCP's {percent(alpha / 2)} and {percent(1 - alpha / 2)} quantiles"
    upright = [0, 1.1 * plot.top, np.nan] * 2
    plot.guide([low, low, np.nan, high, high, np.nan], upright, colours["wcp-qr"], "dot", name)
    for score, arm in sets.items():
        title = SCORES[score].title
        plot.strip(
            arm.pieces,
            colours[score],
            title + (" (unbounded)" if arm.unbounded else ""),
            f"{title}: <b>{_size(arm)}</b> ",
        )
    return plot.finish(left=20 + 6 * max(len(label) - len("<b></b>") for label in plot.strips))


def _size(arm: ArmOutcome) -> str:
    if arm.unbounded:
        return "unbounded"
    return rounded(arm.size) if len(arm.y) else counted(sum(arm.kept), "value")


def sets_reading(cd: ArmOutcome) -> str:
    return (
        f"CD keeps all that {'rises above' if len(cd.y) else 'reaches'} its threshold, even in "
        "pieces, and its floor lowers that for a noisy person. WCP keeps one stretch, its "
        "quantiles moved in or out by calibration. Underneath are the sets and their sizes."
    )


def lengths_figure(lengths: dict[str, pd.Series], outcome_name: str) -> go.Figure:
    figure = new_figure(f"Interval length (units of {outcome_name})", "", 110 + 44 * len(lengths))
    for name, length in lengths.items():
        finite = length[np.isfinite(length)].to_numpy()
        missing = 1 - len(finite) / len(length)
        label = title_of(name) + (f"<br>({missing:.1%} unbounded)" if missing else "")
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


def alpha_figure(curves: dict[str, pd.Series], outcome_name: str) -> go.Figure:
    figure = new_figure("α", f"Mean length (units of {outcome_name})", 420)
    for name, curve in curves.items():
        figure.add_scatter(
            x=curve.index.to_numpy(),
            y=curve.to_numpy(),
            mode="lines+markers",
            line={"color": method_colour(name), "dash": method_dash(name)},
            marker={"symbol": "circle-open" if "Observed" in name else "circle", "size": 9},
            name=title_of(name),
            hovertemplate="α = %{x}: %{y:.3~g}",
        )
    return figure.update_layout(yaxis_rangemode="tozero", showlegend=True)
