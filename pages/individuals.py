"""The intervals of the people in the file, each beside the densities that produced it."""

import numpy as np
import streamlit as st

from cdite_app import controls
from cdite_app.display import plain, show_figure, show_warning
from cdite_app.menu import link_to, open_page
from cdite_app.state import require_analysis
from cdite_app.views.browse import GAMMA_HELP, Browser
from cdite_core.analysis.run import row_names
from cdite_core.analysis.signs import meaning, signs
from cdite_core.analysis.summary import cautions, is_binary, outcome_notes, overview, person_story
from cdite_core.data.wording import percent, rounded
from cdite_core.plots.intervals import COLOURS, effect_figure
from cdite_core.plots.person import person_figure, person_reading

open_page("individuals")
space, analysis = require_analysis("This page gives each person an interval for their effect.")
with st.sidebar:
    controls.choose_alpha(space)
    controls.choose_score(space)
    controls.choose_side(space)
    controls.choose_gamma(space)
query, study = space.query, analysis.study
outcome = study.roles.outcome
rows = space.remember("rows", query, lambda: analysis.rows(query))

# One container, so that a warning coming or going does not redraw the plots below.
with st.container():
    st.markdown(plain(" ".join(overview(rows, analysis, query))))
    controls.show_standing("observed", "These intervals")
    for warning in (*study.warnings, *cautions(rows)):
        show_warning(warning)
    notes = outcome_notes(analysis)
    if len(study.left_out):
        notes.append(f"Rows left out of the fit: {len(study.left_out):,}. The table says why.")
    if query.gamma > 1:
        notes.append(f"The intervals allow for hidden confounding of up to Γ = {query.gamma:g}.")
    if notes:
        st.caption(plain(" ".join(notes)))

browser = Browser(space, "observed", rows, outcome)
browser.show_plot()

with st.container(border=True):
    line = rows.iloc[[browser.picked - 1]]
    row = line.iloc[0]
    with st.container(horizontal=True, vertical_alignment="bottom"):
        st.subheader(plain(f"Person in {row_names(line).iloc[0]}"), anchor=False)
        browser.choose_row()
    if line.index[0] in study.left_out.index:
        st.info(plain(f"This row has no interval. It was {row['note']}."))
    else:
        person = analysis.explain(study.outcome.index.get_loc(line.index[0]), query)
        st.markdown(plain(person_story(person, row, analysis, query)))
        show_figure(person_figure(person, outcome), person_reading(person), "densities")
        colour = COLOURS[meaning(signs(line).iloc[0], query.lower_is_better)]
        truth = row["true_effect"] if study.true_effect is not None else np.nan
        show_figure(
            effect_figure({f"{percent(1 - query.alpha)} interval": (row, colour)}, outcome, truth),
            "The outcome with treatment minus the outcome without: one was observed, and the other "
            "lies in the set above. The dot is the estimate.",
            "effect",
        )
        left, middle, right = st.columns(3)
        left.metric(
            "Risk difference" if is_binary(analysis) else "Expected effect",
            rounded(row["expected_effect"]),
            help="The average effect for people with these covariates. It carries no guarantee.",
        )
        middle.metric(
            "Chance of treatment",
            f"{person.propensity:.0%}",
            help="The propensity: how often people with these covariates are treated.",
        )
        right.metric("Γ-value", rounded(row["gamma_value"]), help=GAMMA_HELP)
        if row["note"]:
            show_warning(f"Note on this row: {row['note']}.")

browser.show_table("intervals.csv")
link_to("diagnostics", "Can these intervals be trusted, and why are they this wide?")
