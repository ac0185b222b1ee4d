from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from cdite_core import Result, UnboundedIntervalWarning
from cdite_core.analysis import Analysis, Query
from cdite_core.conformal.stage_two.registry import CONTENDERS
from cdite_core.data import Roles, build_study, read_table


def methods_of(analysis):
    return Result(analysis, Query()).comparison.methods()


@pytest.fixture(scope="module")
def comparison(analysis_of):
    return methods_of(analysis_of("skewed"))


def test_every_method_is_judged_on_the_same_people(comparison):
    found = {name: comparison.intervals(name, 0.1) for name in CONTENDERS}
    assert {tuple(each.index) for each in found.values()} == {tuple(found["CD-X"].index)}
    board = comparison.scoreboard(found)
    assert len(found["CD-X"]) == 400
    assert board.loc[board["standing"] == "guaranteed", "true_coverage"].min() > 0.84
    assert board.loc["CD-X", "true_coverage"] < 0.87
    assert board.loc["CD-Copula", "mean_length"] < board.loc["CD-Naive", "mean_length"]


def test_no_model_sees_the_outcomes_of_the_people_set_aside(comparison, analysis_of):
    analysis, before = analysis_of("skewed"), comparison.intervals("CD-Naive", 0.1)
    outcome = analysis.study.outcome.copy()
    outcome[before.index] += 100
    altered = Analysis(
        replace(analysis.study, outcome=outcome), analysis.fit_settings, analysis.model
    )
    pd.testing.assert_frame_equal(methods_of(altered).intervals("CD-Naive", 0.1), before)


def test_length_falls_as_alpha_rises(comparison):
    curve = comparison.length_by_alpha("WCP-Observed").dropna()
    assert len(curve) >= 5 and curve.is_monotonic_decreasing


def test_unbounded_intervals_are_counted_and_kept_out_of_the_mean(comparison):
    with pytest.warns(UnboundedIntervalWarning):
        line = comparison.scoreboard({"CD-Naive": comparison.intervals("CD-Naive", 0.001)}).iloc[0]
    assert line["unbounded"] == 1 and np.isnan(line["mean_length"])


def test_clusters_are_set_aside_whole_and_weights_enter_the_means(trial):
    trial = trial.dropna().assign(ward=lambda f: np.arange(len(f)) // 5, w=lambda f: f["age"])
    table = read_table(trial.to_csv(index=False).encode(), "trial.csv")
    roles = Roles("arm", "weight_change", id="patient", cluster="ward", weight="w")
    comparison = methods_of(Analysis.fit(build_study(table, roles)))
    found = comparison.intervals("CD-Observed", 0.3)
    aside = trial.reset_index().loc[found.index]
    assert trial["ward"].isin(aside["ward"]).sum() == len(aside) > 50
    line = comparison.scoreboard({"CD-Observed": found}).iloc[0]
    assert line["mean_length"] == pytest.approx(np.average(found["length"], weights=aside["w"]))
