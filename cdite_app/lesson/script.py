"""The lesson's steps. A story must hold at every setting of its control."""

from cdite_app.lesson import findings
from cdite_app.lesson.step import Control, Step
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
        findings.average_finding,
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
        findings.reference_finding,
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
        findings.threshold_finding,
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
        findings.shapes_reading,
        findings.shapes_finding,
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
        findings.weighting_finding,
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
        findings.stage_two_finding,
        findings.stage_two_table,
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
        findings.dependence_finding,
        findings.ending,
    ),
)
