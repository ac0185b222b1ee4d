"""The figures of the diagnostics, each with a title and a line on how to read it."""

from collections.abc import Iterable

import numpy as np
import pandas as pd
import plotly.graph_objects as go

from cdite_core.conformal.stage_one.scores import SCORES
from cdite_core.diagnostics.assumptions.attrition import FollowUp
from cdite_core.diagnostics.calibration.reliability import Reliability
from cdite_core.diagnostics.diagnosis import Diagnosis
from cdite_core.plots.style import (
    ARM_COLOURS,
    GUIDE,
    HARM,
    UNDECIDED,
    faded,
    literal,
    method_colour,
    new_figure,
)
from cdite_core.wording import rounded

MOST_BARS = 12
_ARMS = dict(zip(("control", "treated"), ARM_COLOURS, strict=True))
_DOTTED = {"color": GUIDE, "dash": "dot", "width": 1.5}

_READINGS = {
    "average": "The coloured bar is a 95% confidence interval for the mean effect, and shrinks as "
    "rows are added. It does not hold individual effects.",
    "overlap": "Treated people point up and controls down. The two should span much the same "
    "range.",
    "follow-up": "People with a small chance of being followed stand in for many others. Left of "
    "the dotted line, too few like them were followed for that to be trusted.",
    "balance": "Each line is a covariate, and zero means that the arms match on it. Weighting "
    "should pull the filled dots into the shaded band: a small gap, or one that chance allows. "
    "Crosses mark those outside it.",
    "coverage": "Outcomes are tested on ranges built without them. Points on or above the dotted "
    "line meet their target, and the whiskers show what chance allows.",
    "own coverage": "People are grouped by how often their own interval is said to hold. Points "
    "near the dotted line mean that their cards can be believed.",
    "chances": "People are grouped by their stated chance in the arm that they were in. Points "
    "near the dotted line mean that it happens about as often as stated.",
    "density fit": "Each held-out outcome is ranked within its own predicted distribution. Level "
    "bars mean a good fit, a U means that predictions are too sure, and a hump too cautious.",
    "group coverage": "The guarantee is an average, so groups can differ. A dot whose whisker "
    "stays left of the dotted target marks a group whose intervals miss too often.",
    "group length": "A longer bar means that less is known about each person's effect in that "
    "group.",
    "drivers": "A longer bar means that the estimate depends more on that covariate. Related "
    "covariates share the credit, and changing one need not change the effect. Grey bars mean "
    "that the variation is slight or may be noise.",
}


def reading_of(name: str, diagnosis: Diagnosis) -> str:
    """How to read that figure. It names only what is drawn."""
    text = _READINGS[name]
    if name == "average" and diagnosis.chances is None and np.isfinite(diagnosis.width.ends).all():
        text += " The grey bar, a typical person's interval, is there for comparison."
    if name == "overlap" and _has_extremes(diagnosis):
        text += " People beyond the dotted lines have a very small chance of one arm."
    return text


def _has_extremes(diagnosis: Diagnosis) -> bool:
    table, (low, high) = diagnosis.overlap.histogram, diagnosis.overlap.usual
    beyond = table[(table["low"] < low - 1e-9) | (table["high"] > high + 1e-9)]
    return bool(beyond[list(_ARMS)].to_numpy().any())


def check_figures(diagnosis: Diagnosis, outcome_name: str) -> dict[str, go.Figure]:
    """By the finding's name, for each check that has one picture."""
    followed = diagnosis.follow_up
    return {
        "overlap": overlap_figure(diagnosis),
        "balance": balance_figure(diagnosis),
        "coverage": coverage_figure(diagnosis),
        "density fit": density_fit_figure(diagnosis, outcome_name),
        **{
            each.finding.name: reliability_figure(diagnosis, each)
            for each in filter(None, (diagnosis.own_coverage, diagnosis.chances))
        },
        **({"follow-up": follow_up_figure(followed)} if followed else {}),
    }


def diagnostic_figures(diagnosis: Diagnosis, outcome_name: str) -> list[tuple[str, go.Figure, str]]:
    """Draw the average effect and the checks.

    Parameters
    ----------
    diagnosis : Diagnosis
        From `diagnose`.
    outcome_name : str
        For the axes.

    Returns
    -------
    list of (str, Figure, str)
        Each figure's title, the figure, and how to read it in plain text. Failed checks come first.

    Examples
    --------
    >>> from cdite_core.diagnostics import diagnose
    >>> figures = diagnostic_figures(diagnose(model, X), "weight")  # as in `ConformalITE`
    >>> "Overlap" in [title for title, figure, reading in figures]
    True
    """
    failed = {finding.name for finding in diagnosis.findings if not finding.ok}
    if "groups" in failed:
        failed.add("group coverage")
    average = average_figure(diagnosis, outcome_name)
    figures = {"average": ("Average effect", average, reading_of("average", diagnosis))}
    figures |= titled_figures(diagnosis, outcome_name, str(diagnosis.evenness.covariate))
    return [figures[key] for key in sorted(figures, key=lambda key: key not in failed)]


def titled_figures(
    diagnosis: Diagnosis, outcome_name: str, group_name: str
) -> dict[str, tuple[str, go.Figure, str]]:
    """The same by name, for the checks alone."""
    name, groups = group_name or str(diagnosis.evenness.covariate), diagnosis.evenness.table
    titles = {finding.name: finding.title for finding in diagnosis.findings}
    titles |= {"group coverage": f"Coverage by {name}", "group length": f"Width by {name}"}
    figures = check_figures(diagnosis, outcome_name) | {
        "group coverage": group_coverage_figure(diagnosis, groups, name),
        "group length": group_length_figure(diagnosis, groups, name, outcome_name),
        "drivers": drivers_figure(diagnosis),
    }
    return {key: (titles[key], each, reading_of(key, diagnosis)) for key, each in figures.items()}


def average_figure(diagnosis: Diagnosis, outcome_name: str, in_points: bool = False) -> go.Figure:
    average, scale = diagnosis.average_effect, 100 if in_points else 1
    bars = {"Average effect": ((average.lower, average.upper), _colour(diagnosis))}
    if diagnosis.chances is None:  # where chances lead, no one interval is typical
        bars["A typical person"] = (diagnosis.width.ends, UNDECIDED)
    figure = new_figure(f"Effect on {outcome_name}" + (", in points" if in_points else ""), "")
    for row, (name, (unscaled, colour)) in enumerate(bars.items()):
        ends = [scale * end for end in unscaled]
        span = " to ".join(map(rounded, ends))
        bounded = bool(np.isfinite(ends).all())
        if bounded:
            figure.add_scatter(
                x=ends,
                y=[row, row],
                name=name,
                mode="lines+markers",
                line={"color": colour, "width": 6},
                marker={"symbol": "line-ns", "size": 12, "line": {"color": colour, "width": 2}},
                hovertemplate=f"{span}<extra>{name}</extra>",
            )
        figure.add_shape(type="line", x0=0, x1=0, y0=row - 0.2, y1=row + 0.3, line=_DOTTED)
        figure.add_annotation(
            text=f"{name}: {span if bounded else 'unbounded'}",
            x=0,
            xref="paper",
            y=row - 0.4,
            showarrow=False,
        )
    figure.update_yaxes(visible=False, range=[len(bars) - 0.6, -0.7])
    return figure.update_layout(height=70 + 70 * len(bars), showlegend=False, margin_t=10)


def overlap_figure(diagnosis: Diagnosis) -> go.Figure:
    table = diagnosis.overlap.histogram
    figure = new_figure("Chance of treatment (propensity)", "Share of the arm")
    for sign, (arm, colour) in zip((-1, 1), _ARMS.items(), strict=True):
        figure.add_bar(
            x=(table["low"] + table["high"]) / 2,
            y=sign * table[arm] / table[arm].sum(),
            customdata=table[arm],
            name=arm.capitalize(),
            marker_color=colour,
            hovertemplate="%{customdata:,} people near %{x:.0%}",
        )
    if _has_extremes(diagnosis):
        for limit in diagnosis.overlap.usual:
            figure.add_vline(limit, line=_DOTTED)
    tallest = max(table[arm].max() / table[arm].sum() for arm in _ARMS)
    ticks = np.arange(-2, 3) * np.ceil(10 * tallest) / 20
    figure.update_yaxes(tickvals=ticks, ticktext=[f"{abs(tick):.0%}" for tick in ticks])
    figure.update_xaxes(range=[-0.01, 1.03], tickformat=".0%")
    return figure.update_layout(barmode="relative", bargap=0.05)


def balance_figure(diagnosis: Diagnosis) -> go.Figure:
    """The covariates with the widest gaps, before or after weighting."""
    table = diagnosis.balance.table
    table = table.assign(widest=table[["before", "after"]].abs().max(axis=1))
    shown = table.sort_values(["unbalanced", "widest"], ascending=False).head(MOST_BARS)
    title = f"Widest {len(shown)} of {len(table):,}" if len(shown) < len(table) else ""
    figure = _listing("Treated − control, in SDs", title, shown["label"])
    bad, band = shown["unbalanced"].to_numpy(), shown["tolerated"].to_numpy()
    figure.add_bar(
        x=2 * band,
        base=-band,
        y=np.arange(len(shown)),
        orientation="h",
        width=1,
        marker={"color": faded(GUIDE, 0.15), "line_width": 0},
        name="Tolerated",
        showlegend=False,
        hoverinfo="skip",
    )
    markers: dict[str, dict] = {
        "before": {"color": UNDECIDED, "symbol": "circle-open", "line_width": 2},
        "after": {
            "color": np.where(bad, HARM, _colour(diagnosis)),
            "symbol": np.where(bad, "x", "circle"),
        },
    }
    for when, marker in markers.items():
        figure.add_scatter(
            x=shown[when],
            y=np.arange(len(shown)),
            text=[literal(label) for label in shown["label"]],
            name=f"{when.capitalize()} weighting",
            mode="markers",
            marker={"size": 10, **marker},
            hovertemplate="%{text}: %{x:.2f}",
        )
    return figure.add_vline(0, line=_DOTTED)


def follow_up_figure(found: FollowUp) -> go.Figure:
    figure = _by_arm(found.histogram, "Chance of being followed to the end", 1)
    figure.add_vline(found.small, line=_DOTTED)
    return figure.update_layout(xaxis_tickformat=".0%")


def _by_arm(table: pd.DataFrame, x_title: str, scale: float) -> go.Figure:
    figure = new_figure(x_title, "Share of the arm")
    for arm, colour in _ARMS.items():
        figure.add_bar(
            x=scale * (table["low"] + table["high"]) / 2,
            y=table[arm] / table[arm].sum(),
            name=arm.capitalize(),
            marker_color=colour,
            hovertemplate="%{y:.1%}",
        )
    return figure.update_layout(xaxis_range=[0, scale], yaxis_tickformat=".0%")


def coverage_figure(diagnosis: Diagnosis) -> go.Figure:
    curve = diagnosis.coverage_curve
    figure = new_figure("Target coverage, 1 − α", "Held-out outcomes covered")
    ends = [curve["target"].min() - 0.03, 1]
    figure.add_scatter(x=ends, y=ends, name="Target", mode="lines", line=_DOTTED, hoverinfo="skip")
    figure.add_scatter(
        x=curve["target"],
        y=curve["share"],
        error_y=_whiskers(curve["share"], curve["standard_error"], _colour(diagnosis)),
        name="Reached",
        mode="markers",
        marker={"color": _colour(diagnosis), "size": 9},
        hovertemplate="%{y:.1%} at a target of %{x:.0%}<extra></extra>",
    )
    return figure.update_layout(xaxis_tickformat=".0%", yaxis_tickformat=".0%")


def reliability_figure(diagnosis: Diagnosis, found: Reliability) -> go.Figure:
    table = found.table
    if "arm" in table:
        figure = new_figure("Stated chance", "Share to whom it happened")
        series = {a.capitalize(): (table[table["arm"] == a], c) for a, c in _ARMS.items()}
    else:
        figure = new_figure("Stated own coverage", "Held-out outcomes covered")
        series = {"Reached": (table, _colour(diagnosis))}
    shares = table[["stated", "seen"]].to_numpy()
    ends = np.clip([0.97 * shares.min(), 1.03 * shares.max()], 0, 1)
    figure.add_scatter(
        x=ends, y=ends, name="As stated", mode="lines", line=_DOTTED, hoverinfo="skip"
    )
    for name, (bins, colour) in series.items():
        figure.add_scatter(
            x=bins["stated"],
            y=bins["seen"],
            error_y=_whiskers(bins["seen"], bins["standard_error"], colour),
            customdata=bins["rows"],
            name=name,
            mode="markers",
            marker={"color": colour, "size": 9},
            hovertemplate="%{y:.1%} of %{customdata:,} people, for %{x:.1%}<extra></extra>",
        )
    return figure.update_layout(xaxis_tickformat=".1~%", yaxis_tickformat=".1~%")


def density_fit_figure(diagnosis: Diagnosis, outcome_name: str) -> go.Figure:
    table = diagnosis.density_fit.histogram
    figure = _by_arm(table, f"Predicted percentile of {outcome_name}", 100)
    return figure.add_hline(1 / len(table), line=_DOTTED)


def group_coverage_figure(diagnosis: Diagnosis, groups: pd.DataFrame, covariate: str) -> go.Figure:
    """`groups` is a table from `by_group`."""
    figure, rows = _listing("Coverage", covariate, groups["group"]), np.arange(len(groups))
    figure.add_scatter(
        x=groups["coverage"],
        y=rows,
        error_x=_whiskers(groups["coverage"], groups["standard_error"], _colour(diagnosis)),
        customdata=groups["rows"],
        name="Held-out outcomes",
        mode="markers",
        marker={"color": _colour(diagnosis), "size": 10},
        hovertemplate="%{x:.1%} of %{customdata:,} people",
    )
    if "effect_coverage" in groups:
        figure.add_scatter(
            x=groups["effect_coverage"],
            y=rows + 0.2,
            name="True effects",
            mode="markers",
            marker={"color": GUIDE, "size": 10, "symbol": "diamond"},
            hovertemplate="%{x:.1%}",
        )
    figure.add_vline(1 - diagnosis.alpha, line=_DOTTED)
    return figure.update_layout(xaxis_tickformat=".0%", showlegend=True)


def group_length_figure(
    diagnosis: Diagnosis, groups: pd.DataFrame, covariate: str, outcome_name: str
) -> go.Figure:
    """`groups` is a table from `by_group`."""
    figure = _listing(f"Typical width, in {outcome_name}", covariate, groups["group"])
    bounded = np.isfinite(groups["length"])
    lengths = groups["length"].where(bounded, 0)
    texts = np.where(bounded, lengths.map(rounded), "unbounded")
    return _with_bars(figure, lengths, texts, _colour(diagnosis))


def drivers_figure(diagnosis: Diagnosis) -> go.Figure:
    shown = diagnosis.drivers.table.head(MOST_BARS)
    figure = _listing("Share of the estimate's variation", "", shown["covariate"])
    colour = _colour(diagnosis) if diagnosis.drivers.varies else UNDECIDED
    figure.update_xaxes(tickformat=".0%")
    return _with_bars(figure, shown["share"], [f"{s:.0%}" for s in shown["share"]], colour)


def _colour(diagnosis: Diagnosis) -> str:
    return method_colour(SCORES[diagnosis.score].label)


def _listing(x_title: str, y_title: str, labels: pd.Series) -> go.Figure:
    """A line for each label, from the top. By position, since shortened labels may be alike."""
    figure = new_figure(x_title, y_title, max(300, 110 + 23 * len(labels)))
    return figure.update_yaxes(
        tickvals=np.arange(len(labels)),
        ticktext=[literal(label, 24) for label in labels],
        range=[len(labels) - 0.4, -0.6],
    )


def _with_bars(
    figure: go.Figure, lengths: pd.Series, texts: Iterable[str], colour: str
) -> go.Figure:
    figure.add_bar(
        x=lengths,
        y=np.arange(len(lengths)),
        text=list(texts),
        orientation="h",
        textposition="outside",
        cliponaxis=False,
        marker_color=colour,
        hoverinfo="skip",
    )
    return figure.update_xaxes(range=[0, 1.2 * lengths.max() or 1])


def _whiskers(share: pd.Series, error: pd.Series, colour: str) -> dict:
    """Two standard errors, kept within 0 and 1."""
    above, below = np.minimum(2 * error, 1 - share), np.minimum(2 * error, share)
    return {"array": above, "arrayminus": below, "color": colour, "thickness": 1.5, "width": 3}
