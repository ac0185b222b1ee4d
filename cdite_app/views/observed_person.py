"""One person in the file: their densities, and the interval that follows from them."""

import numpy as np
import pandas as pd
import streamlit as st

from cdite_app.display import plain, show_figure, show_warning
from cdite_app.views.browse import GAMMA_HELP
from cdite_core.analysis import Analysis, Query
from cdite_core.analysis.signs import meaning, signs
from cdite_core.analysis.summary import expected, is_binary, person_story, span
from cdite_core.data.wording import percent, rounded
from cdite_core.plots.intervals import COLOURS, effect_figure
from cdite_core.plots.person import person_figure, person_reading


def show_observed_person(analysis: Analysis, line: pd.DataFrame, query: Query) -> None:
    """`line` is their one row of `Analysis.rows`."""
    study, row = analysis.study, line.iloc[0]
    outcome, level = study.roles.outcome, f"{percent(1 - query.alpha)} interval"
    person = analysis.explain(study.outcome.index.get_loc(line.index[0]), query)
    st.markdown(plain(person_story(person, row, analysis, query)))
    left, right = st.columns([2, 1], gap="medium")
    with left:
        show_figure(person_figure(person, outcome), person_reading(person), "densities")
    with right:
        st.metric(f"Effect, {level}", span(row["lower"], row["upper"]))
        colour = COLOURS[meaning(signs(line).iloc[0], query.lower_is_better)]
        truth = np.nan if study.true_effect is None else row["true_effect"]
        reading = "Treated minus untreated outcome. The dot is the estimate."
        show_figure(effect_figure({level: (row, colour)}, outcome, truth), reading, "effect")
        st.markdown(
            f"{'Risk difference' if is_binary(analysis) else 'Expected effect'}: "
            f"**{expected(row['expected_effect'], analysis)}**",
            help="The average effect for people with these covariates. It carries no guarantee.",
        )
        st.markdown(
            f"Chance of treatment: **{person.propensity:.0%}**",
            help="The propensity: how often people with these covariates are treated.",
        )
        if not np.isnan(row["gamma_value"]):
            st.markdown(f"Γ-value: **{rounded(row['gamma_value'])}**", help=GAMMA_HELP)
    if row["note"]:
        show_warning(f"Note on this row: {row['note']}.")
