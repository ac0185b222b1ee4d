"""One person's outcome distributions, with the threshold and the conformal sets."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
import plotly.graph_objects as go

from cdite_core.analysis.rows.columns import ABOVE, BELOW
from cdite_core.conformal.person.explanation import card_decimals, effect_pieces
from cdite_core.plots.densities import STRIP_PIXELS, DensityPlot
from cdite_core.plots.intervals import sign_colours
from cdite_core.plots.style import ARM_NAMES, EACH_ARM, GUIDE, PICKED, literal
from cdite_core.wording import fixed, without_shared

if TYPE_CHECKING:
    from cdite_core.conformal.person.explanation import ArmOutcome, Person
    from cdite_core.data.words import Words
    from cdite_core.decisions.best_arms import EveryArm

MOST_IN_LEGEND, EFFECT_PIXELS = 3, 62
JOINT_READING = " Thin lines: the wider sets that hold for all the arms together."


def person_figure(
    person: Person,
    outcome_name: str,
    height: int = 440,
    assumed: Any = None,
    arm_names: Sequence[str | None] = (None, None),
    lower_is_better: bool = False,
) -> go.Figure:
    """Draw one person's outcome distributions, with the threshold and the conformal sets.

    Parameters
    ----------
    person : Person
        From `Analysis.explain`, or `ConformalITE.explain_observed` or `explain_new`.
    outcome_name, lower_is_better
        As in `intervals_figure`.
    height : int, default 440
        In pixels. It reads well down to 550 pixels wide.
    assumed : (lower, upper), optional
        Their interval given a correlation `rho`, to draw beside the set. They need an outcome.
    arm_names : (str, str), optional
        These replace "Under control" and "Under treatment".

    Returns
    -------
    plotly.graph_objects.Figure

    Examples
    --------
    >>> figure = person_figure(analysis.explain(0, query), "weight")  # with the names of `Analysis`
    >>> "Observed outcome" in [trace.name for trace in figure.data]
    True
    """
    if all(arm_names):
        arm_names = without_shared([str(name) for name in arm_names], 24)
    arms, look = [person.control, person.treated], (outcome_name, height, lower_is_better)
    return _figure(person, arms, (0, 1), *look, assumed, arm_names)


def every_arm_figure(
    person: Person,
    every: EveryArm,
    words: Words,
    height: int = 440,
    assumed: Any = None,
    lower_is_better: bool = False,
) -> go.Figure:
    """`person` is of the contrast, and has the two arms behind their interval."""
    arms = list(every.arms)
    arms[words.pair[0]], arms[words.pair[1]] = person.control, person.treated
    look = (words.axis, height + STRIP_PIXELS * (len(arms) - 2), lower_is_better)
    return _figure(person, arms, words.pair, *look, assumed, words.brief, every.joint)


def _figure(
    person: Person,
    arms: list[ArmOutcome],
    pair: tuple[int, int],
    outcome_name: str,
    height: int,
    lower_is_better: bool,
    assumed: Any,
    arm_names: Sequence[str | None],
    joint: np.ndarray | None = None,
) -> go.Figure:
    seen = [] if person.outcome is None else [person.outcome]
    if assumed is not None:
        assumed = np.sort(seen[0] + np.multiply(assumed, -1 if person.treatment else 1))
    marks = [
        *seen,
        *(() if assumed is None else assumed),
        *(() if joint is None else joint.ravel()),
    ]
    if person.censored:
        marks.append(person.horizon or 0)
    plot = DensityPlot(arms, outcome_name, marks, height)
    names = ARM_NAMES if len(arms) == 2 else [literal(name, 16) for name in arm_names]
    for arm, colour, name, own in zip(arms, EACH_ARM, names, arm_names, strict=False):
        plot.distribution(arm, colour, literal(own, 24) if own else f"Under {name}")
    for at, (arm, colour, name) in enumerate(zip(arms, EACH_ARM, names, strict=False)):
        if arm.pieces and at in pair:
            plot.shade(arm, colour)
            plot.shade_left_out(arm)
            plot.threshold(arm, colour, "Threshold")
        title = f"Conformal set, {name}" + (" (unbounded)" if arm.unbounded else "")
        pieces: Any = arm.pieces
        if person.censored and not pieces:
            pieces, title = [(person.outcome, person.horizon)], "Their own time"
        plot.strip(pieces, colour, title, name.capitalize() if len(arms) == 2 else name, 0.3)
        if joint is not None and arm.pieces:
            plot.whisker(joint[at], colour, f"All arms together, {name}")
        plot.dots(arm, colour, f"Similar people, {name}")
    if assumed is not None:
        plot.strip([assumed], PICKED, "If luck carries over", "Given ρ")
    if person.outcome is not None and person.treatment is not None:
        plot.figure.add_scatter(
            x=[person.outcome] * 2,
            y=[0, 1.04 * plot.top],
            mode="lines+markers",
            line={"color": EACH_ARM[pair[person.treatment]], "dash": "dot"},
            marker={"symbol": "diamond", "size": [0, 11], "opacity": 1},
            name="Observed outcome",
            showlegend=False,
            hovertemplate="%{x:.4~g}<extra></extra>",
        )
        right = person.outcome > sum(plot.range) / 2
        side = {"xanchor": "right" if right else "left", "xshift": -8 if right else 8}
        text = "Last seen" if person.censored else "Observed"
        plot.figure.add_annotation(
            x=person.outcome, y=1.04 * plot.top, text=text, showarrow=False, **side
        )
    fitted = person.treatment is not None  # a new person's effect has a figure of its own
    if fitted:
        colours = sign_colours(lower_is_better)
        _draw_subtraction(plot, person, colours)
        cause = "the treatment" if len(arms) == 2 else names[pair[1]]
        _draw_effect(plot.figure, person, cause, colours)
    figure = plot.finish(80 if len(arms) == 2 else 120, EFFECT_PIXELS * fitted)
    # The strips name the arms, where a legend of them all would cover the curves.
    return figure.update_layout(showlegend=len(arms) <= MOST_IN_LEGEND)


def _signed(effect: float, person: Person) -> str:
    return ("+" if effect > 0 else "") + fixed(effect, card_decimals(person))


def _draw_subtraction(plot: DensityPlot, person: Person, colours: dict[str, str]) -> None:
    """Arrows between their outcome and each end of the set, from control to treatment."""
    if person.outcome is None or person.censored:
        return
    ends = [end for end in dict.fromkeys(person.unseen.hull) if np.isfinite(end)]
    if not (ends := [end for end in ends if end != person.outcome]):
        return
    plot.strips.append("Change")
    row, same_side = len(plot.strips) - 1, np.ptp(np.greater(ends, person.outcome) * 1) == 0
    for at, end in enumerate(ends):
        tail, head = (end, person.outcome) if person.treatment else (person.outcome, end)
        colour = colours[ABOVE if head > tail else BELOW]
        y = row + (at - 0.5) / 2 * (same_side and len(ends) > 1)
        plot.figure.add_scatter(
            x=[tail, head],
            y=[y, y],
            yaxis="y3",
            mode="lines+markers+text",
            line={"color": colour, "width": 2},
            marker={"symbol": "arrow", "angleref": "previous", "size": [0, 11], "opacity": 1},
            text=[
                (f"\u00a0{_signed(head - tail, person)}\u00a0" if x == end else "")
                for x in (tail, head)
            ],
            textposition="middle left" if end < person.outcome else "middle right",
            textfont_color=colour,
            name="Change",
            cliponaxis=False,
            showlegend=False,
            hoverinfo="skip",
        )
    line = {"color": GUIDE, "dash": "dot", "width": 1.5}
    place = {"x0": person.outcome, "x1": person.outcome, "y0": -0.5, "y1": row + 0.5}
    plot.figure.add_shape(type="line", yref="y3", line=line, **place)


def _draw_effect(figure: go.Figure, person: Person, cause: str, colours: dict[str, str]) -> None:
    """The effect on an axis of its own, in pieces, with zero marked."""
    pieces = np.array(effect_pieces(person))
    finite = np.append(pieces[np.isfinite(pieces)], 0)
    width = np.ptp(finite) or np.ptp([*person.control.y, *person.control.atoms])
    # Zero stays clear of the edges, since a label stands on each side of it.
    reach = np.array([min(finite.min(), -0.6 * width), max(finite.max(), 0.6 * width)])
    reach += 0.16 * width * np.array([-1, 1])
    shared = {"xaxis": "x4", "yaxis": "y4", "showlegend": False, "hoverinfo": "skip"}
    for sign, low, high in ((BELOW, reach[0], 0), (ABOVE, 0, reach[1])):
        own = np.clip(pieces[(pieces[:, 0] < high) & (pieces[:, 1] > low)], low, high)
        x = np.column_stack([own, np.full(len(own), np.nan)]).ravel()
        line = {"color": colours[sign], "width": 14}
        figure.add_scatter(x=x, y=0 * x, mode="lines", line=line, name=f"Effect {sign}", **shared)
    points = pieces[pieces[:, 0] == pieces[:, 1], 0]
    marker = {"color": GUIDE, "size": 13}
    figure.add_scatter(x=points, y=0 * points, mode="markers", marker=marker, **shared)

    def write(text: str, x: float, y: float, anchor: str, shift: int = 0) -> None:
        place = {"x": x, "y": y, "xref": "x4", "yref": "y4", "xanchor": anchor, "xshift": shift}
        font = {"weight": "normal" if y else "bold"}
        figure.add_annotation(text=text, font=font, showarrow=False, **place)

    first, last = pieces.min(), pieces.max()
    if first == last:
        side = ("right", -10) if last > 0 else ("left", 10)
        write(f"{_signed(last, person)}, if the likeliest happens", last, 0, *side)
    for end, anchor, shift in ((first, "right", -8), (last, "left", 8)) if first < last else ():
        if np.isfinite(end):
            write(_signed(end, person), end, 0, anchor, shift)
    write("0: no effect", 0, 1, "center")
    write(f"← lower with {cause}", 0, -1, "right", -6)
    write(f"higher with {cause} →", 0, -1, "left", 6)
    zero = {"x0": 0, "x1": 0, "y0": -1.3, "y1": 0.6, "xref": "x4", "yref": "y4"}
    figure.add_shape(type="line", line={"color": GUIDE, "width": 2}, **zero)
    bare = {"showgrid": False, "zeroline": False, "fixedrange": True}
    figure.update_layout(
        xaxis4=bare | {"anchor": "y4", "range": reach, "visible": False},
        yaxis4=bare
        | {"anchor": "x4", "range": [-1.5, 1.5], "tickvals": [0], "ticktext": ["Effect"]},
    )


def person_reading(person: Person) -> str:
    arm = person.control if person.control.pieces else person.treated
    shapes = "Curves" if len(arm.y) else "Bars"
    rule = "the plausible ones"
    if arm.density_cut is not None or arm.mass_cut is not None:
        rule = "what rises above the threshold"
        if person.outcome is None:
            rule += ", and any gap in it"
    text = (
        f"{shapes}: how likely each outcome is for someone like this. The conformal set, shaded, "
        f"keeps {rule}. Dots: the most similar people's outcomes."
    )
    if any(arm.alike_censored):
        text += " A triangle's time is censored."
    return text
