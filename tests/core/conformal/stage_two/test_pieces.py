"""Sets in pieces, against the scores that define them and the hulls that hold them."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from benchmarks.properties import in_pieces, length, seen
from cdite_core.analysis import Query
from cdite_core.conformal.estimator import fit_of, question_of
from cdite_core.experiments.simulations import simulate
from cdite_core.models.density.pieces import Pieces

pytestmark = pytest.mark.filterwarnings("ignore::cdite_core.UnboundedIntervalWarning")


@settings(derandomize=True, max_examples=60, deadline=None)
@given(st.lists(st.tuples(st.integers(0, 2), st.integers(0, 8), st.integers(0, 3)), min_size=1))
def test_merged_pieces_hold_the_same_values_and_never_touch(stretches):
    owner, lower, width = np.array(stretches).T
    found = Pieces.of(owner, lower, lower + width).lists()
    for who, pieces in enumerate(found):
        assert (np.diff(np.ravel(pieces))[1::2] > 0).all()
        for value in np.arange(0, 12, 0.5):
            given = ((owner == who) & (lower <= value) & (value <= lower + width)).any()
            assert any(a <= value <= b for a, b in pieces) == given


@pytest.mark.parametrize("options", [{}, {"side": "lower"}, {"gamma": 100}], ids=str)
def test_the_pieces_run_from_one_end_of_the_interval_to_the_other(any_model, score, options):
    model = any_model[0].with_score(score)
    found = model.observed_interval(pieces=True, **options)
    plain = found.drop(columns=["pieces", "size"])
    pd.testing.assert_frame_equal(plain, model.observed_interval(**options))
    ends = [(pieces[0][0], pieces[-1][1]) for pieces in found["pieces"]]
    np.testing.assert_allclose(ends, found[["lower", "upper"]], atol=1e-5)
    np.testing.assert_allclose(found["size"], [np.diff(each).sum() for each in found["pieces"]])


@pytest.mark.parametrize("score", ["cd", "cd-local"])
def test_an_effect_is_in_the_pieces_exactly_when_its_outcome_passes_the_threshold(any_model, score):
    model, _, outcome = any_model
    model, rng = model.with_score(score).set_params(empty_sets="mode"), np.random.default_rng(0)
    found, fold = model.observed_interval(alpha=0.3, pieces=True), fit_of(model).folds[0]
    for arm in (0, 1):
        request, others = question_of(model, 0.3).for_arm(arm, "other arm"), fold.treatment != arm
        people, rows = fold.held[others], fold.rows[others]
        sets, y = fold.sets(people, arm, request), rng.choice(outcome, len(rows))
        margin = request.score.conformity(people.arms[arm], y, 0, None) - fold.thresholds(
            people, arm, request
        )
        inside = in_pieces(found.iloc[rows], y - outcome[rows] if arm else outcome[rows] - y)
        # The known bound trims a density that spills over it, onto the heap.
        judged = ~sets.empty & ((y != 0) | (model.outcome_type_ != "heaped"))
        judged &= (margin == 0) | (np.abs(margin) > 1e-9)  # rounding decides the rest
        assert (inside == (margin >= 0))[judged].all() and judged.mean() > 0.3


def test_two_peaks_are_covered_by_far_less_than_wcp_needs(quick_fit):
    rng, people = np.random.default_rng(0), simulate(5000, confounding=0, dimensions=2)
    y0, y1 = rng.choice([-2, 2], (2, 5000)) + 0.4 * rng.normal(size=(2, 5000)) + [[0], [1]]
    outcome = np.where(people.treatment, y1, y0)
    model, others = quick_fit(people[:2000], outcome[:2000]), seen(people[2000:])[:2]
    found = model.observed_interval(*others, outcome[2000:], pieces=True)
    assert (found["pieces"].map(len) == 2).all()
    assert in_pieces(found, (y1 - y0)[2000:]).mean() == pytest.approx(0.9, abs=0.03)
    assert found["size"].mean() < 0.6 * length(model.with_score("wcp-qr").observed_interval())


def test_neighbouring_ratings_are_one_piece_and_a_skipped_rating_is_a_gap(quick_fit, few):
    rating = np.random.default_rng(0).choice(5, len(few), p=[0.3, 0.25, 0.02, 0.03, 0.4])
    found = quick_fit(few, rating).observed_interval(alpha=0.12, pieces=True)
    theirs = found["pieces"][(few.treatment == 0) & (rating == 0)]
    assert theirs.map(tuple).mode()[0] == ((0, 1), (4, 4))


def test_rows_get_the_pieces_as_text_only_where_a_set_has_several(analysis_of):
    analysis = analysis_of("two-peaked")
    rows, found = analysis.rows(Query()), analysis.model.observed_interval(pieces=True)
    assert rows["size"].equals(found["size"])
    read = [[float(n) for n in part[1:-1].split(", ")] for part in rows["pieces"][0].split(" or ")]
    np.testing.assert_allclose(read, found["pieces"][0], atol=1e-3)
    assert len(read) == 2 and "pieces" not in analysis.rows(Query(score="wcp"))
