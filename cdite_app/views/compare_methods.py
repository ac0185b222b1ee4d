"""The Compare page's slower part: every method's standing, length and coverage, on request."""

from collections.abc import Callable
from typing import Any

import pandas as pd
import streamlit as st

from cdite_app.controls import choose_rho, show_standing
from cdite_app.display import show_figure, stopping_on_bad_input
from cdite_app.state.workspace import Workspace
from cdite_core.analysis.offered import NO_META_LEARNER, offers_meta_learner
from cdite_core.conformal.stage_two.registry import CONTENDERS, META_LEARNER, STANDINGS, title_of
from cdite_core.result import Comparison
from cdite_core.wording import percent, rounded

USUAL = ["CD-Naive", "WCP-QR-Naive", "CD-Exact", "WCP-QR-Exact", "CD-Copula"]
_COLUMNS = {
    "standing": ("Standing", "What the method promises. See below."),
    "mean_length": ("Mean length", "From end to end, over the bounded intervals."),
    "true_coverage": ("True coverage", "The share of intervals that hold the true effect."),
    "excludes_zero": ("Excludes zero", "The share of intervals wholly above or below zero."),
    "unbounded": ("Unbounded", "The share of intervals that span the outcome's whole range."),
}


def _asked_for(space: Workspace, name: str, label: str, about: str) -> bool:
    on = st.toggle(label, space.choices.get(name, False), key=space.key(name), help=about)
    space.choices[name] = on
    return on


def _each(names: list[str], doing: str, compute: Callable[[str], Any]) -> dict[str, Any]:
    bar, found = st.empty(), {}
    with stopping_on_bad_input():
        for done, name in enumerate(names):
            bar.progress(done / len(names), f"{doing}: {title_of(name)}")
            found[name] = compute(name)
    bar.empty()
    return found


def show_other_methods(space: Workspace) -> None:
    analysis = space.result().analysis
    st.subheader("Other methods for new people", anchor=False)
    about = "This sets some people aside, fits again on the rest, and takes a few seconds."
    if not _asked_for(space, "other methods", "Compare Naive, Exact and the other methods", about):
        return
    if not (offered := offers_meta_learner(analysis.study)):
        st.caption(NO_META_LEARNER)
    names = space.choices["contenders"] = st.multiselect(
        "Methods",
        [name for name, (_, method) in CONTENDERS.items() if offered or method != META_LEARNER],
        space.choices.get("contenders", USUAL),
        title_of,
        key=space.key("contenders"),
        help="Observed uses a person's own outcome. The others use only their covariates.",
    )
    if not names:
        st.info("Choose at least one method.")
        return
    with st.sidebar:
        choose_rho(space)
    comparison = space.result().comparison
    bar = st.empty()

    def advance(share: float) -> None:
        bar.progress(share, "Setting some people aside, and fitting on the rest")

    with stopping_on_bad_input():
        comparison.methods(progress=advance)
    bar.empty()
    found = _each(names, "Computing the intervals", comparison.intervals)
    _show_board(comparison, found)
    show_figure(*comparison.lengths_picture(found), "lengths")
    if _asked_for(
        space, "by alpha", "Show length against α", "It tries six levels of each method."
    ):
        curves = _each(names, "Trying other levels", comparison.length_by_alpha)
        show_figure(*comparison.alpha_picture(curves), "by-alpha")


def _show_board(comparison: Comparison, found: dict[str, pd.DataFrame]) -> None:
    methods, alpha, verdict = (
        comparison.methods(),
        comparison.query.alpha,
        comparison.result.verdict,
    )
    board, design = methods.scoreboard(found), methods.design
    board["standing"] = [verdict.standing(STANDINGS[CONTENDERS[n][1]]).name for n in board.index]
    styles = {"standing": str, "mean_length": rounded}
    shown = {n: board[n].map(styles.get(n, "{:.1%}".format)) for n in _COLUMNS if n in board}
    st.dataframe(
        pd.DataFrame(shown).rename(title_of).rename_axis("Method"),
        column_config={
            name: st.column_config.TextColumn(label, help=about)
            for name, (label, about) in _COLUMNS.items()
        },
    )
    noise = methods.coverage_margin(alpha)
    st.caption(
        f"Every method is judged on the same {len(design):,} people, by a new fit without "
        "them. Lengths that differ by a few per cent can change places under another seed. "
        + (
            f"Coverage can stray from {percent(1 - alpha)} by about {noise:.0%} by chance."
            if "true_coverage" in board
            else "Coverage of effects cannot be measured here: nobody's true effect is known."
        )
    )
    by_standing: dict[str, tuple[str, list[str]]] = {}
    for name in found:
        method = CONTENDERS[name][1]
        by_standing.setdefault(STANDINGS[method].meaning, (method, []))[1].append(title_of(name))
    for method, names in by_standing.values():
        show_standing(method, ", ".join(names), verdict=verdict)
