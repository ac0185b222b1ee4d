"""The bounds on the average as Γ grows, beside the strength of the measured covariates."""

import numpy as np
import plotly.graph_objects as go

from cdite_core.analysis.analysis import Analysis
from cdite_core.analysis.options import Query
from cdite_core.decisions.averages.sensitivity import bounds, tipping_gamma
from cdite_core.plots.style import (
    CONTROL,
    GUIDE,
    PICKED,
    add_band,
    add_low_title,
    literal,
    new_figure,
)
from cdite_core.sentences.of_sensitivity import MOST_STATED, benchmark_gammas, gamma_text

SENSITIVITY_READING = (
    "The band holds the average effect, at 95%, if nothing unmeasured moves anyone's odds of "
    "treatment by more than a factor Γ. It allows for the worst case, in which that thing also "
    "decides the outcome. A dotted line is a covariate's own Γ, given the others."
)
POINTS, MOST_MARKED = 13, 3


def sensitivity_figure(analysis: Analysis, query: Query) -> go.Figure:
    estimand, words = analysis.estimand, analysis.words
    tipping = tipping_gamma(estimand)
    measured = benchmark_gammas(analysis).head(MOST_MARKED)
    last = max(min(1.15 * max(1.75, tipping, *measured), MOST_STATED), query.gamma)
    gammas = np.unique([*np.geomspace(1, last, POINTS), min(tipping, last), query.gamma])
    found = [bounds(estimand, gamma) for gamma in gammas]
    lower, upper = words.scale * np.array([(each.lower, each.upper) for each in found]).T
    figure = new_figure("Γ, the strength of hidden confounding", "", 270)
    add_low_title(figure, words.effect_axis)
    add_band(figure, gammas, lower, upper, CONTROL)
    for name, ends in (("Lower limit", lower), ("Upper limit", upper)):
        hover = "%{y:.3~r} at Γ = %{x:.3~r}"
        line = {"color": CONTROL, "width": 2}
        figure.add_scatter(
            x=gammas, y=ends, mode="lines", line=line, name=name, hovertemplate=hover
        )
    for place, (name, gamma) in enumerate(measured[measured <= last].items()):
        line = {"color": GUIDE, "dash": "dot", "width": 1.5}
        figure.add_shape(type="line", x0=gamma, x1=gamma, yref="paper", y0=0, y1=1, line=line)
        side = "right" if gamma > 0.4 + 0.6 * last else "left"
        at = {"x": gamma, "y": 1 - 0.09 * place, "yref": "paper", "xanchor": side, "yanchor": "top"}
        figure.add_annotation(text=literal(words.name(name), 28), showarrow=False, **at)
    if 1.01 < tipping <= last:
        side = "right" if tipping < (1 + last) / 2 else "left"
        figure.add_scatter(
            x=[tipping],
            y=[0],
            mode="markers+text",
            marker={"color": PICKED, "size": 12, "symbol": "diamond"},
            text=[f"Tips past {gamma_text(tipping)}"],
            textposition=f"{'top' if lower[0] > 0 else 'bottom'} {side}",
            cliponaxis=False,
            hoverinfo="skip",
        )
    figure.update_xaxes(range=[1, last])
    figure.update_yaxes(zeroline=True, zerolinecolor=GUIDE, rangemode="tozero")
    return figure.update_layout(showlegend=False, margin_t=10)
