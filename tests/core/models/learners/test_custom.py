import pickle

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from sklearn.compose import make_column_selector, make_column_transformer
from sklearn.linear_model import LogisticRegression, PoissonRegressor, Ridge
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import OneHotEncoder, StandardScaler

from cdite_core import ConformalITE, InputError
from cdite_core.models.inputs.encoding import Encoder

rng = np.random.default_rng(0)
X = pd.DataFrame({"age": rng.integers(20, 80, 300), "site": rng.choice(["n", "s", "e"], 300)})
ARM = rng.integers(2, size=300)
OUTCOME = X["age"].to_numpy() / 5 + 9 * (X["site"] == "n").to_numpy() + ARM + rng.normal(size=300)


def fit(X=X, arm=ARM, outcome=OUTCOME, **settings):
    quick = {"regressor": Ridge(), "propensity": 0.5, "random_state": 0, "n_jobs": 1}
    return ConformalITE(**quick | settings).fit(X, arm, outcome)


def by_name(last, labels=("site",)):
    labels = labels if callable(labels) else list(labels)
    encoder = OneHotEncoder(categories=[["e", "n", "s"]])
    return make_pipeline(
        make_column_transformer((StandardScaler(), ["age"]), (encoder, labels)), last
    )


@pytest.mark.parametrize(
    ("table", "column"),
    [(pl.from_pandas, pl.Series), (pa.table, lambda values: pa.chunked_array([values]))],
)
def test_other_libraries_tables_keep_their_names(table, column):
    model, expected = fit(table(X), column(ARM), column(OUTCOME)), fit()
    pd.testing.assert_frame_equal(model.observed_interval(), expected.observed_interval())
    found = model.predict_interval(table(X[["site", "age"]]))
    pd.testing.assert_frame_equal(found, expected.predict_interval(X))


@pytest.mark.parametrize("labels", [["site"], make_column_selector(dtype_exclude="number")])
def test_a_pipeline_picks_columns_by_name(labels):
    model = fit(regressor=by_name(Ridge(), labels), propensity=by_name(LogisticRegression()))
    found = pickle.loads(pickle.dumps(model)).observed_interval(X, ARM, OUTCOME)
    assert np.isfinite(found["upper"]).all()
    truth = X["age"] / 5 + 9 * (X["site"] == "n")
    assert np.abs(model._fitted.means[:, 0] - truth).mean() < 0.4


def test_a_classifier_picks_columns_by_name_too():
    model = fit(outcome=OUTCOME > 13, classifier=by_name(LogisticRegression()))
    chance = model._fitted.means[np.arange(300), ARM]
    assert np.mean((chance > 0.5) == (OUTCOME > 13)) > 0.85


def test_decoding_gives_back_the_covariates():
    frame = pd.DataFrame(
        {
            "code": rng.choice([3, 7, 1000], 400).astype(float),
            "skewed": np.where(rng.uniform(size=400) < 0.1, np.nan, rng.lognormal(0, 2, 400)),
            "town": pd.Series(rng.integers(120, size=400))
            .map("t{}".format)
            .mask(lambda s: s == "t1"),
            "kind": pd.Categorical(rng.choice([1, 2], 400)),
        }
    )
    encoder = Encoder(frame, reversible=True)
    found = encoder.decode(encoder.encode(frame))
    pd.testing.assert_frame_equal(found, frame, rtol=1e-4, atol=1e-4)
    assert found["code"].equals(frame["code"]) and len(encoder.labels) == len(encoder.sources)


def test_a_learner_that_cannot_fit_is_named():
    with pytest.raises(InputError, match="The regressor, PoissonRegressor, cannot handle"):
        fit(outcome=OUTCOME - 12, regressor=PoissonRegressor())
    with pytest.raises(InputError, match=r"The propensity, LogisticRegression, .*column"):
        fit(propensity=by_name(LogisticRegression(), ["town"]))


def test_a_poisson_regressor_fits_counts():
    mean = np.exp(X["age"].to_numpy() / 25)
    model = fit(outcome=rng.poisson(mean), regressor=PoissonRegressor(alpha=0))
    assert np.abs(model._fitted.means[:, 0] / mean - 1).mean() < 0.15
