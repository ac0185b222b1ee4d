"""The methods side by side on the user's own data."""

from functools import partial

import pandas as pd
import streamlit as st

from cdite_app import controls
from cdite_app.display import show_figure, stopping_on_bad_input
from cdite_app.menu import open_page
from cdite_app.state import require_analysis
from cdite_app.views.scoreboard import show_scoreboard
from cdite_core.analysis import Query
from cdite_core.analysis.comparison import CONTENDERS, MOST_UNBOUNDED, Comparison
from cdite_core.conformal.scores import SCORES
from cdite_core.plots.comparison import alpha_figure, lengths_figure, pairs_figure
from cdite_core.plots.person import sets_figure

USUAL = ["CD-Observed", "WCP-Observed", "CD-Naive", "WCP-Naive", "CD-Copula"]
PAIRED = ["Observed", "Naive", "Exact", "Inexact"]

open_page("compare")
space, analysis = require_analysis("This page compares CD, WCP and the other methods.")
choices, study, outcome = space.choices, analysis.study, analysis.study.roles.outcome
with st.sidebar:
    controls.choose_alpha(space)
    controls.choose_rho(space)
alpha = space.query.alpha

names = choices["contenders"] = st.multiselect(
    "Methods",
    list(CONTENDERS),
    choices.get("contenders", USUAL),
    key=space.key("contenders"),
    help="CD scores outcomes by their density, and WCP by their distance from two quantiles. "
    "Observed uses a person's own outcome. The others use only covariates, as for a new person.",
)
if not names:
    st.info("Choose at least one method.")
    st.stop()
with stopping_on_bad_input(), st.spinner("Setting some people aside, and fitting on the rest"):
    comparison = space.remember("comparison", None, lambda: Comparison(analysis))


def rho_of(name: str) -> float:
    return space.query.rho if name.endswith("Copula") else 0.0


def intervals(name: str) -> pd.DataFrame:
    inputs = (alpha, rho_of(name))
    return space.remember(name, inputs, lambda: comparison.intervals(name, *inputs))


with stopping_on_bad_input(), st.spinner("Computing the intervals"):
    found = {name: intervals(name) for name in names}
show_scoreboard(space, analysis, found)

st.subheader("How long the intervals are", anchor=False)
show_figure(
    lengths_figure({name: each["length"] for name, each in found.items()}, outcome),
    "Each box holds the middle half of the people, with a solid median and a dashed mean. Shorter "
    "is better only between methods of the same standing.",
    "lengths",
)

st.subheader("CD against WCP, person by person", anchor=False)
now = PAIRED.index(choices.get("paired", PAIRED[0]))
paired = choices["paired"] = st.radio("Method", PAIRED, now, horizontal=True, key=space.key("pair"))
show_figure(
    pairs_figure(
        intervals(f"CD-{paired}")["length"], intervals(f"WCP-{paired}")["length"], outcome
    ),
    "Each dot is a person whose two intervals are bounded. Below the line, CD's is the shorter.",
    "pairs",
)

st.subheader("One person, one density, three scores", anchor=False)
start = choices.get("compared row", choices.get("observed row", 1))
row = choices["compared row"] = st.number_input(
    "Row", 1, len(study.table.frame), start, key=space.key("compared-row"), width=160
)
if (label := study.table.frame.index[row - 1]) in study.left_out.index:
    st.info(f"This row was left out of the fit: {study.left_out[label]}. Choose another.")
else:
    position = study.outcome.index.get_loc(label)
    people = {s.label: analysis.explain(position, Query(alpha, name)) for name, s in SCORES.items()}
    show_figure(
        sets_figure(people, outcome),
        "The outcome in the arm that this person was not in. CD keeps what rises above its "
        "threshold, even in pieces. WCP keeps one stretch, with equal tails left out.",
        "sets",
    )

st.subheader("Length against α", anchor=False)
with st.spinner("Trying other levels"):
    curves = {
        name: space.remember(
            f"{name} by α", rho_of(name), partial(comparison.length_by_alpha, name, rho_of(name))
        )
        for name in names
    }
show_figure(
    alpha_figure(curves, outcome),
    "Allowing more misses buys shorter intervals. The means leave out unbounded intervals, and a "
    f"line stops where those are over {MOST_UNBOUNDED:.0%}.",
    "by-alpha",
)
