"""What is drawn for one person is what made their interval."""

import numpy as np
import pytest
from scipy.integrate import trapezoid

from cdite_core.conformal.flags import Flag, has_flag
from cdite_core.experiments.simulations import simulate

pytestmark = pytest.mark.filterwarnings("ignore::cdite_core.UnboundedIntervalWarning")
ROWS = range(0, 700, 100)


@pytest.mark.parametrize(
    "options", [{}, {"side": "lower"}, {"side": "upper"}, {"gamma": 1.5}, {"gamma": 100}], ids=str
)
def test_an_observed_persons_set_gives_their_interval(any_model, score, options):
    model, sample, outcome = any_model
    model = model.with_score(score)
    intervals = model.observed_interval(**options)
    for row in ROWS:
        person = model.explain_observed(row, **options)
        assert (person.treatment, person.outcome) == (sample.treatment[row], outcome[row])
        own, other = (person.control, person.treated)[:: -1 if person.treatment else 1]
        effects = (np.array(other.hull) - person.outcome) * (-1 if person.treatment else 1)
        assert sorted(effects) == pytest.approx(intervals.iloc[row, 1:3].tolist(), abs=1e-4)
        assert other.unbounded == has_flag(intervals, Flag.UNBOUNDED)[row]
        assert not own.pieces


@pytest.mark.parametrize("side", ["both", "lower"])
def test_a_new_persons_two_sets_give_their_naive_interval(any_model, score, side):
    model, x = any_model[0].with_score(score), any_model[1].covariates[:4]
    intervals = model.predict_interval(x, side=side)
    for row in range(len(x)):
        person = model.explain_new(x[row : row + 1], side=side)
        ends = np.subtract(person.treated.hull, person.control.hull[::-1])
        assert ends == pytest.approx(intervals.iloc[row, 1:3].tolist(), abs=1e-4)


@pytest.mark.parametrize("score", ["cd", "cd-local"])
def test_the_set_is_where_the_drawn_curve_is_above_the_drawn_line(any_model, score):
    model = any_model[0].with_score(score)
    bound = model._fitted.training.space.low
    for row in ROWS:
        person = model.explain_observed(row)
        arm = person.control if person.treatment else person.treated
        if arm.empty:
            continue
        starts, stops = np.array(arm.pieces).T
        for atom, mass in zip(arm.atoms, arm.masses, strict=True):
            held = ((starts <= atom) & (atom <= stops)).any()
            assert held >= (mass >= arm.mass_cut)
            assert len(arm.y) or held == (mass >= arm.mass_cut)
        if len(arm.y):
            inside = ((starts <= arm.y[:, None]) & (arm.y[:, None] <= stops)).any(axis=1)
            inside &= ~np.isin(arm.y, arm.atoms)
            assert (arm.density[inside] > 0.999 * arm.density_cut).all()
            assert (arm.density[~inside & (arm.y > bound)] < 1.001 * arm.density_cut).all()
            ends = [end for end in (*starts, *stops) if end > bound]
            assert np.interp(ends, arm.y, arm.density) == pytest.approx(arm.density_cut, rel=1e-3)


def test_the_drawn_distribution_holds_all_the_probability(any_model):
    model = any_model[0]
    arm = model.explain_new(any_model[1].covariates[:1]).treated
    total = trapezoid(arm.density, arm.y) + arm.masses.sum()
    # A density can spill over a known bound, where it is not drawn.
    if model.outcome_bounds:
        person = model._fitted.for_new_people.forecast(model._fitted.training.people[:1]).arms[1]
        total += person.rank(np.zeros(1), np.zeros(1))[0]
    assert 0.98 < total < 1.005


def test_two_peaks_give_a_set_in_two_pieces(quick_fit):
    people = simulate(1000, noise="two-peaked", dimensions=2)
    row = int(np.flatnonzero(people.treatment)[0])
    left, right = quick_fit(people).explain_observed(row).control.pieces
    assert left[0] < -0.95 < left[1] < 0 < right[0] < 0.95 < right[1]


def test_an_empty_set_is_the_mode_and_is_flagged(quick_fit):
    model = quick_fit(simulate(600, heteroscedastic=True, confounding=0, dimensions=2))
    intervals = model.set_params(empty_sets="mode").observed_interval(alpha=0.5)
    row = int(np.flatnonzero(has_flag(intervals, Flag.EMPTY_MODE))[0])
    person = model.explain_observed(row, alpha=0.5)
    arm = person.control if person.treatment else person.treated
    assert arm.empty and arm.density.max() < arm.density_cut
    assert arm.hull == pytest.approx([arm.y[arm.density.argmax()]] * 2)
