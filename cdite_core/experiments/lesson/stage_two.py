"""Step 6: one person's effect interval from their missing outcome, and by every other method."""

from dataclasses import dataclass

import plotly.graph_objects as go

from cdite_core.conformal.stage_two.registry import LABELS, METHODS
from cdite_core.experiments.lesson import panels
from cdite_core.experiments.lesson.panels import CD, SECOND, dots, seen_or_missing, spans
from cdite_core.experiments.lesson.step import Control, Step, shown
from cdite_core.experiments.lesson.study import Record, fitted_model, fresh_intervals, world
from cdite_core.experiments.lesson.trial import ALPHA
from cdite_core.plots.style import ARM_COLOURS, ARM_NAMES, faded

PERSONS = tuple(range(1, 13))


@dataclass(frozen=True)
class StageTwo:
    """`intervals` are this person's and `records` are over all fresh people, both by method."""

    treatment: int
    seen: float
    missing: float
    missing_set: tuple[float, float]
    effect: float
    intervals: dict[str, tuple[float, float]]
    records: dict[str, Record]


def stage_two(number: int) -> StageTwo:
    fresh, row = world()[1], number - 1
    observed = fitted_model().observed_interval(
        fresh.covariates, fresh.treatment, fresh.outcome, ALPHA
    )
    frames = {"observed": observed} | {method: fresh_intervals(method) for method in METHODS}
    intervals = {m: (f["lower"].iloc[row], f["upper"].iloc[row]) for m, f in frames.items()}
    records = {method: Record.of(frame, fresh.effect) for method, frame in frames.items()}
    arm, seen, (low, high) = int(fresh.treatment[row]), fresh.outcome[row], intervals["observed"]
    # The estimator's own subtraction, undone.
    missing_set = (seen - high, seen - low) if arm else (seen + low, seen + high)
    missing = (fresh.y0 if arm else fresh.y1)[row]
    return StageTwo(arm, seen, missing, missing_set, fresh.effect[row], intervals, records)


def stage_two_figure(person: StageTwo) -> go.Figure:
    figure = panels.stacked(("This person's outcome", ""), ("This person's effect", ""), 0.3)
    own, other = person.treatment, 1 - person.treatment
    rows = [name.capitalize() for name in ARM_NAMES]
    figure.add_traces(
        [
            spans([person.missing_set], rows[other], faded(ARM_COLOURS[other], 0.35)),
            dots([person.seen], [rows[own]], "Seen", seen_or_missing(own, True)),
            dots([person.missing], [rows[other]], "Missing", seen_or_missing(other, False)),
        ]
    )
    for method, interval in person.intervals.items():
        colour = faded(ARM_COLOURS[other], 0.35) if method == "observed" else CD
        figure.add_trace(spans([interval], LABELS[method], colour, **SECOND))
    panels.mark_target(figure, "x", person.effect, xref="x2", yref="y2 domain")
    figure.update_shapes(name="True effect", showlegend=True)
    return figure.update_layout(
        barmode="overlay",
        xaxis={"range": [-6, 9], "showgrid": True},
        xaxis2={"range": [-6, 9], "showgrid": True},
        yaxis={"categoryarray": rows, "range": [-0.6, 1.6], "showgrid": False},
        yaxis2_autorange="reversed",
    )


def stage_two_finding(found: StageTwo) -> str:
    (start, end), (low, high) = found.missing_set, found.intervals["observed"]
    own, other = ("treated", "control") if found.treatment else ("not treated", "treatment")
    verdict = "holds" if low <= found.effect <= high else "misses"
    return (
        f"This person was {own}, and their outcome was {shown(found.seen)}. Their set under "
        f"{other} is {shown(start)} to {shown(end)}, so their effect interval is **{shown(low)} to "
        f"{shown(high)}**. It {verdict} the true effect, {shown(found.effect)}."
    )


STEP = Step(
    "Effect",
    "From a missing outcome to an effect",
    "For someone in the study, one outcome is seen and the other has a set. Subtract control "
    "from treatment, and you have an interval for their effect: **Observed**.\n\n"
    "For a new person *both* outcomes are missing. Naive and Exact keep the guarantee and "
    "are wide. Inexact and X are short, and cover too few. Copula lies between, at the price "
    "of an assumption.",
    Control(
        "Person",
        PERSONS,
        1,
        "Fresh people, whom the model has not seen. Only Observed is told their outcome.",
    ),
    stage_two,
    stage_two_figure,
    lambda _: (
        "Top: the seen outcome, and the set for the missing one. Bottom: that set "
        "becomes the Observed interval; the five below it use covariates alone. A bar covers "
        "this person if it crosses the dashed line."
    ),
    stage_two_finding,
)
