"""Everyone's intervals or chances as the means of groups, so that no mark is one person's."""

import numpy as np
import pandas as pd
import plotly.graph_objects as go
from scipy.stats import trim_mean

from cdite_core.analysis.rows.columns import risk_names
from cdite_core.data.words import Words
from cdite_core.plots.intervals import visible_range
from cdite_core.plots.style import (
    CONTROL,
    EACH_ARM,
    GUIDE,
    add_low_title,
    faded,
    literal,
    new_figure,
)

MOST_GROUPS, FEWEST_PEOPLE = 20, 10
_TRIMMED = 0.2  # at each end, or one huge or unbounded interval would be the whole mean


def pooled_reading(of_risks: bool) -> str:
    if of_risks:
        return (
            "People are sorted by their chances, and put in equal groups. Each group has two dots: "
            "its typical chance in each arm."
        )
    return (
        "People are sorted by their estimated effect, and put in equal groups. Each dot is a "
        "group's typical estimate, and its bar is the typical interval of one person in it."
    )


def _pooled(values: pd.DataFrame, by: pd.Series) -> tuple[np.ndarray, np.ndarray]:
    """Each group's middle percentile, and its trimmed mean of each column."""
    count = int(np.clip(len(values) // FEWEST_PEOPLE, 1, MOST_GROUPS))
    groups = np.array_split(values.to_numpy(float)[np.argsort(by.to_numpy(), kind="stable")], count)
    with np.errstate(invalid="ignore"):
        means = np.array([trim_mean(group, _TRIMMED) for group in groups])
    return (np.arange(count) + 0.5) / count, means.T


def _by_percentile(x_title: str, y_title: str) -> go.Figure:
    figure = new_figure(x_title, "", 280)
    add_low_title(figure, y_title)
    return figure.update_xaxes(range=[0, 1], tickformat=".0%", showgrid=False)


def pooled_intervals(rows: pd.DataFrame, outcome_name: str) -> go.Figure:
    found = rows.loc[rows["lower"].notna(), ["lower", "estimate", "upper"]]
    at, means = _pooled(found, found["estimate"])
    low, high = visible_range(means.ravel())
    # Infinite ends run off the plot.
    lower, middle, upper = np.nan_to_num(means, nan=np.nan, neginf=2 * low, posinf=2 * high)
    figure = _by_percentile("People, sorted by estimated effect", f"Effect on {outcome_name}")
    figure.add_scatter(
        x=np.repeat(at, 3),
        y=np.column_stack([lower, upper, np.full(len(at), np.nan)]).ravel(),
        mode="lines",
        line={"color": faded(CONTROL, 0.35), "width": 12},
        hoverinfo="skip",
    )
    figure.add_scatter(
        x=at,
        y=middle,
        mode="markers",
        marker={"color": CONTROL, "size": 8},
        customdata=means[[0, 2]].T,
        hovertemplate="%{y:.3~r} (%{customdata[0]:.3~r} to %{customdata[1]:.3~r})<extra></extra>",
    )
    figure.update_yaxes(range=[low, high], zeroline=True, zerolinecolor=GUIDE)
    return figure.update_layout(showlegend=False, margin_t=10)


def pooled_risks(rows: pd.DataFrame, words: Words) -> go.Figure:
    found = rows.loc[rows["lower"].notna(), risk_names(rows)].dropna()
    at, means = _pooled(found, found.sum(axis=1))
    figure = _by_percentile("People, sorted by their chances", f"Chance of {words.event}")
    for risks, arm in zip(means, words.pair, strict=True):
        figure.add_scatter(
            x=at,
            y=risks,
            mode="markers",
            marker={"color": EACH_ARM[arm], "size": 9},
            name=literal(words.arm_title(arm), 32),
            hovertemplate="%{y:.1%}",
        )
    return figure.update_yaxes(rangemode="tozero", tickformat=".1~%")
