"""Showing one set of results, stored or live, always under the settings that produced it."""

import pandas as pd
import streamlit as st

from cdite_app.controls import show_standing
from cdite_app.display import show_figure
from cdite_core.conformal.stage_two.registry import STANDINGS, standing_of, title_of
from cdite_core.experiments import PAPER_ALPHA, Results, case_table, case_title, copula_table
from cdite_core.experiments import findings as reading
from cdite_core.experiments.benchmark_settings import DATASETS, METHODS, SIMULATIONS
from cdite_core.experiments.figures import (
    SYMBOL_KEY,
    case_figure,
    changes_figure,
    correlation_figure,
)

_TERMS = (
    "- **Coverage:** the share of new people whose true effect is in their interval.\n"
    "- **Length:** the mean width of the bounded intervals. An **unbounded** one spans every "
    "possible effect, because too few comparable people were available.\n"
    "- **Oracle:** the length needed by someone who knows the true distributions, and that the "
    "two outcomes' noises are unrelated.\n"
    "- **Replication:** one fresh draw of the data. A **standard error** is the uncertainty of a "
    "mean over replications.\n"
    "- **Even or uneven noise:** homoscedastic or heteroscedastic. **No effect** means none on "
    "average: each person's two outcomes still differ by their noise."
)
_SOURCES = {
    "nslm": "Pupils in a study of learning mindsets, as many as in a simulation.",
    "acic": "The 2016 Atlantic Causal Inference Conference's competition data, testing on a fifth.",
    "ihdp": "747 infants in a health and development programme, testing on a fifth.",
}


def show_results(results: Results, label: str) -> None:
    settings, summary = results.settings, results.summary
    if len(changes := reading.length_changes(results, "WCP-QR")):
        st.markdown(f"**{reading.headline(changes)}**", help=reading.RULES)
        how = "Below zero, CD is shorter. Whiskers are 95% margins. Only Inexact has no guarantee."
        show_figure(changes_figure(changes), how, "benchmark-changes")
    st.markdown(f":small[**{label}:** {reading.describe(settings)}]", help=_TERMS)
    with st.expander("The findings in full, and the command that gives them"):
        _show_findings(results)
        st.code(reading.command(settings), language=None, wrap_lines=True)

    if simulated := [case for case in settings.cases if case in SIMULATIONS]:
        _show_simulations(summary[summary["case"].isin(simulated)], simulated, settings.alpha)
    if datasets := [case for case in settings.cases if case in DATASETS]:
        _show_datasets(summary, datasets, settings.alpha)
    if why := reading.cd_x_against_the_paper(results):
        st.subheader("Where we differ from the paper", anchor=False)
        st.markdown(why)
    _show_copula(summary, settings.alpha)
    _show_standings()


def _show_findings(results: Results) -> None:
    lengths, coverages = st.columns(2, gap="large")
    for question, name in (
        ("**Is CD shorter than WCP as published?** This is the paper's claim.", "WCP-QR"),
        ("**Is it when WCP takes CD's density?** Then only the score differs.", "WCP"),
    ):
        lengths.markdown("\n- ".join([question, *reading.cd_against_wcp(results, name)]))
    lengths.caption(
        "The simulations' noise is bell-shaped, so the likeliest outcomes are the middle ones. "
        "Step 4 of the Learn page shows other shapes, and whom CD gives up on under uneven noise."
    )
    question = f"**Who covers {1 - results.settings.alpha:.0%}?**"
    coverages.markdown("\n- ".join([question, *reading.coverage_findings(results)]))


def _show_table(table: pd.DataFrame) -> None:
    st.table(table, hide_index=True, border="horizontal")


def _show_simulations(summary: pd.DataFrame, cases: list[str], alpha: float) -> None:
    st.subheader("Simulations, as in the paper's Figure 1", anchor=False, help=_TERMS)
    for start in range(0, len(cases), 2):
        for column, case in zip(st.columns(2), cases[start : start + 2], strict=False):
            with column:
                st.markdown(f"**{case_title(case)}**", help=SIMULATIONS[case])
                how = f"Best: at or right of the target, and near the oracle. {SYMBOL_KEY}"
                if (summary.loc[summary["case"] == case, "unbounded"] >= 0.01).any():
                    how += " * leaves out 1% or more that are unbounded."
                show_figure(case_figure(summary, case, alpha), how, f"benchmark-{case}-figure")
    with st.expander("The numbers, with standard errors in brackets"):
        for case in cases:
            st.markdown(f"**{case_title(case)}**")
            _show_table(case_table(summary, case, alpha))


def _show_datasets(summary: pd.DataFrame, cases: list[str], alpha: float) -> None:
    st.subheader("Real covariates, simulated outcomes", anchor=False, help=_TERMS)
    beside = (
        " The paper's table is alongside. It does not give its sample sizes or settings, so its "
        "lengths and ours are not like for like: compare methods within a column."
    )
    st.markdown("Standard errors are in brackets." + beside * (alpha == PAPER_ALPHA))
    for tab, case in zip(st.tabs([DATASETS[case] for case in cases]), cases, strict=True):
        with tab:
            _show_table(case_table(summary, case, alpha))
            oracle = summary.query("case == @case and correlation == 0")["oracle_length"].mean()
            st.caption(f"{_SOURCES[case]} The oracle's length is {oracle:.2f}.")


def _show_copula(summary: pd.DataFrame, alpha: float) -> None:
    st.subheader("Where the copula fails", anchor=False)
    st.markdown(
        "CD-Copula is our addition to the paper's methods. Here it assumes that a person's luck "
        "under treatment and under control is unrelated (ρ = 0), which is true of everything "
        "above. Below, the same intervals meet worlds where it is not."
    )
    picture, numbers = st.columns(2)
    with picture:
        how = "A line for each case. Left of 0, the copula assumes too high a ρ and loses coverage."
        show_figure(correlation_figure(summary, alpha), how, "benchmark-copula")
    with numbers:
        _show_table(copula_table(summary))
        if (summary["case"] == "acic").any():
            st.caption("ACIC's outcomes come ready drawn, so its ρ cannot be changed.")


def _show_standings() -> None:
    st.subheader("What each method promises", anchor=False)
    for standing, key in {standing: key for key, standing in STANDINGS.items()}.items():
        names = [title_of(name) for name in METHODS if standing_of(name) == standing]
        if names:
            show_standing(key, ", ".join(names))
