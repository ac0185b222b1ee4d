"""What a step is made of."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import plotly.graph_objects as go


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
    aside: Callable[[Any], str] | None = None


def shown(value: float) -> str:
    return f"{round(value, 2) + 0.0:.2f}".replace("-", "−")
