"""Effect intervals: everyone's in one sorted plot, and one person's by several methods."""

import numpy as np
import pandas as pd
import plotly.graph_objects as go

from cdite_core.analysis.rows.columns import ABOVE, BELOW, INCLUDES, KINDS, SIGNS, kinds
from cdite_core.analysis.rows.identity import row_names
from cdite_core.conformal.flags import Flag, has_flag
from cdite_core.conformal.stage_two.standing import EXTRAPOLATED
from cdite_core.plots.style import (
    BENEFIT,
    GUIDE,
    HARM,
    PICKED,
    UNDECIDED,
    UNSUPPORTED,
    add_low_title,
    faded,
    fix_margins,
    literal,
    new_figure,
)
from cdite_core.wording import counted, rounded

MOST_DRAWN = 2000
DRAWN_OF_MANY = 300
_BANDS = 200
CROWDED, FEWEST_SQUEEZED = 25, 40  # typical ends in the whole range; and a count of ends


def sign_colours(lower_is_better: bool) -> dict[str, str]:
    sides = (HARM, BENEFIT) if lower_is_better else (BENEFIT, HARM)
    return dict(zip(KINDS, (*sides, UNDECIDED, UNSUPPORTED), strict=True))


def visible_range(values: np.ndarray) -> tuple[float, float]:
    """Zero and the finite values, less any so far out that they would flatten the rest."""
    finite = np.append(values[np.isfinite(values)], 0.0)
    low, high = np.quantile(finite, [0.005, 0.995])
    low, high = max(finite.min(), 2 * low - high), min(finite.max(), 2 * high - low)
    low, high = min(low, 0), max(high, 0)
    margin = 0.06 * (high - low) or 1.0
    return low - margin, high + margin


def _crowded_unit(ends: np.ndarray) -> float:
    """The size of a typical end, if a few huge ones would flatten the rest. Else 0."""
    finite = ends[np.isfinite(ends) & (ends != 0)]
    if len(finite) < FEWEST_SQUEEZED:
        return 0.0
    typical = float(np.median(np.abs(finite)))
    return typical if np.ptp(visible_range(finite)) > CROWDED * typical else 0.0


def _squeezed(values: np.ndarray, unit: float) -> np.ndarray:
    """Even near zero, and logarithmic far from it."""
    return np.arcsinh(values / unit) if unit else values


def _squeezed_ticks(unit: float, low: float, high: float) -> np.ndarray:
    first = np.ceil(np.log10(unit) - 0.2)
    reach = np.log10(unit) + max(-low, high) / np.log(10)
    sizes = 10 ** np.arange(first, reach + 1, 1 + (reach - first) // 4)
    return np.concatenate([-sizes[::-1], [0], sizes])


def intervals_figure(
    rows: pd.DataFrame, outcome_name: str, lower_is_better: bool = False
) -> go.Figure:
    """Draw everyone's intervals, sorted by their estimates.

    Parameters
    ----------
    rows : DataFrame
        From `Analysis.rows` or `Analysis.new_rows`.
    outcome_name : str
        For the axis.
    lower_is_better : bool, default False
        Swaps the colours of benefit and harm.

    Returns
    -------
    plotly.graph_objects.Figure
        Each dot's customdata is its `row`. Of over 2,000 people, about 300 are drawn, on a band.

    Examples
    --------
    >>> figure = intervals_figure(analysis.rows(query), "weight")  # with the names of `Analysis`
    >>> figure.layout.yaxis.title.text
    'Effect on weight'
    """
    found = rows[rows["lower"].notna()]
    # A drop-out's estimate is the expected effect, so they would form a block in the middle.
    left = has_flag(found, Flag.DROP_OUT) if "flags" in found else np.zeros(len(found), bool)
    found = found.iloc[np.lexsort((found["estimate"], left))]
    ends = found[["lower", "upper"]].to_numpy()
    unit = _crowded_unit(ends)
    ends, estimates = (_squeezed(each, unit) for each in (ends, found["estimate"].to_numpy()))
    low, high = visible_range(np.append(ends, estimates))
    # Infinite ends run off the plot.
    ends = np.nan_to_num(ends, neginf=2 * low - high, posinf=2 * high - low)
    figure = new_figure("People, sorted by estimated effect", "", 340)
    title = add_low_title(
        figure, f"Effect on {outcome_name}", *(["(squeezed scale)"] if unit else [])
    )
    if unit:
        ticks = _squeezed_ticks(unit, low, high)
        texts = [rounded(tick) for tick in ticks]
        figure.update_yaxes(tickvals=_squeezed(ticks, unit), ticktext=texts)
    many = len(found) > MOST_DRAWN
    if many:
        figure.add_trace(_envelope(ends))
    step, sign_of = len(found) / DRAWN_OF_MANY if many else 1, kinds(found).to_numpy()
    width = float(np.clip(500 * step / max(len(found), 1), 1, 5))
    for sign in (INCLUDES, EXTRAPOLATED.name, BELOW, ABOVE):
        members = np.flatnonzero(sign_of == sign)
        at = members[np.arange(0, len(members), step).astype(int)]
        drawn, colour = found.iloc[at], sign_colours(lower_is_better)[sign]
        symbol = "circle" if sign in SIGNS else "x"
        figure.add_scatter(
            x=np.repeat(at + 1, 3),
            y=np.column_stack([ends[at], np.full(len(at), np.nan)]).ravel(),
            mode="lines",
            line={"color": faded(colour, 0.45), "width": width},
            hoverinfo="skip",
            legendgroup=sign,
            showlegend=False,
        )
        figure.add_scatter(
            x=at + 1,
            y=estimates[at],
            mode="markers",
            marker={"color": colour, "symbol": symbol, "size": 3 + width},
            selected={"marker": {"color": PICKED, "size": 12}},
            unselected={"marker": {"opacity": 1}},
            name=f"{sign.capitalize()} ({len(members):,})",
            legendgroup=sign,
            customdata=drawn["row"].tolist(),
            text=[
                f"{literal(name)}<br>estimate {rounded(estimate)}"
                for name, estimate in zip(row_names(drawn), drawn["estimate"], strict=True)
            ],
            hovertemplate="%{text}<extra></extra>",
        )
    fix_margins(figure, top=35, left=(80 if unit else 52) + title)
    zero = {"type": "line", "xref": "paper", "x0": 0, "x1": 1, "y0": 0, "y1": 0}
    shapes = [zero | {"line": {"color": GUIDE, "width": 1}}]
    if left.any():
        edge = {"x0": (~left).sum() + 0.5, "x1": (~left).sum() + 0.5, "y0": 0, "y1": 1}
        shapes.append(
            {"yref": "paper", "type": "line", "line": {"color": GUIDE, "dash": "dot"}} | edge
        )
        place = {"x": 1, "y": 1, "xref": "paper", "yref": "paper", "yanchor": "bottom"}
        text = counted(left.sum(), "drop-out")
        figure.add_annotation(text=text, xanchor="right", showarrow=False, **place)
    return figure.update_layout(
        shapes=shapes,
        yaxis_range=[low, high],
        xaxis={"range": [0.5 - len(found) / 100, 0.5 + len(found) * 1.01], "tickformat": ",d"},
        legend={"itemsizing": "constant", "traceorder": "reversed"},
        hovermode="closest",
        hoverdistance=150,
    )


def intervals_reading(count: int) -> str:
    text = (
        "Each vertical line is one person's interval, and its dot their estimate. Up to α of "
        "them miss, so a line on one side of zero is no finding by itself."
    )
    if count > MOST_DRAWN:
        text += (
            f" The pale band spans all {count:,} intervals, and about {DRAWN_OF_MANY} evenly "
            "spaced people are drawn on it."
        )
    return text


def _envelope(ends: np.ndarray) -> go.Scatter:
    edges = np.linspace(0, len(ends), _BANDS + 1).astype(int)
    x = np.repeat(edges + 0.5, 2)[1:-1]
    lowest = np.repeat(np.minimum.reduceat(ends[:, 0], edges[:-1]), 2)
    highest = np.repeat(np.maximum.reduceat(ends[:, 1], edges[:-1]), 2)
    return go.Scatter(
        x=np.append(x, x[::-1]),
        y=np.append(lowest, highest[::-1]),
        mode="none",
        fill="toself",
        fillcolor=faded(UNDECIDED, 0.15),
        hoverinfo="skip",
        showlegend=False,
    )


def effect_figure(intervals: dict[str, tuple[pd.Series, str]], outcome_name: str) -> go.Figure:
    """One person's intervals: label -> their row of a result, and a colour."""
    figure = new_figure(f"Effect on {outcome_name}", "", 110 + 36 * len(intervals))
    values = np.array([[r["lower"], r["estimate"], r["upper"]] for r, _ in intervals.values()])
    low, high = visible_range(values.ravel())
    for (label, (_, colour)), points in zip(intervals.items(), values, strict=True):
        symbols = np.where(
            np.isinf(points),
            ["triangle-left", "", "triangle-right"],
            ["line-ns", "circle", "line-ns"],
        )
        figure.add_scatter(
            x=np.clip(points, low, high),
            y=[label] * 3,
            mode="lines+markers",
            line={"color": colour, "width": 4},
            marker={"symbol": symbols, "size": 12, "line": {"color": colour, "width": 2}},
            text=[rounded(point) for point in points],
            hovertemplate="%{text}<extra></extra>",
            name=label,
            cliponaxis=False,
        )
    fix_margins(figure, top=35, left=75 if len(intervals) > 1 else 15)
    zero = {"type": "line", "yref": "paper", "x0": 0, "x1": 0, "y0": 0, "y1": 1}
    return figure.update_layout(
        shapes=[zero | {"line": {"color": GUIDE, "width": 1}}],
        xaxis_range=[low, high],
        yaxis={"autorange": "reversed", "showgrid": False, "visible": len(intervals) > 1},
        showlegend=False,
    )


def distribution_figure(
    effects: np.ndarray, outcome_name: str, lower_is_better: bool = False
) -> go.Figure:
    """One person's row of `effect_distribution`, coloured by its side of zero."""
    values, counts = np.unique(effects, return_counts=True)
    width = None
    if len(values) > 40:
        low, high = np.quantile(values, [0.002, 0.998])
        width = (high - low) / 40
        # Zero is a bin edge, and exactly zero has a bar of its own.
        binned = (np.floor(np.clip(effects, low, high) / width) + 0.5) * width
        values, counts = np.unique(np.where(effects == 0, 0, binned), return_counts=True)
    figure = new_figure(f"Effect on {outcome_name}", "Probability", 280)
    for sign, own in zip(SIGNS, (values > 0, values < 0, values == 0), strict=True):
        name, share = "no effect" if sign == INCLUDES else sign, counts[own] / len(effects)
        if own.any():
            figure.add_bar(
                x=values[own],
                y=share,
                width=width and width * (0.3 if sign == INCLUDES else 0.95),
                marker_color=sign_colours(lower_is_better)[sign],
                name=f"{name.capitalize()} ({share.sum():.0%})",
                hovertemplate="%{x:.3~g}: %{y:.1%}<extra></extra>",
            )
    return figure.update_layout(barmode="overlay", yaxis_tickformat=".0%", showlegend=True)
