"""The results of one analysis share its one cache, which keeps no dropped fit alive."""

import gc
import weakref
from dataclasses import replace

import matplotlib.figure  # noqa: F401 (its first import leaves cycles that hold the caller)
import pandas as pd
import pytest

from cdite_core import Result, analyze
from cdite_core.analysis import Analysis, Query

pytestmark = pytest.mark.filterwarnings("ignore::cdite_core.UnboundedIntervalWarning")


def with_empty_cache(analysis):
    return Analysis(analysis.study, analysis.fit_settings, analysis.model)


def test_two_results_of_one_analysis_share_what_either_computed(analysis_of):
    analysis = with_empty_cache(analysis_of("laryngoscope"))
    first, second = Result(analysis, Query()), Result(analysis, Query())
    assert second.if_ready(lambda ready: ready.individuals.rows) is None
    rows = first.individuals.rows
    assert second.if_ready(lambda ready: ready.individuals.rows) is rows
    assert second.verdict is first.verdict
    assert second.ask(alpha=0.2).if_ready(lambda ready: ready.individuals.rows) is None
    assert second.ask(alpha=0.2).groups.by_arm is first.groups.by_arm


@pytest.mark.parametrize(
    "change",
    [{"contrast": ("delivery",)}, {"among": "treated"}, {"alpha": 0.3}, {"gamma": 2}],
    ids=str,
)
def test_no_result_is_given_the_figures_of_another_query(analysis_of, change):
    analysis, query = with_empty_cache(analysis_of("campaign")), Query(contrast=("voucher",))
    earlier, later = (Result(analysis, each) for each in (query, replace(query, **change)))
    alone = Result(with_empty_cache(analysis), later.query)
    figures = [(each.whom, each.individuals.plotted) for each in (earlier, later, alone)]
    assert figures[1][0] == figures[2][0]
    pd.testing.assert_frame_equal(figures[1][1], figures[2][1])
    assert figures[0][0] != figures[1][0] or not figures[0][1].equals(figures[1][1])


@pytest.fixture
def no_collector():
    gc.disable()
    yield
    gc.enable()


@pytest.mark.usefixtures("no_collector")
def test_a_dropped_result_frees_its_fit_without_the_collector(trial, tmp_path):
    options = {"id": "patient", "classifier": "logistic", "cost": 1, "higher_is_better": True}
    people = trial[:200].assign(took=lambda f: 1 * ((f["arm"] == "drug") & (f.index % 5 > 0)))
    result = analyze(people, treatment="arm", outcome="weight_change", received="took", **options)
    assert len(result.rows) == 200 and result.answer and result.plan.kind == "targeted"
    assert result.groups.by("site").sentence and result.checks.diagnosis.findings
    assert result.comparison.methods().intervals("CD-Naive", 0.2)["lower"].notna().all()
    result.export(tmp_path / "all.zip")
    fit = weakref.ref(result.analysis.fitted)
    del result
    assert fit() is None
