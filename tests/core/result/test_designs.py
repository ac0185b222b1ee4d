"""Following a design's advice gives the known answer, or there is no number at all."""

import io
import zipfile

import numpy as np
import pandas as pd
import pytest
from scipy.special import expit

from cdite_core import InputError, Result, analyze
from cdite_core.analysis import Analysis, Query
from cdite_core.conformal.estimator import fit_of
from cdite_core.conformal.flags import Flag, has_flag
from cdite_core.models.density.sampling import outcome_weights
from cdite_core.takeaway import bundle
from cdite_core.takeaway.transcript import transcript
from tests.core.data import designs as files
from tests.core.data.frames import study_of

pytestmark = pytest.mark.filterwarnings("ignore::cdite_core.UnboundedIntervalWarning")
USUAL = {"treatment": "t", "outcome": "y", "settled": ["age", "x"], "classifier": "logistic"}


def holds(result, truth):
    return result.average.lower <= truth <= result.average.upper and not result.verdict.name


def test_a_landmark_takes_away_what_the_wait_added(tmp_path):
    frame, options = files.waiting_list(rows=500), USUAL | {"status": "died", "horizon": 900}
    result = analyze(frame, **options, wait="q", save=tmp_path / "a.cdite")
    assert holds(result, 0) and "still followed at the landmark" in result.answer[0]
    assert frame.y.clip(upper=900).groupby(frame.t).mean().diff()[1] > 200
    assert "agrees with its stored" in analyze(tmp_path / "a.cdite").notes[-1]


def test_a_ramp_fails_the_stated_chance_and_its_advice_gives_the_answer():
    frame, options = files.visitors(later_chance=0.85), USUAL | {"propensity": 0.675}
    with pytest.raises(InputError) as asked:
        analyze(frame, **options, assignment="lot")
    advice = asked.value.advice[0]
    assert (advice["strata"], advice["propensity"]) == ("q", None)
    assert "drop any --propensity" in str(asked.value)
    within = analyze(frame, **options | advice, assignment="lot").average
    assert within.lower < 0 < within.upper
    vouched = analyze(frame, **options | {"settled": ["age", "x", "q"]}, assignment="lot")
    assert vouched.verdict.concerns[0].code == "changing_split"


def test_another_outcome_takes_the_direction_and_the_cost_with_it():
    asked = {"lower_is_better": True, "cost": 0.1}
    with pytest.raises(InputError) as refusal:
        analyze(files.shorter_follow_up()[:290], **USUAL, **asked)
    advice = refusal.value.advice[0]
    assert advice.items() >= {"outcome": "months", "lower_is_better": None, "cost": None}.items()


def test_a_lot_within_sites_takes_each_sites_share_and_needs_no_confounders():
    rng, frame = files.people(rows=280)
    site = np.arange(280) % 4
    t = 1 * (rng.random(280) < 0.2 + 0.2 * site)
    frame = frame.assign(site=site, t=t, y=frame.y - frame.t + t + 2 * site)
    result = analyze(
        frame, treatment="t", outcome="y", settled="x", assignment="lot", strata="site"
    )
    shares = frame.t.groupby(site).transform("mean")
    assert fit_of(result.analysis.model).propensity == pytest.approx(shares, abs=0.01)
    said = " ".join([*transcript(result), result.individuals.standing.meaning])
    assert holds(result, 1) and "by lot" in result.verdict.sentence and "drives both" not in said
    assert 'before the treatment: "x".' in said
    assert result.new(frame.head(2).assign(site=[1, 9]))["expected_effect"].notna().all()


@pytest.mark.parametrize("as_is", [[], ["q"]], ids=["named", "extrapolated"])
def test_with_no_answer_no_part_gives_a_number(as_is):
    frame = files.cut_off()[:290]
    vouched = {"as_is": as_is, "settled": as_is}
    result = analyze(frame, **USUAL | vouched, cost=0, higher_is_better=True)
    assert result.average is None and result.plan is None and result.verdict.name == "in doubt"
    assert "cannot say" in result.answer[0]
    assert [each.code for each in result.verdict.concerns] == ["overlap" if as_is else "cut_off"]
    assert "95% interval" not in f"{result!r} {transcript(result)} {result._repr_html_()}"
    for rows in (result.rows, result.new(frame.head(3))):
        assert rows[["expected_effect", "treat"]].isna().all(axis=None)
        assert has_flag(rows, Flag.NO_ANSWER, Flag.SET_ASIDE).all()
    page = (
        zipfile.ZipFile(io.BytesIO(bundle(result.analysis, result.query)))
        .read("report.html")
        .decode()
    )
    assert "<figure>" not in page and result.summary()["average"] is None


def test_no_plan_offers_a_label_that_may_be_no_arm():
    labels = np.resize(["control", "test", "$multiple"], 240)
    frame = files.people(rows=240)[1].assign(
        t=labels, y=lambda f: f.y + 3 * (labels == "$multiple")
    )
    result = Result(Analysis.fit(study_of(frame)), Query(cost=0, higher_is_better=True))
    assert result.plan is None and result.rows["give"].isna().all()
    assert result.verdict.concerns[0].code == "stray_arm"
    assert result.advice[0] == {"drop_arms": ["$multiple"]}


@pytest.mark.parametrize("population", [4000, 20_000], ids=["small", "split"])
def test_cases_and_controls_give_the_populations_risk(population):
    rng, frame = files.people(rows=population)
    risk = expit(0.5 * frame.x - 4 + 0.7 * frame.t)
    frame = frame.assign(y=1 * (rng.random(population) < risk), risk=risk)
    kept = frame[(frame.y == 1) | (rng.random(population) < 1 / 30)]
    weights = np.where(kept.y, 1, 30)
    rows = analyze(kept.drop(columns="risk").assign(w=weights), **USUAL, weight="w").rows
    stated = np.where(kept.t, rows["chance_treated"], rows["chance_control"])
    assert np.average(stated, weights=weights) == pytest.approx(risk.mean(), rel=0.3)


def test_only_the_part_of_a_weight_that_the_outcome_explains_counts():
    frame = files.people(rows=2000)[1]
    rows = (frame[["x"]].to_numpy(), frame.y.to_numpy(), frame.t.to_numpy())
    by_covariate, high = np.exp(frame.x.to_numpy()), rows[1] > np.quantile(rows[1], 0.8)
    assert outcome_weights(*rows, by_covariate, np.empty(0)) is None
    found = outcome_weights(*rows, by_covariate * np.where(high, 1, 5), np.empty(0))
    assert found[~high] / found[high].mean() == pytest.approx(5, rel=0.01)


def test_the_suggested_horizon_passes_the_check_of_follow_up():
    rng, frame, life, _ = files.survivors()
    entry = pd.Series(rng.integers(1200, size=len(frame)))
    frame = frame.assign(
        entry=entry, y=np.minimum(life, 1400 - entry), died=1 * (life <= 1400 - entry)
    )
    assert analyze(frame, **USUAL, status="died").checks.diagnosis.follow_up.finding.ok
