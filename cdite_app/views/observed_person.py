"""One person in the file: their densities, beside who they are and the interval that follows."""

import numpy as np
import pandas as pd
import streamlit as st

from cdite_app.display import plain, show_figure, show_warning
from cdite_app.views.browse import GAMMA_HELP, Browser
from cdite_core.analysis import Analysis, Query
from cdite_core.analysis.summary import expected, is_binary, person_story, span
from cdite_core.effects.person import Person
from cdite_core.plots.person import person_figure, person_reading
from cdite_core.wording import percent, rounded

PLOT_HEIGHT, FACTS_HEIGHT = 335, 212  # pixels: with everyone's intervals, they fill one screen


def show_observed_person(browser: Browser, analysis: Analysis, query: Query) -> None:
    study = analysis.study
    plot, side = st.columns([3, 2], gap="medium")
    with side:
        line = browser.rows.iloc[[browser.show_heading()]]
    row, label = line.iloc[0], line.index[0]
    if label in study.left_out.index:
        plot.info(plain(f"This row has no interval. It was {row['note']}."))
        return
    person = analysis.explain(study.outcome.index.get_loc(label), query)
    with plot:
        figure = person_figure(person, study.roles.outcome).update_layout(height=PLOT_HEIGHT)
        show_figure(figure, person_reading(person), "densities")
    with side:
        interval = plain(span(row["lower"], row["upper"]))
        st.markdown(
            f"**Effect, {percent(1 - query.alpha)} interval: {interval}**  \n"
            f":small[{plain(person_story(person, row, analysis))}]"
        )
        if row["note"]:
            show_warning(f"Note on this row: {row['note']}.")
        facts = pd.DataFrame(_facts(analysis, person, row), columns=["This person", "Value"])
        st.dataframe(facts, height=FACTS_HEIGHT, row_height=25, hide_index=True, key="facts")
        if not np.isnan(row["gamma_value"]):
            st.markdown(f"Γ-value: **{rounded(row['gamma_value'])}**", help=GAMMA_HELP)


def _facts(analysis: Analysis, person: Person, row: pd.Series) -> list[tuple[str, str]]:
    """Their arm, outcome and covariates as the file has them, and what the models expect."""
    study, roles = analysis.study, analysis.study.roles
    cells = study.table.frame.loc[row.name]
    model = "Risk difference" if is_binary(analysis) else "Expected effect"
    facts = [
        (roles.treatment, str(roles.treated if person.treatment else roles.control)),
        (roles.outcome, _shown(cells[roles.outcome])),
        (f"{model} for people like this", expected(row["expected_effect"], analysis)),
        ("Chance of treatment", f"{person.propensity:.0%}"),
    ]
    if study.true_effect is not None:
        facts.append(("True effect", _shown(row["true_effect"])))
    return facts + [(name, _shown(cells[name])) for name in study.covariates.columns]


def _shown(value: object) -> str:
    if pd.isna(value):
        return "missing"
    if isinstance(value, float | np.floating):
        number = float(value)
        return f"{number:.0f}" if number.is_integer() and abs(number) < 1e15 else rounded(number, 4)
    return str(value).removesuffix(" 00:00:00")
