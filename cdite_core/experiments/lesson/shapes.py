"""Step 4: the CD set against the WCP interval, under each kind of noise."""

from dataclasses import dataclass

import numpy as np
import plotly.graph_objects as go

from cdite_core.conformal.person.explanation import ArmOutcome, arm_outcome
from cdite_core.conformal.stage_one.scores import SCORES
from cdite_core.conformal.stage_one.sets import SetRequest
from cdite_core.experiments.lesson import panels
from cdite_core.experiments.lesson.panels import line
from cdite_core.experiments.lesson.step import Control, Step
from cdite_core.experiments.lesson.trial import ALPHA, PEOPLE, Trial
from cdite_core.experiments.noise import NoiseName
from cdite_core.experiments.simulations import simulate
from cdite_core.plots.comparison import sets_figure, sets_reading
from cdite_core.plots.style import method_colour, new_figure

SHAPES: dict[str, NoiseName] = {
    "Symmetric": "normal",
    "Skewed": "skewed",
    "Two-peaked": "two-peaked",
    "Uneven": "normal",
}


@dataclass(frozen=True)
class ScoreResult:
    """The mean length of the pieces together, and one typical person's set."""

    person: ArmOutcome
    length: float
    coverage: float
    by_noise: np.ndarray  # coverage in each tenth of people, the quietest first


@dataclass(frozen=True)
class Comparison:
    """`scores` goes by name. `true` is the typical person's density, over their `y`."""

    uneven: bool
    scores: dict[str, ScoreResult]
    true: np.ndarray


def comparison(shape: str) -> Comparison:
    uneven = shape == "Uneven"
    trial = Trial.fit(
        simulate(PEOPLE, heteroscedastic=uneven, noise=SHAPES[shape], confounding=0, dimensions=2)
    )
    names = ("cd", "wcp-qr", *(["cd-local"] if uneven else []))
    scores = {name: _result(trial, SetRequest(SCORES[name], ALPHA, "everyone")) for name in names}
    true = trial.fresh[trial.typical_person()].density(scores["cd"].person.y, 1)[0]
    return Comparison(uneven, scores, true)


def _result(trial: Trial, request: SetRequest) -> ScoreResult:
    typical = arm_outcome(
        trial.fold, trial.forecast[np.array([trial.typical_person()])], 1, request
    )
    sets, covered = trial.fold.sets(trial.forecast, 1, request), trial.covered(request)
    size = float(trial.fold.pieces(trial.forecast.arms[1], sets, request).sizes().mean())
    tenths = np.array_split(covered[np.argsort(trial.fresh.sd1, kind="stable")], 10)
    by_noise = np.array([tenth.mean() for tenth in tenths])
    return ScoreResult(typical, size, float(covered.mean()), by_noise)


def shapes_figure(comparison: Comparison) -> go.Figure:
    if comparison.uneven:
        return _coverage_by_noise(comparison)
    sets = {name: result.person for name, result in comparison.scores.items()}
    title = "One person's outcome"
    return sets_figure(sets, title, ALPHA, comparison.true, panels.HEIGHT)


def _coverage_by_noise(comparison: Comparison) -> go.Figure:
    figure = new_figure("Tenths of people, by their noise", "Share covered", panels.HEIGHT)
    hover: dict = {"hoverinfo": None, "hovertemplate": "%{y:.0%}", "mode": "lines+markers"}
    for name, result in comparison.scores.items():
        title, colour = SCORES[name].title, method_colour(SCORES[name].label)
        figure.add_trace(line([*range(1, 11)], result.by_noise, title, colour, **hover))
    panels.mark_target(figure, "y", 1 - ALPHA, xref="paper", yref="y")
    return figure.update_layout(
        xaxis={"tickvals": [1, 10], "ticktext": ["Quietest", "Noisiest"]},
        yaxis={"tickformat": ".0%", "range": [0.4, 1.02]},
    )


def shapes_finding(found: Comparison) -> str:
    cd, wcp = found.scores["cd"], found.scores["wcp-qr"]
    covered = f"Overall, CD covers {cd.coverage:.0%} and WCP {wcp.coverage:.0%}."
    lengths = f"**{cd.person.size:.2f}** against **{wcp.person.size:.2f}** for this person"
    if found.uneven:
        lengths = f"mean size **{cd.length:.2f}** against **{wcp.length:.2f}**"
        local = found.scores["cd-local"]
        return (
            f"{covered} CD is shorter ({lengths}) because its one threshold gives up on noisy "
            f"people: it covers **{cd.by_noise[-1]:.0%}** of the noisiest tenth. CD-local cuts "
            f"each person at their own height, and covers {local.by_noise[-1]:.0%} of them at "
            f"size {local.length:.2f}."
        )
    if len(cd.person.pieces) > 1:
        return (
            f"{covered} CD skips the valley, so its pieces add up to less: {lengths}. From "
            f"end to end it would be {np.ptp(cd.person.hull):.2f}, and lose that gain."
        )
    if cd.length < 0.97 * wcp.length:
        return f"{covered} CD leans towards the peak and drops more of the long tail: {lengths}."
    return f"{covered} It is a tie, at {lengths}: here the middle is also the likeliest part."


def shapes_reading(found: Comparison) -> str:
    if found.uneven:
        return (
            "Here some people's outcomes are far noisier than others'. The dashed line is the 90% "
            "target, which is promised on average and not for each group."
        )
    return sets_reading(found.scores["cd"].person)


STEP = Step(
    "CD or WCP",
    "Two ways to draw the set",
    "**CD** (conditional density) is what you just saw: it keeps the likeliest outcomes. "
    "**WCP** (weighted conformal prediction) keeps the middle ones, from a low quantile to a "
    "high one, which it fits by a regression of its own.\n\n"
    "Both are calibrated to cover 90%. Which is shorter depends on the noise.",
    Control(
        "Kind of noise",
        tuple(SHAPES),
        "Two-peaked",
        "Noise is the part of an outcome that the covariates do not explain. Uneven noise is "
        "small for some people and large for others. A quantile is the value that a given "
        "share of outcomes fall below.",
        ordered=False,
    ),
    comparison,
    shapes_figure,
    shapes_reading,
    shapes_finding,
)
