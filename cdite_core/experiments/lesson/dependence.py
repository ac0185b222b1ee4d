"""Step 7: worlds that differ only in ρ, and the intervals that suit each."""

from dataclasses import dataclass

import plotly.graph_objects as go

from cdite_core.analysis.rows.columns import INCLUDES, signs
from cdite_core.experiments.lesson import panels
from cdite_core.experiments.lesson.panels import CD, SECOND, dots
from cdite_core.experiments.lesson.step import Control, Step
from cdite_core.experiments.lesson.study import (
    Record,
    fitted_model,
    fresh_intervals,
    luck_only_model,
    world,
)
from cdite_core.experiments.lesson.trial import ALPHA
from cdite_core.experiments.simulations import Population
from cdite_core.plots.style import (
    ARM_COLOURS,
    ARM_NAMES,
    GUIDE,
)

CORRELATIONS = (-0.75, -0.5, -0.25, 0.0, 0.25, 0.5, 0.75)
_POINTS = 400  # people drawn one by one


@dataclass(frozen=True)
class Dependence:
    """The copula when it is `told` the true ρ and when it assumes 0, and Naive.

    In a study of luck alone, a share is `flagged` by an interval that excludes zero. The last two
    records are of those people: guaranteed, and given their own luck at the true ρ.
    """

    rho: float
    studied: Population
    told: Record
    assuming_zero: Record
    naive: Record
    flagged: float
    flagged_guaranteed: Record
    flagged_told: Record


def dependence(rho: float) -> Dependence:
    studied, fresh = world(rho)
    told = fitted_model().predict_interval(fresh.covariates, "copula", ALPHA, rho=rho)
    frames = told, fresh_intervals("copula"), fresh_intervals("naive")
    own = [luck_only_model().observed_interval(alpha=ALPHA, rho=r) for r in (None, rho)]
    flagged = (signs(own[0]) != INCLUDES).to_numpy()
    luck = (studied.effect - studied.mean1 + studied.mean0)[flagged]
    told_new, zero, naive = (Record.of(frame, fresh.effect) for frame in frames)
    guaranteed, told_own = (Record.of(frame[flagged], luck) for frame in own)
    return Dependence(rho, studied, told_new, zero, naive, flagged.mean(), guaranteed, told_own)


def dependence_figure(dependence: Dependence) -> go.Figure:
    people = dependence.studied[:_POINTS]
    figure = panels.stacked(("Covariate x1", "Seen outcome"), ("Mean interval length", ""), 0.64)
    for arm, name in enumerate(ARM_NAMES):
        rows, marker = people.treatment == arm, {"color": ARM_COLOURS[arm], "size": 4}
        x = people.covariates["x1"].to_numpy()[rows]
        figure.add_trace(dots(x, people.outcome[rows], f"Under {name}", marker, showlegend=False))
    luck = people.y0 - people.mean0, people.y1 - people.mean1
    hidden = {"xaxis": "x3", "yaxis": "y3", "showlegend": False}
    figure.add_trace(dots(*luck, "Both lucks", {"color": GUIDE, "size": 4}, **hidden))
    records = {
        "Copula,<br>true ρ": dependence.told,
        "Copula,<br>ρ = 0": dependence.assuming_zero,
        "Naive": dependence.naive,
    }
    figure.add_bar(
        x=[record.length for record in records.values()],
        y=[*records],
        orientation="h",
        marker_color=CD,
        text=[f"covers {record.coverage:.0%}" for record in records.values()],
        textfont={"size": 14, "color": "black"},
        hovertemplate="Mean length %{x:.2f}<extra></extra>",
        showlegend=False,
        **SECOND,
    )
    for axis, text in (("x", "What the study sees"), ("x3", "What nobody sees")):
        place = {"x": 0.5, "xref": f"{axis} domain", "y": 1, "yref": "paper", "yanchor": "bottom"}
        figure.add_annotation(text=f"<b>{text}</b>", showarrow=False, **place)
    lucks = {"range": [-3.5, 3.5], "zeroline": False, "title_standoff": 4, "automargin": True}
    return figure.update_layout(
        xaxis_domain=[0, 0.47],
        yaxis_title_standoff=4,
        xaxis3={"title_text": "Luck, control", "domain": [0.53, 1], "anchor": "y3", **lucks},
        yaxis3={
            "title_text": "Luck, treatment",
            "domain": figure.layout.yaxis.domain,
            "anchor": "x3",
            "side": "right",
            **lucks,
        },
        yaxis2_autorange="reversed",
    )


def dependence_finding(found: Dependence) -> str:
    told, zero = found.told, found.assuming_zero
    if found.rho < 0:
        verdict = "too few: assuming too high a ρ is unsafe"
    elif found.rho > 0:
        verdict = "more than asked: assuming too low a ρ only costs length"
    else:
        verdict = "the same, because here the assumption is right"
    return (
        f"Told the true ρ, the copula covers {told.coverage:.0%} at length **{told.length:.1f}**. "
        f"Assuming 0, it covers **{zero.coverage:.0%}**, which is {verdict}."
    )


def aside(found: Dependence) -> str:
    return (
        '**Why "excludes zero" is no finding.** Let the treatment do nothing but redraw luck. '
        f"{found.flagged:.0%} of the studied people still get a guaranteed interval that excludes "
        "zero, because their own outcome was unusual. At this ρ, "
        f"**{found.flagged_guaranteed.coverage:.0%}** of those intervals hold the true effect. "
        "Told ρ, an interval that allows for their own luck holds it for "
        f"**{found.flagged_told.coverage:.0%}** of the same people."
    )


STEP = Step(
    "Luck (ρ)",
    "The number that no data can reveal",
    "Would someone who is lucky under control be lucky under treatment too? Call that "
    "correlation **ρ** (rho). Nobody is seen both ways, so changing ρ leaves the data "
    "exactly as they were.\n\n"
    "Yet it matters: shared luck cancels out of the effect, and opposite luck adds up. Naive "
    "is wide enough for any ρ. The **copula** is shorter because it assumes one.",
    Control(
        "The true ρ",
        CORRELATIONS,
        -0.5,
        "Luck is the part of an outcome that the covariates do not explain. At 0, a person's "
        "two lucks are unrelated. A copula is a rule for joining two distributions.",
    ),
    dependence,
    dependence_figure,
    lambda _: (
        "Move ρ: the hidden cloud turns, and not one seen point moves (orange is "
        "treated, blue is control). The bars are 90% intervals for new people's effects."
    ),
    dependence_finding,
    aside,
)
