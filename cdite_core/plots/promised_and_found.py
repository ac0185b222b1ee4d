"""What a study promised, beside what later outcomes show."""

from textwrap import wrap

import plotly.graph_objects as go

from cdite_core.decisions.averages.estimate import Estimate
from cdite_core.diagnostics.validation import AVERAGE, COVERAGE, GAIN, GROUP, RISK
from cdite_core.plots.style import BENEFIT, GUIDE, PICKED, TREATED, literal, new_figure
from cdite_core.sentences.of_later_outcomes import FAILS, HOLDS, UNCLEAR, LaterWords, result_of

LATER_READING = (
    "Each line has the study's figure above the later one, with their 95% intervals. Coverage is "
    "of each later outcome, by a new person's set for the arm that they got. A gap too small "
    "to act on holds. A larger one that chance could explain is unclear."
)
_MARKS = {
    "The study": (GUIDE, "diamond"),
    f"Later: {HOLDS}": (BENEFIT, "circle"),
    f"Later: {UNCLEAR}": (PICKED, "square"),
    f"Later: {FAILS}": (TREATED, "x"),
}
_LINE, _AXIS, _MARGINS = 36, 58, 40  # pixels


def later_figure(later: LaterWords) -> go.Figure:
    """A panel for each scale."""
    words, money = later.words, later.value is not None
    gain = "in money" if money else words.level_axis + (", in points" if words.points else "")
    panels = {
        f"Gain a person, {gain}": later.of(GAIN),
        "Share of outcomes covered": later.of(COVERAGE) + later.of(GROUP),
        words.effect_axis: later.of(AVERAGE),
    }
    panels |= {f"Chance of {words.event}": later.of(RISK)} if later.of(RISK) else {}
    panels = {title: lines for title, lines in panels.items() if lines}
    height = sum(_LINE * len(lines) + _AXIS for lines in panels.values())
    figure, top, named = new_figure("", "", height + _MARGINS), height - _AXIS, set()
    for number, (title, lines) in enumerate(panels.items(), 1):
        suffix, is_share = str(number) if number > 1 else "", lines[0].kind not in (AVERAGE, GAIN)
        axes = {"xaxis": f"x{suffix}", "yaxis": f"y{suffix}"}
        for at, line in enumerate(lines):
            found = f"Later: {result_of(line)}"
            scale = 1 if is_share else later.units(line).scale
            for name, value, y in (("The study", line.promised, -0.18), (found, line.later, 0.18)):
                if value is not None:
                    _add(figure, name, value, scale, at + y, showlegend=name not in named, **axes)
                    named.add(name)
        low = top - _LINE * len(lines)
        labels = [
            "<br>".join(map(literal, wrap(later.label(e), 34, max_lines=2, placeholder="…")))
            + ("<br>(cannot be judged)" if e.later is None else "")
            for e in lines
        ]
        figure.layout[f"yaxis{suffix}"] = {
            "domain": [low / (height - _AXIS), top / (height - _AXIS)],
            "anchor": axes["xaxis"],
            "range": [len(lines) - 0.5, -0.5],
            "tickvals": [*range(len(lines))],
            "ticktext": labels,
            "showgrid": False,
            "zeroline": False,
            "automargin": True,
        }
        figure.layout[f"xaxis{suffix}"] = {
            "anchor": axes["yaxis"],
            "title": {"text": literal(title, 90), "standoff": 4},
            "tickformat": ".3~%" if is_share else None,
            "rangemode": "normal" if is_share else "tozero",
            "zeroline": not is_share,
            "zerolinecolor": GUIDE,
            "showgrid": True,
            "automargin": True,
        }
        top = low - _AXIS
    return figure.update_layout(showlegend=True)


def _add(
    figure: go.Figure, name: str, value: Estimate, scale: int, y: float, **more: object
) -> None:
    colour, symbol = _MARKS[name]
    above, below = scale * (value.upper - value.estimate), scale * (value.estimate - value.lower)
    figure.add_scatter(
        x=[scale * value.estimate],
        y=[y],
        error_x={"array": [above], "arrayminus": [below], "width": 0, "thickness": 3},
        name=name,
        legendgroup=name,
        mode="markers",
        marker={"color": colour, "size": 11, "symbol": symbol},
        hovertemplate="%{x}<extra></extra>",
        **more,
    )
