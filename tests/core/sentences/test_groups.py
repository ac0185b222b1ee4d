import io
import zipfile

import numpy as np
import pandas as pd
import pytest

from cdite_core import InputError, Result
from cdite_core.analysis import Analysis, Query
from cdite_core.data.samples import SAMPLES
from cdite_core.decisions import effect_by, effect_summary
from cdite_core.takeaway import bundle
from sample_data.regenerate import voucher_effect
from tests.core.analysis.studies import programme


def groups_asked(analysis, query):
    return Result(analysis, query).groups.explored


def test_the_campaign_names_whom_it_helps_and_has_a_plan_worth_having(analysis_of):
    result = Result(analysis_of("campaign"), Query(**SAMPLES["campaign"].asks))
    assert result.answer[3].startswith("It does more for people with higher inactivity")
    people = result.analysis.study.covariates
    groups, truth = result.groups.explored, voucher_effect(people)
    means = [truth[groups.people(at)].mean() for at in groups.table.index]
    assert ((groups.table["lower"] < means) & (groups.table["upper"] > means)).sum() >= 4  # of 5
    net = {"voucher": truth - 0.05, "delivery": 0.12 * (people["channel"] == "web") - 0.03}
    given, gain = result.policy.rows["give"], result.policy.plan.gain
    achieved = sum(((given == arm) * each).mean() for arm, each in net.items())
    assert 0 < gain.lower < achieved - max(each.mean() for each in net.values()) < gain.upper


def test_nothing_is_named_where_nothing_stands_out(analysis_of):
    analysis = analysis_of("nhefs")
    assert "none stands out" in Result(analysis, Query()).groups.lead
    assert groups_asked(analysis, Query()) is None
    assert "does not clearly differ by age" in groups_asked(analysis, Query(by="age")).sentence


def test_another_column_says_what_it_assumes_and_warns_if_it_follows_the_treatment(analysis_of):
    before, after = map(
        Result(analysis_of("nhefs"), Query()).groups.by, ("ht", "smkintensity82_71")
    )
    assert not before.warning and "settled before the treatment" in before.caveats[-1]
    assert "cannot be relied on" in after.warning and "cannot be compared" in after.sentence


@pytest.mark.parametrize(
    ("name", "cause"),
    [
        ("offer", "--among"),
        ("ordered", "led to"),
        ("true_effect_voucher", "led to"),
        ("agee", "Did you"),
    ],
)
def test_the_treatment_and_its_results_are_no_groups(analysis_of, name, cause):
    with pytest.raises(InputError, match=cause):
        groups_asked(analysis_of("campaign"), Query(by=name))


@pytest.fixture(scope="module", params=["treated", "control"])
def one_sided(request):
    return request.param, Analysis.fit(programme(flipped=request.param == "control"))


@pytest.mark.filterwarnings("ignore::cdite_core.UnboundedIntervalWarning")
def test_overlap_that_fails_on_one_side_is_mended_by_asking_about_the_other(one_sided):
    among, analysis = one_sided
    (doubt,) = analysis.verdict().of_kind("doubt")
    assert (doubt.code, doubt.remedy.asks) == ("overlap", {"among": among})
    assert doubt.warning(analysis.study.roles).endswith(f"On the command line: --among {among}")
    query = Query(**doubt.remedy.asks)
    verdict, average = analysis.verdict(query), effect_summary(analysis.model, among).average
    assert verdict.name == "" and verdict.of_kind("note")[-1].code == "one_arm_passes"
    result = Result(analysis, query)
    theirs = result.individuals.listed
    assert len(theirs) == (analysis.study.treatment == (among == "treated")).sum()
    assert average.lower < analysis.study.true_effect[theirs].mean() < average.upper
    assert result.answer[0].startswith(f"Among the {len(theirs)} {among}")
    standing = result.rows["standing"]
    assert set(standing[theirs]) == {"guaranteed"}
    assert set(standing.drop(theirs)) == {"in doubt", "extrapolated"}
    other = "control" if among == "treated" else "treated"
    assert analysis.verdict(Query(among=other)).name == "in doubt"


def test_the_export_and_the_report_have_the_groups_of_effect_by(analysis_of):
    analysis, query = analysis_of("nhefs"), Query(among="treated", by="wt71")
    files = zipfile.ZipFile(io.BytesIO(bundle(analysis, query)))
    stored = pd.read_csv(files.open("groups.csv"))
    table = effect_by(analysis.model, analysis.study.covariates["wt71"], "treated")
    np.testing.assert_allclose(stored.iloc[:, 1:5], table.iloc[:, 1:5])
    assert stored.loc[0, ["column", "among"]].tolist() == ["wt71", "treated"]
    page = files.read("report.html").decode().partition("<body>")[2]
    assert all(line in page for line in groups_asked(analysis, query).lines())
    assert "Among the 428 treated people (drop-outs included), quitting smoking" in page
    results = page.partition("The data and the settings")[0]
    assert not any(name in results for name in ("wt71", "wt82_71", "qsmk", "smokeyrs"))
