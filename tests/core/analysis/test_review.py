"""On known truth: follow each piece of advice, and the answer is right or a doubt still stands."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from cdite_core import Result
from cdite_core.analysis import Analysis, FitSettings, Query
from cdite_core.data import ReadOptions, Roles, read_new_people
from cdite_core.diagnostics import average_effect
from cdite_core.takeaway import SavedStudy
from cdite_core.takeaway.report import report
from tests.core.data.frames import study_of

pytestmark = pytest.mark.filterwarnings("ignore::cdite_core.UnboundedIntervalWarning")
ROWS, ROLES, QUICK = 580, Roles("t", "y"), FitSettings(classifier="logistic")


def noise(stream, rows=ROWS):
    return np.random.default_rng(stream).normal(size=rows)


def trial(**columns):
    """The effect is 1."""
    frame = pd.DataFrame({"x": noise(1), "shoe": noise(2), "t": np.arange(ROWS) % 2})
    return frame.assign(y=frame.x + frame.t + noise(3)).assign(**columns)


def fit(frame, roles=ROLES, options=None, **settings):
    return Analysis.fit(study_of(frame, roles, options), replace(QUICK, **settings))


def holds(analysis, truth):
    average = average_effect(analysis.model)
    return average.lower <= truth <= average.upper


def is_in_doubt(analysis):
    return analysis.verdict().name == "in doubt"


def cells():
    people = trial(x=lambda f: f.x.round().clip(-1, 1), y=lambda f: 1 * (noise(3) < f.t))
    return people.groupby(["x", "t", "y"]).size().rename("n").reset_index()


SCHOOL, RARE = np.arange(ROWS) // 10, noise(4) > 0
SUGGESTED = {
    "the treatment restated": (trial(dose=lambda f: 5 * f.t), "leak", 1),
    "the later half of a change": (trial(a=9 * noise(4), b=lambda f: f.a + f.y), "leak", 1),
    "a band of the outcome": (trial(low=lambda f: 1 * (f.y < 0)), "leak", 1),
    "whole schools": (
        trial(school=SCHOOL, t=SCHOOL % 2, y=lambda f: f.t + noise(4)[SCHOOL] + noise(3)),
        "ungrouped_rows",
        1,
    ),
    "a survey weight": (
        trial(svy_weight=np.where(RARE, 9, 1), y=lambda f: 4 * f.t * RARE + noise(3)),
        "weights",
        3.6,
    ),
    "a code for missing": (
        trial(y=lambda f: f.y.mask(np.arange(ROWS) % 21 == 1, -999)),
        "missing_code",
        1,
    ),
    "a row for each cell": (cells(), "counts", 0.341),
}


@pytest.mark.parametrize("case", SUGGESTED)
def test_accepting_the_suggestions_gives_the_right_answer(case):
    frame, code, truth = SUGGESTED[case]
    (concern,) = study_of(frame).concerns
    assert concern.code == code and concern.suggested
    analysis = fit(frame, *concern.remedy.apply(ROLES, ReadOptions()))
    assert holds(analysis, truth) and not is_in_doubt(analysis)


def test_postcodes_read_as_labels_adjust_for_their_places():
    place = SCHOOL % 12
    frame = trial(zip=10_007 + 7919 * place, t=1 * (noise(4) < place % 2 - 0.5))
    frame["y"] = 3 * (place % 2) + frame.t + noise(3)
    (concern,) = study_of(frame).concerns
    assert holds(fit(frame, *concern.remedy.apply(ROLES, ReadOptions())), 1)


def test_naming_the_event_of_a_1_or_2_outcome_gives_its_sign():
    frame = trial(y=lambda f: np.where(noise(3) < f.t, 1, 2))
    (concern,) = study_of(frame).concerns
    assert holds(fit(frame, *concern.remedy.apply(ROLES, ReadOptions())), 0.341)


def test_leaving_out_a_censoring_flag_leaves_the_doubt():
    frame = trial(censored=1 * RARE)
    (left,) = study_of(frame, replace(ROLES, exclude=("censored",))).concerns
    assert (left.code, left.columns, left.kind) == ("censoring", ("censored",), "doubt")


def test_a_second_outcome_is_asked_about_and_fails_a_trials_check():
    frame = trial(lesen=lambda f: f.y - f.x + 0.6 * noise(4))
    analysis = fit(frame)
    (question,) = analysis.verdict().concerns
    assert (question.code, question.columns) == ("leans_on_covariates", ("lesen", "x"))
    assert not holds(analysis, 1)
    assert analysis.verdict().name == "provisional"

    doubt, *_ = fit(frame, propensity=0.5).verdict().concerns
    assert doubt.code == "randomisation" and doubt.remedy.exclude == ("lesen",)
    mended = fit(frame, *doubt.remedy.apply(ROLES, ReadOptions()), propensity=0.5)
    assert holds(mended, 1) and not is_in_doubt(mended)


@pytest.fixture(scope="module")
def sickest():
    frame = trial(t=lambda f: 1 * (f.x + 0.25 * noise(4) > 0), y=lambda f: 8 * f.x - 3 * f.t)
    frame["y"] += 3 * noise(3)
    return frame, fit(frame)


def test_a_strong_confounder_is_shown_both_ways_and_keeping_it_leaves_a_doubt(sickest):
    frame, analysis = sickest
    doubt = analysis.verdict().concerns[0]
    kept, without = doubt.sentence.partition("average effect is ")[2].split(", and without, ")
    assert not doubt.suggested and kept.startswith("−") and float(without.split()[0]) > 5
    vouched = analysis.reused_for(study_of(frame, *doubt.keep.apply(ROLES, ReadOptions())), QUICK)
    assert "overlap" in {each.code for each in vouched.verdict().of_kind("doubt")}
    assert vouched.model is analysis.model


def test_one_verdict_reaches_the_rows_the_report_and_the_saved_study(sickest):
    frame, analysis = sickest
    results, lines = Result(analysis, Query()), analysis.verdict(Query()).lines()
    saved = SavedStudy.of(results, frame.to_csv(index=False).encode())
    assert set(lines) < set(SavedStudy.from_bytes(saved.to_bytes()).stored_words)
    assert set(results.rows["standing"]) == {"in doubt", "extrapolated"}
    page = report(results).partition("<body>")[2]
    assert "Verdict: The answer and the intervals are in doubt" in page
    assert "<b>guaranteed" not in page


@pytest.mark.parametrize("later_half", ["y2", None])
def test_a_change_outside_a_trial_gets_both_answers(later_half):
    """The arms move in parallel, so the effect is 0."""
    frame = trial()
    level = 1.2 * frame.t + noise(4)
    frame = frame.assign(kg=level + noise(5), y2=level + noise(6))
    frame = frame.assign(kg_change=frame.y2 - frame.kg).drop(columns="y")
    roles = Roles("t", "kg_change", covariates=("x", "kg") if later_half else ("kg",))
    if later_half:  # found from the numbers alone
        frame, roles = frame.rename(columns={"kg_change": "z"}), replace(roles, outcome="z")
    else:
        frame = frame.drop(columns="y2")
    analysis = fit(frame, roles)
    (doubt,) = analysis.verdict().of_kind("doubt")
    assert not holds(analysis, 0) and doubt.code == "lords_paradox" and not doubt.suggested
    if later_half:
        without = fit(frame, *doubt.remedy.apply(roles, ReadOptions()))
        assert holds(without, 0) and without.verdict().concerns[0].sentence == doubt.sentence


def test_clusters_that_confound_are_named_and_then_adjusted_for():
    site = np.arange(1200) // 30
    rate = np.array([0.25, 0.75])[site % 2]
    t = 1 * (np.random.default_rng(0).random(1200) < rate)
    frame = pd.DataFrame({"x": noise(1, 1200), "site": site, "t": t})
    frame["y"] = 4 * rate + t + noise(2, 1200)
    roles = Roles("t", "y", cluster="site", exclude=("site",))
    analysis = fit(frame, roles)
    (doubt,) = analysis.verdict().of_kind("doubt")
    assert (doubt.code, doubt.columns) == ("clusters", ("site",))
    by_lot = fit(frame, roles, propensity=0.5).verdict()
    assert "clusters" in {each.code for each in by_lot.of_kind("doubt")}
    mended = doubt.remedy.apply(roles, ReadOptions())
    assert not holds(analysis, 1) and holds(fit(frame, *mended), 1)
    assert not study_of(frame, *mended).concerns  # which would ask for the cluster back


def test_new_people_get_their_own_average_and_a_doubt_if_they_differ():
    frame = trial(y=lambda f: f.t * (1 + 2 * f.x) + noise(3))
    analysis = fit(frame, replace(ROLES, settled=("x", "shoe")))
    for shift, doubts in ((0, []), (1, [("shift", ("x",))])):
        new = pd.DataFrame({"x": noise(7, 300) + shift, "shoe": noise(8, 300)})
        people = read_new_people(new.to_csv(index=False).encode(), "new.csv", analysis.study)
        found = analysis.verdict(None, people).concerns
        assert [(each.code, each.columns) for each in found] == doubts
    scored = Result(analysis, Query(), people)
    said = scored.answer[0].partition('"y" of ')[2].removesuffix(".")
    assert float(said) == pytest.approx(1 + 2 * new.x.mean(), abs=0.4)
    assert set(scored.rows["standing"]) == {"in doubt"}


def test_the_verbs_follow_the_event():
    frame = trial(y=lambda f: np.where(noise(3) < 2 * f.t - 1, "yes", "no"))
    analysis = fit(frame, replace(ROLES, event="no"))
    assert 'turned "no" into "yes" for at least' in Result(analysis, Query()).answer[1]
