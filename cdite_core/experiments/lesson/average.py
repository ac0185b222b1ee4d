"""Step 1: a confidence interval for the average effect, against the individual effects."""

from dataclasses import dataclass

import numpy as np
import plotly.graph_objects as go
from scipy.stats import ttest_ind

from cdite_core.experiments.lesson import panels
from cdite_core.experiments.lesson.panels import SECOND, dots, line, seen_or_missing
from cdite_core.experiments.lesson.step import Control, Step, shown
from cdite_core.experiments.lesson.trial import ALPHA, coverage
from cdite_core.experiments.simulations import Population, simulate
from cdite_core.plots.style import (
    ARM_NAMES,
    BENEFIT,
    UNDECIDED,
    faded,
)

SIZES = (50, 200, 800, 3200, 12_800)
_PAIRS = 12  # people drawn one by one


@dataclass(frozen=True)
class AverageEffect:
    people: Population
    lower: float
    upper: float

    @property
    def share_inside(self) -> float:
        return coverage(self.lower, self.upper, self.people.effect)


def average_effect(size: int) -> AverageEffect:
    """A randomised trial. A larger one holds the smaller ones' people."""
    people = simulate(max(SIZES), confounding=0, dimensions=2)[:size]
    treated, control = (people.outcome[people.treatment == arm] for arm in (1, 0))
    interval = ttest_ind(treated, control, equal_var=False).confidence_interval(1 - ALPHA)
    return AverageEffect(people, float(interval.low), float(interval.high))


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
            name, marker = f"Under {ARM_NAMES[arm]}", seen_or_missing(arm, seen)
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


def average_finding(found: AverageEffect) -> str:
    return (
        f"The 90% interval for the average runs from {shown(found.lower)} to {shown(found.upper)}. "
        f"It holds these people's average effect, {shown(found.people.effect.mean())}, but only "
        f"**{found.share_inside:.0%}** of their individual effects."
    )


STEP = Step(
    "Missing",
    "One outcome is always missing",
    "Everyone has two possible outcomes, one under treatment and one under control. Their "
    "**effect** is the difference. A study sees only one of the two; this lesson simulates "
    "its people, so we can peek at both.\n\n"
    "A confidence interval is about the *average* effect. Add people and it shrinks, while "
    "their own effects stay as spread out as ever.",
    Control(
        "People in the trial",
        SIZES,
        200,
        "A coin toss decides who is treated, so the gap between the groups' means estimates "
        "the average effect.",
    ),
    average_effect,
    average_figure,
    lambda _: (
        "Top: filled dots are seen, hollow dots are missing, and the gap between them "
        "is the effect. Bottom: only people within the green band have an effect inside the "
        "confidence interval."
    ),
    average_finding,
)
