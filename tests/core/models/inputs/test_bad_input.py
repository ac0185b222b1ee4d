"""Bad input gets an InputError that names the cause."""

import numpy as np
import pandas as pd
import pytest
from sklearn.exceptions import NotFittedError
from sklearn.linear_model import LogisticRegression, Ridge

from benchmarks.properties import seen
from cdite_core import ConformalITE, InputError

X = pd.DataFrame({"age": np.arange(40.0), "chance": np.linspace(0, 1, 40)})
GOOD = {"X": X, "treatment": np.arange(40) % 2, "outcome": np.arange(40.0)}


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"X": np.arange(40)}, "2-D array"),
        ({"X": [[1, 2], [3]]}, "2-D array"),
        ({"X": X[[]]}, "no columns"),
        ({"X": X[["age", "age"]]}, 'more than one column named "age"'),
        ({"X": X.assign(tags=[["a"]] * 40)}, "'tags' holds lists"),
        ({"X": X[:0], "treatment": [], "outcome": []}, "Too few rows"),
        ({"treatment": np.ones(40)}, "one arm only"),
        ({"treatment": np.arange(40) % 2 + 1}, "holds the value 2"),
        ({"treatment": ["yes", "no"] * 20}, 'treatment holds text, such as "yes"'),
        ({"treatment": [0, 1]}, "one value for each of the 40 rows"),
        ({"outcome": [[1, 2], [3]]}, "one value for each of the 40 rows"),
        ({"outcome": ["high"] * 40}, "outcome holds text"),
        ({"outcome": [np.nan, np.inf, *range(38)]}, "is infinite in 1 row"),
        ({"outcome": np.full(40, 3)}, "3 for everyone"),
        ({"outcome": X["age"][::-1]}, "another order"),
    ],
)
def test_bad_data(change, message):
    with pytest.raises(InputError, match=message):
        ConformalITE().fit(**GOOD | change)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"score": "cqr"}, 'score cannot be "cqr".*"wcp"'),
        ({"reference": "uniform"}, "reference cannot be"),
        ({"classifier": Ridge()}, "predict_proba"),
        ({"classifier": LogisticRegression}, r"LogisticRegression\(\)"),
        ({"regressor": "ridge"}, "scikit-learn regressor"),
        ({"regressor": LogisticRegression()}, "scikit-learn regressor"),
        ({"regressor": Ridge}, r"Ridge\(\)"),
        ({"propensity": LogisticRegression}, r"LogisticRegression\(\)"),
        ({"propensity": 1}, "strictly between 0 and 1"),
        ({"propensity": "chance"}, "holds the value 0"),
        ({"propensity": "odds"}, 'no column "odds"'),
        ({"propensity": np.full(39, 0.5)}, "one value for each of the 40 rows"),
        ({"propensity": object()}, "name of a column"),
        ({"n_folds": 1}, "from 2 to 20"),
        ({"n_jobs": 0}, "n_jobs"),
        ({"outcome_type": "ordinal"}, "outcome_type cannot be"),
        ({"outcome_bounds": (5, 1)}, "smaller first"),
        ({"outcome_bounds": 0}, "two numbers"),
        ({"outcome_bounds": (1, None)}, "such as 0"),
        ({"random_state": -1}, "seed must be"),
    ],
)
def test_bad_settings(settings, message):
    with pytest.raises(InputError, match=message):
        ConformalITE(**settings).fit(**GOOD)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda m, x: m.observed_interval(alpha=90), "alpha must be.*between 0 and 1"),
        (lambda m, x: m.observed_interval(alpha=np.nan), "alpha must be"),
        (lambda m, x: m.observed_interval(gamma=0.5), "gamma must be"),
        (lambda m, x: m.observed_interval(side="left"), "side cannot be"),
        (lambda m, x: m.observed_interval(x), "use predict_interval"),
        (lambda m, x: m.predict_interval(x, "best"), 'method cannot be "best"'),
        (lambda m, x: m.predict_interval(x, "x", side="lower"), "no one-sided form"),
        (lambda m, x: m.predict_interval(x, "copula", rho=2), "rho must be"),
        (lambda m, x: m.predict_interval(np.ones((1, 5))), "5 columns.*fitted on 2"),
        (lambda m, x: m.explain_observed(320), "position must be"),
        (lambda m, x: m.explain_observed(1.5), "position must be"),
        (lambda m, x: m.explain_new(x), "one person"),
    ],
)
def test_bad_questions(small_model, few, call, message):
    with pytest.raises(InputError, match=message):
        call(small_model, few.covariates)


def test_asking_before_fitting():
    with pytest.raises(NotFittedError):
        ConformalITE().observed_interval()


def test_a_failed_fit_leaves_the_last_one_intact(quick_fit, few):
    model = quick_fit(few[:100])
    before = model.observed_interval(alpha=0.3)
    with pytest.raises(InputError):
        model.fit(*seen(few)[:2], np.zeros(len(few)))
    pd.testing.assert_frame_equal(model.observed_interval(alpha=0.3), before)
