import numpy as np
import pandas as pd
import pytest
from scipy.integrate import trapezoid

from cdite_core import Result
from cdite_core.analysis import Query
from cdite_core.plots.intervals import distribution_figure, intervals_figure
from cdite_core.plots.style import BENEFIT, HARM


def trace(figure, name):
    return next(each for each in figure.data if (each.name or "").startswith(name))


def rows_around(estimate):
    frame = pd.DataFrame({"row": np.arange(len(estimate)) + 1, "estimate": estimate})
    return frame.assign(lower=estimate - 1, upper=estimate + 1)


@pytest.mark.parametrize(("lower_is_better", "colour"), [(False, BENEFIT), (True, HARM)])
def test_people_are_sorted_marked_and_traceable(lower_is_better, colour):
    rows = rows_around(np.array([5, np.nan, -3, 0, 2]))
    above = trace(intervals_figure(rows, "y", lower_is_better), "Above zero")
    assert (list(above.x), list(above.customdata)) == ([3, 4], [5, 1])
    assert above.marker.color == colour


def test_a_large_plot_stays_small_and_keeps_a_rare_group():
    estimate = np.random.default_rng(0).uniform(-0.9, 3, 50_000)
    estimate[123] = -2
    figure = intervals_figure(rows_around(estimate), "y")
    assert sum(len(each.x) for each in figure.data) < 5000
    assert list(trace(figure, "Below zero").customdata) == [124]
    assert (min(figure.data[0].y), max(figure.data[0].y)) == (-3, estimate.max() + 1)


def test_the_drawn_set_is_where_the_drawn_density_clears_the_drawn_threshold(analysis_of):
    analysis = analysis_of("two-peaked")
    position = int(np.argmax(analysis.study.treatment))
    figure = Result(analysis, Query(0.2)).plot(row=position + 1)
    curve, cut = trace(figure, "Under control"), trace(figure, "Threshold").y[0]
    ends = trace(figure, "Conformal set").x
    ends = ends[~np.isnan(ends)]
    assert len(ends) == 4
    np.testing.assert_allclose(np.interp(ends, curve.x, curve.y), cut, rtol=1e-3)
    seen, row = trace(figure, "Observed").x[0], analysis.rows(Query(0.2)).iloc[position]
    np.testing.assert_allclose(seen - ends[[-1, 0]], [row["lower"], row["upper"]], atol=1e-4)


def test_the_effect_distribution_splits_at_zero():
    effects = np.concatenate(
        [np.linspace(-2, -0.001, 100), np.zeros(200), np.linspace(0.001, 5, 700)]
    )
    figure = distribution_figure(effects, "y")
    assert [each.name for each in figure.data] == [
        "Above zero (70%)",
        "Below zero (10%)",
        "No effect (20%)",
    ]


def test_extrapolated_people_are_drawn_apart():
    rows = rows_around(np.array([5.0, 4, 0])).assign(standing=["extrapolated"] + 2 * ["guaranteed"])
    figure = intervals_figure(rows, "y")
    assert [list(trace(figure, name).customdata) for name in ("Extrap", "Above")] == [[1], [2]]


def test_a_few_huge_outcomes_do_not_flatten_the_rest():
    estimate = np.random.default_rng(0).normal(size=1000)
    estimate[:20] = np.linspace(-2000, 2000, 20)
    figure = intervals_figure(rows_around(estimate), "y")
    assert np.ptp(trace(figure, "Include zero").y) > 0.05 * np.ptp(figure.layout.yaxis.range)
    assert "squeezed" in figure.layout.yaxis.title.text
    assert (
        "squeezed" not in intervals_figure(rows_around(estimate[20:]), "y").layout.yaxis.title.text
    )


def test_the_hatching_and_the_dots_are_what_the_set_leaves_out_and_who_is_similar(analysis_of):
    analysis = analysis_of("two-peaked")
    card = Result(analysis, Query(0.2)).individuals.card(analysis.study.treatment.idxmax())
    person, figure = card.person, card.densities().figure
    hatched = trace(figure, "Left out")
    assert trapezoid(hatched.y, hatched.x) == pytest.approx(0.2, abs=0.06)
    dots = trace(figure, "Similar people, control").x
    np.testing.assert_allclose(dots, person.control.alike_outcomes)
