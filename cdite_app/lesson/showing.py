"""How a step is laid out, and what follows the last three."""

from collections.abc import Callable
from typing import Any

import streamlit as st

from cdite_app.controls import show_standing
from cdite_app.display import show_figure
from cdite_app.menu import link_to
from cdite_app.state.workspace import workspace
from cdite_core.conformal.stage_two.registry import LABELS, STANDINGS
from cdite_core.experiments.lesson import Control, Step

_RECIPES = {
    "observed": "needs the seen outcome, and one set",
    "naive": "makes a 95% set for each outcome, and takes every difference between the two",
    "exact": "predicts the ends of Observed intervals, then calibrates a second time",
    "copula": "joins the two densities, assuming unrelated luck (step 7)",
    "inexact": "predicts the Observed ends too, leaning a little outwards",
    "x": "predicts them in each group, and blends the two",
}


# Every result is of a seeded simulation, so all users can share it.
@st.cache_resource(max_entries=64, show_spinner="Simulating and fitting…")
def _result(name: str, value: Any, _compute: Callable[[Any], Any]) -> Any:
    return _compute(value)


def _choose(control: Control, key: str) -> Any:
    """Streamlit forgets a widget that is not drawn, so the choice is kept beside it."""
    chosen, label, options = workspace().lesson, control.label, control.options
    now = chosen.get(key, control.start)
    shared: dict[str, Any] = {"key": key, "help": control.help}
    if control.ordered:
        chosen[key] = st.select_slider(label, options, now, **shared)
    else:
        chosen[key] = st.radio(label, options, options.index(now), horizontal=True, **shared)
    return chosen[key]


def show_step(number: int, step: Step) -> None:
    st.subheader(f"{number}. {step.title}", anchor=False)
    words, picture = st.columns([2, 3], gap="medium")
    with words:
        st.markdown(step.story)
        value = _choose(step.control, f"lesson-control-{number}")
    result = _result(step.name, value, step.compute)
    words.container(border=True).markdown(step.finding(result))
    with picture:
        show_figure(step.figure(result), step.reading(result), f"lesson-figure-{number}")
    if step.aside:
        st.container(border=True).markdown(step.aside(result))
    if step.name == "Effect":
        _show_records(result)
    elif step.name == "Luck (ρ)":
        show_standing("naive", "Naive")
        show_standing("copula", "Copula")
    elif step.name == "The limit":
        with st.container(horizontal=True):
            link_to("data", "Try it on a sample or your own file")
            link_to("benchmarks", "See every method's record")


def _show_records(found: Any) -> None:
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
            "Method": LABELS[method],
            "Covers": f"{record.coverage:.0%}",
            "Length": f"{record.length:.1f}",
            "Standing": STANDINGS[method].name,
        }
        for method, record in found.records.items()
    ]
    numbers, recipes = st.columns(2, gap="medium")
    numbers.table(rows, hide_index=True, border="horizontal")
    recipes.markdown("\n".join(f"- **{LABELS[m]}** {_RECIPES[m]}." for m in found.records))
