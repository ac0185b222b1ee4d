"""Step 3: from α, through the calibration scores, to one person's set."""

from dataclasses import dataclass
from functools import cache

import numpy as np
import plotly.graph_objects as go

from cdite_core.conformal.person.explanation import ArmOutcome, arm_outcome
from cdite_core.conformal.stage_one.scores import SCORES
from cdite_core.conformal.stage_one.sets import SetRequest
from cdite_core.experiments.lesson import panels
from cdite_core.experiments.lesson.panels import CD, line, shaded
from cdite_core.experiments.lesson.step import Control, Step, shown
from cdite_core.experiments.lesson.trial import PEOPLE, Trial
from cdite_core.experiments.simulations import simulate
from cdite_core.plots.style import (
    TREATED,
    UNDECIDED,
)

ALPHAS = (0.02, 0.05, 0.1, 0.2, 0.3, 0.4, 0.5)


@dataclass(frozen=True)
class Threshold:
    """`scores` and `cut` are densities. `coverage` is over fresh people."""

    scores: np.ndarray
    cut: float
    person: ArmOutcome
    coverage: float

    @property
    def share_below(self) -> float:
        return float(np.mean(self.scores < self.cut))


@cache
def _trial() -> Trial:
    return Trial.fit(simulate(PEOPLE, confounding=0, dimensions=2))


def threshold(alpha: float) -> Threshold:
    trial, request = _trial(), SetRequest(SCORES["cd"], alpha, "everyone")
    person = arm_outcome(trial.fold, trial.forecast[np.array([trial.typical_person()])], 1, request)
    scores = np.exp(np.sort(trial.fold.calibration(1, request).scores))
    return Threshold(scores, person.density_cut or 0, person, float(trial.covered(request).mean()))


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


def threshold_finding(found: Threshold) -> str:
    low, high = found.person.hull
    return (
        f"{found.share_below:.0%} of the {len(found.scores):,} scores lie below the threshold. "
        f"This person's set runs from {shown(low)} to {shown(high)}. Sets cut at this height hold "
        f"the outcome of **{found.coverage:.0%}** of fresh people."
    )


STEP = Step(
    "Threshold",
    "Let held-out people set the threshold",
    "A fitted density can be wrong, so we **calibrate** it on people it has not seen. Each "
    "one's **score** is the density at the outcome they really had: a low score is a "
    "surprise.\n\n"
    "Put the threshold where a share α of the scores lie below it. A new person's **set** is "
    "every outcome that would score above it, and it misses for about α of people.",
    Control(
        "α, the share of people whose set may miss",
        ALPHAS,
        0.1,
        "The other steps keep α at 0.1, and so aim to cover 90% of people. Any one study "
        "lands a little above or below its aim.",
    ),
    threshold,
    threshold_figure,
    lambda _: (
        "Left: how many held-out people had each score. Right: the same threshold cuts "
        "one new person's density. Raise α, and the line rises and the set narrows."
    ),
    threshold_finding,
)
