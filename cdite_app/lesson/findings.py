"""What each step says of its live result."""

import streamlit as st

from cdite_app.controls import show_standing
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
from cdite_core.plots.lesson import effects


def _two(value: float) -> str:
    return f"{round(value, 2) + 0.0:.2f}".replace("-", "−")


def average_finding(found: average.AverageEffect) -> str:
    return (
        f"The 90% interval for the average runs from {_two(found.lower)} to {_two(found.upper)}. "
        f"It holds these people's average effect, {_two(found.people.effect.mean())}, but only "
        f"**{found.share_inside:.0%}** of their individual effects."
    )


def reference_finding(found: reference.Recovery) -> str:
    return (
        f"At x = {found.x:g}, the reference shares {found.overlap(found.reference):.0%} of its "
        "area with the true density. Corrected by the classifier, it shares "
        f"**{found.overlap(found.recovered):.0%}**."
    )


def threshold_finding(found: threshold.Threshold) -> str:
    low, high = found.person.hull
    return (
        f"{found.share_below:.0%} of the {len(found.scores):,} scores lie below the threshold. "
        f"This person's set runs from {_two(low)} to {_two(high)}. Sets cut at this height hold "
        f"the outcome of **{found.coverage:.0%}** of fresh people."
    )


def shapes_finding(found: shapes.Comparison) -> str:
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


def shapes_reading(found: shapes.Comparison) -> str:
    if found.uneven:
        return (
            "Here some people's outcomes are far noisier than others'. The dashed line is the 90% "
            "target, which is promised on average and not for each group."
        )
    return (
        "The bars are one person's two 90% sets. CD's lies wherever the fitted density is above "
        "the dashed line."
    )


def weighting_finding(found: weighting.Weighting) -> str:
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


def stage_two_finding(found: stage_two.StageTwo) -> str:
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


def stage_two_table(found: stage_two.StageTwo) -> None:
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


def dependence_finding(found: dependence.Dependence) -> str:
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


def ending(_: dependence.Dependence) -> None:
    show_standing("naive", "Naive")
    show_standing("copula", "Copula")
    with st.container(horizontal=True):
        link_to("data", "Try it on a sample or your own file")
        link_to("benchmarks", "See every method's record")
