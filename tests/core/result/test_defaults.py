"""With no option set, the answer is about everyone, and no plan guesses which way is good."""

import re

import numpy as np
import pandas as pd
import pytest
from scipy.special import expit

from cdite_core import InputError, analyze
from cdite_core.analysis import Query

ROLES = {"treatment": "t", "outcome": "y", "assignment": "lot"}


def drawn(rows):
    rng = np.random.default_rng(0)
    return rng, pd.DataFrame({"x": rng.normal(size=rows), "t": rng.integers(2, size=rows)})


def test_drop_outs_are_kept_unless_they_are_left_out():
    rng, frame = drawn(2000)
    outcome = 1.5 * frame["t"] * frame["x"] + rng.normal(size=2000)
    frame["y"] = outcome.mask(rng.random(2000) < expit(1.2 * frame["x"] - 1.2))
    kept, without = analyze(frame, **ROLES), analyze(frame, **ROLES, leave_out_drop_outs=True)
    assert kept.average.lower < 0 < kept.average.upper and kept.whom.people == 2000
    assert without.average.upper < -0.2 and without.whom.people == frame["y"].count()


def test_an_arm_that_loses_its_worst_outcomes_puts_the_answer_in_doubt():
    rng, frame = drawn(600)
    outcome = frame["x"] + frame["t"] + rng.normal(size=600)
    result = analyze(frame.assign(y=outcome.mask((frame["t"] == 1) & (outcome < 0.5))), **ROLES)
    assert result.verdict.name == "in doubt"
    assert 0 < result.average.trimmed.lower < 1 < result.average.lower


def test_a_plan_waits_for_its_direction():
    rng, frame = drawn(600)
    frame["y"] = 1 * (rng.random(600) < expit(frame["x"] - 1.5 + 1.5 * frame["t"]))
    with pytest.raises(InputError) as refusal:
        analyze(frame, **ROLES, budget=0.3)
    assert refusal.value.advice == [{"higher_is_better": True}, {"lower_is_better": True}]
    result = analyze(frame, **ROLES)
    for asking in (lambda: result.ask(cost=0), lambda: result.analysis.rows(Query(budget=0.3))):
        with pytest.raises(InputError, match="direction"):
            asking()
    assert (result.ask(budget=0.3, lower_is_better=True).rows["treat"] == "no").all()
    assert (result.ask(budget=0.3, value=10).rows["treat"] == "yes").any()


@pytest.mark.parametrize("change", [{"outcome": "other"}, {"event": "no"}])
def test_a_saved_direction_does_not_pass_to_another_outcome(change, tmp_path):
    rng, frame = drawn(200)
    frame = frame.assign(y=rng.choice(["yes", "no"], 200), other=rng.normal(size=200))
    plan = {"higher_is_better": True, "cost": 0.1, "covariates": "x"}
    analyze(frame, **ROLES, **plan, save=tmp_path / "a.cdite")
    with pytest.warns(UserWarning, match="--higher-is-better"):
        assert analyze(tmp_path / "a.cdite", **change).query == Query()


@pytest.mark.parametrize("empty_sets", ["core", "mode"])
def test_the_count_that_chance_allows_is_that_of_the_people_shown(empty_sets):
    rng, frame = drawn(4000)
    frame["y"] = np.exp(0.7 * frame["x"]) * rng.normal(size=4000)
    people = analyze(frame, **ROLES, empty_sets=empty_sets).individuals

    def allowed(lines):
        return int(re.findall(r"\d+", people.overview(lines)[0])[-1])

    noisy = people.plotted[frame["x"] > frame["x"].quantile(0.8)]
    found = ((noisy["lower"] > 0) | (noisy["upper"] < 0)).sum()
    assert allowed(people.plotted) == 400
    assert allowed(noisy) == pytest.approx(found, rel=0.2) and found > 1.5 * 80
