"""An outcome's chances: one person's as arrays of a hundred or over time, and everyone's."""

from collections.abc import Mapping

import numpy as np
import pandas as pd
import plotly.graph_objects as go

from cdite_core.analysis.rows.columns import risk_names
from cdite_core.analysis.rows.identity import row_names
from cdite_core.conformal.person.explanation import ArmOutcome, Person, card_decimals
from cdite_core.data.words import Words, in_hundred
from cdite_core.plots.intervals import DRAWN_OF_MANY
from cdite_core.plots.style import (
    EACH_ARM,
    GUIDE,
    PICKED,
    UNDECIDED,
    add_low_title,
    faded,
    fix_margins,
    literal,
    new_figure,
)
from cdite_core.wording import fixed

_ARMS = ("Without the treatment", "With the treatment")
_PITCH = 13  # from one array to the next, in dots
MOST_ARRAYS = 3

HUNDRED_READING = (
    "Each array is a hundred people like this one, and the filled dots are those to whom it "
    "happens. Underneath is what really happened to the most similar people in the study."
)
RISK_READING = "Of a hundred people like this one, how many have had the event by each time."
RISKS_READING = (
    "Each person has two dots, one above the other: their estimated chance in each arm. Of a "
    f"large file, about {DRAWN_OF_MANY} evenly spaced people are drawn."
)


def _name(words: Words, arm: int) -> str:
    return literal(words.brief[arm], 24) if words.study.several else _ARMS[arm]


def hundred_figure(
    person: Person,
    arms: Mapping[int, ArmOutcome],
    risks: Mapping[int, float],
    words: Words,
    height: int = 335,
) -> go.Figure:
    """The chances are of any outcome but the usual one. Of many arms, the contrast's are drawn."""
    figure, (y, x) = new_figure("", "", height), np.divmod(np.arange(100), 10)
    drawn = sorted(arms) if len(arms) <= MOST_ARRAYS else words.pair
    own_arm = None if person.treatment is None else words.pair[person.treatment]
    for place, arm in enumerate(drawn):
        own, left, name = arms[arm], place * _PITCH, _name(words, arm)
        filled = np.arange(100) < round(100 * risks[arm])
        colours = np.where(filled, EACH_ARM[arm], faded(UNDECIDED, 0.3))
        figure.add_scatter(
            x=x + left,
            y=y,
            mode="markers",
            marker={"size": 15 if len(drawn) == 2 else 11, "color": colours},
            name=name,
            hoverinfo="skip",
        )
        events = int(np.not_equal(own.alike_outcomes, words.usual).sum())
        for text, at, size in (
            (name + (" (theirs)" if arm == own_arm else ""), 11.9, 13),
            (f"{in_hundred(risks[arm])} in 100", 10.3, 18),
            (f"{events} of the {len(own.alike)}<br>most similar", -1.9, 13),
        ):
            figure.add_annotation(x=left + 4.5, y=at, text=text, font_size=size, showarrow=False)
    hidden = {"visible": False, "fixedrange": True, "constrain": "domain"}
    return figure.update_layout(
        showlegend=False,
        margin={"l": 0, "r": 0, "t": 5, "b": 0},
        xaxis=hidden | {"range": [-1, left + 10]},
        yaxis=hidden | {"range": [-3.2, 12.6], "scaleanchor": "x"},
    )


def risk_figure(
    person: Person, arms: Mapping[int, ArmOutcome], words: Words, height: int = 335
) -> go.Figure:
    """Each arm's chance of the event by each time, which ends at the stated chance."""
    figure, ends = new_figure(words.axis, "", height), {}
    for arm, own in arms.items():
        assert own.survival is not None
        times, risk = own.survival[0], 100 * (1 - own.survival[1])
        ends[arm] = risk[-1]
        figure.add_scatter(
            x=times,
            y=risk,
            mode="lines",
            line={"color": EACH_ARM[arm], "width": 3 if arm in words.pair else 1.5},
            name=_name(words, arm),
            hovertemplate="%{y:.0f} in 100 by %{x:,.4~r}",
        )
    step = max(1.15 * max(ends.values()), 1) * 36 / (height - 90)  # two lines of text
    at = -np.inf
    for arm in sorted(ends, key=ends.__getitem__):
        at = max(ends[arm], at + step)
        text = f"<b>{in_hundred(ends[arm] / 100)} in 100</b><br>{_name(words, arm)}"
        place = {"x": 1, "xref": "paper", "xanchor": "left", "y": at, "align": "left"}
        figure.add_annotation(text=text, font_color=EACH_ARM[arm], showarrow=False, **place)
    top = max(1.15 * max(ends.values()), at + step / 2, 1)
    if person.outcome is not None and person.horizon is not None:
        fate = "was still free" if person.outcome == person.horizon else "had it"
        text = f"This person {'was last seen' if person.censored else fate} at "
        text += literal(fixed(person.outcome, card_decimals(person)) + words.unit)
        line = {"color": GUIDE, "dash": "dot", "width": 1.5}
        figure.add_shape(type="line", x0=person.outcome, x1=person.outcome, y0=0, y1=top, line=line)
        side = "right" if person.outcome > person.horizon / 2 else "left"
        place = {"x": person.outcome, "y": top, "xanchor": side, "yanchor": "bottom"}
        figure.add_annotation(text=text, showarrow=False, **place)
    fix_margins(figure, top=30, left=60)
    return figure.update_layout(
        showlegend=False,
        margin_r=150,
        xaxis={"range": [0, 1.005 * times[-1]], "tickformat": ",~r"},
        yaxis={"range": [0, top], "title": literal(f"In 100, with {words.ending} by then", 45)},
    )


def risks_figure(rows: pd.DataFrame, words: Words) -> go.Figure:
    """`rows` come from `Analysis.rows` or `new_rows`. Each dot's customdata is its `row`."""
    found = rows[rows["lower"].notna()]
    order = np.argsort(found[risk_names(found)].sum(axis=1).to_numpy(), kind="stable")
    at = np.unique(np.linspace(0, len(order) - 1, DRAWN_OF_MANY).round().astype(int))
    drawn = found.iloc[order[at]]
    figure = new_figure("People, sorted by their chances", "", 340)
    title = add_low_title(figure, f"Chance of {words.event}")
    for column, arm in zip(risk_names(found), words.pair, strict=True):
        figure.add_scatter(
            x=at + 1,
            y=drawn[column].to_numpy(),
            mode="markers",
            marker={"color": EACH_ARM[arm], "size": 5 if len(at) > 50 else 9},
            selected={"marker": {"color": PICKED, "size": 12}},
            unselected={"marker": {"opacity": 1}},
            name=_name(words, arm),
            customdata=drawn["row"].tolist(),
            text=[literal(each) for each in row_names(drawn)],
            hovertemplate="%{text}<br>%{y:.1%}<extra></extra>",
        )
    fix_margins(figure, top=35, left=52 + title)
    return figure.update_layout(
        xaxis={"range": [0.5 - len(found) / 100, 0.5 + len(found) * 1.01], "tickformat": ",d"},
        yaxis={"rangemode": "tozero", "tickformat": ".1~%"},
        legend_itemsizing="constant",
        hovermode="closest",
        hoverdistance=150,
    )
