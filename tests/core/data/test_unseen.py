from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from cdite_core import InputError
from cdite_core.data import ReadOptions, Roles
from cdite_core.data.arm_curves import arm_curves
from tests.core.data.frames import study_of

ROWS, TIMED = 1000, Roles("t", "y", status="q")


def followed(end="staggered"):
    rng = np.random.default_rng(0)
    x, time = rng.normal(size=ROWS).round(3), rng.exponential(400, ROWS).round(1) + 1
    last = rng.uniform(200, 900, ROWS).round(1) if end == "staggered" else end
    columns = {"t": np.arange(ROWS) % 2, "x": x, "sex": rng.integers(2, size=ROWS)}
    return pd.DataFrame(columns | {"y": np.minimum(time, last), "q": 1 * (time <= last)})


@pytest.mark.parametrize("end", ["staggered", 600])
@pytest.mark.parametrize("exclude", [(), ("q",)])
def test_a_status_is_noticed_from_its_values_alone(end, exclude):
    frame, roles = followed(end), Roles("t", "y", exclude=exclude)
    (concern,) = study_of(frame, roles).concerns
    assert (concern.code, concern.columns) == ("censoring", ("q",))
    assert concern.warning(roles).endswith("--status q") and not concern.suggested
    study = study_of(frame, *concern.remedy.apply(roles, ReadOptions()))
    assert not study.concerns and list(study.covariates) == ["x", "sex"]
    dismissed = study_of(frame, *concern.keep.apply(roles, ReadOptions()))
    assert "censoring" not in {each.code for each in dismissed.concerns}


def test_a_strong_cause_of_a_skewed_outcome_is_no_status():
    frame = followed().drop(columns="q")
    for seed in range(10):
        noise = np.random.default_rng(seed).normal(size=ROWS)
        assert not study_of(frame.assign(y=np.exp(noise + 1.5 * frame["sex"]))).concerns


@pytest.mark.parametrize(
    ("labels", "event"), [(("Alive", "Dead"), None), (("no", "yes"), None), ((1, 2), "2")]
)
def test_the_status_may_have_any_two_labels(labels, event):
    frame = followed()
    study = study_of(frame.assign(q=np.take(labels, frame["q"])), replace(TIMED, event=event))
    assert study.fit_arguments["event"].tolist() == frame["q"].tolist()
    assert study.outcome.equals(frame["y"]) and 400 < study.roles.horizon < 700


def test_a_status_read_the_wrong_way_round_is_warned_of():
    frame = followed(600)
    frame.loc[::7, "q"] = 0
    (concern,) = study_of(frame.assign(q=1 - frame["q"]), replace(TIMED, horizon=500.0)).concerns
    assert (concern.code, concern.remedy.roles) == ("reversed_status", {"event": "0"})


@pytest.mark.parametrize(
    ("change", "roles", "message"),
    [
        ({"q": np.arange(ROWS) % 3}, {}, 'has 3 values: "0", "1", "2".*competing event'),
        ({"q": 0}, {}, "shows no events"),
        ({"q": lambda f: f["q"] * f["t"]}, {}, "control arm has no events"),
        ({"y": lambda f: f["y"].mask(f.index == 4, -2)}, {}, "is -2.* in data row 5.*negative"),
        ({"cens": lambda f: f["q"]}, {"status": "cens"}, "not plain.*--event"),
        ({}, {"horizon": 2000.0}, "beyond the follow-up"),
        ({}, {"status": None, "horizon": 100.0}, "Choose the status"),
        ({}, {"covariates": ("x", "q")}, "cannot be both the status and a covariate"),
    ],
)
def test_bad_times_are_refused_with_their_cause(change, roles, message):
    with pytest.raises(InputError, match=message):
        study_of(followed().assign(**change), replace(TIMED, **roles))


def test_a_gap_in_the_time_or_the_status_is_a_drop_out():
    frame = followed().astype({"q": float})
    frame.loc[3, "y"] = frame.loc[8, "q"] = np.nan
    without, kept = study_of(frame, replace(TIMED, keep_drop_outs=False)), study_of(frame, TIMED)
    assert without.left_out.to_dict() == {3: "no outcome", 8: "no outcome"}
    assert np.flatnonzero(kept.seen.left).tolist() == [3, 8] and kept.left_out.empty


def test_the_numbers_at_risk_are_counts_of_rows():
    frame = followed()
    found = arm_curves(study_of(frame, TIMED))
    counts = [(frame["y"] >= mark).groupby(frame["t"]).sum() for mark in found.marks]
    assert np.array_equal(found.at_risk, np.transpose(counts)) and found.marks[0] == 0


@pytest.mark.parametrize("opposite", [False, True])
def test_drop_outs_unlike_the_rest_are_named_and_can_be_kept(opposite):
    frame, roles = followed().drop(columns="q"), Roles("t", "y", keep_drop_outs=False)
    lost = frame["x"] * np.where(opposite & (frame["t"] == 1), -1, 1) > 0.8
    frame["y"] = frame["y"].mask(lost)
    (concern,) = study_of(frame, roles).concerns
    assert (concern.code, concern.kind) == ("drop_outs_left_out", "scope")
    assert 'stayed in "x".' in concern.sentence
    assert concern.warning(roles).endswith(": --keep-drop-outs")
    kept = concern.remedy.apply(roles, ReadOptions())
    assert not study_of(frame, *kept).concerns and len(study_of(frame, *kept).outcome) == ROWS
