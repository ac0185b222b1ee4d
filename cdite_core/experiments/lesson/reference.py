"""Step 2: a density recovered from a classifier of real against reference outcomes."""

from dataclasses import dataclass
from functools import cache

import numpy as np
import pandas as pd
import plotly.graph_objects as go
from scipy.integrate import trapezoid
from scipy.special import expit, ndtri

from cdite_core.experiments.lesson import panels
from cdite_core.experiments.lesson.panels import CD, dots, line
from cdite_core.experiments.lesson.step import Control, Step
from cdite_core.experiments.simulations import Population
from cdite_core.models.density.curves import Curves
from cdite_core.models.density.ratio import HELD_SHARE, Ratio, fit_ratio
from cdite_core.models.density.reference import gaussian_reference
from cdite_core.models.density.smooth import KNOTS
from cdite_core.plots.style import (
    GUIDE,
    TREATED,
    UNDECIDED,
    faded,
)

POSITIONS = tuple(tenths / 10 for tenths in range(1, 10))
PEOPLE, SHOWN = 6000, 250
X, Y = np.linspace(0, 1, 61), np.linspace(-2.5, 5.5, 161)


@dataclass(frozen=True)
class Classified:
    """`surface` is the classifier's chance that a point is real, over `Y` × `X`."""

    x: np.ndarray
    real: np.ndarray
    drawn: np.ndarray
    surface: np.ndarray
    reference: Curves
    ratio: Ratio


@dataclass(frozen=True)
class Recovery:
    """Three densities over `Y`, for people whose covariate is `x`."""

    contest: Classified
    x: float
    reference: np.ndarray
    recovered: np.ndarray
    true: np.ndarray

    def overlap(self, density: np.ndarray) -> float:
        """The area shared with the true density: 1 is a perfect match."""
        return float(trapezoid(np.minimum(density, self.true), Y))


def _people(x: np.ndarray, rng: np.random.Generator) -> Population:
    """One covariate only, so that the whole of the classifier's surface can be drawn."""
    ones, mean = np.ones(len(x)), 3 * x
    return Population.draw(
        pd.DataFrame({"x": x}),
        ones,
        ones,
        means=(mean, mean),
        sds=(ones, ones),
        rho=0,
        rng=rng,
        noise="two-peaked",
    )


@cache
def _contest() -> Classified:
    rng = np.random.default_rng(0)
    x = rng.uniform(size=PEOPLE)
    real = _people(x, rng).outcome
    centre, scale, shape = real.mean(), real.std() / 2, gaussian_reference(2)
    held = np.arange(PEOPLE) < HELD_SHARE * PEOPLE
    ratio = fit_ratio(
        x[:, None], (real - centre) / scale, held, shape, "xgboost", KNOTS["gaussian"], rng
    )
    reference = Curves(np.array([centre]), np.array([scale]), shape)
    drawn = reference.quantiles(rng.uniform(size=SHOWN))[0]
    # The classifier knows an outcome by its normal score under the reference.
    scores = ndtri(_along_y(reference).cdf(Y))
    points = np.column_stack([np.tile(X, len(Y)), np.repeat(scores, len(X))])
    surface = expit(ratio.classifier.predict(points)).reshape(len(Y), len(X))
    return Classified(x[:SHOWN], real[:SHOWN], drawn, surface, reference, ratio)


def _along_y(person: Curves) -> Curves:
    return person[np.zeros(len(Y), dtype=int)]


def recovery(x: float) -> Recovery:
    contest = _contest()
    plain, ratio = contest.reference, contest.ratio
    log_odds = ratio.log_odds(np.array([[x]]))
    corrected = Curves(plain.location, plain.scale, plain.reference, log_odds, ratio.smoother)
    reference, recovered = (np.exp(_along_y(each).log_density(Y)) for each in (plain, corrected))
    true = _people(np.array([x]), np.random.default_rng(0)).density(Y, 1)[0]
    return Recovery(contest, x, reference, recovered, true)


def reference_figure(recovery: Recovery) -> go.Figure:
    contest = recovery.contest
    figure = panels.side_by_side("Covariate x", "Density at x", "Outcome", 0.64)
    figure.add_heatmap(
        x=X,
        y=Y,
        z=contest.surface,
        zmin=0,
        zmax=0.85,
        colorscale=[(0, faded(TREATED, 0)), (0.5, faded(TREATED, 0.12)), (1, faded(TREATED, 0.5))],
        showscale=False,
        hovertemplate="Chance of being real: %{z:.0%}<extra></extra>",
    )
    crosses = {
        "color": GUIDE,
        "size": 6,
        "symbol": "x-thin",
        "line": {"width": 1.2, "color": GUIDE},
    }
    figure.add_traces(
        [
            dots(contest.x, contest.real, "Real", {"color": TREATED, "size": 5}),
            dots(contest.x, contest.drawn, "Made up", crosses),
            line([recovery.x] * 2, Y[[0, -1]], "", CD),
            line(
                recovery.true,
                Y,
                "True density",
                UNDECIDED,
                width=0,
                fill="tozerox",
                fillcolor=faded(UNDECIDED, 0.45),
                xaxis="x2",
            ),
            line(recovery.reference, Y, "Reference", GUIDE, "dot", xaxis="x2"),
            line(recovery.recovered, Y, "Recovered", CD, xaxis="x2"),
        ]
    )
    return figure.update_layout(
        xaxis={"range": [0, 1], "tickvals": [0.1, 0.5, 0.9]},
        xaxis2_range=[0, 0.8],
        yaxis={"range": Y[[0, -1]], "showgrid": False},
    )


def reference_finding(found: Recovery) -> str:
    return (
        f"At x = {found.x:g}, the reference shares {found.overlap(found.reference):.0%} of its "
        "area with the true density. Corrected by the classifier, it shares "
        f"**{found.overlap(found.recovered):.0%}**."
    )


STEP = Step(
    "Density",
    "Learn a density by telling real from made-up",
    "To fill in a missing outcome we need its **density**: how likely each value is, for "
    "someone with given covariates (age, say).\n\n"
    "Give everyone made-up outcomes from a wide bell curve, the **reference**, and train a "
    "classifier to spot the real ones. Where it leans to *real*, the density is above the "
    "reference:\n\n"
    "density = reference × odds of being real",
    Control(
        "This person's covariate x",
        POSITIONS,
        0.3,
        "A covariate is something known before treatment, such as age. A classifier is a "
        "model that gives the chance of each label: here, real or made up.",
    ),
    recovery,
    reference_figure,
    lambda _: (
        "Left: a sample of the points, shaded orange where the classifier leans to "
        "real. Right: the slice along the blue line. It finds two peaks that the reference "
        "knows nothing of."
    ),
    reference_finding,
)
