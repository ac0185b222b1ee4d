"""CD against WCP on the whole file: the sizes, the verdict, and its margin."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from sklearn.linear_model import Ridge

from cdite_core import ConformalITE
from cdite_core.analysis import Query
from cdite_core.conformal.estimator import fit_of, question_of
from cdite_core.diagnostics import held_out_coverage
from cdite_core.diagnostics.comparison.between_scores import (
    compare_sizes,
    for_one_person,
    typical_row,
    with_coverage,
)
from cdite_core.diagnostics.comparison.set_sizes import held_sizes, ratio_margins
from cdite_core.plots.comparison import sets_figure

pytestmark = pytest.mark.filterwarnings("ignore::cdite_core.UnboundedIntervalWarning")


def compare_scores(model, alpha=0.1, truth=None):
    return with_coverage(compare_sizes(model, alpha), model, truth)


@pytest.fixture(scope="module")
def peaks(analysis_of):
    analysis = analysis_of("two-peaked")
    return analysis, compare_scores(analysis.model, 0.1, analysis.study.true_effect)


def test_on_two_peaks_cd_wins_by_its_score_and_its_pieces_still_cover(peaks):
    analysis, found = peaks
    for score in ("cd", "wcp-qr"):
        rows = analysis.model.with_score(score).observed_interval(pieces=True)
        means = [rows["size"].mean(), (rows["upper"] - rows["lower"]).mean()]
        assert found.table.loc[score, ["size", "length"]].tolist() == pytest.approx(means)
    assert found.table["pieces"].to_numpy() == pytest.approx(0.9, abs=0.02)
    assert found.table.loc["cd", "coverage"] == held_out_coverage(analysis.model).share > 0.92
    assert found.saving() > 0.15 and abs(found.saving("wcp")) < 0.06
    pieces, whole = found.verdict.split("End to end")
    assert "shorter than WCP's" in pieces and "more than noise" in pieces and "longer" in whole


def test_new_peoples_means_are_those_of_their_naive_intervals(peaks):
    model, people = peaks[0].model, peaks[0].study.covariates
    found = compare_sizes(model, 0.1, new=True)
    for score in ("cd", "wcp-qr"):
        rows = model.with_score(score).predict_interval(people)  # by one of the folds
        length = (rows["upper"] - rows["lower"]).mean()
        assert found.table.loc[score, "length"] == pytest.approx(length, rel=0.05)
    assert found.saving(measure="length") > -0.02 and "±" in found.for_new_people


@pytest.mark.parametrize(
    ("sample", "words"),
    [
        ("two-peaked", "more than one peak"),
        ("skewed", "is skewed"),
        ("simulation", "is uneven"),
    ],
)
def test_the_reason_is_the_shape_that_the_sample_was_made_with(analysis_of, sample, words):
    reason = compare_scores(analysis_of(sample).model).reason
    assert words in reason and reason.count("The ") <= 1


@pytest.mark.parametrize(
    ("cd", "margin", "words"),
    [
        (9.5, 0.08, "5% shorter than WCP's (9.5 against 10 on average), which is within"),
        (12, 0.08, "20% longer than WCP's (12 against 10 on average), which is more than"),
        (10.05, 0.001, "tie"),
    ],
)
def test_the_verdict_follows_the_sizes_and_the_margin(peaks, cd, margin, words):
    table = peaks[1].table.assign(size=[cd, 10, 10, 10], length=[cd, 10, 10, 10])
    margins = pd.Series(margin, ["size", "length"])
    assert words in replace(peaks[1], table=table, margins=margins).verdict


def test_the_picture_holds_the_pieces_the_threshold_and_wcps_own_quantiles(peaks):
    analysis = peaks[0]
    row = typical_row(analysis.model, 0.1)
    people = {score: analysis.explain(row, Query(score=score)) for score in ("cd", "wcp-qr")}
    sets = {s: p.control if p.treatment else p.treated for s, p in people.items()}
    drawn = {trace.name: trace for trace in sets_figure(sets, "y", 0.1).data}
    ends = drawn["CD"].x[~np.isnan(drawn["CD"].x)]
    curve, cut = drawn["Fitted density"], drawn["CD's threshold"].y[0]
    assert np.interp(ends, curve.x, curve.y) == pytest.approx([cut] * 4, rel=1e-3)
    # Calibration moves both of WCP's quantiles by the same amount.
    low, high = np.subtract(drawn["WCP (published)"].x[:2], sets["wcp-qr"].quantiles)
    assert low == pytest.approx(-high)
    saving = 1 - sets["cd"].size / sets["wcp-qr"].size
    assert f"CD is {saving:.0%} shorter as pieces" in for_one_person(*sets.values())


def test_cd_gives_up_on_the_noisiest_and_the_page_says_so(analysis_of):
    found = compare_scores(
        analysis_of("simulation").model.with_score("cd").set_params(empty_sets="mode")
    )
    cd, wcp = found.table.loc["cd"], found.table.loc["wcp-qr"]
    assert cd["noisiest"] < 0.8 < 0.95 < cd["quietest"] and wcp["noisiest"] > cd["noisiest"]
    assert "noisiest people" in found.remarks[-1] and found.noise_ratio > 3


def test_even_normal_noise_is_given_no_reason(model):
    assert "no reason to expect a gap" in compare_scores(model).reason


def test_few_values_are_counted_and_unbounded_sets_have_no_size(quick_fit, few):
    model = quick_fit(few, few.outcome > 0.5)
    found = compare_scores(model)
    assert found.counts_values and found.table["size"].between(1, 2).all()
    assert compare_scores(model, 0.001).verdict.startswith("Every set is unbounded")


def test_copies_of_a_row_in_one_cluster_do_not_shrink_the_margin():
    rng = np.random.default_rng(0)
    x, arm, y = rng.normal(size=(200, 1)), np.arange(200) % 2, rng.exponential(size=200)
    copies, margins = np.repeat(np.arange(200), 8), []
    for groups in (None, copies):
        model = ConformalITE(regressor=Ridge(), propensity=0.5, n_folds=2, random_state=0)
        model.fit(pd.DataFrame(x[copies]), arm[copies], y[copies], groups=groups)
        fitted = fit_of(model)
        questions = [question_of(model.with_score(score), 0.1) for score in ("cd", "wcp")]
        by_fold = ([held_sizes(f, q, False).T for f in fitted.folds] for q in questions)
        sizes = np.array([fitted.in_row_order(each).T for each in by_fold])
        margins.append(ratio_margins(fitted, sizes, questions, False)[0])
    assert margins[1] > 1.5 * margins[0]
