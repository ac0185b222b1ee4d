"""Steps 1, 6 and 7: individual effects, and intervals for them."""

import numpy as np
import plotly.graph_objects as go

from cdite_core.effects.registry import METHODS
from cdite_core.lesson.average import AverageEffect
from cdite_core.lesson.dependence import Dependence
from cdite_core.lesson.stage_two import StageTwo
from cdite_core.plots.lesson import panels
from cdite_core.plots.lesson.panels import SECOND, dots, line, spans
from cdite_core.plots.style import (
    ARM_COLOURS,
    ARM_NAMES,
    BENEFIT,
    GUIDE,
    UNDECIDED,
    faded,
    method_colour,
)

CD = method_colour("CD")
METHOD_LABELS = {"observed": "Observed"} | {name: each.label for name, each in METHODS.items()}
_PAIRS, _POINTS = 12, 400  # people drawn one by one


def _seen_or_missing(arm: int, seen: bool) -> dict:
    symbol = "circle" if seen else "circle-open"
    return {"color": ARM_COLOURS[arm], "size": 12, "symbol": symbol, "line_width": 0 if seen else 2}


def average_figure(average: AverageEffect) -> go.Figure:
    figure = panels.stacked(
        (f"The first {_PAIRS} people", "Outcome"), ("Each person's true effect", "Share of people")
    )
    first, numbers = average.people[:_PAIRS], np.arange(1, _PAIRS + 1)
    links = np.column_stack([first.y0, first.y1, np.full(_PAIRS, np.nan)]).ravel()
    figure.add_trace(line(numbers.repeat(3), links, "", UNDECIDED, width=1.5))
    for seen in (True, False):
        for arm, y in enumerate((first.y0, first.y1)):
            rows = (first.treatment == arm) == seen
            name, marker = f"Under {ARM_NAMES[arm]}", _seen_or_missing(arm, seen)
            figure.add_trace(dots(numbers[rows], y[rows], name, marker, showlegend=seen))
    edges = np.arange(-5, 8.1, 0.5)
    figure.add_bar(
        x=edges[1:] - 0.25,
        y=np.histogram(average.people.effect, edges)[0] / len(average.people),
        marker_color=faded(UNDECIDED, 0.6),
        hovertemplate="%{y:.1%} of people<extra></extra>",
        showlegend=False,
        **SECOND,
    )
    ends, top = [average.lower, average.upper], 0.2
    band = {"fill": "toself", "fillcolor": faded(BENEFIT, 0.5), **SECOND}
    outline = np.repeat(ends, 2), [0, top, top, 0]
    figure.add_trace(line(*outline, "Interval for the average", BENEFIT, width=1, **band))
    return figure.update_layout(
        bargap=0.05,
        legend_traceorder="normal",
        xaxis_showticklabels=False,
        yaxis2={"tickformat": ".0%", "range": [0, top]},
    )


def stage_two_figure(person: StageTwo) -> go.Figure:
    figure = panels.stacked(("This person's outcome", ""), ("This person's effect", ""), 0.3)
    own, other = person.treatment, 1 - person.treatment
    rows = [name.capitalize() for name in ARM_NAMES]
    figure.add_traces(
        [
            spans([person.missing_set], rows[other], faded(ARM_COLOURS[other], 0.35)),
            dots([person.seen], [rows[own]], "Seen", _seen_or_missing(own, True)),
            dots([person.missing], [rows[other]], "Missing", _seen_or_missing(other, False)),
        ]
    )
    for method, interval in person.intervals.items():
        colour = faded(ARM_COLOURS[other], 0.35) if method == "observed" else CD
        figure.add_trace(spans([interval], METHOD_LABELS[method], colour, **SECOND))
    panels.mark_target(figure, "x", person.effect, xref="x2", yref="y2 domain")
    figure.update_shapes(name="True effect", showlegend=True)
    return figure.update_layout(
        barmode="overlay",
        xaxis={"range": [-6, 9], "showgrid": True},
        xaxis2={"range": [-6, 9], "showgrid": True},
        yaxis={"categoryarray": rows, "range": [-0.6, 1.6], "showgrid": False},
        yaxis2_autorange="reversed",
    )


def dependence_figure(dependence: Dependence) -> go.Figure:
    people = dependence.studied[:_POINTS]
    figure = panels.stacked(("Covariate x1", "Seen outcome"), ("Mean interval length", ""), 0.64)
    for arm, name in enumerate(ARM_NAMES):
        rows, marker = people.treatment == arm, {"color": ARM_COLOURS[arm], "size": 4}
        x = people.covariates["x1"].to_numpy()[rows]
        figure.add_trace(dots(x, people.outcome[rows], f"Under {name}", marker, showlegend=False))
    luck = people.y0 - people.mean0, people.y1 - people.mean1
    hidden = {"xaxis": "x3", "yaxis": "y3", "showlegend": False}
    figure.add_trace(dots(*luck, "Both lucks", {"color": GUIDE, "size": 4}, **hidden))
    records = {
        "Copula,<br>true ρ": dependence.told,
        "Copula,<br>ρ = 0": dependence.assuming_zero,
        "Naive": dependence.naive,
    }
    figure.add_bar(
        x=[record.length for record in records.values()],
        y=[*records],
        orientation="h",
        marker_color=CD,
        text=[f"covers {record.coverage:.0%}" for record in records.values()],
        textfont={"size": 14, "color": "black"},
        hovertemplate="Mean length %{x:.2f}<extra></extra>",
        showlegend=False,
        **SECOND,
    )
    for axis, text in (("x", "What the study sees"), ("x3", "What nobody sees")):
        place = {"x": 0.5, "xref": f"{axis} domain", "y": 1, "yref": "paper", "yanchor": "bottom"}
        figure.add_annotation(text=f"<b>{text}</b>", showarrow=False, **place)
    lucks = {"range": [-3.5, 3.5], "zeroline": False, "title_standoff": 4, "automargin": True}
    return figure.update_layout(
        xaxis_domain=[0, 0.47],
        yaxis_title_standoff=4,
        xaxis3={"title_text": "Luck, control", "domain": [0.53, 1], "anchor": "y3", **lucks},
        yaxis3={
            "title_text": "Luck, treatment",
            "domain": figure.layout.yaxis.domain,
            "anchor": "x3",
            "side": "right",
            **lucks,
        },
        yaxis2_autorange="reversed",
    )
