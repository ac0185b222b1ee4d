"""Steps 2 to 5: the density and the conformal set of one outcome."""

import numpy as np
import plotly.graph_objects as go

from cdite_core.effects.person import ArmOutcome
from cdite_core.lesson.reference import Recovery, X, Y
from cdite_core.lesson.shapes import Comparison
from cdite_core.lesson.threshold import Threshold
from cdite_core.lesson.trial import ALPHA
from cdite_core.lesson.weighting import Weighting
from cdite_core.plots.lesson import panels
from cdite_core.plots.lesson.panels import SECOND, dots, line, shaded, spans
from cdite_core.plots.style import (
    CONTROL,
    GUIDE,
    TREATED,
    UNDECIDED,
    faded,
    method_colour,
    new_figure,
)

CD = method_colour("CD")


def reference_figure(recovery: Recovery) -> go.Figure:
    contest = recovery.contest
    figure = panels.side_by_side("Covariate x", "Density at x", "Outcome", 0.64)
    figure.add_heatmap(
        x=X,
        y=Y,
        z=contest.surface,
        zmin=0,
        zmax=0.85,
        colorscale=[(0, faded(TREATED, 0)), (0.5, faded(TREATED, 0.12)), (1, faded(TREATED, 0.5))],
        showscale=False,
        hovertemplate="Chance of being real: %{z:.0%}<extra></extra>",
    )
    crosses = {
        "color": GUIDE,
        "size": 6,
        "symbol": "x-thin",
        "line": {"width": 1.2, "color": GUIDE},
    }
    figure.add_traces(
        [
            dots(contest.x, contest.real, "Real", {"color": TREATED, "size": 5}),
            dots(contest.x, contest.drawn, "Made up", crosses),
            line([recovery.x] * 2, Y[[0, -1]], "", CD),
            line(
                recovery.true,
                Y,
                "True density",
                UNDECIDED,
                width=0,
                fill="tozerox",
                fillcolor=faded(UNDECIDED, 0.45),
                xaxis="x2",
            ),
            line(recovery.reference, Y, "Reference", GUIDE, "dot", xaxis="x2"),
            line(recovery.recovered, Y, "Recovered", CD, xaxis="x2"),
        ]
    )
    return figure.update_layout(
        xaxis={"range": [0, 1], "tickvals": [0.1, 0.5, 0.9]},
        xaxis2_range=[0, 0.8],
        yaxis={"range": Y[[0, -1]], "showgrid": False},
    )


def _inside(person: ArmOutcome) -> np.ndarray:
    """The density over the set, and zero off it."""
    inside = [(start <= person.y) & (person.y <= end) for start, end in person.pieces]
    return person.density * np.any(inside, axis=0)


def threshold_figure(threshold: Threshold) -> go.Figure:
    person, scores, cut = threshold.person, threshold.scores, threshold.cut
    figure = panels.side_by_side("Held-out people", "One person's outcome", "Score (density)", 0.36)
    edges = np.linspace(0, scores.max(), 31)
    for part, name, colour in (
        (scores[scores < cut], "Below the threshold", UNDECIDED),
        (scores[scores >= cut], "Above it", CD),
    ):
        figure.add_bar(
            x=np.histogram(part, edges)[0],
            y=(edges[1:] + edges[:-1]) / 2,
            name=name,
            orientation="h",
            marker_color=colour,
            hovertemplate="%{x} people<extra></extra>",
        )
    figure.add_traces(
        [
            shaded(person.y, _inside(person), "Their set", CD, xaxis="x2"),
            line(person.y, person.density, "Their density", TREATED, xaxis="x2"),
        ]
    )
    panels.mark_target(figure, "y", cut, xref="paper", yref="y")
    label = {"text": "threshold", "showarrow": False, "xanchor": "right", "yanchor": "bottom"}
    figure.add_annotation(x=1, xref="paper", y=cut, **label)
    return figure.update_layout(
        barmode="stack", bargap=0.08, legend_traceorder="normal", yaxis_range=[0, 1.05 * edges[-1]]
    )


def shapes_figure(comparison: Comparison) -> go.Figure:
    if comparison.uneven:
        return _coverage_by_noise(comparison)
    person = comparison.scores["CD"].person
    figure = panels.stacked(("", "Density"), ("One person's outcome under treatment", ""), 0.8)
    figure.add_traces(
        [
            shaded(person.y, comparison.true, "True density", UNDECIDED),
            line(person.y, person.density, "Fitted density", TREATED),
            line(person.y[[0, -1]], [person.density_cut] * 2, "CD's threshold", CD, "dash"),
        ]
    )
    for label, result in comparison.scores.items():
        figure.add_trace(spans(result.person.pieces, label, method_colour(label), **SECOND))
    return figure.update_layout(
        barmode="overlay",
        legend_traceorder="normal",
        xaxis={"showticklabels": False, "showgrid": True},
        xaxis2={"matches": "x", "showgrid": True},
        yaxis={"domain": [0.22, 1], "rangemode": "tozero"},
        yaxis2={"domain": [0, 0.19], "autorange": "reversed"},
    )


def _coverage_by_noise(comparison: Comparison) -> go.Figure:
    figure = new_figure("Tenths of people, by their noise", "Share covered", panels.HEIGHT)
    hover: dict = {"hoverinfo": None, "hovertemplate": "%{y:.0%}", "mode": "lines+markers"}
    for label, result in comparison.scores.items():
        figure.add_trace(
            line([*range(1, 11)], result.by_noise, label, method_colour(label), **hover)
        )
    panels.mark_target(figure, "y", 1 - ALPHA, xref="paper", yref="y")
    return figure.update_layout(
        xaxis={"tickvals": [1, 10], "ticktext": ["Quietest", "Noisiest"]},
        yaxis={"tickformat": ".0%", "range": [0.4, 1.02]},
    )


def weighting_figure(weighting: Weighting) -> go.Figure:
    figure = panels.stacked(
        ("Covariate x1 (noisy people on the left)", "Share of the group"),
        ("Untreated people covered", ""),
        0.7,
    )
    edges = np.linspace(0, 1, 11)
    centres = (edges[1:] + edges[:-1]) / 2

    def shares(x: np.ndarray, weights: np.ndarray | None = None) -> np.ndarray:
        counts = np.histogram(x, edges, weights=weights)[0]
        return counts / counts.sum()

    figure.add_bar(
        x=centres,
        y=shares(weighting.untreated),
        name="Untreated",
        marker_color=faded(CONTROL, 0.6),
        hoverinfo="name",
    )
    weighted = shares(weighting.treated, weighting.weights)
    figure.add_trace(line(centres, shares(weighting.treated), "Treated", TREATED, "dot", 3))
    figure.add_trace(line(centres, weighted, "Treated, weighted", TREATED, width=3))
    covered = [weighting.unweighted.coverage, weighting.weighted.coverage]
    figure.add_bar(
        x=covered,
        y=["Weights off", "Weights on"],
        orientation="h",
        marker_color=[UNDECIDED, CD],
        text=[f"{share:.0%}" for share in covered],
        insidetextanchor="middle",
        textfont={"size": 16, "color": "black"},
        hoverinfo="skip",
        showlegend=False,
        **SECOND,
    )
    panels.mark_target(figure, "x", 1 - ALPHA, xref="x2", yref="y2 domain")
    return figure.update_layout(
        yaxis={"tickformat": ".0%", "range": [0, 0.23]},
        xaxis2={"tickformat": ".0%", "range": [0, 1], "tickvals": [0, 0.5, 1 - ALPHA]},
    )
