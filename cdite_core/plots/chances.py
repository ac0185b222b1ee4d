"""An outcome's chances: one person's as two arrays of a hundred, and everyone's in one plot."""

import numpy as np
import pandas as pd
import plotly.graph_objects as go

from cdite_core.analysis.identity import row_names
from cdite_core.effects.person import Person
from cdite_core.plots.intervals import DRAWN_OF_MANY
from cdite_core.plots.style import (
    EACH_ARM,
    PICKED,
    UNDECIDED,
    faded,
    fix_margins,
    literal,
    new_figure,
)
from cdite_core.study.words import Words, in_hundred

_COLUMNS = ("chance_control", "chance_treated")
_ARMS = ("Without the treatment", "With the treatment")
_PITCH = 13  # from one array to the next, in dots

HUNDRED_READING = (
    "Each array is a hundred people like this one, and the filled dots are those to whom it "
    "happens. Underneath is what really happened to the most similar people in the study."
)
CHANCES_READING = (
    "Each person has two dots, one above the other: their estimated chance in each arm. Of a "
    f"large file, about {DRAWN_OF_MANY} evenly spaced people are drawn."
)


def _arms(words: Words) -> list[tuple[str, str]]:
    """The contrast's names and colours."""
    names = [literal(words.arm(arm), 28) for arm in (0, 1)] if words.study.several else _ARMS
    return [(name, EACH_ARM[arm]) for name, arm in zip(names, words.pair, strict=True)]


def hundred_figure(row: pd.Series, person: Person, words: Words, height: int = 335) -> go.Figure:
    """`row` has the person's chances, which are of any outcome but the usual one."""
    figure, (y, x) = new_figure("", "", height), np.divmod(np.arange(100), 10)
    for arm, own in enumerate((person.control, person.treated)):
        chance, left, (name, colour) = row[_COLUMNS[arm]], arm * _PITCH, _arms(words)[arm]
        filled = np.arange(100) < round(100 * chance)
        figure.add_scatter(
            x=x + left,
            y=y,
            mode="markers",
            marker={"size": 16, "color": np.where(filled, colour, faded(UNDECIDED, 0.3))},
            name=name,
            hoverinfo="skip",
        )
        events = int(np.not_equal(own.alike_outcomes, words.usual).sum())
        for text, at, size in (
            (name + ", as they were" * (person.treatment == arm), 11.5, 13),
            (f"{in_hundred(chance)} in 100", 10.3, 18),
            (f"{events} of the {len(own.alike)} most similar", -1.2, 13),
        ):
            figure.add_annotation(x=left + 4.5, y=at, text=text, font_size=size, showarrow=False)
    hidden = {"visible": False, "fixedrange": True, "constrain": "domain"}
    return figure.update_layout(
        showlegend=False,
        margin={"l": 0, "r": 0, "t": 5, "b": 0},
        xaxis=hidden | {"range": [-1, _PITCH + 10]},
        yaxis=hidden | {"range": [-1.9, 12.1], "scaleanchor": "x"},
    )


def chances_figure(rows: pd.DataFrame, words: Words) -> go.Figure:
    """`rows` come from `Analysis.rows` or `new_rows`. Each dot's customdata is its `row`."""
    found = rows[rows["lower"].notna()]
    order = np.argsort(found[list(_COLUMNS)].sum(axis=1).to_numpy(), kind="stable")
    at = np.unique(np.linspace(0, len(order) - 1, DRAWN_OF_MANY).round().astype(int))
    drawn = found.iloc[order[at]]
    figure = new_figure("People, sorted by their chances", f"Chance of {words.event}", 340)
    for column, (name, colour) in zip(_COLUMNS, _arms(words), strict=True):
        figure.add_scatter(
            x=at + 1,
            y=drawn[column].to_numpy(),
            mode="markers",
            marker={"color": colour, "size": 5 if len(at) > 50 else 9},
            selected={"marker": {"color": PICKED, "size": 12}},
            unselected={"marker": {"opacity": 1}},
            name=name,
            customdata=drawn["row"].tolist(),
            text=[literal(each) for each in row_names(drawn)],
            hovertemplate="%{text}<br>%{y:.1%}<extra></extra>",
        )
    fix_margins(figure, top=35)
    return figure.update_layout(
        xaxis={"range": [0.5 - len(found) / 100, 0.5 + len(found) * 1.01], "tickformat": ",d"},
        yaxis={"rangemode": "tozero", "tickformat": ".1~%"},
        legend_itemsizing="constant",
        hovermode="closest",
        hoverdistance=150,
    )
