"""The threshold against its definition, in exact arithmetic."""

from fractions import Fraction
from itertools import product

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from cdite_core.conformal.threshold import WeightedScores, confounded_alpha, largest_gamma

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


@settings(seeded, max_examples=60)
@given(st.lists(row, min_size=1, max_size=5), weight, alphas, st.sampled_from([1, 1.5, 2]))
def test_gamma_is_the_worst_of_all_reweightings(rows, own, alpha, gamma):
    (threshold,) = calibration(rows).threshold(np.array([own]), confounded_alpha(alpha, gamma))
    # A ratio of linear functions is largest at a corner of the box.
    corners = list(product([Fraction(gamma), 1 / Fraction(gamma)], repeat=len(rows) + 1))
    for score in range(-1, 6):
        worst = max(
            p_value([(v, w * f) for (v, w), f in zip(rows, rest, strict=True)], own * first, score)
            for first, *rest in corners
        )
        assert (score >= threshold) == (worst > alpha)


def test_largest_gamma_inverts_the_equivalent_alpha():
    gammas = [1, 1.2, 3, 50]
    levels = np.array([confounded_alpha(0.1, gamma) for gamma in gammas])
    assert largest_gamma(levels, 0.1) == pytest.approx(gammas)


@pytest.mark.parametrize(("rows", "expected"), [(8, -np.inf), (9, 0), (18, 0), (19, 1)])
def test_too_few_rows_give_the_whole_range_and_not_the_extreme_score(rows, expected):
    scores = WeightedScores(np.arange(rows, dtype=float), np.ones(rows))
    assert scores.threshold(np.ones(1), 0.1)[0] == expected
