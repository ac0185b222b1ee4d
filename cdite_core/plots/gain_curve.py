"""The gain curve of a treatment plan."""

import plotly.graph_objects as go

from cdite_core.decisions.plan import TreatmentPlan
from cdite_core.plots.style import BENEFIT, GUIDE, PICKED, add_band, faded, new_figure

GAIN_READING = (
    "The gain over treating no one, as more people are treated, best first. Each person was ranked "
    "by a model that had not seen them. Choosing people pays where the curve and its 95% band rise "
    "above both zero and the dashed line."
)


def gain_figure(plan: TreatmentPlan, outcome_name: str, in_points: bool = False) -> go.Figure:
    """`in_points` shows a yes-or-no outcome's gain in percentage points."""
    scale, unit = (100, ", in points") if in_points else (1, "")
    share = plan.curve["share"]
    (gain, lower, upper) = scale * plan.curve[["gain", "lower", "upper"]].T.to_numpy()
    figure = new_figure("Share of people treated", f"Gain a person{unit}: {outcome_name}", 360)
    add_band(figure, share, lower, upper, BENEFIT)
    figure.add_scatter(
        x=share,
        y=gain,
        name="Best first",
        mode="lines",
        line={"color": BENEFIT, "width": 3},
        customdata=list(zip(lower, upper, strict=True)),
        hovertemplate="Treat %{x:.0%}: %{y:.3~r} (%{customdata[0]:.3~r} to "
        "%{customdata[1]:.3~r})<extra></extra>",
    )
    at_random = {"color": GUIDE, "dash": "dash"}
    figure.add_scatter(
        x=[0, 1],
        y=[0, scale * plan.each_treated.estimate],
        name="At random" if len(plan.shares) == 2 else "The best single arm, at random",
        mode="lines",
        line=at_random,
        hoverinfo="skip",
    )
    figure.add_scatter(
        x=[plan.share],
        y=[scale * plan.over_no_one.estimate],
        name="The plan",
        mode="markers",
        marker={"color": PICKED, "size": 13, "symbol": "diamond"},
        cliponaxis=False,
        hovertemplate="The plan treats %{x:.0%}: %{y:.3~r}<extra></extra>",
    )
    if plan.budget < 1:
        shade = {"fillcolor": faded(GUIDE, 0.15), "line_width": 0}
        figure.add_vrect(plan.budget, 1, annotation_text="Over the budget", **shade)
    figure.update_xaxes(tickformat=".0%", range=[0, 1])
    figure.update_yaxes(zeroline=True, zerolinecolor=GUIDE)
    figure.update_layout(legend_traceorder="normal")
    return figure
