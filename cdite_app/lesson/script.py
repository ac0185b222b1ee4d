"""The lesson's words. A story must hold at every setting of its control; a finding is live."""

import streamlit as st

from cdite_app.controls import show_standing
from cdite_app.lesson.step import Control, Step
from cdite_app.menu import link_to
from cdite_core.effects.registry import STANDINGS
from cdite_core.lesson import (
    average,
    dependence,
    reference,
    shapes,
    stage_two,
    threshold,
    weighting,
)
from cdite_core.plots.lesson import effects, outcomes


def _two(value: float) -> str:
    return f"{round(value, 2) + 0.0:.2f}".replace("-", "−")


def _average_finding(found: average.AverageEffect) -> str:
    return (
        f"The 90% interval for the average runs from {_two(found.lower)} to {_two(found.upper)}. "
        f"It holds these people's average effect, {_two(found.people.effect.mean())}, but only "
        f"**{found.share_inside:.0%}** of their individual effects."
    )


def _reference_finding(found: reference.Recovery) -> str:
    return (
        f"At x = {found.x:g}, the reference shares {found.overlap(found.reference):.0%} of its "
        "area with the true density. Corrected by the classifier, it shares "
        f"**{found.overlap(found.recovered):.0%}**."
    )


def _threshold_finding(found: threshold.Threshold) -> str:
    low, high = found.person.hull
    return (
        f"{found.share_below:.0%} of the {len(found.scores):,} scores lie below the threshold. "
        f"This person's set runs from {_two(low)} to {_two(high)}. Sets cut at this height hold "
        f"the outcome of **{found.coverage:.0%}** of fresh people."
    )


def _shapes_finding(found: shapes.Comparison) -> str:
    cd, wcp = found.scores["CD"], found.scores["WCP"]
    covered = f"Overall, CD covers {cd.coverage:.0%} and WCP {wcp.coverage:.0%}."
    lengths = f"mean length **{cd.length:.2f}** against **{wcp.length:.2f}**"
    if found.uneven:
        local = found.scores["CD-local"]
        return (
            f"{covered} CD is shorter ({lengths}) because its one threshold gives up on noisy "
            f"people: it covers **{cd.by_noise[-1]:.0%}** of the noisiest tenth. CD-local cuts "
            f"each person at their own height, and covers {local.by_noise[-1]:.0%} of them at "
            f"length {local.length:.2f}."
        )
    if len(cd.person.pieces) > 1:
        return (
            f"{covered} CD skips the valley, so its pieces add up to less: {lengths}. But an "
            f"effect interval runs from end to end of the set, and that is **{cd.hull:.2f}**: "
            "longer than WCP's."
        )
    if cd.length < 0.97 * wcp.length:
        return f"{covered} CD leans towards the peak and drops more of the long tail: {lengths}."
    return f"{covered} It is a tie, with {lengths}: here the middle is also the likeliest part."


def _shapes_reading(found: shapes.Comparison) -> str:
    if found.uneven:
        return (
            "Here some people's outcomes are far noisier than others'. The dashed line is the 90% "
            "target, which is promised on average and not for each group."
        )
    return (
        "The bars are one person's two 90% sets. CD's lies wherever the fitted density is above "
        "the dashed line."
    )


def _weighting_finding(found: weighting.Weighting) -> str:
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


def _stage_two_finding(found: stage_two.StageTwo) -> str:
    (start, end), (low, high) = found.missing_set, found.intervals["observed"]
    own, other = ("treated", "control") if found.treatment else ("not treated", "treatment")
    verdict = "holds" if low <= found.effect <= high else "misses"
    return (
        f"This person was {own}, and their outcome was {_two(found.seen)}. Their set under "
        f"{other} is {_two(start)} to {_two(end)}, so their effect interval is **{_two(low)} to "
        f"{_two(high)}**. It {verdict} the true effect, {_two(found.effect)}."
    )


_RECIPES = {
    "observed": "needs the seen outcome, and one set",
    "naive": "makes a 95% set for each outcome, and takes every difference between the two",
    "exact": "predicts the ends of Observed intervals, then calibrates a second time",
    "copula": "joins the two densities, assuming unrelated luck (step 7)",
    "inexact": "predicts the Observed ends too, leaning a little outwards",
    "x": "predicts them in each group, and blends the two",
}


def _stage_two_table(found: stage_two.StageTwo) -> None:
    st.markdown(
        "**How each method does over all the fresh people, when asked for 90%**",
        help="A method's standing is what it promises.\n\n"
        + "\n".join(
            f"- **{standing.name.capitalize()}.** {standing.meaning}"
            for standing in dict.fromkeys(STANDINGS[method] for method in found.records)
        ),
    )
    rows = [
        {
            "Method": effects.METHOD_LABELS[method],
            "Covers": f"{record.coverage:.0%}",
            "Length": f"{record.length:.1f}",
            "Standing": STANDINGS[method].name,
        }
        for method, record in found.records.items()
    ]
    numbers, recipes = st.columns(2, gap="medium")
    numbers.table(rows, hide_index=True, border="horizontal")
    recipes.markdown(
        "\n".join(f"- **{effects.METHOD_LABELS[m]}** {_RECIPES[m]}." for m in found.records)
    )


def _dependence_finding(found: dependence.Dependence) -> str:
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


def _ending(_: dependence.Dependence) -> None:
    show_standing("naive", "Naive")
    show_standing("copula", "Copula")
    with st.container(horizontal=True):
        link_to("data", "Try it on a sample or your own file")
        link_to("benchmarks", "See every method's record")


STEPS = (
    Step(
        "Missing",
        "One outcome is always missing",
        "Everyone has two possible outcomes, one under treatment and one under control. Their "
        "**effect** is the difference. A study sees only one of the two; this lesson simulates "
        "its people, so we can peek at both.\n\n"
        "A confidence interval is about the *average* effect. Add people and it shrinks, while "
        "their own effects stay as spread out as ever.",
        Control(
            "People in the trial",
            average.SIZES,
            200,
            "A coin toss decides who is treated, so the gap between the groups' means estimates "
            "the average effect.",
        ),
        average.average_effect,
        effects.average_figure,
        lambda _: (
            "Top: filled dots are seen, hollow dots are missing, and the gap between them "
            "is the effect. Bottom: only people within the green band have an effect inside the "
            "confidence interval."
        ),
        _average_finding,
    ),
    Step(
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
            reference.POSITIONS,
            0.3,
            "A covariate is something known before treatment, such as age. A classifier is a "
            "model that gives the chance of each label: here, real or made up.",
        ),
        reference.recovery,
        outcomes.reference_figure,
        lambda _: (
            "Left: a sample of the points, shaded orange where the classifier leans to "
            "real. Right: the slice along the blue line. It finds two peaks that the reference "
            "knows nothing of."
        ),
        _reference_finding,
    ),
    Step(
        "Threshold",
        "Let held-out people set the threshold",
        "A fitted density can be wrong, so we **calibrate** it on people it has not seen. Each "
        "one's **score** is the density at the outcome they really had: a low score is a "
        "surprise.\n\n"
        "Put the threshold where a share α of the scores lie below it. A new person's **set** is "
        "every outcome that would score above it, and it misses for about α of people.",
        Control(
            "α, the share of people whose set may miss",
            threshold.ALPHAS,
            0.1,
            "The other steps keep α at 0.1, and so aim to cover 90% of people. Any one study "
            "lands a little above or below its aim.",
        ),
        threshold.threshold,
        outcomes.threshold_figure,
        lambda _: (
            "Left: how many held-out people had each score. Right: the same threshold cuts "
            "one new person's density. Raise α, and the line rises and the set narrows."
        ),
        _threshold_finding,
    ),
    Step(
        "CD or WCP",
        "Two ways to draw the set",
        "**CD** (conditional density) is what you just saw: it keeps the likeliest outcomes. "
        "**WCP** (weighted conformal prediction) keeps the middle ones, from a low quantile to a "
        "high one.\n\n"
        "Both are calibrated to cover 90%. Which is shorter depends on the noise.",
        Control(
            "Kind of noise",
            tuple(shapes.SHAPES),
            "Skewed",
            "Noise is the part of an outcome that the covariates do not explain. Uneven noise is "
            "small for some people and large for others. A quantile is the value that a given "
            "share of outcomes fall below.",
            ordered=False,
        ),
        shapes.comparison,
        outcomes.shapes_figure,
        _shapes_reading,
        _shapes_finding,
    ),
    Step(
        "Weights",
        "Weights make one group stand in for the other",
        "The untreated need a set for their outcome under treatment, but only the treated can "
        "calibrate it. With **confounding** the two groups differ: here, the noisier your outcome, "
        "the less likely you are to be treated.\n\n"
        "So each treated person is **weighted** by their odds of going untreated. Those who "
        "resemble the untreated count for more.",
        Control(
            "Confounding",
            tuple(weighting.CONFOUNDING),
            "Moderate",
            "How strongly the covariate x1, which also sets the noise, decides who is treated. "
            "Here the chance of treatment is known; in your own data it is usually estimated. "
            "Weights cannot mend confounding by something that was not measured.",
        ),
        weighting.weighting,
        outcomes.weighting_figure,
        lambda _: (
            "Top: once weighted, the treated (solid line) match the untreated (bars). "
            "Bottom: the dashed line is the 90% target. The more a few heavy weights dominate, the "
            "further one study can land from it."
        ),
        _weighting_finding,
    ),
    Step(
        "Effect",
        "From a missing outcome to an effect",
        "For someone in the study, one outcome is seen and the other has a set. Subtract control "
        "from treatment, and you have an interval for their effect: **Observed**.\n\n"
        "For a new person *both* outcomes are missing. Naive and Exact keep the guarantee and "
        "are wide. Inexact and X are short, and cover too few. Copula lies between, at the price "
        "of an assumption.",
        Control(
            "Person",
            stage_two.PERSONS,
            1,
            "Fresh people, whom the model has not seen. Only Observed is told their outcome.",
        ),
        stage_two.stage_two,
        effects.stage_two_figure,
        lambda _: (
            "Top: the seen outcome, and the set for the missing one. Bottom: that set "
            "becomes the Observed interval; the five below it use covariates alone. A bar covers "
            "this person if it crosses the dashed line."
        ),
        _stage_two_finding,
        _stage_two_table,
    ),
    Step(
        "Luck (ρ)",
        "The number that no data can reveal",
        "Would someone who is lucky under control be lucky under treatment too? Call that "
        "correlation **ρ** (rho). Nobody is seen both ways, so changing ρ leaves the data "
        "exactly as they were.\n\n"
        "Yet it matters: shared luck cancels out of the effect, and opposite luck adds up. Naive "
        "is wide enough for any ρ. The **copula** is shorter because it assumes one.",
        Control(
            "The true ρ",
            dependence.CORRELATIONS,
            -0.5,
            "Luck is the part of an outcome that the covariates do not explain. At 0, a person's "
            "two lucks are unrelated. A copula is a rule for joining two distributions.",
        ),
        dependence.dependence,
        effects.dependence_figure,
        lambda _: (
            "Move ρ: the hidden cloud turns, and not one seen point moves (orange is "
            "treated, blue is control). The bars are 90% intervals for new people's effects."
        ),
        _dependence_finding,
        _ending,
    ),
)
