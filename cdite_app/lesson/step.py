"""What a step is made of, and how it is laid out."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import plotly.graph_objects as go
import streamlit as st

from cdite_app.display import show_figure
from cdite_app.state.workspace import workspace


@dataclass(frozen=True)
class Control:
    label: str
    options: Sequence[Any]
    start: Any
    help: str
    ordered: bool = True


@dataclass(frozen=True)
class Step:
    """`compute` takes the control's value. The other callables take its result."""

    name: str
    title: str
    story: str
    control: Control
    compute: Callable[[Any], Any]
    figure: Callable[[Any], go.Figure]
    reading: Callable[[Any], str]
    finding: Callable[[Any], str]
    footnote: Callable[[Any], None] | None = None


def shown(value: float) -> str:
    return f"{round(value, 2) + 0.0:.2f}".replace("-", "−")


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
    if step.footnote:
        step.footnote(result)
