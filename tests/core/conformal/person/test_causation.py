"""Nobody is told that the treatment decided a rare event, unless the data prove it."""

import numpy as np
import pandas as pd
import pytest
from scipy.special import expit

from cdite_core import ConformalITE, analyze

ROWS = 2400


@pytest.fixture
def drawn():
    rng = np.random.default_rng(0)
    X = pd.DataFrame(rng.normal(size=(ROWS, 2)), columns=["a", "b"])
    return X, rng.integers(2, size=ROWS), rng.random(ROWS)


def fitted(X, treatment, outcome, event=None, **settings):
    model = ConformalITE(propensity=0.5, n_jobs=1, random_state=0, **settings)
    return model.fit(X, treatment, outcome, event=event)


def excludes_zero(rows):
    return ((rows["lower"] > 0) | (rows["upper"] < 0)).to_numpy()


@pytest.mark.parametrize("log_odds", [0, 1.1])
def test_no_death_is_blamed_on_a_treatment_that_at_most_triples_it(drawn, log_odds):
    X, treatment, luck = drawn
    died = luck < expit(X["a"].to_numpy() - 3.5 + log_odds * treatment)
    model = fitted(X, treatment, 1 * died)
    found, position = model.observed_interval(pieces=True), int(died.argmax())
    assert not excludes_zero(found).any() and model.gamma_values().isna().all()
    assert found["pieces"][position] in ([(0, 1)], [(-1, 0)])
    assert model.explain_observed(position).unseen.hull == (0, 1)
    assert not excludes_zero(model.observed_interval(X, treatment, 1 * died)).any()
    paper = model.set_params(empty_sets="mode").observed_interval()
    assert excludes_zero(paper)[died].mean() > 0.8


def test_nor_is_a_rare_purchase_or_an_early_event(drawn):
    X, treatment, luck = drawn
    spent = fitted(X, treatment, np.where(luck < 0.05, 1 + 1000 * luck, 0))
    timed = fitted(X, treatment, np.minimum(200 * luck, 10), 1 * (luck < 0.05), horizon=10)
    assert not any(excludes_zero(model.observed_interval()).any() for model in (spent, timed))


def test_a_cure_is_credited_to_those_whom_it_cured(drawn):
    X, treatment, luck = drawn
    without, with_ = luck < 0.01, luck < np.where(X["a"] > 0, 0.95, 0.01)
    model = fitted(X, treatment, 1 * np.where(treatment, with_, without))
    told, decided = excludes_zero(model.observed_interval()), with_ != without
    assert decided[told].mean() > 0.9 and told[decided].mean() > 0.7
    assert model.chances()["decided_min"][told].min() >= 0.9
    for gamma in (1.5, 3):
        still = excludes_zero(model.observed_interval(gamma=gamma))
        assert (still == (model.gamma_values() >= gamma)).all()


def test_every_other_arm_keeps_their_outcome_too(drawn):
    X, _, luck = drawn
    frame = X.assign(t=np.arange(ROWS) % 3, y=1 * (luck < 0.04))
    rows = analyze(frame, treatment="t", outcome="y", control="0", assignment="lot").rows
    assert (rows.filter(like="lower_if") <= 0).all(axis=None)
    assert (rows.filter(like="upper_if") >= 0).all(axis=None)
    assert (rows["could_be_highest"] == "0; 1; 2").all()
