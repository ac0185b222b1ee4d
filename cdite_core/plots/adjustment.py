"""How the covariates moved the answer, from the plain gap to the adjusted one."""

from itertools import pairwise

import numpy as np
import plotly.graph_objects as go

from cdite_core.diagnostics.assumptions.leaning import Leaning
from cdite_core.plots.style import CONTROL, GUIDE, PICKED, literal, new_figure

LEANING_READING = (
    "Each arrow is what adjusting for one covariate does to the answer. Where covariates go "
    "together, their shares are rough. The bar is the 95% interval."
)
_LINE_HEIGHT = 22


def leaning_figure(leaning: Leaning, in_points: bool = False) -> go.Figure:
    average, table, scale = leaning.average, leaning.table, 100 if in_points else 1
    names = ["Plain gap", *(literal(name, 24) for name in table["covariate"])]
    names += ["<i>the rest</i>", "Adjusted"]
    stops = average.unadjusted + np.cumsum([0, *table["moved"]])
    stops = scale * np.append(stops, average.estimate)
    figure = new_figure("", "", _LINE_HEIGHT * len(names) + 40)
    line = {"color": PICKED, "width": 2}
    for row, ends in enumerate(pairwise(stops), 1):
        figure.add_scatter(
            x=ends,
            y=[row, row],
            mode="lines+markers",
            line=line,
            marker={
                "size": [0, 9],
                "symbol": f"triangle-{'right' if ends[1] > ends[0] else 'left'}",
            },
            marker_opacity=1,
            hovertemplate=f"{ends[1] - ends[0]:+.3g}<extra></extra>",
        )
    figure.add_scatter(
        x=stops[[0, -1]],
        y=[0, len(names) - 1],
        mode="markers",
        marker={"color": [GUIDE, CONTROL], "size": 10},
        error_x={
            "array": [0, scale * (average.upper - average.estimate)],
            "arrayminus": [0, scale * (average.estimate - average.lower)],
            "color": CONTROL,
            "width": 0,
        },
        hovertemplate="%{x:.3~r}<extra></extra>",
    )
    figure.update_xaxes(title=None, zeroline=True, zerolinecolor=GUIDE, rangemode="tozero")
    figure.update_yaxes(
        title=None,
        tickvals=list(range(len(names))),
        ticktext=names,
        range=[len(names) - 0.5, -0.5],
        showgrid=False,
    )
    figure.update_layout(showlegend=False, margin={"t": 4, "b": 4})
    return figure
