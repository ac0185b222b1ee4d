"""One new person: the guaranteed interval beside the copula's, and the densities behind both."""

import pandas as pd
import streamlit as st

from cdite_app.controls import show_standing
from cdite_app.display import plain, show_figure, show_warning
from cdite_app.lesson.navigation import PROOF
from cdite_app.menu import link_to
from cdite_app.state.workspace import Workspace
from cdite_app.views.own_standing import show_own_standing
from cdite_core.analysis import Analysis, Query
from cdite_core.conformal.stage_two.registry import LABELS, STANDINGS
from cdite_core.conformal.stage_two.standing import EXTRAPOLATED, GUARANTEED
from cdite_core.result import Card, Individuals
from cdite_core.sentences import of_person as story
from cdite_core.wording import percent, rounded


def show_new_person(space: Workspace, people: Individuals, label: int) -> None:
    analysis, query, verdict = people.analysis, people.query, people.result.verdict
    person, words = people.new_person(label), analysis.words
    card, found = person.card, person.intervals
    if person.offer:
        st.markdown(f"**{plain(person.offer)}**")
    for note in person.notes:
        show_warning(f"Note on this person: {note}.")
    if card.risks and not _lead_with_risks(space, analysis, card):
        return

    for column, (method, row) in zip(st.columns(len(found)), found.items(), strict=True):
        with column:
            single = row["lower"] == row["upper"]
            kind = "likeliest value" if single else f"{percent(1 - query.alpha)} interval"
            interval = plain(story.effect_span(card.person, row, words))
            st.metric(f"{LABELS[method]}, {kind}", interval, help=STANDINGS[method].meaning)
            if method == "naive":
                reached = row["standing"] != EXTRAPOLATED.name
                standing = verdict.standing(GUARANTEED) if reached else EXTRAPOLATED
                show_own_standing(space, card, standing.name)
            else:
                show_standing(method, LABELS[method], brief=True, verdict=verdict)
    show_figure(*person.intervals_picture(), "new-effect")
    if story.naive_is_wider(found["naive"], found["copula"]):
        link_to("learn", "Why that width cannot be avoided without an assumption", **PROOF)

    figure, reading = card.densities()
    reading += " Naive spans every difference between the two sets."
    show_figure(figure, reading, "new-densities")

    st.markdown(f"**If their luck in the two arms correlates at ρ = {query.rho:g}**")
    st.caption(plain(STANDINGS["copula"].meaning))
    _show_risks(found["copula"], card, query)
    show_figure(*person.distribution_picture(), "new-distribution")


def _lead_with_risks(space: Workspace, analysis: Analysis, card: Card) -> bool:
    """Returns whether the intervals are wanted too."""
    plot, side = st.columns([3, 2], gap="medium", vertical_alignment="center")
    with plot:
        show_figure(*card.risks_picture(), "chances")
    with side:
        st.markdown(f"**{plain(card.risks_headline)}**")
        st.markdown(plain(story.risks_story(card.person, card.line, analysis)))
        wanted = space.choices.get("new intervals", False)
        wanted = st.toggle("Show the conformal intervals", wanted, key=space.key("new-intervals"))
    space.choices["new intervals"] = wanted
    return wanted


def _show_risks(row: pd.Series, card: Card, query: Query) -> None:
    name, size = card.expected_effect
    direction = "lower" if query.lower_is_better else "higher"
    figures = {
        f"Chance of a {direction} outcome": (
            f"{row['p_benefit']:.0%}",
            f"The chance that the outcome is {direction} with the treatment than without.",
        ),
        "Whatever ρ is": (
            f"{row['p_benefit_min']:.0%} to {row['p_benefit_max']:.0%}",
            "The least and the most that that chance can be, however the two outcomes "
            "depend on each other. It still needs the densities to be right.",
        ),
        name: (
            plain(size),
            "The average effect for people with these covariates. It does not depend on ρ.",
        ),
    }
    if query.above is not None:
        label = f"Chance above {rounded(query.above, 6)}"
        figures[label] = (
            f"{row['p_above']:.0%}",
            "That the effect is above the chosen amount.",
        )
    for column, (label, (value, about)) in zip(
        st.columns(len(figures)), figures.items(), strict=True
    ):
        column.metric(label, value, help=about)
