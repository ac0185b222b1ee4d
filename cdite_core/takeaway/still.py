"""One of our Plotly figures as a PNG. Plotly's own export needs a browser, so Matplotlib draws it.

It knows only the marks that the report uses: lines, dots, fills, bars, shapes and labels.
"""

import html
import io
import re
import warnings
from functools import cache
from typing import Any

import numpy as np
import plotly.graph_objects as go
from matplotlib import font_manager, ticker
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Rectangle
from matplotlib.text import Text
from matplotlib.transforms import blended_transform_factory

from cdite_core.plots.style import GUIDE

_POINTS = 0.75  # in a pixel
_DPI = 170
_SIZE = 8.0  # of text, in points
_DASHES = {"dash": "--", "dot": ":", "dashdot": "-.", "longdash": "--"}
_MARKERS = {
    "diamond": "D", "x": "x", "line-ns": "|", "square": "s",
    "triangle-left": "<", "triangle-right": ">",
}  # fmt: skip
_WIDER_FONTS = ("Noto Sans CJK JP", "Microsoft YaHei", "PingFang SC", "Arial Unicode MS")


def as_png(figure: go.Figure, width: int) -> bytes:
    """`width` is in pixels, as the figure's height is."""
    canvas = _Canvas(figure, width)
    bars = [trace for trace in figure.data if trace.type == "bar"]
    for before, trace in zip((None, *figure.data), figure.data, strict=False):
        axes = canvas.axes(trace.xaxis, trace.yaxis)
        if trace.type == "scatter":
            _scatter(axes, trace, before)
        else:
            _bars(axes, trace, bars if figure.layout.barmode in (None, "group") else [trace])
        if trace.showlegend is not False and trace.name and (drawn := _last_mark(axes, trace)):
            canvas.legend.setdefault(_plain(trace.name), drawn)
    canvas.finish()
    for text in canvas.figure.findobj(Text):
        text.set_fontfamily(_fonts())
    # A letter that no font has is drawn as a box. `catch_warnings` is not thread-safe, so the
    # filter stays, and matches only that warning from this module.
    warnings.filterwarnings("ignore", r"Glyph \d+ .*missing from", UserWarning, __name__)
    canvas.figure.savefig(out := io.BytesIO(), format="png", dpi=_DPI, bbox_inches="tight")
    return out.getvalue()


@cache
def _fonts() -> list[str]:
    found = {font.name for font in font_manager.fontManager.ttflist}
    return ["DejaVu Sans", *(name for name in _WIDER_FONTS if name in found)]


def _plain(text: object) -> str:
    """Users' text comes escaped, so any tag is ours."""
    bare = re.sub(r"<[^>]*>", "", str(text or "").replace("<br>", "\n"))
    return html.unescape(bare).replace("$", r"\$")


def _colour(colour: Any) -> Any:
    if colour is None or not isinstance(colour, str):
        return GUIDE if colour is None else [*map(_colour, colour)]
    if not colour.startswith("rgba"):
        return colour
    *parts, opacity = map(float, colour[5:-1].split(","))
    return (*(part / 255 for part in parts), opacity)


def _stroke(line: Any) -> dict[str, Any]:
    width = _POINTS * (2 if line.width is None else line.width)
    return {"color": _colour(line.color), "lw": width, "ls": _DASHES.get(line.dash, "-")}


def _last_mark(axes: Axes, trace: Any) -> Any:
    if trace.type == "bar":
        return axes.containers[-1]
    if not len(trace.x):
        return None
    return axes.collections[-1] if trace.fill or "lines" not in trace.mode else axes.lines[-1]


def _scatter(axes: Axes, trace: Any, before: Any) -> None:
    x, y, mode = np.asarray(trace.x), np.asarray(trace.y, float), trace.mode or ""
    if trace.fill:
        floor = before.y if trace.fill == "tonexty" else 0
        axes.fill_between(x, floor, y, color=_colour(trace.fillcolor), lw=0)
    if "lines" in mode and trace.line.width != 0:
        axes.plot(x, y, solid_capstyle="butt", **_stroke(trace.line))
    if (error := trace.error_x).array is not None:
        reach = [error.array if error.arrayminus is None else error.arrayminus, error.array]
        look = {"color": _colour(error.color or trace.marker.color), "lw": error.thickness or 1.5}
        axes.errorbar(x, y, xerr=np.maximum(reach, 0), fmt="none", **look)
    if "markers" in mode:
        _dots(axes, trace.marker, x, y, trace.line.color)
    if "text" in mode:
        way, _, side = (trace.textposition or "middle center").partition(" ")
        place: dict = {
            "ha": {"left": "right", "right": "left"}.get(side, "center"),
            "va": {"top": "bottom", "bottom": "top"}.get(way, "center"),
        }
        for at, text in zip(zip(x, y, strict=True), trace.text, strict=True):
            axes.text(*at, _plain(text), size=_SIZE, color=trace.textfont.color or "k", **place)


def _dots(axes: Axes, marker: Any, x: np.ndarray, y: np.ndarray, otherwise: Any) -> None:
    symbols = np.broadcast_to("circle" if marker.symbol is None else marker.symbol, len(x))
    sizes = _POINTS * np.broadcast_to(6 if marker.size is None else marker.size, len(x))
    colour = next((c for c in (marker.color, marker.line.color, otherwise) if c is not None), None)
    for symbol in np.unique(symbols):
        own, name = symbols == symbol, str(symbol).removesuffix("-open")
        shape = _MARKERS.get(name, "o")
        tint = _colour(
            colour if colour is None or isinstance(colour, str) else np.array(colour)[own]
        )
        look = {"color": tint} if name == symbol else {"facecolors": "w", "edgecolors": tint}
        edge = 1.2 if name != symbol or shape in "x|" else 0
        axes.scatter(
            x[own], y[own], (0.9 * sizes[own]) ** 2, marker=shape, lw=edge, zorder=3, **look
        )


def _bars(axes: Axes, trace: Any, beside: list[Any]) -> None:
    horizontal = trace.orientation == "h"
    at, lengths = (np.asarray(each) for each in (trace.x, trace.y)[:: -1 if horizontal else 1])
    if at.dtype.kind in "OU":
        axes.set_xticks(range(len(at)), [*map(_plain, at)])
        at = np.arange(len(at))
    width = 0.8 * (np.diff(np.sort(at)).min() if len(at) > 1 else 1) / len(beside)
    place = next(number for number, each in enumerate(beside) if each is trace)
    edge = {"edgecolor": _colour(trace.marker.line.color)} if trace.marker.line.color else {}
    middles = at + width * (place - (len(beside) - 1) / 2)
    draw = axes.barh if horizontal else axes.bar
    draw(
        middles,
        lengths,
        width,
        0 if trace.base is None else trace.base,
        color=_colour(trace.marker.color),
        **edge,
    )


class _Canvas:
    """A panel for each pair of Plotly's axes, in their domains."""

    def __init__(self, figure: go.Figure, width: int) -> None:
        self.layout, self.legend = figure.layout, dict[str, Any]()
        self.figure = Figure(((width - 90) / 96, (self.layout.height - 75) / 96))
        self.panels: dict[tuple[str, str], Axes] = {}

    def _axis(self, name: str) -> Any:
        return self.layout[f"{name[0]}axis{name[1:]}"]

    def axes(self, x: str | None, y: str | None) -> Axes:
        if (key := (x or "x", y or "y")) not in self.panels:
            (left, right), (low, high) = (self._axis(name).domain or (0, 1) for name in key)
            shared = next((axes for (own, _), axes in self.panels.items() if own == key[0]), None)
            place = (left, low, right - left, high - low)
            self.panels[key] = self.figure.add_axes(place, sharex=shared)
        return self.panels[key]

    def _axes_and_transform(self, mark: Any) -> tuple[Axes, Any]:
        x, y = refs = mark.xref or "x", mark.yref or "y"
        axes = self.axes(*(None if ref == "paper" else ref.split()[0] for ref in refs))
        scales = (axes.transAxes if "paper" in r or " " in r else axes.transData for r in (x, y))
        return axes, blended_transform_factory(*scales)

    def finish(self) -> None:
        for (x, y), axes in self.panels.items():
            self._style_axis(axes, "x", self._axis(x), (self._axis(x).anchor or "y") == y)
            self._style_axis(axes, "y", self._axis(y), True)
            axes.spines[:].set_visible(False)
            axes.set(facecolor="none", axisbelow=True)
        for shape in self.layout.shapes:
            axes, scale = self._axes_and_transform(shape)
            x0, x1, y0, y1 = shape.x0, shape.x1, shape.y0, shape.y1
            if shape.type == "line":
                axes.plot((x0, x1), (y0, y1), transform=scale, **_stroke(shape.line))
            else:
                look = {"color": _colour(shape.fillcolor), "lw": 0, "transform": scale}
                axes.add_patch(Rectangle((x0, y0), x1 - x0, y1 - y0, **look))
        for note in self.layout.annotations:
            axes, scale = self._axes_and_transform(note)
            axes.annotate(
                _plain(note.text),
                (note.x, note.y),
                (_POINTS * (note.xshift or 0), _POINTS * (note.yshift or 0)),
                scale,
                "offset points",
                annotation_clip=False,
                size=_SIZE * (note.font.size or 12) / 12,
                color=note.font.color or "k",
                weight="bold" if note.font.weight == "bold" else "normal",
                ha=note.xanchor or "center",
                va=note.yanchor if note.yanchor in ("top", "bottom") else "center",
            )
        if self.layout.showlegend or (self.layout.showlegend is None and len(self.legend) > 1):
            place: dict = {
                "loc": "lower left",
                "bbox_to_anchor": (0, 1),
                "ncols": 4,
                "frameon": False,
            }
            self.figure.legend(self.legend.values(), self.legend, fontsize=_SIZE, **place)

    def _style_axis(self, axes: Axes, way: str, given: Any, labelled: bool) -> None:
        axis, limits = getattr(axes, f"{way}axis"), getattr(axes, f"set_{way}lim")
        if given.tickvals is not None:
            texts = None if given.ticktext is None else [*map(_plain, given.ticktext)]
            axis.set_ticks(given.tickvals, texts)
        if given.ticktext is None and (given.tickformat or "").endswith("%"):
            axis.set_major_formatter(lambda share, _: f"{100 * share:.3g}%")
        elif isinstance(axis.get_major_formatter(), ticker.ScalarFormatter):
            axis.set_major_formatter(lambda value, _: f"{value:z,.8g}".replace("-", "−"))
        low, high = given.range or getattr(axes, f"get_{way}lim")()
        if given.rangemode == "tozero" and not given.range:
            low, high = min(low, -0.02 * high), max(high, -0.02 * low)
        limits(low, high)
        if given.zeroline:
            (axes.axvline if way == "x" else axes.axhline)(0, color=GUIDE, lw=0.8)
        axis.set_visible(given.visible is not False)
        axis.set_tick_params(length=0, labelsize=_SIZE, label1On=labelled)
        if given.showgrid is False:
            axis.grid(False)
        else:
            axis.grid(color="#E8EAEE", lw=0.6)
        if labelled:
            axis.set_label_text(_plain(given.title.text), size=_SIZE + 0.5)
