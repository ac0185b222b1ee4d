"""Before and after: the arms over time, the effect since the start, and one person's path."""

import numpy as np
import pandas as pd
import plotly.graph_objects as go

from cdite_core.conformal.person.explanation import Person
from cdite_core.data.designs.stacking import Stack, course
from cdite_core.data.words import Words
from cdite_core.decisions.averages.estimate import FEWEST_UNITS
from cdite_core.plots.style import CONTROL, EACH_ARM, GUIDE, TREATED, faded, literal, new_figure

MOST_COHORTS, _MOST_TICKS = 5, 12
COURSES_READING = (
    "Each line is a mean, with no adjustment for the covariates. Large dots are treated periods. "
    "The lines may lie apart, but before the start they should move together. A mean of under "
    f"{FEWEST_UNITS} people is not drawn."
)
EVENT_STUDY_READING = (
    "Each dot is the gap between the treated and controls like them, beyond its mean before the "
    "start, with a 95% interval. The hollow ones are a check: nothing had happened yet, so they "
    "should lie near zero. One in twenty misses it by chance. A period with under "
    f"{FEWEST_UNITS} treated people is not drawn."
)
PATH_READING = (
    "The most similar controls are moved to their level before the start. The band is where their "
    "mean could have been without the treatment."
)
_START = {"color": GUIDE, "dash": "dot", "width": 1.5}


def _over_periods(stack: Stack, words: Words, height: int) -> go.Figure:
    figure = new_figure(words.name(words.study.roles.period), words.level_axis, height)
    ticks = range(0, len(stack.periods), -(-len(stack.periods) // _MOST_TICKS))
    labels = [literal(stack.periods[at], 16) for at in ticks]
    span = [-0.3, len(stack.periods) - 0.7]
    return figure.update_xaxes(tickvals=[*ticks], ticktext=labels, range=span, showgrid=False)


def _mark_start(figure: go.Figure, x: float) -> None:
    figure.add_shape(type="line", x0=x, x1=x, y0=0, y1=1, yref="paper", line=_START)


def _add_path(figure: go.Figure, stack: Stack, values: np.ndarray, **look: object) -> None:
    at = np.flatnonzero(~np.isnan(values))
    text = [literal(stack.periods[each]) for each in at]
    hover = "%{text}: %{y:.4~r}"
    figure.add_scatter(x=at, y=values[at], text=text, hovertemplate=hover, **look)


def courses_figure(stack: Stack, words: Words) -> go.Figure:
    study, figure = words.study, _over_periods(stack, words, 340)
    arm = study.design.once_each(study.treatment)
    own = study.table.frame[study.roles.weight].to_numpy() if study.roles.weight else None
    controls, treated = (arm.index[arm == each].to_numpy() for each in (0, 1))
    starts, cohorts = np.unique(stack.start[treated], return_counts=True)
    never = len(stack.periods)
    lines = [(words.arm_names[0] or "Controls", controls, never)]
    if 1 < len(starts) <= MOST_COHORTS and cohorts.min() >= FEWEST_UNITS:
        lines += [
            (f"From {stack.periods[s]}", treated[stack.start[treated] == s], s) for s in starts
        ]
    else:
        lines.append((words.arm_names[1] or "Treated", treated, starts[0]))
    for (name, people, start), colour in zip(lines, EACH_ARM, strict=False):
        means = course(stack.outcomes[people], None if own is None else own[people])
        means[np.isfinite(stack.outcomes[people]).sum(axis=0) < FEWEST_UNITS] = np.nan
        sizes = np.where(np.flatnonzero(~np.isnan(means)) >= start, 10, 4)
        look = {"line": {"color": colour, "width": 2.5}, "marker": {"size": sizes, "opacity": 1}}
        _add_path(figure, stack, means, name=literal(name, 24), mode="lines+markers", **look)
    if len(lines) == 2:
        _mark_start(figure, starts[0] - 0.5)
    return figure


def event_study_figure(table: pd.DataFrame, words: Words) -> go.Figure:
    figure = new_figure("Periods since the start", words.effect_axis, 340)
    table = table[table["people"] >= FEWEST_UNITS].dropna(subset="estimate")
    for name, colour, symbol, own in (
        ("Before: a check", GUIDE, "circle-open", table[table["periods_since"] < 0]),
        ("After: the effect", TREATED, "circle", table[table["periods_since"] >= 0]),
    ):
        x, gaps = own["periods_since"], own[["lower", "upper"]].assign(gap=np.nan)
        figure.add_scatter(
            x=np.repeat(x, 3),
            y=gaps.to_numpy().ravel(),
            mode="lines",
            line={"color": faded(colour, 0.6), "width": 3},
            showlegend=False,
            hoverinfo="skip",
        )
        figure.add_scatter(
            x=x,
            y=own["estimate"],
            name=name,
            mode="markers",
            marker={
                "color": colour,
                "size": 11,
                "symbol": symbol,
                "line_width": 2 * ("-" in symbol),
            },
            customdata=own[["lower", "upper", "people"]],
            hovertemplate="%{y:.3~r} (%{customdata[0]:.3~r} to %{customdata[1]:.3~r}), from "
            "%{customdata[2]:,} treated<extra></extra>",
        )
    _mark_start(figure, -0.5)
    times = table["periods_since"].tolist()
    figure.update_xaxes(tickvals=times[:: 1 + len(times) // 24], showgrid=False)
    return figure.update_yaxes(zeroline=True, zerolinecolor=GUIDE, rangemode="tozero")


def path_figure(stack: Stack, row: int, person: Person, words: Words, height: int) -> go.Figure:
    figure, start = _over_periods(stack, words, height), stack.start[row]
    (before,), (after,) = stack.sides(np.array([row]))
    alike = dict.fromkeys(stack.person[words.study.outcome.index[[*person.control.alike]]])
    paths = [path for path in stack.outcomes[[*alike]] if not np.isnan(path[:start]).all()]
    span = [start - 0.3, len(stack.periods) - 0.7]
    if np.isfinite(ends := before + np.array(person.control.hull)).all():
        edge = {"x": span, "mode": "lines", "line_width": 0, "hoverinfo": "skip"}
        figure.add_scatter(y=[ends[0]] * 2, showlegend=False, **edge)
        name, colour = "If untreated", faded(CONTROL, 0.18)
        figure.add_scatter(y=[ends[1]] * 2, fill="tonexty", fillcolor=colour, name=name, **edge)
    shown = [*stack.outcomes[row], *ends]
    for at, path in enumerate(paths):
        path += (
            before - np.nanmean((path - stack.levels)[:start]) - np.nanmean(stack.levels[:start])
        )
        look = {"line": {"color": faded(CONTROL, 0.5), "width": 1}, "showlegend": not at}
        _add_path(figure, stack, path, name="Similar controls", mode="lines", **look)
    figure.add_scatter(
        x=span,
        y=[after] * 2,
        name="Their mean",
        mode="lines",
        line={"color": TREATED, "dash": "dot"},
        hoverinfo="skip",
    )
    look = {"line": {"color": TREATED, "width": 2.5}, "mode": "lines+markers"}
    _add_path(figure, stack, stack.outcomes[row], name="This person", **look)
    _mark_start(figure, start - 0.5)
    # One wild control must not flatten the rest.
    shown += [*pd.DataFrame(paths).quantile([0.1, 0.9]).to_numpy().ravel()]
    low, high = (end(np.compress(np.isfinite(shown), shown)) for end in (np.min, np.max))
    room = 0.12 * (high - low) or 1
    figure.update_xaxes(title=None).update_yaxes(range=[low - room, high + room])
    return figure.update_layout(legend_traceorder="reversed")
