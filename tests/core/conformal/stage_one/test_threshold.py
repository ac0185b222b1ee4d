"""The threshold against its definition, in exact arithmetic."""

from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.optimize import linprog

from cdite_core.conformal.stage_one.threshold import WeightedScores, confounded_alpha, largest_gamma

seeded = settings(derandomize=True, deadline=None, database=None, max_examples=200)
weight = st.integers(1, 6)
row = st.tuples(st.integers(0, 5), weight)  # few distinct scores, so ties are the rule
alphas = st.integers(1, 19).map(lambda k: Fraction(k, 20))
CANDIDATES = np.arange(-1, 6.5, 0.5)


def calibration(rows, unit=1.0):
    scores, weights = np.array(rows, dtype=float).reshape(-1, 2).T
    return WeightedScores(scores, weights * unit)


def p_value(rows, own, score):
    return Fraction(own + sum(w for v, w in rows if v <= score)) / (own + sum(w for _, w in rows))


@seeded
@given(st.lists(row, max_size=25), weight, alphas, st.sampled_from([1, 0.1, 1 / 3, 1e-9]))
def test_threshold_admits_exactly_the_scores_whose_p_value_exceeds_alpha(rows, own, alpha, unit):
    scores = calibration(rows, unit)
    (threshold,) = scores.threshold(np.array([own * unit]), float(alpha))
    expected = [p_value(rows, own, score) for score in CANDIDATES]
    assert (threshold <= CANDIDATES).tolist() == [p > alpha for p in expected]
    assert scores.p_value(CANDIDATES, own * unit) == pytest.approx([float(p) for p in expected])


@pytest.mark.parametrize("gamma", [1, 1.5, 3, 10])
def test_the_level_under_gamma_is_just_enough_for_the_worst_confounder(gamma):
    """The worst miss, by linear programming over density ratios within Γ that average to one."""
    scores = np.arange(2999.0)
    (threshold,) = WeightedScores(scores, np.ones(2999)).threshold(
        np.ones(1), confounded_alpha(0.1, gamma)
    )
    missed = np.append(True, scores < threshold) / 3000
    worst = -linprog(-missed, A_eq=np.ones((1, 3000)), b_eq=[3000], bounds=(1 / gamma, gamma)).fun
    assert worst == pytest.approx(0.1)


def test_largest_gamma_inverts_the_equivalent_alpha():
    gammas = [1, 1.2, 3, 50]
    levels = np.array([confounded_alpha(0.1, gamma) for gamma in gammas])
    assert largest_gamma(levels, 0.1) == pytest.approx(gammas)


@pytest.mark.parametrize(("rows", "expected"), [(8, -np.inf), (9, 0), (18, 0), (19, 1)])
def test_too_few_rows_give_the_whole_range_and_not_the_extreme_score(rows, expected):
    scores = WeightedScores(np.arange(rows, dtype=float), np.ones(rows))
    assert scores.threshold(np.ones(1), 0.1)[0] == expected
