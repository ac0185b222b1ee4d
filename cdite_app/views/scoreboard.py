"""The Compare page's table: each method's standing, length and coverage."""

from functools import partial

import numpy as np
import pandas as pd
import streamlit as st

from cdite_app.controls import show_standing
from cdite_app.state import Workspace
from cdite_core.analysis import Analysis
from cdite_core.analysis.comparison import CONTENDERS, scoreboard
from cdite_core.conformal.scores import SCORES
from cdite_core.data.wording import percent, rounded
from cdite_core.diagnostics import held_out_coverage
from cdite_core.effects.registry import STANDINGS

_COLUMNS = {
    "standing": ("Standing", "What the method promises. See below."),
    "mean_length": ("Mean length", "In the outcome's units, over the bounded intervals."),
    "true_coverage": ("True coverage", "The share of intervals that hold the true effect."),
    "excludes_zero": ("Excludes zero", "The share of people for whom the direction is clear."),
    "unbounded": ("Unbounded", "The share of intervals that span the outcome's whole range."),
}


def show_scoreboard(space: Workspace, analysis: Analysis, found: dict[str, pd.DataFrame]) -> None:
    board, alpha = scoreboard(found), space.query.alpha
    people = len(next(iter(found.values())))
    st.markdown(
        f"Every method is judged on the same {people:,} people, with models fitted without them. "
        f"The target coverage is {percent(1 - alpha)}. Lengths that differ by a few per cent can "
        "change places under another seed."
    )
    styles = {"standing": str, "mean_length": rounded}
    shown = {n: board[n].map(styles.get(n, "{:.1%}".format)) for n in _COLUMNS if n in board}
    st.dataframe(
        pd.DataFrame(shown).rename_axis("Method"),
        column_config={
            name: st.column_config.TextColumn(label, help=about)
            for name, (label, about) in _COLUMNS.items()
        },
    )
    if "true_coverage" in board:
        noise = 2 * np.sqrt(alpha * (1 - alpha) / people)
        st.caption(f"With this many people, coverage can stray by about {noise:.0%} by chance.")
    else:
        _show_held_out(space, analysis, alpha)
    by_standing: dict[str, tuple[str, list[str]]] = {}
    for name in found:
        method = CONTENDERS[name][1]
        by_standing.setdefault(STANDINGS[method].meaning, (method, []))[1].append(name)
    for method, names in by_standing.values():
        show_standing(method, ", ".join(names))


def _show_held_out(space: Workspace, analysis: Analysis, alpha: float) -> None:
    st.info(
        "Effect coverage cannot be measured on this file, because nobody's true effect is known. "
        "What can be measured is how often each score's sets hold the outcomes that were observed."
    )
    for column, (name, score) in zip(st.columns(len(SCORES)), SCORES.items(), strict=True):
        check = partial(held_out_coverage, analysis.model.with_score(name), alpha)
        held = space.remember(f"held-out {name}", alpha, check)
        column.metric(
            f"{score.label}: held-out coverage",
            f"{held.share:.1%}",
            help=f"Of {held.rows:,} observed outcomes, each tested on a set that it did not help "
            f"to make. The standard error is {held.standard_error:.1%}.",
        )
