"""The average effect in a column's groups, and along a number."""

import numpy as np
import plotly.graph_objects as go

from cdite_core.decisions.groups.group_effects import TOO_FEW
from cdite_core.plots.style import CONTROL, GUIDE, PICKED, add_band, faded, literal, new_figure
from cdite_core.sentences.of_groups import Groups
from cdite_core.wording import p_text, people_count

GROUPS_READING = (
    "Each dot is a group's average effect, with its 95% interval. People within a group differ, "
    "and changing the column itself need not change their effect."
)
CURVE_READING = (
    "The average effect along the number, smoothed, for the middle 95% of people. The band is a "
    "95% interval at each point."
)
_AVERAGE = {"color": PICKED, "dash": "dash", "width": 2}


def groups_figure(*columns: Groups) -> go.Figure:
    """A forest plot. Prespecified columns each have a heading, with their own test."""
    first, labels = columns[0], list[str]()
    words, headed = first.words, len(columns) > 1 or first.is_prespecified
    figure = new_figure(words.effect_axis, "" if headed else words.name(first.column))
    for groups in columns:
        if headed:
            test = f"({p_text(groups.own_p, 'p ')})" if groups.compared else ""
            labels.append(f"<b>{literal(words.name(groups.column), 28)}</b> {literal(test)}")
        _add_groups(figure, groups, len(labels))
        table, gap = groups.table, "  " if headed or len(groups.table) > 8 else "<br>"
        counts = table["rows"].map(people_count)
        counts += np.where(table["note"] == TOO_FEW, ", no estimate", "")
        counts = counts if gap == "<br>" else "(" + counts + ")"
        labels += [
            f"{literal(name, 28)}{gap}<span style='font-size:0.85em'>{count}</span>"
            for name, count in zip(table["group"], counts, strict=True)
        ]
    span = [len(labels) - 0.5, -0.5]
    _add_average(figure, first, x=[words.scale * first.average.estimate] * 2, y=span)
    figure.update_yaxes(tickvals=[*range(len(labels))], ticktext=labels, range=span, showgrid=False)
    figure.update_layout(
        height=90 + 22 * len(labels) if headed else max(360, 120 + 24 * len(labels))
    )
    return figure.update_xaxes(zeroline=True, zerolinecolor=GUIDE, rangemode="tozero")


def _add_groups(figure: go.Figure, groups: Groups, top: int) -> None:
    words, known = groups.words, groups.table[groups.table["note"] != TOO_FEW]
    middle, lower, upper = words.scale * known[["estimate", "lower", "upper"]].T.to_numpy()
    figure.add_scatter(
        x=middle,
        y=top + known.index,
        error_x={"array": upper - middle, "arrayminus": middle - lower, "width": 0, "thickness": 3},
        text=[literal(words.with_interval(groups.effect(at)), 120) for at in known.index],
        name="Groups",
        showlegend=False,
        mode="markers",
        marker={"color": CONTROL, "size": 13, "line": {"width": 2, "color": CONTROL}},
        marker_symbol=np.where(known["note"] == "", "circle", "circle-open"),
        error_x_color=faded(CONTROL, 0.6),
        hovertemplate="%{text}<extra></extra>",
    )
    if "gamma" in known:
        ends = words.scale * known[["gamma_lower", "gamma_upper"]].assign(gap=np.nan)
        figure.add_scatter(
            x=ends.to_numpy().ravel(),
            y=np.repeat(top + known.index, 3),
            mode="lines",
            line={"color": CONTROL, "width": 1},
            showlegend=False,
            hoverinfo="skip",
        )


def curve_figure(groups: Groups) -> go.Figure:
    assert groups.curve is not None
    words, values = groups.words, groups.curve["value"]
    middle, lower, upper = words.scale * groups.curve[["estimate", "lower", "upper"]].T.to_numpy()
    figure = new_figure(words.name(groups.column), words.effect_axis, 360)
    add_band(figure, values, lower, upper, CONTROL)
    figure.add_scatter(
        x=values,
        y=middle,
        name="Curve",
        showlegend=False,
        mode="lines",
        line={"color": CONTROL, "width": 3},
        customdata=np.column_stack([lower, upper]),
        hovertemplate="At %{x}: %{y:.3~r} (%{customdata[0]:.3~r} to %{customdata[1]:.3~r})"
        "<extra></extra>",
    )
    average = words.scale * groups.average.estimate
    _add_average(figure, groups, x=values.iloc[[0, -1]], y=[average] * 2)
    return figure.update_yaxes(zeroline=True, zerolinecolor=GUIDE, rangemode="tozero")


def _add_average(figure: go.Figure, groups: Groups, **ends: object) -> None:
    name = literal(f"Overall average: {groups.words.amounts(groups.average)[0]}")
    figure.add_scatter(name=name, mode="lines", line=_AVERAGE, hoverinfo="skip", **ends)
    figure.update_layout(showlegend=True)
