"""The Compare page's picture of one person, and its table of the whole file."""

import numpy as np
import pandas as pd
import streamlit as st
from streamlit.delta_generator import DeltaGenerator

from cdite_app.controls import bound
from cdite_app.display import plain, show_figure
from cdite_app.state.workspace import Workspace
from cdite_core.conformal.stage_one.scores import SCORES
from cdite_core.diagnostics.comparison.between_scores import (
    LENGTH,
    SIZE,
    WCP,
    ScoreComparison,
)
from cdite_core.result import Comparison
from cdite_core.wording import percent, rounded

_TERMS = (
    "CD (conditional density) keeps the likeliest outcomes, and WCP (weighted conformal "
    "prediction) the middle ones. WCP as published fits its own quantile regression. On CD's "
    "density it differs from CD only in the score. CD-local cuts each person's density at a "
    "height of their own. All use the same rows and weights, and carry the same guarantee."
)


def _choose_row(space: Workspace, comparison: Comparison) -> int:
    """A row of the file, counted from 1: the user's, or else a typical one of the contrast."""
    analysis, picks = comparison.analysis, space.picks
    labels = analysis.study.table.frame.index
    numbers = np.flatnonzero(labels.isin(analysis.compared)) + 1
    row, is_own = picks.get("compared", (0, False))
    if not (is_own or row in numbers):
        row = labels.get_loc(comparison.typical_label()) + 1
        picks["compared"] = row, False

    def pick(row: int) -> None:
        picks["compared"] = int(row), True

    def draw() -> None:
        pick(np.random.default_rng().choice(numbers))

    with st.container(horizontal=True, vertical_alignment="center"):
        st.subheader("One person: row", anchor=False, help=_TERMS, width="content")
        tied = bound(space.key("compared-row"), row, pick)
        st.number_input("Row", 1, len(labels), width=150, label_visibility="collapsed", **tied)
        st.button("Someone else", on_click=draw, icon=":material/shuffle:")
    return row


def show_one_person(space: Workspace, comparison: Comparison) -> None:
    analysis = comparison.analysis
    study = analysis.study
    label = study.table.frame.index[_choose_row(space, comparison) - 1]
    if label in study.left_out.index:
        st.info(
            plain(f"This row was left out of the fit: {study.left_out[label]}. Choose another.")
        )
        return
    if label not in analysis.compared:
        st.info("This row is in neither arm of the contrast. Choose another.")
        return
    with st.spinner("Fitting WCP's quantile regression"):
        sentence, picture = comparison.one_person(label)
    st.markdown(plain(sentence))
    show_figure(*picture, "sets")


def show_whole_file(comparison: Comparison, lead: DeltaGenerator) -> None:
    """The progress goes in `lead`, and then the verdict."""
    alpha, headline = comparison.query.alpha, lead.empty()

    def advance(share: float) -> None:
        headline.progress(share, "Comparing CD with WCP on the whole file")

    sizes = comparison.sizes(alpha, progress=advance)
    headline.markdown(f"**{plain(sizes.verdict)}**")
    with st.spinner("Testing each score on held-out outcomes"):
        found = comparison.coverages(alpha)
    headline.markdown(f"**{plain(found.verdict)}**  \n{plain(' '.join(found.remarks))}")
    st.subheader("The whole file", anchor=False, help=_TERMS)
    st.table(_table(found), hide_index=True, border="horizontal")
    st.caption(_caption(found))
    with lead, st.spinner("Comparing them for new people"):
        new = comparison.new_sizes(alpha)
    lead.markdown(plain(new.for_new_people))


def _table(found: ScoreComparison) -> pd.DataFrame:
    table = found.table

    def share(name: str) -> list[str]:
        pairs = zip(table[name], table[f"{name}_se"], strict=True)
        return [f"{value:.1%} :gray[± {200 * error:.1f}]" for value, error in pairs]

    def means(measure: str) -> list[str]:
        changes = (np.nan if s == WCP else -found.saving(s, measure) for s in table.index)
        beside = ("" if np.isnan(c) else f" ({c:+z.0%})".replace("-", "−") for c in changes)
        return [f"**{rounded(m)}**{b}" for m, b in zip(table[measure], beside, strict=True)]

    shown = {"Score": [SCORES[score].title for score in table.index]}
    if found.has_gaps:
        shown |= {"As pieces": means(SIZE), "Pieces' coverage": share("pieces")}
    whole = "Mean values held" if found.counts_values else "Mean length"
    shown |= {
        "End to end" if found.has_gaps else whole: means(LENGTH if found.has_gaps else SIZE),
        "Held-out coverage": share("coverage"),
        "Quietest fifth": share("quietest"),
        "Noisiest fifth": share("noisiest"),
    }
    if "true_coverage" in table:
        shown["True effects covered"] = [f"{value:.1%}" for value in table["true_coverage"]]
    return pd.DataFrame(shown)


def _caption(found: ScoreComparison) -> str:
    gaps = " An outcome in a gap is a miss for the pieces, and covered from end to end."
    gaps = gaps if found.has_gaps else ""
    unbounded = f" Sizes leave out the {found.unbounded:.1%} of sets that are unbounded."
    return (
        "CD has its floor for noisy people. "
        "In brackets is the change from WCP as published. Coverage is of outcomes that the sets "
        f"never saw, with 95% margins. The {percent(1 - found.alpha)} target holds on average, not "
        f"for each fifth.{gaps}{unbounded if found.unbounded > 0 else ''}"
    )
