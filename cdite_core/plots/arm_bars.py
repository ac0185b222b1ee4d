"""Several arms side by side: their average effects, and a plan's share for each."""

import pandas as pd
import plotly.graph_objects as go

from cdite_core.data.words import Words
from cdite_core.decisions.averages.estimate import Estimate
from cdite_core.decisions.plan import TreatmentPlan
from cdite_core.plots.style import EACH_ARM, GUIDE, literal, new_figure
from cdite_core.wording import people_count

ARMS_READING = (
    "Each dot is an arm's average effect against the control, with its 95% interval. They are "
    "widened to hold all together."
)
SHARES_READING = "The share of people to whom the plan gives each arm."
_LINE_PIXELS = 26


def arms_figure(table: pd.DataFrame, words: Words) -> go.Figure:
    """`table` is from `arm_effects`."""
    title = words.effect_axis
    figure = new_figure(title, "", 62 + _LINE_PIXELS * len(table))
    for arm, (middle, lower, upper) in enumerate(table[["estimate", "lower", "upper"]].values, 1):
        above, below = words.scale * (upper - middle), words.scale * (middle - lower)
        amount = literal(words.with_interval(Estimate(middle, lower, upper)), 120)
        figure.add_scatter(
            x=[words.scale * middle],
            y=[arm],
            error_x={"array": [above], "arrayminus": [below], "width": 0, "thickness": 3},
            mode="markers",
            marker={"color": EACH_ARM[arm], "size": 12},
            name=literal(words.brief[arm], 28),
            hovertemplate=f"{amount}, with {people_count(table['rows'][arm - 1])}<extra></extra>",
        )
    _label_arms(figure, words, range(1, len(table) + 1))
    return figure.update_xaxes(zeroline=True, zerolinecolor=GUIDE, rangemode="tozero")


def shares_figure(plan: TreatmentPlan, words: Words) -> go.Figure:
    arms = range(len(plan.shares))
    figure = new_figure("Share of people", "", 62 + _LINE_PIXELS * len(arms))
    figure.add_bar(
        x=list(plan.shares.values()),
        y=list(arms),
        orientation="h",
        marker_color=EACH_ARM[: len(arms)],
        texttemplate="%{x:.0%}",
        textposition="outside",
        cliponaxis=False,
        hoverinfo="skip",
    )
    _label_arms(figure, words, arms)
    return figure.update_xaxes(tickformat=".0%", range=[0, 1.2])


def _label_arms(figure: go.Figure, words: Words, arms: range) -> None:
    names = [literal(words.brief[arm], 28) for arm in arms]
    span = [arms[-1] + 0.5, arms[0] - 0.5]
    figure.update_yaxes(tickvals=list(arms), ticktext=names, range=span, showgrid=False)
    figure.update_layout(showlegend=False, margin_t=4, xaxis_title_standoff=4)
