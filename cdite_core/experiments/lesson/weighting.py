"""Step 5: sets for the untreated, calibrated on the treated, with and without weights."""

from dataclasses import dataclass

import numpy as np
import plotly.graph_objects as go

from cdite_core.conformal.stage_one.scores import SCORES
from cdite_core.conformal.stage_one.sets import SetRequest
from cdite_core.experiments.lesson import panels
from cdite_core.experiments.lesson.panels import CD, SECOND, line
from cdite_core.experiments.lesson.step import Control, Step
from cdite_core.experiments.lesson.study import Record
from cdite_core.experiments.lesson.trial import ALPHA, PEOPLE, Trial
from cdite_core.experiments.simulations import simulate
from cdite_core.models.propensity import weights
from cdite_core.plots.style import (
    CONTROL,
    TREATED,
    UNDECIDED,
    faded,
)

CONFOUNDING = {"None": 0, "Mild": 1, "Moderate": 2, "Strong": 3}


@dataclass(frozen=True)
class Weighting:
    """`treated` and `untreated` hold x1, which sets both the noise and the chance of treatment."""

    treated: np.ndarray
    weights: np.ndarray
    untreated: np.ndarray
    weighted: Record
    unweighted: Record


def weighting(strength: str) -> Weighting:
    confounding = CONFOUNDING[strength]
    trial = Trial.fit(simulate(PEOPLE, heteroscedastic=True, confounding=confounding, dimensions=2))
    treated = trial.calibrating[trial.calibrating.treatment == 1]
    untreated = trial.fresh.treatment == 0

    def calibrated(request: SetRequest) -> Record:
        sets = trial.fold.sets(trial.forecast[untreated], 1, request)
        covered = trial.covered(request)[untreated]
        return Record(float(covered.mean()), float(np.mean(sets.upper - sets.lower)))

    return Weighting(
        treated.covariates["x1"].to_numpy(),
        weights(treated.chances, 1, "other arm"),
        trial.fresh.covariates["x1"].to_numpy()[untreated],
        calibrated(SetRequest(SCORES["cd"], ALPHA, "other arm")),
        # An arm that stands in for itself has equal weights.
        calibrated(SetRequest(SCORES["cd"], ALPHA, "own arm")),
    )


def weighting_figure(weighting: Weighting) -> go.Figure:
    figure = panels.stacked(
        ("Covariate x1 (noisy people on the left)", "Share of the group"),
        ("Untreated people covered", ""),
        0.7,
    )
    edges = np.linspace(0, 1, 11)
    centres = (edges[1:] + edges[:-1]) / 2

    def shares(x: np.ndarray, weights: np.ndarray | None = None) -> np.ndarray:
        counts = np.histogram(x, edges, weights=weights)[0]
        return counts / counts.sum()

    figure.add_bar(
        x=centres,
        y=shares(weighting.untreated),
        name="Untreated",
        marker_color=faded(CONTROL, 0.6),
        hoverinfo="name",
    )
    weighted = shares(weighting.treated, weighting.weights)
    figure.add_trace(line(centres, shares(weighting.treated), "Treated", TREATED, "dot", 3))
    figure.add_trace(line(centres, weighted, "Treated, weighted", TREATED, width=3))
    covered = [weighting.unweighted.coverage, weighting.weighted.coverage]
    figure.add_bar(
        x=covered,
        y=["Weights off", "Weights on"],
        orientation="h",
        marker_color=[UNDECIDED, CD],
        text=[f"{share:.0%}" for share in covered],
        insidetextanchor="middle",
        textfont={"size": 16, "color": "black"},
        hoverinfo="skip",
        showlegend=False,
        **SECOND,
    )
    panels.mark_target(figure, "x", 1 - ALPHA, xref="x2", yref="y2 domain")
    return figure.update_layout(
        yaxis={"tickformat": ".0%", "range": [0, 0.23]},
        xaxis2={"tickformat": ".0%", "range": [0, 1], "tickvals": [0, 0.5, 1 - ALPHA]},
    )


def weighting_finding(found: Weighting) -> str:
    on, off = found.weighted, found.unweighted
    if found.weights.min() == found.weights.max():
        return (
            "The two groups are alike, so all weights are equal. On or off, the sets cover "
            f"**{on.coverage:.0%}** of the untreated."
        )
    return (
        f"With weights off, the sets cover only **{off.coverage:.0%}** of the untreated. With "
        f"weights on they cover **{on.coverage:.0%}**, by growing from a mean length of "
        f"{off.length:.1f} to {on.length:.1f}."
    )


STEP = Step(
    "Weights",
    "Weights make one group stand in for the other",
    "The untreated need a set for their outcome under treatment, but only the treated can "
    "calibrate it. With **confounding** the two groups differ: here, the noisier your outcome, "
    "the less likely you are to be treated.\n\n"
    "So each treated person is **weighted** by their odds of going untreated. Those who "
    "resemble the untreated count for more.",
    Control(
        "Confounding",
        tuple(CONFOUNDING),
        "Moderate",
        "How strongly the covariate x1, which also sets the noise, decides who is treated. "
        "Here the chance of treatment is known; in your own data it is usually estimated. "
        "Weights cannot mend confounding by something that was not measured.",
    ),
    weighting,
    weighting_figure,
    lambda _: (
        "Top: once weighted, the treated (solid line) match the untreated (bars). "
        "Bottom: the dashed line is the 90% target. The more a few heavy weights dominate, the "
        "further one study can land from it."
    ),
    weighting_finding,
)
