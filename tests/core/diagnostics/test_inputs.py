"""Awkward outcomes, covariates and calls."""

import numpy as np
import pandas as pd
import pytest
from sklearn.exceptions import NotFittedError

from cdite_core import ConformalITE, InputError
from cdite_core.diagnostics import by_group, diagnose, held_out_coverage
from cdite_core.models.inputs.binning import group_rows
from cdite_core.plots.diagnostics import diagnostic_figures

OUTCOMES = {
    "continuous": lambda y: y,
    "binary": lambda y: y > 0.5,
    "few-valued": lambda y: np.round(y / 2),
    "heaped": lambda y: np.maximum(y, 0),
}


def messy(n):
    rng = np.random.default_rng(0)
    columns = {
        "<b>age</b>": rng.normal(size=n),
        "town": rng.choice(["<i>Ayr</i>", "Rye", None], n),
        "gappy": np.where(rng.uniform(size=n) < 0.3, np.nan, rng.normal(size=n)),
        "constant": 1.0,
        "empty": np.nan,
        "day": pd.Timestamp("2020-01-01") + pd.to_timedelta(rng.integers(900, size=n), "D"),
    }
    treatment = np.arange(n) % 2
    outcome = columns["<b>age</b>"] + treatment + rng.normal(size=n)
    return pd.DataFrame(columns, index=np.arange(n)[::-1] // 2), treatment, outcome


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("n", [20, 400])
@pytest.mark.parametrize("kind", OUTCOMES)
def test_every_outcome_and_score_gets_a_diagnosis(fit_data, kind, n):
    X, treatment, outcome = messy(n)
    model = fit_data(X, treatment, OUTCOMES[kind](outcome), propensity=0.5)
    for score in ("cd", "cd-local", "wcp"):
        found = diagnose(model.with_score(score), X)
        warned = [finding.code for finding in found.findings if not finding.ok]
        assert warned == (["calibration_size"] if n == 20 else [])
        words = " ".join([found.width_reason, *(finding.message for finding in found.findings)])
        assert "nan" not in words and "inf" not in words.replace("information", "")
    assert {"town = Rye", "town is missing", "gappy is missing"} <= {*found.balance.table["label"]}
    drawn = "".join(str(each.to_dict()) for _, each, _ in diagnostic_figures(found, "<u>pay</u>"))
    assert "&lt;u&gt;pay" in drawn and "&lt;b&gt;age" in drawn
    assert not any(tag in drawn for tag in ("<b>", "<i>", "<u>"))


def test_the_outcomes_unit_changes_no_conclusion(fit_data):
    X, treatment, outcome = messy(400)
    small, large = (diagnose(fit_data(X, treatment, outcome * unit), X) for unit in (1e-6, 1e9))
    assert small.verdict == large.verdict
    assert small.coverage.share == pytest.approx(large.coverage.share, abs=0.01)
    assert large.average_effect.upper == pytest.approx(1e15 * small.average_effect.upper, rel=0.01)


@pytest.mark.parametrize(
    ("values", "sizes"),
    [
        ([3, 1, 1, np.inf, None], {"1": 2, "3": 1, "missing": 2}),
        ([0] * 90 + [*range(1, 11)], {"0": 90, "1 and over": 10}),
        ([*range(10)] + [10] * 90, {"up to 9": 10, "10": 90}),
        ([1.00001, 1.00002], {"1.00001": 1, "1.00002": 1}),
        ([*"aabbccddeeffgghij"], dict.fromkeys("abcdefg", 2) | {"other": 3}),
        (["missing", "missing", None], {'"missing"': 2, "missing": 1}),
        ([None, None], {"missing": 2}),
        (pd.to_datetime(["2021-03-01", "2020-01-02"]), {"2020-01-02": 1, "2021-03-01": 1}),
    ],
)
def test_grouping(values, sizes):
    codes, names = group_rows(pd.Series(values))
    assert list(zip(names, np.bincount(codes), strict=True)) == list(sizes.items())


def test_an_array_serves_as_x_and_calls_repeat(study):
    clean = study()
    assert (
        diagnose(clean.model, clean.people.covariates.to_numpy()).findings == clean.found.findings
    )


def test_bad_calls_name_the_cause(study):
    model, X = study().model, study().people.covariates
    for call, cause in [
        (lambda: diagnose(model, X[:100]), "100 rows"),
        (lambda: diagnose(model, X[::-1]), "same row order"),
        (lambda: diagnose(model, X.drop(columns="x2")), "x2"),
        (lambda: diagnose(model, X, alpha=1), "alpha"),
        (lambda: by_group(model, X), "one entry for each"),
        (lambda: by_group(model, X["x1"], true_effect=[1.0]), "true_effect"),
        (lambda: held_out_coverage("model"), "ConformalITE"),
    ]:
        with pytest.raises(InputError, match=cause):
            call()
    with pytest.raises(NotFittedError):
        held_out_coverage(ConformalITE())
